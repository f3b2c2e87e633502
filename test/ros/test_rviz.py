"""RViz itself, on a virtual screen. Each test leaves its picture in its temporary folder."""

import subprocess
import time

import cv2
import numpy as np
import pytest
from ros_launcher import ROOT, need
from sensor_msgs.msg import Image
from visualization_msgs.msg import MarkerArray

from msbp_ros.display.colors import id_color
from msbp_ros.ros.messages.tracks import points_of
from msbp_ros.trackers.registry import MODELS

pytestmark = pytest.mark.programs
# Where RViz puts the displays' names, the scene and Publish Point, in the layout's window.
NAMES, SCENE, PUBLISH_POINT = np.s_[350:660, 44:165], np.s_[65:765, 370:1260], (275, 42)
WATCH_S = 3
# 1.25 m above the floor, and tilted down by 6 degrees.
DEMO_CAMERA = np.array([0, 0, 1.25, -0.5255, 0.5255, -0.4731, 0.4731])
USES = [*(("demo", model) for model in MODELS), ("body", "body"), ("depth_camera", "upper_body")]
USES.append(("stereo_camera", "upper_body"))


def complaints(picture):
    """The pixels of names that are red, for an error, or orange, for a warning."""
    blue, _, red = picture[NAMES].astype(int).transpose(2, 0, 1)
    return int((cv2.blur(np.float32(red - blue), (7, 3)) > 30).sum())


def coloured(picture):
    """The pixels of markers. The grid is grey, and the axes and the pose's arrow have pure colours."""
    least, middle, most = np.sort(picture[SCENE], axis=2).transpose(2, 0, 1)
    return int(((most - least > 60) & (middle > 60)).sum())


@pytest.fixture
def rviz(rig, screenshot, launcher):
    need("rviz2")

    def start(use, *arguments):
        process, output = launcher.start(
            ROOT / "launch" / f"{use}.launch.py", f"namespace:={rig.namespace}", *arguments
        )
        markers, overlays = rig.listen(MarkerArray, "markers", 1), rig.listen(Image, "overlay", 1)
        watchers = rig.node.get_subscriptions_info_by_topic
        rig.until(
            lambda: (
                process.poll() is not None
                or (
                    markers
                    and overlays
                    and any("rviz" in each.node_name for each in watchers(f"{rig.namespace}/markers"))
                )
            )
        )
        assert process.poll() is None, output()

    return start


def demo(model, *arguments):
    return (
        "source:=demo",
        f"model:={model}",
        "side_by_side:=false",
        "speed:=0.1",
        "window:=false",
        "frame_id:=eye",
        *arguments,
    )


@pytest.mark.parametrize("fixed_frame", ["", "odom"])
@pytest.mark.parametrize(("use", "model"), USES)
def test_no_display_complains_and_the_markers_never_go(rig, rviz, screenshot, tmp_path, use, model, fixed_frame):
    if fixed_frame:
        rig.broadcast("odom", "eye", DEMO_CAMERA)
    rviz(use, *demo(model, *[f"fixed_frame:={fixed_frame}"] * bool(fixed_frame)))
    rig.until(lambda: coloured(screenshot()) > 150 and not complaints(screenshot()))
    pictures, end_s = [], time.monotonic() + WATCH_S
    rig.until(lambda: time.monotonic() > end_s, lambda: pictures.append(screenshot()), 0.1)
    cv2.imwrite(str(tmp_path / "rviz.png"), pictures[-1])
    counts = [*map(coloured, pictures)]
    assert not any(map(complaints, pictures)) and min(counts) > 0.5 * np.median(counts)


def test_a_fixed_frame_that_tf_lacks_does_show_as_a_complaint(rig, rviz, screenshot):
    rviz("demo", *demo("color", "fixed_frame:=nowhere"))
    assert rig.until(lambda: complaints(screenshot()) > 50)


def test_a_click_on_somebody_chooses_them(rig, rviz, screenshot):
    tracks = rig.tracks()
    rviz("demo", *demo("body"))
    rig.until(lambda: coloured(screenshot()) > 4000)
    chosen = rig.said("tracking").following
    other = int(next(each for each in points_of(tracks[-1])["id"] if each != chosen))
    hues = cv2.cvtColor(np.ascontiguousarray(screenshot()[SCENE]), cv2.COLOR_BGR2HSV).astype(int)
    hue = cv2.cvtColor(np.uint8([[id_color(other)]]), cv2.COLOR_BGR2HSV)[0, 0, 0]
    inside = cv2.distanceTransform(np.uint8((abs(hues[..., 0] - hue) < 4) & (hues[..., 1] > 80)), cv2.DIST_L2, 3)
    y, x = np.add(np.unravel_index(inside.argmax(), inside.shape), (SCENE[0].start, SCENE[1].start))
    for place in (PUBLISH_POINT, (x, y)):
        subprocess.run(["xdotool", "mousemove", *map(str, place), "click", "1"], check=True)
    assert rig.until(lambda: (now := rig.said("tracking").following) != chosen and [now]) == [other]
