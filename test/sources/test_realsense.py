"""A RealSense and its Viewer's recordings, with the makers' library and a camera that it makes in software."""

import time
from importlib.metadata import version
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from realsense_scene import DOWN, UNIT_M, assert_shows_the_card, depth_counts
from software_realsense import plugged_in, record, rs

from msbp_ros import InputError, open_source
from msbp_ros.sources import live, realsense


@pytest.fixture
def context(monkeypatch):
    """The cameras that are plugged in. The library's own context forgets one in software as soon as it is added."""
    devices = []
    monkeypatch.setattr(rs, "context", lambda: SimpleNamespace(query_devices=devices.copy))
    monkeypatch.setattr(live, "RETRY_S", 0.02)
    return devices


def test_frames_are_aligned_calibrated_and_have_gravity(context):
    with plugged_in(context), open_source("realsense") as source:
        frame = next(frame for frame in source if frame.gravity is not None)
        assert (source.live, source.rate_hz) == (True, 30) and abs(frame.stamp - time.time()) < 60
    assert_shows_the_card(frame)


def test_a_camera_may_lack_colour_and_an_imu_and_is_chosen_by_its_serial(context, caplog):
    with plugged_in(context), plugged_in(context, serial="456", colour=False):
        with open_source("realsense:456", size=(640, 480)) as source:
            frame = next(iter(source))
        with pytest.raises(InputError, match="no RealSense 789: use one of 123, 456"):
            open_source("realsense:789")
    assert (frame.image, frame.gravity, frame.camera.fx) == (None, None, 100)
    assert np.allclose(frame.depth, UNIT_M * depth_counts()) and "it gives 160x120" in caplog.text


def test_the_source_waits_through_a_replug_for_the_same_camera(context, monkeypatch, caplog):
    monkeypatch.setattr(realsense, "TIMEOUT_S", 0.3)
    monkeypatch.setattr(realsense, "FIRST_TIMEOUT_S", 1.0)
    with plugged_in(context):
        frames = iter(source := open_source("realsense"))
        next(frames)
    with source:
        while not source.fault:
            time.sleep(0.01)
        assert "check its cable" in source.fault
        with plugged_in(context, serial="456", colour=False), plugged_in(context):
            since = time.time()
            assert_shows_the_card(next(frame for frame in frames if frame.stamp > since and frame.gravity is not None))
            assert "is back" in caplog.text


def test_the_librarys_own_context_is_asked_for_the_camera(monkeypatch):
    """It is told to look at no USB port or network, and holds a camera that it plays from a recording."""
    context = rs.context({"dds": False, "device-mask": int(rs.product_line.sw_only) | int(rs.product_line.any)})
    played = context.load_device(str(Path(__file__).with_name("viewer.bag")))
    monkeypatch.setattr(rs, "context", lambda: context)
    with pytest.raises(InputError, match=f"use one of {played.get_info(rs.camera_info.serial_number)}"):
        open_source("realsense:456")


def test_a_camera_that_is_absent_or_in_use_is_named(context):
    with pytest.raises(InputError, match="no RealSense: plug one in"):
        open_source("realsense")
    with plugged_in(context), open_source("realsense"), pytest.raises(InputError, match="close the program"):
        open_source("realsense")


def test_a_recording_by_this_release_of_the_library_is_read(tmp_path):
    pytest.importorskip("rosbags")
    suffix = ".db3" if tuple(map(int, version("pyrealsense2").split(".")[:2])) >= (2, 58) else ".bag"
    frames = list(open_source(record(tmp_path / f"viewer{suffix}", [1.7e9 + index / 30 for index in range(4)])))
    assert len(frames) >= 2
    assert_shows_the_card(frames[-1], DOWN if suffix == ".db3" else None)
