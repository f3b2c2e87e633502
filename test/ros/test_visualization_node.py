import json
import subprocess

import cv2
import numpy as np
import pytest
import wire_images as wire
from geometry_msgs.msg import Point
from ros_rig import CARD_XYZ, METRES, PICTURE, Driver, card_tracker, spec
from rviz_rules import shown_after, vector
from sensor_msgs.msg import Image, PointCloud2
from std_msgs.msg import Header, String
from visualization_msgs.msg import MarkerArray

from msbp_ros.bench.nodes.figures import crowd, figure
from msbp_ros.core.errors import InputError
from msbp_ros.formats.targets import load_targets, targets_from_yaml
from msbp_ros.intake.encodings import decode_image
from msbp_ros.ros.base.node import LATCHED
from msbp_ros.ros.display.recording import Recording
from msbp_ros.ros.display.window import has_screen
from msbp_ros.ros.launching.pipeline import CAMERA, VISUALIZATION
from msbp_ros.ros.messages.frames import upright_frame
from msbp_ros.ros.messages.tracks import model_of, parts_description, tracks_message
from msbp_ros.sources import open_source

CARD_BOX = (100, 24, 32, 32)


def test_the_overlay_and_markers_follow_the_tracks_and_vanish_when_they_stop(rig):
    driver, overlays, arrays = Driver(rig), rig.listen(Image, "overlay"), rig.listen(MarkerArray, "markers")
    rig.add(card_tracker())
    rig.add(spec(VISUALIZATION))

    def outlined():
        """Whether there is green along the card's bottom edge, where the picture has none."""
        edge = decode_image(overlays[-1])[50:62, 105:125].astype(int)
        return (edge[:, :, 1] - edge[:, :, 2]).max() > 50

    rig.until(lambda: overlays and outlined() and shown_after(arrays), driver.send)
    corners = [vector(point) for point in shown_after(arrays)["boxes", 0].points[:4]]
    assert np.mean(corners, axis=0) == pytest.approx(CARD_XYZ, abs=0.02) and overlays[-1].header.frame_id == "eye"
    rig.trigger("tracker_node/stop")
    rig.until(lambda: not outlined() and not shown_after(arrays), driver.send)


def test_markers_need_no_transform_at_their_own_stamp(rig):
    driver, arrays = Driver(rig), rig.listen(MarkerArray, "markers")
    rig.add(card_tracker())
    rig.add(spec(VISUALIZATION))
    assert all(marker.frame_locked for marker in rig.until(lambda: shown_after(arrays), driver.send).values())


def test_without_depth_markers_follow_the_plane_distance_parameter(rig):
    driver, arrays = Driver(rig, {"image_raw": wire.image(PICTURE)}, info=None), rig.listen(MarkerArray, "markers")
    rig.add(card_tracker())
    rig.add(spec(VISUALIZATION))
    for distance in (4, 0.5):
        assert rig.set_parameter("plane_distance", distance, VISUALIZATION).successful
        rig.until(lambda z=distance: any(p.z == z for m in shown_after(arrays).values() for p in m.points), driver.send)


def test_a_depth_only_camera_gets_an_overlay_before_any_tracker_runs(rig):
    driver, overlays = Driver(rig, {"depth/image_raw": wire.depth(METRES)}), rig.listen(Image, "overlay")
    rig.add(spec(VISUALIZATION))
    overlay = decode_image(rig.until(lambda: overlays, driver.send)[-1])
    assert not np.array_equal(overlay[45, 115], overlay[90, 40])


def test_messages_from_strangers_are_reported_and_survived(rig):
    rig.add(spec(VISUALIZATION))
    rig.tell(PointCloud2, "tracks", PointCloud2(width=1, point_step=12, data=[0] * 12))
    rig.said("is not a tracker's", node=VISUALIZATION)
    rig.node.create_publisher(String, "model", LATCHED).publish(String(data="robot.urdf"))
    rig.said("the message on `model`", node=VISUALIZATION)


