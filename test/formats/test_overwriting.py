import os

import pytest

from msbp_ros import InputError
from msbp_ros.formats import overwriting
from msbp_ros.formats.overwriting import marked_as_input, refuse_overwriting
from msbp_ros.formats.tracks import TrackWriter
from msbp_ros.sources import clip, layouts

FILES = "clip/rgb.mp4 clip/times.txt clip/mav0/cam0/data/1.png clip/overlay.mp4 bag/a_0.db3 bag/metadata.yaml far/1.png"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path))
    for name in FILES.split():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text("recorded")
    TrackWriter("clip/tracks.csv").close()
    os.link("clip/rgb.mp4", "hard.mp4")
    os.symlink("clip/times.txt", "soft.csv")
    os.symlink("../far", "clip/depth")


@pytest.mark.parametrize(
    ("output", "source"),
    [
        *((name, "clip") for name in ("clip/rgb.mp4", "clip/times.txt", "clip/mav0/cam0/data/1.png", "far/1.png")),
        *((name, "~/clip/") for name in ("hard.mp4", "soft.csv", "clip/RGB.avi", "bag/../clip/rgb.mp4")),
        ("~/hard.mp4", "clip/rgb.mp4"),
        ("clip/tracks.csv", "clip/tracks.csv"),
        ("bag/metadata.yaml", "bag/a_0.db3"),
        ("bag/a_0.db3", "bag"),
    ],
)
def test_an_input_is_refused_as_an_output_by_any_name(output, source):
    with pytest.raises(InputError, match="would be overwritten"):
        refuse_overwriting([output], [source])


@pytest.mark.parametrize("output", ["clip/tracks.csv", "clip/overlay.mp4", "clip/new.csv", "bag/metadata.yaml"])
def test_results_may_lie_beside_a_recording_and_be_replaced(output):
    assert refuse_overwriting([output], ["clip"]) is None


def test_two_outputs_are_not_one_file():
    with pytest.raises(InputError, match="would be overwritten"):
        refuse_overwriting(["new.mp4", "~/new.mp4"])


def test_a_writer_keeps_off_what_is_marked_as_played_for_as_long_as_it_is(tmp_path):
    with marked_as_input("clip", "0", ""), pytest.raises(InputError, match="would be overwritten"):
        TrackWriter("soft.csv")
    assert (tmp_path / "soft.csv").read_text() == "recorded"
    TrackWriter("soft.csv").close()
    assert (tmp_path / "soft.csv").read_text().startswith("frame,")


def test_it_knows_every_name_that_a_clip_is_read_by():
    names = [name for group in (*layouts.NAMES.values(), *clip.CALIBRATION_FILES, clip.TARGET_FILES) for name in group]
    assert {name.partition(".")[0] for name in names} <= set(overwriting.CLIP_NAMES)
