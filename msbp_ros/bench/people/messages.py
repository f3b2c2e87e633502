"""What each kind of message in `body`'s graph is worth, and whether `existence` is a probability."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import pairwise, product
from pathlib import Path
from types import ModuleType

import numpy as np

from msbp_ros.api import create_tracker, open_source
from msbp_ros.bench.harness import Bench
from msbp_ros.bench.scoring import mean_figures, samples_of, score_clip
from msbp_ros.trackers.body.people import association, identity, track
from msbp_ros.trackers.body.pose import facing, joints, limbs
from msbp_ros.trackers.result import Result
from msbp_ros.vision.frame import Frame

SUMMARY = "body: its scores with each kind of message left out, and how well existence is calibrated"
COLUMNS = ("found", "same", "hit", "trust", "ghost")
BINS = (0.0, 0.6, 0.8, 0.9, 0.97, 1.0)
ONE_FRAME_S = 1e-3
SEEDS = 4  # one seed alone moves a mean by more than most messages do

Changes = list[tuple[ModuleType, str, float]]
ABLATIONS: dict[str, Changes] = {
    "all messages": [],
    "none between the joints' candidates": [(limbs, "PASSES", 0)],
    "none along the bones": [(joints, "PASSES", 0)],
    "neither of those two": [(limbs, "PASSES", 0), (joints, "PASSES", 0)],
    "none from the past to facing": [(facing, "MEMORY_S", ONE_FRAME_S), (facing, "SWITCH_HZ", 1e3)],
    "none from the past to existence": [(track, "EVIDENCE_MEMORY_S", ONE_FRAME_S), (track, "NEW_VIEW_M", math.inf)],
    "none between rival associations": [(association, "PASSES", 0), (identity, "PASSES", 0)],
    "none from the missing to newcomers": [(identity, "PRIOR_ODDS", -math.inf)],
}


def run(bench: Bench) -> None:
    clips = bench.clips("body", "legs_walk" if bench.quick else "*")
    figures, reports = {name: list[dict[str, float]]() for name in ABLATIONS}, []
    for clip in (clip for clip in clips if not clip.name.startswith("gesture")):
        frames = list(open_source(clip))[: 15 if bench.quick else None]
        for (name, changes), seed in product(ABLATIONS.items(), range(1 if bench.quick else SEEDS)):
            with _changed(changes):
                results = _tracked(frames, seed)
            figures[name].append(score_clip(clip, results))
            reports += [] if changes else _reports(clip, results)
    if not reports:
        return
    rows = [(name, *map(mean_figures(own).get, COLUMNS)) for name, own in figures.items()]
    bench.table("Body: the mean over clips and seeds, by the messages that are passed", ("messages", *COLUMNS), rows)
    existence, real = np.array(reports).T
    bins = [(low, high, (existence > low) & (existence <= high)) for low, high in pairwise(BINS)]
    shares = [
        (f"{low:g} to {high:g}", own.sum(), existence[own].mean(), real[own].mean())
        for low, high, own in bins
        if own.any()
    ]
    bench.table(
        "Body: who is reported, by existence", ("existence", "reports", "mean", "share that are people"), shares
    )


def _tracked(frames: list[Frame], seed: int) -> list[Result]:
    tracker = create_tracker("body", config={"seed": seed})
    return [tracker.update(frame) for frame in frames]


def _reports(clip: Path, results: list[Result]) -> list[tuple[float, float]]:
    samples = samples_of(clip, results)
    return list(zip(samples["existence"], samples["real"], strict=True))


@contextmanager
def _changed(changes: Changes) -> Iterator[None]:
    before = [(module, name, getattr(module, name)) for module, name, _ in changes]
    try:
        for change in changes:
            setattr(*change)
        yield
    finally:
        for change in before:
            setattr(*change)
