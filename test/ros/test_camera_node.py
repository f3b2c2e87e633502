import cv2
import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticStatus
from ros_rig import CARD_XYZ, FOCAL_PX, PICTURE, Webcam, place_of, spec
from sensor_msgs.msg import CameraInfo, Image

from msbp_ros.core.errors import InputError
from msbp_ros.formats.calibration import save_calibration
from msbp_ros.intake.encodings import decode_camera, decode_image, stamp_of
from msbp_ros.ros.launching.monitor import Monitor
from msbp_ros.ros.launching.pipeline import CAMERA, TRACKER
from msbp_ros.ros.messages.tracks import points_of
from msbp_ros.sources import camera
from msbp_ros.vision.camera import Camera


@pytest.mark.parametrize("transport", ["raw", "compressed"])
def test_a_clip_plays_whole_with_its_depth_calibration_and_targets(rig, card_clip, transport):
    tracks, infos = rig.tracks(), rig.listen(CameraInfo, "camera_info")
    node = rig.add(spec(CAMERA, source=card_clip, wait_for="test,tracker_node", frame_id="eye", lockstep=True))
    assert rig.said("waiting for", node=CAMERA).frames == 0
    rig.add(spec(TRACKER, model="color", transport=transport))
    rig.until(lambda: node.finished and len(infos) == 10 and tracks and tracks[-1].header == infos[-1].header)
    assert [each.header for each in tracks] == [each.header for each in infos] and infos[0].header.frame_id == "eye"
    assert place_of(tracks[-1]) == pytest.approx(CARD_XYZ, abs=0.02)
    assert np.diff([stamp_of(info) for info in infos]).min() > 0.049


def test_a_recording_waits_until_the_tracker_has_found_the_monitor(rig, card_clip):
    """The monitor's `tracks` and `model` lead elsewhere, as if it and the tracker had not found each other yet."""
    words = ["--ros-args", "-r", f"__ns:={rig.namespace}", "-r", "tracks:=late/tracks", "-r", "model:=late/model"]
    monitor = Monitor(lambda _: None, cli_args=words)

    def spin():
        monitor.spin_until(lambda: False, 0.001)

    camera = rig.add(spec(CAMERA, source=card_clip, wait_for="monitor,tracker_node", lockstep=True))
    rig.add(spec(TRACKER, model="color"))
    rig.until(lambda: rig.node.count_subscribers(f"{rig.namespace}/depth/image_raw"), spin)
    assert rig.said("", spin, CAMERA).frames == 0 and not camera.finished
    rig.add(spec(TRACKER, {"__node": "late", "tracks": "late/tracks", "model": "late/model"}, model="color"))
    rig.until(lambda: monitor.sent, spin)
    monitor.destroy_node()


def test_a_loop_goes_on_in_time_and_starts_the_targets_anew(rig, card_clip):
    tracks = rig.tracks()
    rig.add(spec(TRACKER, model="color"))
    rig.add(spec(CAMERA, source=card_clip, wait_for=TRACKER, loop=True, speed=5))
    rig.until(lambda: tracks and points_of(tracks[-1])["id"].tolist() not in ([], [0]))
    assert np.diff([stamp_of(each) for each in tracks]).min() > 0


def test_a_side_by_side_source_becomes_two_images_each_with_its_calibration(rig, tmp_path):
    (tmp_path / "images").mkdir()
    cv2.imwrite(str(tmp_path / "images" / "0.png"), np.hstack([PICTURE, 255 - PICTURE]))
    for name, baseline_m in (("left", 0), ("right", 0.12)):
        save_calibration(tmp_path / f"{name}.yaml", Camera.pinhole(160, 120, FOCAL_PX, FOCAL_PX, 80, 60, baseline_m))
    left, right = (rig.listen(Image, f"{side}image_raw") for side in ("", "right/"))
    infos = rig.listen(CameraInfo, "right/camera_info")
    calibrations = {"calibration": tmp_path / "left.yaml", "right_calibration": tmp_path / "right.yaml"}
    rig.add(spec(CAMERA, source=tmp_path / "images", side_by_side=True, loop=True, **calibrations))
    rig.until(lambda: left and right and infos)
    assert np.array_equal(decode_image(left[0]), PICTURE) and np.array_equal(decode_image(right[0]), 255 - PICTURE)
    assert decode_camera(infos[0]).baseline_m == pytest.approx(0.12)


def test_an_unplugged_camera_is_reported_and_publishes_again_when_it_is_back(rig, monkeypatch):
    webcam, images, infos = Webcam(), rig.listen(Image, "image_raw"), rig.listen(CameraInfo, "camera_info")
    monkeypatch.setattr(camera, "open_device", webcam.open)
    node = rig.add(spec(CAMERA, source=0))
    rig.until(lambda: images and infos)
    assert (infos[0].width, decode_camera(infos[0])) == (160, None)
    webcam.plugged_in = False
    assert rig.said("check its cable", node=CAMERA).level == DiagnosticStatus.ERROR
    images.clear()
    webcam.plugged_in = True
    rig.until(lambda: len(images) > 3)
    assert not node.finished


def test_a_recording_does_not_wait_for_ever_for_a_node_that_never_comes(rig, card_clip, monkeypatch):
    monkeypatch.setattr("msbp_ros.ros.camera_node.WAITING_LOG_PERIOD_S", 0.1)
    monkeypatch.setattr("msbp_ros.ros.camera_node.LISTENER_PATIENCE_S", 0.3)
    node = rig.add(spec(CAMERA, source=card_clip, wait_for="nobody"))
    rig.until(lambda: node.finished)
    with pytest.raises(InputError, match="nobody did not subscribe"):
        node.close()
    node.close = lambda: None
