import subprocess
import sys

import pytest

from msbp_ros.cli.main import COMMANDS, main

HEAVY = ("numpy", "numba", "cv2", "yaml", "tqdm", "rclpy", "matplotlib")


@pytest.mark.parametrize("words", [[], *([command] for command in COMMANDS)], ids=str)
def test_help_loads_no_heavy_library(words):
    code = f"import sys, runpy; sys.modules.update(dict.fromkeys({HEAVY})); runpy.run_module('msbp_ros')"
    done = subprocess.run([sys.executable, "-c", code, *words, "--help"], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "") and done.stdout.startswith("usage: msbp")


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("trak demo", "did you mean 'track'"),
        ("track", "SOURCE"),
        ("track gone.mp4", "there is no 'gone.mp4'"),
        ("track 999", "no camera at /dev/video999"),
        ("track demo --model colour", "did you mean 'color'"),
        ("track demo --model color --set sead=1", "did you mean 'seed'"),
        ("track demo --model color --set modle=color", "did you mean 'model'"),
        ("track demo --model color --set seed=-1", "whole number from 0"),
        ("track demo --model color --solver magic", "mean_shift"),
        ("track demo --model color --targets gone.yaml", "gone.yaml: no such file"),
        ("track demo --model color --box 1,2,3", "x, y, width, height"),
        ("track demo --model lattice --config color_paper", "is for the model color"),
        ("track demo --model color --video out.gif", "unknown kind of video"),
        ("track demo --model color --targets tracks.csv", "would be overwritten"),
        ("track demo --model color --out .", "is a directory"),
        ("track demo --box 1,2,30,40", "give --model"),
        ("track 0 --size big", "1280x720"),
        ("record demo --out clip --seconds 0", "above 0"),
        ("bench nothing", "unknown benchmark"),
    ],
)
def test_bad_input_gets_one_line_and_harms_no_file(line, cause, tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "tracks.csv").write_text("earlier work")
    assert main(line.split()) == 2
    (said,) = (line for line in capfd.readouterr().err.splitlines() if "compiling" not in line)
    assert cause in said
    assert (tmp_path / "tracks.csv").read_text() == "earlier work"
