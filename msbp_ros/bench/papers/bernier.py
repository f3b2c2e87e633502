"""The experiments of Bernier and Cheung-Mon-Chan (2006), section 5, and the stereo matcher beside OpenCV's."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import cv2
import numba
import numpy as np

from msbp_ros.api import create_tracker, open_source
from msbp_ros.bench.harness import Bench, cpu_ms
from msbp_ros.bench.scoring import TOLERANCE_M, score_sets
from msbp_ros.core.arrays import Array
from msbp_ros.core.jit import FASTMATH
from msbp_ros.demo.upper_body import DemoScene
from msbp_ros.inference import tables
from msbp_ros.trackers.body.sensing.depth_input import Depth, DepthInput
from msbp_ros.trackers.body.skeleton import JOINTS
from msbp_ros.trackers.upper_body.paper import likelihoods, links, proposals
from msbp_ros.trackers.upper_body.paper.method import PaperMethod
from msbp_ros.trackers.upper_body.paper.settings import PaperSettings
from msbp_ros.vision import blocks, stereo_kernels
from msbp_ros.vision.frame import Frame
from msbp_ros.vision.stereo import StereoRig

SUMMARY = "Bernier's method: time of each stage, fast arms (figure 7), jitter (figure 8), stereo matching"

CONFIG = "upper_body_paper"
GROUPS = ("head", "shoulder", "elbow", "hand")
SETTLING_FRAMES = 15
FAST_PACES = (1.5, 3.0)  # of the demo's motion: brisk, and about as fast as an arm can go
PAPER_STRIDE = 3  # every third frame makes the paper's 10 a second
JITTER_VARIANTS = {
    "300 samples": (PaperSettings(), (10.6, 16.5, 30.6, 12.1, 18.4)),
    "300 samples, true rejection": (PaperSettings(true_rejection=True), (10.1, 14.5, 26.9, 18.2, 18.5)),
    "1000 samples": (PaperSettings(samples=1000), (8.8, 11.3, 24.2, 8.3, 13.8)),
}
HOT_KERNELS = {
    stereo_kernels: ("match_costs", "sweep", "choose", "smooth"),
    blocks: ("_average",),
    proposals: ("_hough",),
    likelihoods: ("_score",),
    links: ("_joined", "_spaced", "_outside_torso", "_apart"),
    tables: ("propagate",),
}
# Arithmetic on whole vectors, in x86's assembly and in ARM's.
PACKED = re.compile(
    r"\sv?(?:(?:add|sub|mul|fn?madd\d+)ps|p(?:add|min|max)u?[bw])\s|\s(?:f?add|fmul|fmla|umin)\s+v\d+\."
)

Matched = tuple[float, Any, Depth]  # a frame's stamp, image and depth, as the method reads them


def run(bench: Bench) -> None:
    _speed(bench)
    for pace in FAST_PACES[: 1 if bench.quick else None]:
        _fast_arms(bench, pace)
    _jitter(bench)
    _stereo(bench)
    if not bench.quick:
        _scores(bench)
        _assembly(bench)


def _footage(bench: Bench, clip: str, scene: DemoScene, count: int) -> tuple[str, list[Frame]]:
    """The first frames of a clip, or without it, of `scene`."""
    for path in bench.clips("upper_body", clip):
        return clip, [frame for frame, _ in zip(open_source(path), range(count), strict=False)]
    return "the demo scene", [scene.frame(index) for index in range(count)]


def _speed(bench: Bench) -> None:
    name, frames = _footage(bench, "stereo_traffic", DemoScene(), 10 if bench.quick else 150)
    tracker: Any = create_tracker("upper_body", config=CONFIG)
    tracker.warm_up()
    times = cpu_ms(tracker.update, frames)
    stages = {stage: 1000 * seconds / len(frames) for stage, seconds in tracker._paper.stage_s.items()}
    rows = [("stereo matching and the result", times.mean() - sum(stages.values())), *stages.items()]
    rows += [("whole frame", times.mean()), ("slowest 1% of frames", np.percentile(times, 99))]
    bench.table(f"The paper's configuration on {name}: 640 x 480 stereo, one core", ("stage", "CPU ms"), rows)
    bench.note(
        f"{1000 / times.mean():.0f} frames a second, with 300 samples a limb and 10 passes. The paper ran at 10."
    )


def _fast_arms(bench: Bench, pace: float) -> None:
    scene = DemoScene(speed=pace)
    indices = range(0, 30 if bench.quick else scene.length // 2, PAPER_STRIDE)
    frames = _matched(scene.frame(index) for index in indices)
    truth = np.array([[scene.truth(index).get(name, np.full(3, np.nan)) for name in JOINTS] for index in indices])
    seeds, rows = range(1 if bench.quick else 6), []
    for label, change in (
        ("arm and hand maps", {}),
        ("hand maps only", {"arm_maps": False}),
        ("no maps", {"arm_maps": False, "hand_maps": False}),
    ):
        runs = np.array([_track(frames, replace(PaperSettings(), **change), seed) for seed in seeds])
        errors = np.nan_to_num(np.linalg.norm(runs - truth, axis=3), nan=np.inf)
        elbows, hands = errors[:, :, _rows("elbow")], errors[:, :, _rows("hand")]
        hits = np.mean(np.dstack([elbows, hands]) <= TOLERANCE_M, axis=(1, 2))
        rows.append((label, hits.mean(), hits.std(), 1000 * np.median(elbows), 1000 * np.median(hands)))
    header = ("proposals", "elbows and hands within 10 cm", "deviation over seeds", "elbow error, mm", "hand error, mm")
    bench.table(
        f"Arms at {pace:g} times the demo's pace, 10 frames a second, {len(seeds)} seeds (figure 7)", header, rows
    )
    steps = np.linalg.norm(np.diff(truth[:, _rows("hand")], axis=0), axis=2)
    bench.note(f"A hand moves by up to {100 * steps.max():.0f} cm between frames. Errors are medians.")


def _jitter(bench: Bench) -> None:
    count = SETTLING_FRAMES + (3 if bench.quick else 100)
    name, footage = _footage(bench, "stereo_still", DemoScene(speed=0, start_s=7.3), count)
    frames, rows = _matched(footage), []
    for label, (settings, published) in JITTER_VARIANTS.items():
        deviations = 1000 * np.sqrt(_track(frames, settings, 0)[SETTLING_FRAMES:].var(axis=0).sum(axis=1))
        groups = [_rows(group) for group in GROUPS]
        measured = [deviations[group].mean() for group in (*groups, np.concatenate(groups))]
        rows += [(label, *measured), (f"{label}: the paper, on its own footage", *published)]
    bench.table(f"Jitter in mm on {name}, standing still (figure 8)", ("method", *GROUPS, "all"), rows)


def _stereo(bench: Bench) -> None:
    scene = DemoScene()
    indices = range(0, scene.length, 120 if bench.quick else 10)
    frames, rig = [scene.frame(index) for index in indices], StereoRig(scene.room.camera, scene.room.right_camera)
    exact: Any = [scene.room.rgbd([scene.person(index)], noise=False).depth for index in indices]
    truth = np.array([cv2.resize(depth, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA) for depth in exact])
    sgbm = cv2.StereoSGBM.create(0, 32, 3, 8 * 27, 32 * 27, 1, 0, 10, 24, 1, cv2.STEREO_SGBM_MODE_SGBM_3WAY)

    def opencv(frame: Any) -> Array:
        halves = (
            cv2.resize(side, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA) for side in (frame.image, frame.right)
        )
        disparity = sgbm.compute(*halves) / 8
        return np.asarray(rig.camera.fx * rig.baseline_m / np.where(disparity > 0, disparity, np.nan))

    matchers = {
        "ours, around the person": lambda frame: rig.depth(frame.image, frame.right, (64, 40, 576, 480), 1.1, 2.4),
        "ours, whole image": lambda frame: rig.depth(frame.image, frame.right, None, 1.0, 5.0),
        "OpenCV's SGBM, whole image": opencv,
    }
    person, rows = truth < 2.2, []
    for label, match in matchers.items():
        depths = np.array([match(frame) for frame in frames])
        errors = np.abs(depths - truth)[person]
        false = np.sum((depths < 2.2) & ~person) / person.sum()
        rows.append(
            (label, np.median(cpu_ms(match, frames)), np.mean(errors < 0.05), 1000 * np.nanmedian(errors), false)
        )
    header = ("matcher", "CPU ms", "share of the person within 5 cm", "median error, mm", "false area, of the person's")
    bench.table("Stereo matching of the demo scene, at 320 x 240", header, rows)


def _scores(bench: Bench) -> None:
    clips = [clip for kind in ("real", "rgbd", "stereo") for clip in bench.clips("upper_body", f"{kind}_*")]
    if not clips:
        bench.note("The paper's method is not scored on clips: give their folder with --data.")
        return
    columns = ("hit", *GROUPS, "trust", "cover", "jitter", "ghost")
    rows = [(name, *map(figures.get, columns)) for name, figures in score_sets(clips, config=CONFIG).items()]
    bench.table("The paper's method on the clips", ("set", *columns), rows)


def _assembly(bench: Bench) -> None:
    """numba keeps no assembly in its cache, so each kernel is compiled again."""
    rows = []
    for module, names in HOT_KERNELS.items():
        for name in names:
            used = getattr(module, name)
            fresh = numba.njit(used.signatures[:1], fastmath=FASTMATH, error_model="numpy")(used.py_func)
            packed = len(PACKED.findall(fresh.inspect_asm(fresh.signatures[0])))
            rows.append((f"{module.__name__.rpartition('.')[2]}.{name}", packed))
    bench.table("Vector arithmetic in the hot kernels' assembly", ("kernel", "instructions"), rows)


def _matched(frames: Iterable[Frame]) -> list[Matched]:
    """Match each pair once, so that every variant of the method sees the same depth."""
    source, matched = DepthInput(), []
    for frame in frames:
        source.take(frame)
        depth = source.depth()
        matched.append((frame.stamp, source.image, depth))
    return matched


def _track(frames: Sequence[Matched], settings: PaperSettings, seed: int) -> Array:
    """The joints in each frame, NaN until the person is found."""
    method, dt = PaperMethod(settings, seed), frames[1][0] - frames[0][0]
    results = [method.update(stamp, image, *depth, dt) for stamp, image, depth in frames]
    return np.array([np.full((len(JOINTS), 3), np.nan) if result.xyz is None else result.xyz for result in results])


def _rows(group: str) -> Array:
    return np.flatnonzero([name.endswith(group) for name in JOINTS])
