"""The way that the nodes take on Lyrical's Fast DDS, where a raw subscription gets no image or cloud."""

import json

import pytest
import wire_images as wire
from ros_rig import CARD_XYZ, FOCAL_PX, METRES, PICTURE, Driver, card_tracker, place_of, spec
from sensor_msgs.msg import CameraInfo, PointCloud2
from std_msgs.msg import Header, String

from msbp_ros.bench.nodes.figures import crowd, figure
from msbp_ros.ros.base.node import LATCHED
from msbp_ros.ros.inputs import raw
from msbp_ros.ros.inputs.tracks import TrackerFeed
from msbp_ros.ros.launching.pipeline import CAMERA, FUSION, TRACKER
from msbp_ros.ros.messages.tracks import parts_description, tracks_message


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


def test_the_camera_node_hears_its_frames_tracks(rig, card_clip):
    tracks = rig.tracks()
    camera = rig.add(spec(CAMERA, source=card_clip, wait_for=TRACKER, lockstep=True))
    rig.add(card_tracker())
    rig.until(lambda: camera.finished and tracks)
    assert camera._tracked.is_set() and not raw_kinds(camera)


def test_the_fusion_reads_a_trackers_tracks(rig):
    pytest.importorskip("tf2_msgs", reason="run test/ros/build_tf2_msgs.py")
    node, result = rig.add(spec(FUSION, fixed_frame="map", inputs="other")), crowd(1.0, figure(7, (3, 0)))
    feed, model = TrackerFeed(node, "front"), parts_description(result)
    rig.node.create_publisher(String, "front/model", LATCHED).publish(
        String(data=json.dumps(model | {"model": "body"}))
    )
    publisher = rig.node.create_publisher(PointCloud2, "front/tracks", 1)
    cloud = tracks_message(result, Header(frame_id="eye"), 0, model["revision"], True)
    assert rig.until(feed.read, lambda: publisher.publish(cloud)).ids == [7] and not raw_kinds(node)
