"""Accuracy on labelled clips. A part that is missing or lost is a miss.

hit     share of true parts found within the clip's tolerance (10 cm in 3D)
auc     for boxes: area under the overlap success curve, as in OTB
moved   hit, over the parts that are more than two tolerances from where they began
head, shoulder, elbow, hand   hit by joint (hand includes wrist)
error   median distance, in px or mm
trust   share of the parts called `tracked` that are within two tolerances
cover   share of those within two of their own sigmas (exact labels only)
jitter  RMS distance of a joint from its own mean, in mm, while the person stands still
ghost   share of the frames with nobody in view in which somebody is `tracked`

The clips of `body` have several people, and `people_scoring.py` has their figures.
"""

import csv
import io
import json
import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from msbp_ros.api import create_tracker, open_source
from msbp_ros.bench.people.people_scoring import TOLERANCE_M, people_samples
from msbp_ros.formats.calibration import load_calibration
from msbp_ros.formats.tracks import COLUMNS, TrackRow, format_rows, parse_rows
from msbp_ros.trackers.result import Result, State

FIGURES = (
    *("found", "same", "hit", "auc", "moved", "head", "shoulder", "elbow", "hand", "leg"),
    *("error", "trust", "cover", "jitter", "ghost", "caught", "false", "aim", "range"),
)
OVERLAP_THRESHOLDS = np.arange(21) / 20
# A box with less overlap than this is on something else.
TRUSTED_OVERLAP = 0.1

Figures = dict[str, float]
_Estimates = dict[tuple[int, str], TrackRow]
_Samples = dict[str, list[float]]


def about(clip: Path) -> dict[str, Any]:
    """A clip's about.json: its `model`, `set`, `labels` and tolerance."""
    return dict(json.loads((clip / "about.json").read_text(encoding="utf-8")))


