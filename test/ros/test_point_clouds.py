"""The tracker node on a driver's point cloud."""

import numpy as np
import pytest
import wire_images as wire
from diagnostic_msgs.msg import DiagnosticStatus
from ros_rig import CARD_XYZ, FOCAL_PX, METRES, PICTURE, Driver, card_tracker, place_of

from msbp_ros.ros.base.node import LATCHED
from msbp_ros.ros.launching.pipeline import describe, with_defaults
from msbp_ros.vision.pose import rotation_of

AT_CARD = pytest.approx(CARD_XYZ, abs=0.02)
POINTS = wire.points_of(METRES, FOCAL_PX)
X_FORWARD = POINTS[:, :, [2, 0, 1]] * (1, -1, -1)
UNORGANISED = wire.cloud(POINTS.reshape(1, -1, 3))


def started(rig, images):
    tracks, driver = rig.tracks(), Driver(rig, images)
    rig.add(card_tracker())
    return tracks, driver


@pytest.mark.parametrize(
    "images",
    [{"points": wire.cloud(POINTS, PICTURE)}, {"image_raw": wire.image(PICTURE), "points": wire.cloud(POINTS)}],
)
def test_a_cloud_is_tracked_with_its_own_colour_or_an_image(rig, images):
    tracks, driver = started(rig, images)
    message = driver.connected().track(tracks)
    assert place_of(message) == AT_CARD and message.header.frame_id == "eye"
    assert rig.said("tracking", driver.send).level == DiagnosticStatus.OK


def test_a_depth_image_is_taken_before_a_cloud(rig):
    images = {"image_raw": wire.image(PICTURE), "depth/image_raw": wire.depth(METRES), "points": wire.cloud(2 * POINTS)}
    tracks, driver = started(rig, images)
    rig.until(lambda: rig.node.count_subscribers(f"{rig.namespace}/depth/image_raw"))
    assert place_of(driver.track(tracks, 3)) == AT_CARD
    rig.until(lambda: not rig.node.count_subscribers(f"{rig.namespace}/points"))


def test_a_cloud_with_x_forward_gives_results_in_an_optical_frame_of_their_own(rig):
    statics = rig.listen(pytest.importorskip("tf2_msgs.msg").TFMessage, "/tf_static", LATCHED)
    tracks, driver = started(rig, {"points": wire.cloud(X_FORWARD, PICTURE)})
    message = driver.connected().track(tracks)
    (placed,) = rig.until(
        lambda: [t for each in statics for t in each.transforms if t.child_frame_id == message.header.frame_id]
    )
    turn = rotation_of(np.array([getattr(placed.transform.rotation, axis) for axis in "xyzw"]))
    assert placed.header.frame_id == "eye"
    assert turn @ place_of(message) == pytest.approx(X_FORWARD[24:56, 100:132].mean(axis=(0, 1)), abs=0.02)
    driver.frame_ids["points"] = "gazebo_optical"
    assert driver.track(tracks).header.frame_id == "gazebo_optical"


def test_a_cloud_that_is_not_organised_is_named_until_it_is(rig):
    tracks, driver = started(rig, {"points": UNORGANISED})
    assert rig.said("points, the point cloud is not organised", driver.connected().send).level == DiagnosticStatus.ERROR
    driver.images["points"] = wire.cloud(POINTS, PICTURE)
    assert place_of(driver.track(tracks)) == AT_CARD


def test_colour_goes_on_beside_a_cloud_that_is_of_no_use(rig):
    tracks, driver = started(rig, {"image_raw": wire.image(PICTURE), "points": UNORGANISED})
    assert rig.said("not organised", driver.connected().send).level == DiagnosticStatus.WARN
    assert np.isnan(place_of(driver.track(tracks))).all()


def test_a_cloud_under_another_name_is_offered_while_the_node_waits(rig):
    started(rig, {"eye/points": UNORGANISED})
    assert rig.said(f"remap points, as to {rig.namespace}/eye/points").level == DiagnosticStatus.WARN


def test_one_argument_names_the_cloud_in_place_of_a_launch_files_driver():
    (tracker,) = describe(with_defaults("follow_me", {"points_topic": "/eye/points"}))
    assert tracker.remappings == {"points": "/eye/points"}
