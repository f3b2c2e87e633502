"""With `managed`, the nodes follow the standard state machine."""

import time
from dataclasses import replace
from pathlib import Path

from ros_rig import PICTURE, Driver, Webcam, card_tracker, spec
from sensor_msgs.msg import Image

from msbp_ros import open_source
from msbp_ros.formats.tracks import read_tracks
from msbp_ros.intake.encodings import decode_image, stamp_of
from msbp_ros.ros.base.lifecycle import STATE_FILE_VARIABLE
from msbp_ros.ros.launching.pipeline import CAMERA, TRACKER, VISUALIZATION
from msbp_ros.sources import camera


def test_the_nodes_work_only_while_active_and_hold_the_camera_no_longer(rig, monkeypatch):
    webcam, tracks, overlays = Webcam(), rig.tracks(), rig.listen(Image, "overlay")
    monkeypatch.setattr(camera, "open_device", webcam.open)
    specs = (card_tracker(managed=True), spec(VISUALIZATION, managed=True), spec(CAMERA, source=0, managed=True))
    nodes = {each.executable: rig.add(each) for each in specs}
    assert {rig.change_state(name) for name in nodes} == {"unconfigured"}
    assert {rig.change_state(name, "configure") for name in nodes} == {"inactive"}
    for again in ([], ["cleanup", "configure"]):
        assert not webcam.held and not any([*node.timers, *node.subscriptions] for node in nodes.values())
        assert {rig.change_state(name, *again, "activate") for name in nodes} == {"active"}
        now_s = nodes[CAMERA].now_s()
        rig.until(lambda now_s=now_s: all(each and stamp_of(each[-1]) > now_s for each in (tracks, overlays)))
        assert webcam.held and decode_image(overlays[-1]).shape == PICTURE.shape
        assert {rig.change_state(name, "deactivate") for name in nodes} == {"inactive"}
    assert rig.change_state(CAMERA, "activate", "active_shutdown") == "finalized"
    assert not webcam.held and not any(node.finished for node in nodes.values())


def test_a_transition_that_fails_says_why_and_works_once_the_parameter_is_right(rig, card_clip):
    rig.add(spec(CAMERA, source="no_such.mp4", loop=True, managed=True))
    assert rig.change_state(CAMERA, "configure", "activate") == "inactive"
    assert "no_such.mp4" in rig.until(lambda: rig.statuses(CAMERA))[0].message
    assert rig.set_parameter("source", str(card_clip), CAMERA).successful
    assert rig.change_state(CAMERA, "activate") == "active"
    assert "deactivate it first" in rig.set_parameter("source", "0", CAMERA).reason


def test_an_inactive_process_is_not_woken_by_images_and_still_ends_when_asked(rig):
    driver, process = Driver(rig), rig.spawn(card_tracker(managed=True))
    assert rig.change_state(TRACKER, "configure", "activate") == "active"
    driver.track(rig.tracks())
    assert rig.change_state(TRACKER, "deactivate") == "inactive"

    def times_woken():
        status = Path(f"/proc/{process.pid}/task/{process.pid}/status").read_text()
        return int(status.partition("\nvoluntary_ctxt_switches:")[2].split()[0])

    rig.until(lambda: not rig.node.count_subscribers(f"{rig.namespace}/image_raw"))
    before, start, start_s = times_woken(), driver.stamp, time.monotonic()
    rig.until(lambda: driver.stamp > start + 100 * driver.step_s, driver.send, 0.005)
    # It looks for a stop signal twice a second.
    assert times_woken() - before < 20 + 3 * (time.monotonic() - start_s)
    process.terminate()
    rig.until(lambda: process.poll() is not None)
    assert process.returncode == 0


def test_a_new_round_of_the_lifecycle_keeps_the_earlier_files_and_takes_new_names(rig, tmp_path):
    driver, tracks, overlays = Driver(rig), rig.tracks(), rig.listen(Image, "overlay")
    rig.add(card_tracker(managed=True, out=tmp_path / "a.csv"))
    rig.add(spec(VISUALIZATION, managed=True, video=tmp_path / "a.mp4"))

    def work(before, after):
        assert {rig.change_state(name, *before, "activate") for name in (TRACKER, VISUALIZATION)} == {"active"}
        driver.track(tracks, 3)
        rig.until(lambda start=driver.stamp: overlays and stamp_of(overlays[-1]) > start, driver.send)
        for name in (TRACKER, VISUALIZATION):
            rig.change_state(name, "deactivate", *after)
        return (tmp_path / "a.csv").read_text()

    first, second = work(["configure"], ["cleanup"]), work(["configure"], [])
    assert rig.set_parameter("out", str(tmp_path / "b.csv")).successful
    assert rig.set_parameter("video", str(tmp_path / "b.mp4"), VISUALIZATION).successful
    assert work([], ["cleanup"]) == second != first and second.startswith(first)
    frames = [row.frame for row in read_tracks(tmp_path / "a.csv")]
    assert frames == list(range(len(frames))) and read_tracks(tmp_path / "b.csv")[0].frame == 0
    assert all(list(open_source(tmp_path / name)) for name in ("a.mp4", "a-2.mp4", "b.mp4"))


def test_a_transition_that_the_state_does_not_have_is_refused_and_the_node_lives(rig):
    """Nav2's manager sends `deactivate` to a node that is paused already."""
    rig.add(spec(VISUALIZATION, managed=True))
    assert rig.change_state(VISUALIZATION, "activate", "cleanup", "active_shutdown") == "unconfigured"
    assert rig.change_state(VISUALIZATION, "configure", "activate", "deactivate", "deactivate") == "inactive"
    assert rig.change_state(VISUALIZATION, "activate", "activate", "configure") == "active"


def test_a_node_that_was_killed_returns_to_its_state_and_says_so(rig, tmp_path):
    node = replace(spec(VISUALIZATION, managed=True), environment={STATE_FILE_VARIABLE: str(tmp_path / "state")})
    process = rig.spawn(node)
    assert rig.change_state(VISUALIZATION, "configure", "activate") == "active" and "killed" not in rig.log
    process.kill()
    process.wait()
    rig.spawn(node)
    rig.until(lambda: "killed while active: it has started again, and is active" in rig.log)
    # Only an active node reports each second.
    rig.said("waiting for the tracker", node=VISUALIZATION)


def test_each_state_is_returned_to_and_a_broken_state_file_is_a_first_start(rig, tmp_path, monkeypatch):
    monkeypatch.setenv(STATE_FILE_VARIABLE, str(tmp_path / "state"))
    for name, kept in (("inactive", b"inactive"), ("finalized", b"finalized"), ("unconfigured", b"\xffact")):
        (tmp_path / "state").write_bytes(kept)
        rig.add(spec(VISUALIZATION, {"__node": name}, managed=True))
        assert rig.change_state(name) == name