def truth_of(clip: Path) -> list[dict[str, str]]:
    """The rows of a clip's truth.csv."""
    with open(clip / "truth.csv", newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def track_clip(
    clip: Path, solver: str | None = None, config: Any = None, colour: bool = True, depth: bool = True
) -> list[Result]:
    """Run the clip's model over it, as `msbp track` does."""
    source = open_source(clip)
    tracker = create_tracker(about(clip)["model"], source.targets, solver, config)
    without: dict[str, Any] = {} if colour else {"image": None}
    without |= {} if depth else {"depth": None, "right": None, "right_camera": None, "depth_scale_m": None}
    return [tracker.update(replace(frame, **without) if without else frame) for frame in source]


def score_clip(clip: Path, results: Iterable[Result], depth: bool = True) -> Figures:
    """The figures of one clip, from a result for each of its frames."""
    return figures_of(samples_of(clip, results, depth))


def figures_of(samples: _Samples) -> Figures:
    return {k: float(np.median(v) if k in ("error", "range") else np.mean(v)) for k in FIGURES if (v := samples.get(k))}


def samples_of(clip: Path, results: Iterable[Result], depth: bool = True) -> _Samples:
    facts, truth = about(clip), truth_of(clip)
    if facts["model"] == "body":
        return people_samples(truth, results, facts, load_calibration(clip / "camera.yaml")[0], depth)
    return samples_in(truth, facts, results)


def samples_in(truth: list[dict[str, Any]], facts: dict[str, Any], results: Iterable[Result]) -> _Samples:
    """For the rows of a truth.csv and the about.json of any model but `body`."""
    found = _estimates(results, one_person=facts["model"] in ("upper_body", "articulated"))
    return _box_samples(truth, found) if facts["set"] == "boxes" else _point_samples(truth, found, facts)


def mean_figures(clips: Iterable[Mapping[str, float]]) -> Figures:
    """The figures of a set: the mean over the clips that have each."""
    rows = list(clips)
    return {k: float(np.mean(values)) for k in FIGURES if (values := [row[k] for row in rows if k in row])}


def score_sets(
    clips: Iterable[Path], solver: str | None = None, config: Any = None, colour: bool = True, depth: bool = True
) -> dict[str, Figures]:
    """Track and score `clips`, and give the figures of each set by its name, such as `hard`."""
    sets = defaultdict(list)
    for clip in clips:
        sets[about(clip)["set"]].append(score_clip(clip, track_clip(clip, solver, config, colour, depth), depth))
    return {name: mean_figures(rows) for name, rows in sets.items()}


def _estimates(results: Iterable[Result], one_person: bool) -> _Estimates:
    """The parts that are not lost, rounded as the track file has them. Of several people, the lowest id."""
    text = ",".join(COLUMNS) + "\n" + "".join(format_rows(*each) for each in enumerate(results))
    rows = [row for row in parse_rows(io.StringIO(text)) if row.state != State.LOST]
    if one_person:
        lowest = {row.frame: row.id for row in sorted(rows, key=lambda row: -row.id)}
        rows = [row for row in rows if row.id == lowest[row.frame]]
    return {(row.frame, row.name): row for row in rows}


def _cells(row: TrackRow | None, columns: Sequence[str]) -> list[float] | None:
    values = [getattr(row, column, math.nan) for column in columns]
    return values if all(map(math.isfinite, values)) else None


def box_overlap(first: Sequence[float], second: Sequence[float]) -> float:
    """Intersection over union of two boxes given by centre and size."""
    centres, sizes = np.array([first[:2], second[:2]]), np.array([first[2:], second[2:]])
    shared = np.maximum((centres + sizes / 2).min(axis=0) - (centres - sizes / 2).max(axis=0), 0).prod()
    return float(shared / (sizes.prod(axis=1).sum() - shared))


def _box_samples(truth: list[dict[str, str]], found: _Estimates) -> _Samples:
    columns = ("u", "v", "width", "height")
    samples: _Samples = {"auc": [], "trust": []}
    for label in truth:
        row = found.get((int(label["frame"]), label["name"]))
        box = _cells(row, columns)
        overlap = box_overlap(box, [float(label[column]) for column in columns]) if box else 0.0
        samples["auc"].append(float(np.mean(overlap > OVERLAP_THRESHOLDS)))
        if row and row.state == State.TRACKED:
            samples["trust"].append(overlap > TRUSTED_OVERLAP)
    return samples


def _point_samples(truth: list[dict[str, str]], found: _Estimates, facts: dict[str, Any]) -> _Samples:
    in_space = "tolerance_px" not in facts
    columns, sigma_column, scale = ("xyz", "sigma_m", 1000) if in_space else ("uv", "sigma_px", 1)
    tolerance = facts.get("tolerance_px", TOLERANCE_M)
    samples: _Samples = defaultdict(list)
    starts: dict[str, list[float]] = {}
    paths = defaultdict(list)
    for label in truth:
        name, true = label["name"], [float(label[column]) for column in columns]
        row = found.get((int(label["frame"]), name))
        if point := _cells(row, columns):
            paths[name].append(point)
        error = math.dist(point, true) if point else math.inf
        samples["error"].append(scale * error)
        samples["hit"].append(error <= tolerance)
        if facts["model"] != "lattice":
            samples[name.removeprefix("l_").removeprefix("r_").replace("wrist", "hand")].append(error <= tolerance)
            if math.dist(starts.setdefault(name, true), true) > 2 * tolerance:
                samples["moved"].append(error <= tolerance)
        if row and row.state == State.TRACKED:
            samples["trust"].append(error <= 2 * tolerance)
            if facts["labels"] == "exact" and (sigma := _cells(row, [sigma_column])):
                samples["cover"].append(error <= 2 * sigma[0])
    if facts["set"] == "still":
        samples["jitter"] = [1000 * math.sqrt(np.var(path, axis=0).sum()) for path in paths.values()]
    if "empty_frames" in facts:
        seen = {row.frame for row in found.values() if row.state == State.TRACKED}
        samples["ghost"] = [frame in seen for frame in range(*facts["empty_frames"])]
    return samples