def test_rvizs_fixed_frame_hangs_from_the_images_frame(rig):
    tf2_msgs = pytest.importorskip("tf2_msgs.msg", reason="run test/ros/build_tf2_msgs.py")
    driver, messages = Driver(rig), rig.listen(tf2_msgs.TFMessage, "/tf_static", LATCHED)
    rig.add(card_tracker())
    rig.add(spec(VISUALIZATION))
    upright, ground = rig.until(lambda: messages, driver.send)[0].transforms
    assert (upright.header.frame_id, upright.child_frame_id) == ("eye", upright_frame(rig.namespace))
    assert ground.header.frame_id == "eye" and vector(ground.transform.translation) == pytest.approx([0, 1.2, 0])


def test_two_clicks_from_rqt_image_view_pick_a_box_that_a_service_saves(rig, tmp_path):
    driver, models = Driver(rig), rig.models()
    rig.add(card_tracker(targets=""))
    rig.add(spec(VISUALIZATION, targets_out=tmp_path / "targets.yaml"))
    rig.said("drawing", driver.send, VISUALIZATION)
    assert not rig.trigger("visualization_node/save_targets").success
    rig.tell(Point, "overlay_mouse_left", Point(x=100.0, y=24.0), Point(x=131.0, y=55.0))
    rig.until(lambda: models[-1]["names"] == ["target1"], driver.send)
    assert rig.trigger("visualization_node/save_targets").success
    assert load_targets(tmp_path / "targets.yaml").boxes == {"target1": CARD_BOX}


def test_a_video_keeps_the_pace_of_the_stamps_and_cuts_pauses(tmp_path):
    recording = Recording(str(tmp_path / "overlay.avi"))
    for stamp in [*np.arange(0, 1, 0.1), *np.arange(1, 2, 0.01), 500.0, 0.0]:
        recording.add(PICTURE, stamp)
    recording.close()
    assert cv2.VideoCapture(str(tmp_path / "overlay.avi")).get(cv2.CAP_PROP_FRAME_COUNT) == pytest.approx(65, abs=3)


def test_a_recording_plays_only_once_the_video_can_have_its_tracks(rig, card_clip, tmp_path):
    rig.add(spec(VISUALIZATION, video=tmp_path / "overlay.avi"))
    rig.add(spec(CAMERA, source=card_clip, wait_for=VISUALIZATION))
    for _ in range(2):
        assert rig.said("waiting for visualization_node to subscribe", node=CAMERA).frames == 0
    overlays = rig.listen(Image, "overlay")
    rig.add(card_tracker())
    rig.until(lambda: overlays)


def test_a_video_has_the_last_tracks_of_a_node_that_was_held_up_until_its_stop(rig, tmp_path):
    driver, tracks = Driver(rig, {"image_raw": wire.image(PICTURE)}), rig.tracks()
    rig.add(card_tracker())
    node = rig.add(spec(VISUALIZATION, video=tmp_path / "overlay.avi"))
    driver.connected(2)
    node.executor.remove_node(node)
    driver.track(tracks, 3)
    node.close()
    assert list(open_source(tmp_path / "overlay.avi"))


def test_a_video_that_got_no_image_is_missed_aloud(rig, tmp_path):
    process = rig.spawn(spec(VISUALIZATION, video=tmp_path / "overlay.avi"))
    rig.said(node=VISUALIZATION)
    process.terminate()
    assert process.wait() == 0 and "overlay.avi was not written, since no image was drawn" in rig.log


def test_a_display_that_does_not_answer_is_no_screen(monkeypatch, tmp_path):
    monkeypatch.setenv("DISPLAY", f"{tmp_path}/none:0")
    assert not has_screen()


