import math
import os
import tracemalloc
from xml.etree import ElementTree

import numpy as np
import pytest

from msbp_ros.cli.main import main
from msbp_ros.formats.tracks import COLUMNS, read_tracks

pytest.importorskip("matplotlib")
from msbp_ros.display.plotting import plot_tracks, select_parts

STATES = ["tracked"] * 4 + ["occluded"] * 2 + ["lost"] * 2


def write(folder, names=("l_hand", "r_hand", "head"), frames=range(8), rate=10, z=""):
    path = folder / "tracks.csv"
    rows = [
        f"{frame},{frame / rate},0,{name},{STATES[frame % 8]},1,{frame},{row},,,{z},{z},{z},{frame + 1},{z}"
        for frame in frames
        for row, name in enumerate(names)
    ]
    path.write_text("\n".join([",".join(COLUMNS), *rows]), encoding="utf-8")
    return path


def panels(path):
    return {axes.get_label(): axes for axes in plot_tracks(read_tracks(path), "title").axes}


def test_paths_states_and_sigmas_show_the_files_numbers_and_lost_parts_are_left_out(tmp_path):
    drawn = panels(write(tmp_path))
    assert drawn.keys() == {"image", "states", "sigma_px"}
    followed, seen = (lines.get_segments()[1] for lines in drawn["image"].collections[:2])
    assert followed.tolist() == [[u, 1] for u in range(6)] and len(seen) == 4
    assert drawn["states"].images[0].get_array()[0, [200, 560, 800]].tolist() == [0, 1, 2]
    times, sigmas = drawn["sigma_px"].lines[0].get_data()
    assert times == pytest.approx(np.arange(8) / 10)
    assert sigmas == pytest.approx([1, 2, 3, 4, 5, 6, math.nan, math.nan], nan_ok=True)


def test_depth_adds_the_view_from_above_and_sigma_in_metres(tmp_path):
    assert {"above", "sigma_m"} < panels(write(tmp_path, z=2)).keys()


def test_missing_frames_leave_a_gap(tmp_path):
    drawn = panels(write(tmp_path, frames=(0, 1, 2, 16, 17)))
    assert np.isnan(drawn["sigma_px"].lines[0].get_ydata()[3])
    assert drawn["states"].images[0].get_array()[0, 450] == -1


def test_many_parts_get_a_median_and_stamps_that_stand_still_give_way_to_frames(tmp_path):
    sigmas = panels(write(tmp_path, names=[f"n{row}" for row in range(300)], rate=math.inf))["sigma_px"]
    assert sigmas.lines[0].get_label() == "median" and sigmas.lines[0].get_ydata()[:3].tolist() == [1, 2, 3]
    assert sigmas.get_xlabel() == "frame"


def test_parts_are_chosen_by_name_or_pattern(tmp_path):
    assert {row.name for row in select_parts(read_tracks(write(tmp_path)), ["*_hand"])} == {"l_hand", "r_hand"}


@pytest.mark.parametrize("frames", [range(8), [0], [6]])
def test_the_picture_goes_beside_the_tracks_whatever_the_names(tmp_path, frames):
    assert main(["plot", str(write(tmp_path, names=("$\\oops$", "_手"), frames=frames))]) == 0
    assert (tmp_path / "tracks.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("frames", "options", "words"),
    [([], [], "no rows"), ([0], ["--part", "haed"], "did you mean 'head'"), ([0], ["--out", "plot.doc"], ".svg")],
)
def test_bad_input_gets_one_line(tmp_path, capsys, frames, options, words):
    assert main(["plot", str(write(tmp_path, frames=frames)), *options]) == 2
    message = capsys.readouterr().err
    assert words in message and message.count("\n") == 1


def test_memory_grows_with_the_rows_and_not_with_ids_times_frames(tmp_path):
    def peak(frames_apart):
        first = read_tracks(write(tmp_path, names=["head"], frames=[0]))[0]
        frames = [(number, frames_apart * number + step) for number in range(500) for step in range(10)]
        rows = [first._replace(id=number, frame=frame, stamp=frame) for number, frame in frames]
        tracemalloc.start()
        try:
            plot_tracks(rows, "title")
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(frames_apart=10) < 2 * peak(frames_apart=0)


def test_the_band_of_many_parts_holds_each_frames_percentiles(tmp_path):
    random = np.random.default_rng(0)
    rows = read_tracks(write(tmp_path, names=[f"n{row}" for row in range(40)], frames=range(7)))
    rows = [row._replace(sigma_px=random.random()) for row in rows if random.random() < 0.8]
    median, largest = {axes.get_label(): axes for axes in plot_tracks(rows, "").axes}["sigma_px"].lines
    sigmas = [[row.sigma_px for row in rows if row.frame == frame] for frame in range(6)]
    assert median.get_ydata() == pytest.approx([*map(np.median, sigmas), math.nan], nan_ok=True)
    assert largest.get_ydata() == pytest.approx([*map(max, sigmas), math.nan], nan_ok=True)


def test_control_characters_and_a_latin_1_file_name_give_a_valid_svg(tmp_path):
    tracks = write(tmp_path, names=["a\x07b\x1b"]).rename(tmp_path / os.fsdecode(b"caf\xe9.csv"))
    assert main(["plot", str(tracks), "--out", str(tracks.with_suffix(".svg"))]) == 0
    assert ElementTree.fromstring(tracks.with_suffix(".svg").read_bytes()).tag.endswith("svg")
