"""The way that the nodes take on Lyrical's Fast DDS, where a raw subscription gets no image or cloud."""

import pytest
import wire_images as wire
from ros_rig import CARD_XYZ, FOCAL_PX, METRES, PICTURE, Driver, card_tracker, place_of
from sensor_msgs.msg import CameraInfo

from msbp_ros.ros.inputs import raw


@pytest.fixture(autouse=True)
def second_reader(monkeypatch):
    monkeypatch.setattr(raw, "has_second_reader", lambda: True)


def raw_kinds(node):
    return {each.msg_type for each in node.subscriptions if each.raw and "sensor_msgs" in each.msg_type.__module__}


@pytest.mark.parametrize(
    "images",
    [
        {"image_raw": wire.image(PICTURE), "depth/image_raw": wire.depth(METRES)},
        {"image_raw/compressed": wire.compressed(PICTURE, "png"), "disparity": wire.disparity(METRES, FOCAL_PX)},
        {"image_raw": wire.image(PICTURE), "points": wire.cloud(wire.points_of(METRES, FOCAL_PX))},
    ],
)
def test_images_and_clouds_are_tracked_with_no_raw_subscription(rig, images):
    tracks, driver = rig.tracks(), Driver(rig, images)
    tracker = rig.add(card_tracker())
    assert place_of(driver.connected().track(tracks)) == pytest.approx(CARD_XYZ, abs=0.02)
    assert raw_kinds(tracker) == {CameraInfo} and not any(
        e.raw for e in tracker.subscriptions if "disparity" in e.topic
    )
