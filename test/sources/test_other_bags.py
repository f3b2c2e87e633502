"""Bags of point clouds, of ROS 1, and of the RealSense Viewer."""

import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
import wire_images as wire
from bag_files import COLOUR, DEPTH, TYPES, bag, image, info, message, realsense
from realsense_scene import assert_shows_the_card
from rosbags import rosbag1
from rosbags.typesys import Stores, get_typestore

from msbp_ros import InputError, open_source

# Made by `software_realsense.record` with pyrealsense2 2.56.5. Later releases cannot write this form.
VIEWER_BAG = Path(__file__).with_name("viewer.bag")
POINTS = wire.points_of(np.full((6, 8), 2.0), 10)


def cloud(stamp, points=POINTS, bgr=None):
    made = wire.cloud(points, bgr)
    fields = [TYPES.types["sensor_msgs/msg/PointField"](**vars(field)) for field in made.fields]
    layout = made.height, made.width, fields, False, made.point_step, made.row_step
    return message("PointCloud2", stamp, *layout, np.frombuffer(made.data, np.uint8), False)


def test_a_bag_of_clouds_needs_no_camera_info(tmp_path, caplog):
    messages = [("/camera/points", cloud(stamp, bgr=np.full((6, 8, 3), (1, 2, 3)))) for stamp in (5.0, 5.1)]
    messages += [("/a_laser", cloud(5.0, POINTS.reshape(1, -1, 3))), ("/plain/points", cloud(5.0))]
    frames = list(open_source(bag(tmp_path / "b", messages)))
    assert [(f.image[0, 0].tolist(), f.depth[0, 0], round(f.camera.fx, 3)) for f in frames] == [([1, 2, 3], 2, 10)] * 2
    assert not caplog.text


def test_a_cloud_gives_an_image_its_depth_where_there_is_no_depth_image(tmp_path):
    path = bag(tmp_path / "b", [*realsense(), ("/camera/points", cloud(5.1, 4 * POINTS))])
    assert [frame.depth[0, 0] for frame in open_source(path)] == [1, 2, 3]
    assert [frame.depth[3, 4] for frame in open_source(path, topics=[COLOUR, "/camera/points"])] == [8]
    path = bag(tmp_path / "c", [(COLOUR, image(5.0, 7)), ("/camera/points", cloud(5.0))])
    assert [(frame.image[0, 0, 0], frame.depth[0, 0]) for frame in open_source(path)] == [(7, 2)]


def test_a_cloud_that_is_not_organised_is_named(tmp_path, caplog):
    messages = [(topic, cloud(5.0, POINTS.reshape(1, -1, 3))) for topic in ("/tracks", "/camera/points")]
    with pytest.raises(InputError, match="on /camera/points, the point cloud is not organised"):
        open_source(bag(tmp_path / "b", messages))
    assert [frame.depth for frame in open_source(bag(tmp_path / "c", [*messages, (COLOUR, image(5.0, 7))]))] == [None]
    assert "on /camera/points, the point cloud is not organised" in caplog.text


def test_a_camera_info_that_is_not_beside_its_image_is_found_by_its_frame(tmp_path):
    stranger = info(5.0)
    stranger.header.frame_id, stranger.k = "other", 2 * stranger.k
    messages = [("/cam/rgb", image(5.0, 7)), ("/cam/rgb_info2", stranger), ("/cam/intrinsics", info(5.0))]
    assert [frame.camera.fx for frame in open_source(bag(tmp_path / "b", messages))] == [10]


@pytest.mark.parametrize("compression", [None, "BZ2", "LZ4"])
def test_a_ros_1_bag_is_read_even_without_its_index(tmp_path, compression, caplog):
    writer, old_types = rosbag1.Writer(path := tmp_path / "old.bag"), get_typestore(Stores.ROS1_NOETIC)
    if compression:
        writer.set_compression(rosbag1.Writer.CompressionFormat[compression])
    with writer:
        kinds = {topic: each.__msgtype__ for topic, each in realsense()}
        links = {topic: writer.add_connection(topic, kind, typestore=old_types) for topic, kind in kinds.items()}
        for index, (topic, each) in enumerate(realsense()):
            writer.write(
                links[topic], 10**9 + index, TYPES.cdr_to_ros1(TYPES.serialize_cdr(each, kinds[topic]), kinds[topic])
            )
    for damaged in (False, True):
        frames = open_source(path, topics=[COLOUR, DEPTH])
        assert [(f.image[0, 0, 2], f.depth[0, 0], f.camera.fx) for f in frames] == [(0, 1, 10), (1, 2, 10), (2, 3, 10)]
        assert ("cut short" in caplog.text) == damaged
        path.write_bytes(path.read_bytes()[:-500])


def test_the_viewers_bag_is_aligned_and_in_its_own_unit(caplog):
    frames = list(open_source(VIEWER_BAG))
    assert [frame.stamp - 1.7e9 for frame in frames] == pytest.approx([0, 1 / 30, 2 / 30], abs=1e-4)
    assert [frame.image[0, 0, 0] for frame in frames] == [0, 1, 2] and not caplog.text
    assert_shows_the_card(frames[-1], down=None)  # that release does not record where an IMU in software is


def test_a_file_that_is_no_bag_is_refused(tmp_path):
    shutil.copy(__file__, tmp_path / "a.bag")
    with pytest.raises(InputError, match="no message is left"):
        open_source(tmp_path / "a.bag")


def test_the_source_realsense_names_its_extra_and_gives_way_to_a_folder(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyrealsense2", None)
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match="the extra `realsense`"):
        open_source("realsense")
    bag(tmp_path / "realsense", realsense())
    assert len(list(open_source("realsense"))) == 3
