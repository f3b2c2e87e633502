"""The three nodes together, and `msbp live`, which runs them as three processes."""

import csv
import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import cv2
import numpy as np
import pytest
from geometry_msgs.msg import PoseArray
from ros_rig import TIMEOUT_S
from rviz_rules import shown_after, vector
from sensor_msgs.msg import CameraInfo, Image
from visualization_msgs.msg import MarkerArray

from msbp_ros.cli.main import main
from msbp_ros.demo import demo_scene
from msbp_ros.intake.encodings import stamp_of
from msbp_ros.ros.launching.pipeline import USES, describe, with_defaults
from msbp_ros.ros.messages.tracks import points_of
from msbp_ros.trackers.body.skeleton import BODY_JOINTS, JOINTS

MSBP = [sys.executable, "-c", "import sys; from msbp_ros.cli.main import main; sys.exit(main())"]


@pytest.fixture
def live(tmp_path):
    """Starts `msbp live` in an empty folder."""
    started = []

    def start(*words):
        paths = [str(Path(__file__).parents[2]), *filter(None, [os.environ.get("PYTHONPATH")])]
        started.append(
            subprocess.Popen(
                [*MSBP, "live", *map(str, words)],
                cwd=tmp_path,
                env={**os.environ, "PYTHONPATH": os.pathsep.join(paths)},
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
                text=True,
            )
        )
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.communicate(timeout=TIMEOUT_S)


def status(pid):
    """A process's state and its parent. One that has gone counts as a zombie."""
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2].split()[:2]
    except (FileNotFoundError, ProcessLookupError):
        return ["Z", ""]


def children_of(pid):
    return [each for each in os.listdir("/proc") if each.isdigit() and status(each)[1] == str(pid)]


def test_the_demos_poses_and_markers_match_its_truth(rig):
    infos, poses = rig.listen(CameraInfo, "camera_info", 500), rig.listen(PoseArray, "poses", 500)
    arrays, models = rig.listen(MarkerArray, "markers"), rig.models()
    for node in describe(USES["demo"] | {"lockstep": "true"}, also_wait_for=["test"]):
        rig.add(node)
    rig.until(lambda: min(map(len, (infos, poses, arrays))) >= 40)
    scene, names = demo_scene("upper_body"), models[-1]["names"][: len(JOINTS)]
    truths = {stamp_of(info): scene.truth(index) for index, info in enumerate(infos)}

    def errors(stamp, places):
        truth = truths.get(stamp, {})
        return [np.linalg.norm(np.subtract(place, truth[name])) for name, place in places if name in truth]

    of_poses = [
        errors(stamp_of(each), zip(names, (vector(pose.position) for pose in each.poses), strict=False))
        for each in poses
    ]
    of_markers = [
        errors(stamp_of(marker), [(names[marker.id], vector(marker.pose.position))])
        for array in arrays
        for marker in shown_after([array]).values()
        if marker.ns == "joints" and marker.id < len(names)
    ]
    for found in (np.concatenate(of_poses), np.concatenate(of_markers)):
        assert len(found) > 20 * len(names)
        assert np.nanmedian(found) < 0.06 and np.mean(found < 0.15) > 0.8
    turns = np.array([vector(pose.orientation) for pose in poses[-1].poses])
    assert np.linalg.norm(turns, axis=1) == pytest.approx(1) and np.ptp(turns, axis=0).max() > 0.1


def test_the_body_launch_draws_everybody_of_the_demo(rig):
    arrays, overlays, tracks = rig.listen(MarkerArray, "markers"), rig.listen(Image, "overlay"), rig.tracks()
    for node in describe(with_defaults("body", {"source": "demo", "lockstep": "true", "loop": "true"})):
        rig.add(node)

    def shown(kind):
        return sum(name == kind for name, _ in shown_after(arrays[-1:]))

    rig.until(lambda: overlays and tracks and shown("people") >= 3 and shown("joints") >= 3 * len(BODY_JOINTS))
    assert np.isfinite(points_of(tracks[-1])["stature_m"]).any()


def test_without_a_screen_the_demo_prints_rate_and_error_writes_a_video_and_ends(live, tmp_path):
    process = live("demo", "--model", "lattice", "--speed", "3", "--lockstep")
    output, complaints = process.communicate(timeout=2 * TIMEOUT_S)
    assert process.returncode == 0 and "Traceback" not in complaints
    figures = re.search(r"(\d+) of \1 frames tracked: ([\d.]+) Hz.*truth: median ([\d.]+) px", output)
    assert int(figures[1]) == demo_scene("lattice").length and float(figures[2]) > 0 and float(figures[3]) < 3
    assert cv2.VideoCapture(str(tmp_path / "out" / "demo.mp4")).get(cv2.CAP_PROP_FRAME_COUNT) > 30


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_no_process_outlives_the_command_and_the_files_are_whole(rig, live, card_clip, tmp_path, how):
    process = live(card_clip, "--model", "color", "--loop", "--out", "tracks.csv", "--video", "overlay.mp4")
    path = tmp_path / "tracks.csv"
    rig.until(lambda: path.exists() and path.read_text().count("\n") > 12 and (tmp_path / "overlay.mp4").exists())
    nodes = children_of(process.pid)
    process.send_signal(how)
    _, complaints = process.communicate(timeout=TIMEOUT_S)
    rig.until(lambda: all(status(node)[0] == "Z" for node in nodes))
    assert (
        len(nodes) == 3
        and "Traceback" not in complaints
        and process.returncode == (0 if how == signal.SIGINT else -how)
    )
    assert float(list(csv.DictReader(path.read_text().splitlines()))[-1]["sigma_m"]) > 0
    assert cv2.VideoCapture(str(tmp_path / "overlay.mp4")).read()[0]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["no_such.mp4"], "there is no 'no_such.mp4'"),
        (["clip", "--set", "sead=1"], "did you mean 'seed'"),
        (["clip", "--out", "clip/times.txt/tracks.csv"], "cannot be written"),
        (["clip", "--box", "900,0,10,10"], "outside the 160x120 image"),
    ],
)
def test_bad_input_gets_one_line_and_a_failing_exit(live, card_clip, words, cause):
    process = live(*words, "--model", "color")
    _, complaints = process.communicate(timeout=TIMEOUT_S)
    # On a busy computer the tracker may be up seconds before the camera, and says so. On a first start it compiles.
    notes = r"^\[INFO\]|^\[WARN\].*: waiting for /|compiling kernel"
    lines = [line for line in complaints.splitlines() if not re.search(notes, line)]
    assert process.returncode == 2 and len(lines) == 1 and cause in lines[0], complaints


@pytest.mark.parametrize(
    ("words", "cure"), [(["--follow-by", "raised_hand"], "run body"), (["--out", "run.rrd"], "use `msbp track`")]
)
def test_what_the_nodes_cannot_do_is_refused_before_they_start(words, cure, capsys):
    assert main(["live", "demo", "--model", "upper_body", *words]) == 2 and cure in capsys.readouterr().err
