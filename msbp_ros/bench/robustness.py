"""The 2D models from many starts, after OTB's test of temporal robustness (Wu, Lim and Yang 2013)."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from msbp_ros.api import create_tracker, open_source
from msbp_ros.bench import scoring
from msbp_ros.bench.harness import Bench
from msbp_ros.bench.limbs import articulated_peers
from msbp_ros.bench.limbs.articulated_footage import Follow, means
from msbp_ros.bench.objects.color_peers import Peer, installed_peers
from msbp_ros.bench.pose_peer import has_mediapipe
from msbp_ros.core.arrays import Array
from msbp_ros.trackers.targets import Targets
from msbp_ros.vision.frame import Frame

SUMMARY = "`articulated` and `color` beside their peers, from several starts, forwards, backwards and mirrored."
# Each direction starts at these shares of the clip. A run goes to the clip's end, or for so many frames.
STARTS, LONGEST = (0, 1 / 3, 2 / 3), 120
QUICK_FRAMES = 4
OTHER_SIDE = {"l_": "r_", "r_": "l_"}

Make = Callable[[Targets], Follow]
Labels = Mapping[int, Mapping[str, Array]]  # by frame and name: u and v, and for a box its width and height


class Trial(NamedTuple):
    """One run. `truth` has rows as in truth.csv, numbered from the run's own first frame."""

    frames: list[Frame]
    targets: Targets
    truth: list[dict[str, Any]]
    facts: dict[str, Any]

    def score(self, make: Make) -> scoring.Figures:
        follow = make(self.targets)
        return scoring.figures_of(scoring.samples_in(self.truth, self.facts, map(follow, self.frames)))


def trials(clip: Path, longest: int = LONGEST) -> Iterator[Trial]:
    """Each starts at a frame in which all of the clip's targets are labelled."""
    with open_source(clip) as source:
        frames, given = [Frame(frame.stamp, frame.image) for frame in source], source.targets
    assert given is not None
    labels, facts = _labels(clip), scoring.about(clip)
    whole = [index for index, labelled in labels.items() if labelled.keys() >= set(given.names)]
    for mirrored in (False, True):
        for step in (1, -1):
            ahead = whole[::step]
            for first in sorted({ahead[round(share * (len(ahead) - 1))] for share in STARTS}):
                order = range(first, len(frames) if step > 0 else -1, step)[:longest]
                if sum(index in labels for index in order) > 1:
                    yield Trial(*_cut(frames, labels, order, given, mirrored), facts)


def _labels(clip: Path) -> Labels:
    labels: dict[int, dict[str, Array]] = defaultdict(dict)
    for row in scoring.truth_of(clip):
        values = [float(row[key]) for key in ("u", "v", "width", "height") if row[key]]
        labels[int(row["frame"])][row["name"]] = np.array(values)
    return dict(labels)


def _cut(
    frames: Sequence[Frame], labels: Labels, order: range, given: Targets, mirrored: bool
) -> tuple[list[Frame], Targets, list[dict[str, Any]]]:
    def named(name: str) -> str:
        return OTHER_SIDE.get(name[:2], name[:2]) + name[2:] if mirrored else name

    def placed(values: Array) -> list[float]:
        return [frames[0].size[0] - 1 - values[0] if mirrored else values[0], *values[1:]]

    def shown(frame: Frame) -> Frame:
        assert frame.image is not None
        return Frame(abs(frame.stamp - frames[order[0]].stamp), frame.image[:, ::-1] if mirrored else frame.image)

    truth = [
        {"frame": number, "name": named(name), **dict(zip(("u", "v", "width", "height"), placed(values), strict=False))}
        for number, index in enumerate(order)
        for name, values in labels.get(index, {}).items()
        if name in given.names
    ]
    first = {named(name): placed(labels[order[0]][name]) for name in given.names}
    if given.boxes:
        targets = Targets({name: (u - (w - 1) / 2, v - (h - 1) / 2, w, h) for name, (u, v, w, h) in first.items()})
    else:
        targets = Targets(joints=first, links=[(named(a), named(b)) for a, b in given.links])
    return [shown(frames[index]) for index in order], targets, truth


def ours(model: str, targets: Targets) -> Follow:
    return create_tracker(model, targets).update


def score_sets(clips: Sequence[Path], make: Make, longest: int = LONGEST) -> dict[str, scoring.Figures]:
    """The mean over each clip's runs, and then over each set's clips."""
    sets = defaultdict(list)
    for clip in clips:
        sets[scoring.about(clip)["set"]].append(
            scoring.mean_figures(each.score(make) for each in trials(clip, longest))
        )
    return {name: scoring.mean_figures(rows) for name, rows in sets.items()}


def run(bench: Bench) -> None:
    limbs: dict[str, Make] = {"Lucas-Kanade": articulated_peers.lucas_kanade, "frozen": articulated_peers.frozen}
    limbs |= {"MediaPipe Pose": articulated_peers.mediapipe} if has_mediapipe() else {}
    boxes: dict[str, Make] = {name: partial(_peer, make) for name, make in installed_peers().items() if name != "KCF"}
    for model, peers, columns in (
        ("articulated", limbs, ("hit", "moved", "trust")),
        ("color", boxes, ("auc", "trust")),
    ):
        if not (clips := bench.clips(model)[: 1 if bench.quick else None]):
            bench.note(f"`{model}` is left out: this needs --data.")
            continue
        rows, makers = list[tuple[Any, ...]](), dict[str, Make](ours=partial(ours, model)) | peers
        for name, make in makers.items():
            own = [clip for clip in clips if name != "MediaPipe Pose" or scoring.about(clip)["set"] != "animals"]
            sets = score_sets(own, make, QUICK_FRAMES if bench.quick else LONGEST)
            rows += [(group, name, *means([figures], columns)) for group, figures in sets.items()]
        bench.table(f"`{model}` from many starts", ("set", "tracker", *columns), sorted(rows, key=lambda row: row[0]))


def _peer(make: Callable[[], Any], targets: Targets) -> Follow:
    return Peer(make, targets).update
