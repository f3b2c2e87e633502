"""Each writer on a real disk that fills up."""

import numpy as np
import pytest
from small_disks import on_a_disk

from msbp_ros import InputError, open_source
from msbp_ros.formats.video_writer import CODECS, VideoWriter

START = """
import os
from pathlib import Path
import cv2, numpy as np, pytest
from msbp_ros import Frame, InputError, Result, Targets, load_targets, open_source, save_targets

NOISE = np.random.default_rng(0).integers(0, 256, (120, 160, 3), np.uint8)

def fill(leave=0):
    Path("filler").write_bytes(bytes(os.statvfs(".").f_bavail * os.statvfs(".").f_frsize - leave))

def full():
    return pytest.raises(InputError, match="free some space")
"""
TRACKS = """
from msbp_ros.formats.tracks import TrackWriter, read_tracks

ones = np.ones(100, int)
result = Result(1.0, ("a",) * 100, ones, ones, ones, np.ones((100, 2)), np.ones((100, 2, 2)))
with TrackWriter("t.csv") as tracks:
    tracks.write(result)
    fill()
    for _ in range(2):
        with full():
            tracks.write(result)
        assert len(read_tracks("t.csv")) == 100
    os.remove("filler")
    tracks.write(result)
assert [row.frame for row in read_tracks("t.csv")] == [0] * 100 + [3] * 100
"""
VIDEO = """
from msbp_ros.formats.video_writer import CODECS, VideoWriter

for name, filled_at in ((f"v{ending}", at) for ending in CODECS for at in (20, None)):
    with full(), VideoWriter(name, 30) as video:
        for count in range(10_000):
            if count == filled_at:
                fill()
            video.write(np.roll(NOISE, 50 * count**2))
    assert len(list(open_source(name))) == count >= 20, name
    for file in Path().iterdir():
        file.unlink()
"""
CLIP_AND_TARGETS = """
from msbp_ros.formats.clip_writer import ClipWriter

save_targets("t.yaml", kept := Targets({"a": (1, 2, 3, 4)}))
clip, frame = ClipWriter("clip"), Frame(0, NOISE, NOISE[:, :, 0].astype("u2") * 99)
clip.write(frame)
fill(leave=65536)
with full():
    clip.write(frame)
assert [len(os.listdir(f"clip/{view}")) for view in ("rgb", "depth")] == [1, 1] and len(list(open_source("clip"))) == 1
with full():
    save_targets("t.yaml", Targets({"a" * 100_000: (1, 2, 3, 4)}))
assert load_targets("t.yaml") == kept
"""


def test_what_was_written_stays_whole_and_the_error_names_the_cure(tmp_path):
    clear = "\nfor file in Path().iterdir():\n    file.unlink()\n"
    assert "done" in on_a_disk(tmp_path, "2m", START + TRACKS + clear + VIDEO + CLIP_AND_TARGETS + "print('done')")


@pytest.mark.parametrize("ending", CODECS)
@pytest.mark.parametrize(("frames", "rate_hz"), [(1, 30), (7, 29.97), (50, 600), (3, 1)])
def test_a_video_with_room_is_not_taken_for_damaged(tmp_path, ending, frames, rate_hz):
    with VideoWriter(tmp_path / f"v{ending}", rate_hz) as video:
        for _ in range(frames):
            video.write(np.zeros((48, 64, 3), np.uint8))
    assert len(list(open_source(video.path))) == frames and list(tmp_path.iterdir()) == [video.path]


def test_a_video_that_does_not_read_back_is_an_error(tmp_path):
    video = VideoWriter(tmp_path / "v.mp4", 30)
    video.write(np.zeros((48, 64, 3), np.uint8))
    video.path.unlink()
    video.path.touch()
    with pytest.raises(InputError, match="could not be written whole"):
        video.close()
