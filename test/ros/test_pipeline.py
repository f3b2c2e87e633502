"""The description that the launch files start. `launch` is on no package index, so they are only read here."""

import re

import pytest
import yaml

from msbp_ros.core.errors import InputError
from msbp_ros.core.settings import declarations, with_values
from msbp_ros.formats.config import share_folder
from msbp_ros.ros.camera_node import CameraOptions
from msbp_ros.ros.fusion_node import FusionOptions
from msbp_ros.ros.launching.layout import rviz_layout
from msbp_ros.ros.launching.pipeline import (
    ARGUMENTS,
    CAMERA,
    FUSION,
    TRACKER,
    USES,
    VISUALIZATION,
    check_settings,
    describe,
    large_image_profile,
    with_defaults,
)
from msbp_ros.ros.messages.frames import ground_frame
from msbp_ros.ros.tracker_node import TrackerOptions
from msbp_ros.ros.visualization_node import VisualizationOptions

OPTIONS = {
    CAMERA: CameraOptions(),
    TRACKER: TrackerOptions(),
    VISUALIZATION: VisualizationOptions(),
    FUSION: FusionOptions(),
}


def options(arguments):
    return {node.executable: with_values(OPTIONS[node.executable], node.parameters) for node in describe(arguments)}


def test_each_use_has_its_launch_file():
    files = (share_folder() / "launch").glob("*.launch.py")
    named = {file.name: re.findall(r'return launch_description\("(\w+)"\)', file.read_text()) for file in files}
    assert named == {f"{use}.launch.py": [use] for use in USES}


@pytest.mark.parametrize("use", USES)
def test_each_use_starts_its_nodes_with_parameters_that_they_take(use):
    beside_a_driver = dict.fromkeys(("depth_camera", "body", "sim"), (TRACKER, VISUALIZATION))
    expected = {"tracker": (TRACKER,), "follow_me": (TRACKER,), "fusion": (FUSION,), **beside_a_driver}
    arguments = with_defaults(use, {"inputs": "a,b"} if use == "fusion" else {})
    assert tuple(options(dict.fromkeys(ARGUMENTS, "") | arguments)) == expected.get(
        use, (CAMERA, TRACKER, VISUALIZATION)
    )


def test_a_source_replaces_the_driver_that_a_launch_file_would_use():
    assert list(options(with_defaults("depth_camera", {"source": "clip"}))) == [CAMERA, TRACKER, VISUALIZATION]


def test_a_wrong_key_in_set_is_refused_though_a_node_would_ignore_it():
    check_settings({"model": "color", "set": "seed=1,tf=false"})
    with pytest.raises(InputError, match="unknown setting 'nonsense'"):
        check_settings({"model": "color", "set": "nonsense=1"})


def test_arguments_reach_their_nodes():
    given = {"right": "2", "size": "1280x720", "config": "color_paper", "plane_distance": "3", "out": "a.csv"}
    camera, tracker, visualization = options(USES["stereo_camera"] | given).values()
    assert (camera.right, camera.side_by_side, camera.width, camera.height) == ("2", False, 1280, 720)
    assert (camera.model, tracker.out, visualization.plane_distance) == ("color", "a.csv", 3)
    assert describe({"set": "seed=3, paper.samples:=9"})[0].parameters == {"seed": "3", "paper.samples": "9"}


def test_a_driver_replaces_the_camera_node_and_one_of_its_topics_can_be_changed():
    tracker, visualization = describe(USES["color"] | {"camera": "ZED", "image_topic": "/zed/rgb/image_rect_color"})
    expected = {"image_raw": "/zed/rgb/image_rect_color", "depth/image_raw": "/zed/zed_node/depth/depth_registered"}
    assert tracker.remappings == visualization.remappings == expected


def test_a_node_that_writes_a_file_is_not_restarted_over_it():
    assert [node.may_restart for node in describe(USES["demo"] | {"out": "a.csv"})] == [True, False, True]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"camera": "realsens"}, "did you mean 'realsense'"),
        ({"source": "0", "size": "big"}, "1280x720"),
        ({"set": "a"}, "KEY=VALUE"),
        ({"tf_namespace": "robot 1"}, "such as /robot1"),
    ],
)
def test_a_bad_argument_is_refused(arguments, words):
    with pytest.raises(InputError, match=words):
        describe(arguments)


def test_the_camera_gets_the_profile_for_large_images_unless_the_user_has_one(monkeypatch):
    variable, path = large_image_profile()
    monkeypatch.delenv("ROS_LOCALHOST_ONLY", raising=False)
    assert describe(USES["demo"])[0].environment[variable] == path
    monkeypatch.setenv(variable, "mine.xml")
    assert variable not in describe(USES["demo"])[0].environment


def test_the_manual_names_every_argument_and_parameter():
    manual = "".join((share_folder() / "docs" / page).read_text() for page in ("ros.md", "robot.md"))
    names = {*ARGUMENTS, *(name for group in OPTIONS.values() for name in declarations(group))}
    assert not {name for name in names if f"`{name}`" not in manual}


def test_the_rviz_layout_shows_our_topics_on_the_ground():
    layout = yaml.safe_load((share_folder() / "config" / "msbp.rviz").read_text())["Visualization Manager"]
    assert layout["Global Options"]["Fixed Frame"] == ground_frame("/")
    topics = [display["Topic"]["Value"] for display in layout["Displays"] if "Topic" in display]
    assert topics == ["markers", "overlay", "person", "known_poses"]


@pytest.mark.parametrize("fixed_frame", ["", "odom"])
def test_rvizs_floor_is_under_the_camera_or_at_the_fixed_frames_origin(fixed_frame):
    layout = rviz_layout(fixed_frame, "/front")["Visualization Manager"]
    floor, camera = layout["Displays"][:2]
    assert layout["Global Options"]["Fixed Frame"] == (fixed_frame or "front_msbp_ground")
    assert (floor["Reference Frame"], floor["Offset"]["Z"]) == ("<Fixed Frame>", 0)
    assert camera["Reference Frame"] == layout["Views"]["Current"]["Target Frame"] == "front_msbp_upright"


def test_optical_frame_reaches_the_tracker_and_tf_namespace_every_node():
    given = USES["demo"] | {"optical_frame": "lens", "tf_namespace": "robot1"}
    assert options(given)[TRACKER].optical_frame == "lens"
    assert [node.remappings["/tf_static"] for node in describe(given)] == ["/robot1/tf_static"] * 3
