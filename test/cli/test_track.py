import os
import re
import signal
import subprocess
import sys
import time
from collections import Counter

import pytest
from small_disks import on_a_disk

from msbp_ros import open_source
from msbp_ros.cli.main import main
from msbp_ros.formats.tracks import read_tracks


@pytest.fixture
def clip(tmp_path):
    assert main(["record", "demo", "--model", "color", "--seconds", "0.19", "--out", str(tmp_path / "clip é")]) == 0
    return tmp_path / "clip é"


def track(source, out, *options):
    return main(["track", str(source), "--model", "color", "--out", str(out), *map(str, options)])


def test_the_demo_gives_tracks_a_video_and_its_error(tmp_path, capsys):
    assert track("demo", tmp_path / "new" / "t.csv", "--video", tmp_path / "v.mp4") == 0
    frames = open_source("demo", model="color").length
    assert read_tracks(tmp_path / "new" / "t.csv")[-1].frame + 1 == open_source(tmp_path / "v.mp4").length == frames
    assert float(re.search(r"error against the truth: median (\S+) px", capsys.readouterr().out)[1]) < 10


def test_the_same_input_gives_the_same_file_and_needs_no_ros(clip, tmp_path):
    track(clip, tmp_path / "a.csv")
    code = "import sys, runpy; sys.modules['rclpy'] = sys.modules['sensor_msgs'] = None; runpy.run_module('msbp_ros')"
    subprocess.run([sys.executable, "-c", code, "track", clip, "--model", "color"], cwd=tmp_path, check=True)
    assert (tmp_path / "a.csv").read_bytes() == (tmp_path / "tracks.csv").read_bytes()
    assert read_tracks(tmp_path / "a.csv")[-1].frame == 5


def test_a_typed_box_replaces_the_targets_of_the_clip(clip, tmp_path):
    track(clip, tmp_path / "t.csv", "--box", "=1+1=100,100,21,41")
    first = read_tracks(tmp_path / "t.csv")[0]
    assert (first.name, first.u, first.v) == ("=1+1", 110, 120)


def test_a_model_that_needs_targets_asks_for_them(clip, tmp_path, capsys):
    assert track(clip / "rgb", tmp_path / "t.csv") == 2
    assert "--box" in capsys.readouterr().err


def test_a_damaged_frame_costs_only_itself(clip, tmp_path, caplog):
    (clip / "rgb" / "000004.png").write_text("")
    assert track(clip, tmp_path / "t.csv") == 0 and "000004.png" in caplog.text
    assert sorted({round(30 * row.stamp) for row in read_tracks(tmp_path / "t.csv")}) == [0, 1, 2, 3, 5]


def test_a_run_that_cannot_go_on_keeps_what_was_tracked(clip, tmp_path, capsys):
    (clip / "times.txt").write_text("0\n1\n2\n3\n")
    assert track(clip, tmp_path / "t.csv") == 2
    assert re.search(r"times\.txt .*the first 4 frames are in", capsys.readouterr().err)
    assert read_tracks(tmp_path / "t.csv")[-1].frame == 3


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_leaves_whole_files(tmp_path, stop):
    out, video = tmp_path / "tracks.csv", tmp_path / "v.mp4"
    command = [sys.executable, "-m", "msbp_ros", "track", "demo", "--model", "color", "--out", out, "--video", video]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        while process.poll() is None and not video.exists():
            time.sleep(0.005)
        process.send_signal(stop)
        assert "Traceback" not in process.communicate(timeout=60)[1]
    demo, rows_by_frame = open_source("demo", model="color"), Counter(row.frame for row in read_tracks(out))
    assert process.returncode == 130
    assert set(rows_by_frame.values()) == {len(demo.targets.names)}
    assert len(list(open_source(video))) == len(rows_by_frame) < demo.length


def test_a_name_from_a_latin_1_terminal_is_read_as_such(clip, tmp_path):
    assert track(clip, tmp_path / "t.csv", "--box", os.fsdecode(b"caf\xe9=100,100,21,41")) == 0
    assert read_tracks(tmp_path / "t.csv")[0].name == "café"


@pytest.mark.parametrize("name", ["times.txt", "rgb/000001.png", "targets.yaml"])
def test_no_part_of_the_clip_is_replaced(clip, name, capsys):
    before = (clip / name).read_bytes()
    assert track(clip, clip / name) == 2 and "would be overwritten" in capsys.readouterr().err
    assert (clip / name).read_bytes() == before


def test_a_video_that_does_not_fit_fails_the_run_and_keeps_its_frames(tmp_path):
    code = """if True:
    from msbp_ros import open_source
    from msbp_ros.cli.main import main
    print("exit", main("track demo --model color --video v.avi".split()), len(list(open_source("v.avi"))))"""
    said = on_a_disk(tmp_path, "1500k", code)
    assert "wrote" not in said and re.search(r"(?s)exit 2 (\d+)\n.*the video ends after \1 frames", said), said


def test_a_signal_does_not_wait_for_a_kernel_and_the_files_are_finished(tmp_path):
    code = """if True:
    import os, signal, sys, threading
    from msbp_ros.cli.main import main
    from msbp_ros.core.progress import progress
    from msbp_ros.display.summary import Summary

    def compile_for_ever(self, result, *_):
        if result.stamp > 0.09:
            progress.begin()
            os.kill(os.getpid(), signal.SIGTERM)
            threading.Event().wait()

    Summary.add = compile_for_ever
    main("track demo --model color --video v.mp4".split())"""
    assert subprocess.run([sys.executable, "-c", code], cwd=tmp_path, timeout=240).returncode == 130
    assert len(list(open_source(tmp_path / "v.mp4"))) == read_tracks(tmp_path / "tracks.csv")[-1].frame + 1 == 3


def test_a_rrd_without_rerun_is_refused_before_anything_is_written(tmp_path, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "rerun", None)
    monkeypatch.delitem(sys.modules, "msbp_ros.display.rerun_file", raising=False)
    assert track("demo", tmp_path / "run.rrd") == 2 and not list(tmp_path.iterdir())
    assert "install the extra `rerun`" in capsys.readouterr().err