class Screen:
    """An X server of the test's own, and a hand on its mouse and keys."""

    def __init__(self, rig):
        self._rig, self._window = rig, ""

    def open(self, model, driver, **parameters):
        self._rig.add(card_tracker(model=model, targets=""))
        process = self._rig.spawn(spec(VISUALIZATION, **parameters))
        self._rig.said("drawing", driver.send, VISUALIZATION)
        self._window = self._rig.until(lambda: self.do("search", "--onlyvisible", "--name", "^msbp"), driver.send)[0]
        self._rig.until(lambda: "HEIGHT=480" in self.do("getwindowgeometry", "--shell", self._window), driver.send)
        self.do("windowfocus", self._window)
        return process

    def at(self, u, v, *action):
        self.do("mousemove", "--window", self._window, u, v, *action)

    def do(self, *words):
        return subprocess.run(["xdotool", *map(str, words)], capture_output=True, text=True).stdout.split()


@pytest.fixture
def screen(rig, screenshot):
    if not has_screen():
        pytest.skip("this OpenCV has no windows")
    return Screen(rig)


@pytest.fixture
def vga(rig):
    return Driver(rig, {"image_raw": wire.image(cv2.resize(PICTURE, (640, 480)))}, info=None)


def test_in_the_window_a_drag_adds_an_object_s_saves_it_a_right_click_removes_it_and_q_quits(
    rig, screen, vga, tmp_path
):
    models, path = rig.models(), tmp_path / "targets.yaml"
    process = screen.open("color", vga, targets_out=path)
    screen.at(400, 96, "mousedown", 1)
    screen.at(527, 223, "mouseup", 1)
    rig.until(lambda: models[-1]["names"] == ["target1"], vga.send, 0.1)
    screen.do("key", "s")
    rig.until(lambda: path.exists() and path.read_text(), vga.send, 0.1)
    assert load_targets(path).boxes["target1"] == pytest.approx((400, 96, 128, 128), abs=2)
    rig.until(lambda: not models[-1]["boxes"], lambda: (vga.send(), screen.at(460, 160, "click", 3)), 0.3)
    screen.do("key", "q")
    rig.until(lambda: process.poll() is not None)
    assert process.returncode == 0


def test_in_the_window_clicks_give_joints(rig, screen, vga):
    sent, models = rig.listen(String, "targets"), rig.models()
    screen.open("articulated", vga, joints="base elbow tool")
    pixels = [(100, 400), (250, 250), (460, 160)]
    for pixel in pixels:
        screen.at(*pixel, "click", 1)
    rig.until(lambda: sent and models[-1]["names"] == ["base", "elbow", "tool"], vga.send, 0.1)
    np.testing.assert_allclose(list(targets_from_yaml(sent[0].data).joints.values()), pixels, atol=2)


def test_no_model_message_ends_the_node(rig):
    result, publisher = crowd(1.0, figure(0, (3, 0))), rig.node.create_publisher(String, "model", LATCHED)
    good = {**parts_description(result), "model": "body", "status": "", "boxes": {}}
    cloud = tracks_message(result, Header(frame_id="eye"), 0, good["revision"], True)
    clouds, arrays = rig.node.create_publisher(PointCloud2, "tracks", 1), rig.listen(MarkerArray, "markers")
    lacking = [{key: good[key] for key in good if key != gone} for gone in good if gone != "ids"]
    wrong = [{"status": 3}, {"links": [[0, 99]]}, {"names": [1] * 17}, {"link_radii_m": [1]}, {"boxes": {"a": 1}}]
    for model in (*lacking, *(good | each for each in wrong), [], None):
        with pytest.raises(InputError, match="not a tracker's"):
            model_of(json.dumps(model))

    def sending(model):
        return lambda: (publisher.publish(String(data=json.dumps(model))), clouds.publish(cloud))

    rig.add(spec(VISUALIZATION))
    rig.said("not a tracker's", sending({key: good[key] for key in good if key != "status"}), VISUALIZATION)
    rig.said("not what `model` describes", sending(good | {"names": good["names"] * 2}), VISUALIZATION)
    rig.until(lambda: arrays, sending(good))
