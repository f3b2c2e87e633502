"""The frames of a robot over the last seconds, as TF tells them. Unlike tf2 it never waits: it predicts a little."""

import math
from bisect import bisect_left, insort
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.errors import InputError
from msbp_ros.vision.pose import FURTHEST_M, as_pose, direction_of

KEPT_S = 10.0
MAX_SAMPLES = 10_000
# Motion is carried on for this long past the newest transform, at its pace over the last `PACE_S`.
MAX_LATE_S = 0.5
PACE_S = 0.1
# A transform this much older than the newest is from a bag that looped.
JUMP_S = 2.0

Sample = tuple[float, Sequence[float]]  # a stamp, and a position with a quaternion


class Placement(NamedTuple):
    """One frame in another."""

    pose: Array  # 4 x 4
    late_s: float  # how far it had to be predicted
    static: bool


@dataclass
class _Edge:
    parent: str
    samples: list[Sample] = field(default_factory=list)
    fixed: Array | None = None
    idle_s: float = 0.0


class TransformTree:
    """Each frame's parent, and its pose there."""

    def __init__(self) -> None:
        self._edges: dict[str, _Edge] = {}
        self._static: dict[tuple[str, str], Placement] = {}

    def add(self, parent: str, child: str, stamp: float, numbers: Sequence[float], static: bool = False) -> None:
        """Take a position and a quaternion. One that is no pose is ignored, as tf2 does."""
        if not (math.isfinite(sum(numbers)) and any(numbers[3:]) and max(map(abs, numbers[:3])) <= FURTHEST_M):
            return
        if not 0.5 < math.hypot(*numbers[3:]) < 2:
            numbers = (*numbers[:3], *direction_of(np.array(numbers[3:])).tolist())
        edge = self._edges.get(child)
        if static or edge is None or edge.fixed is not None or edge.parent != parent:
            edge = self._edges[child] = _Edge(parent, fixed=as_pose(numbers) if static else None)
            self._static.clear()
        edge.idle_s, samples = 0.0, edge.samples
        if not samples or stamp > samples[-1][0]:
            samples.append((stamp, numbers))
        elif stamp < samples[-1][0] - JUMP_S:
            edge.samples = [(stamp, numbers)]
        elif samples[bisect_left(samples, (stamp,))][0] != stamp:
            insort(samples, (stamp, numbers))

    def age(self, elapsed_s: float) -> None:
        """Forget what is old, since frames of people come and go for ever."""
        for child, edge in list(self._edges.items()):
            if edge.fixed is None:
                edge.idle_s += elapsed_s
                old = bisect_left(edge.samples, (edge.samples[-1][0] - KEPT_S,))
                del edge.samples[: max(old, len(edge.samples) - MAX_SAMPLES)]
                if edge.idle_s > KEPT_S:
                    del self._edges[child]

    def still(self, frame: str, within: str) -> Placement | None:
        """What `place` last gave, if static transforms gave it and still hold."""
        return self._static.get((frame.lstrip("/"), within.lstrip("/")))

    def place(self, frame: str, within: str, stamp: float | None) -> Placement:
        """The pose of `frame` in `within` at `stamp`, or the newest. Raises `InputError` where it is not known."""
        frame, within = frame.lstrip("/"), within.lstrip("/")
        up, down = self._lineage(frame), self._lineage(within)
        if (common := next((each for each in up if each in down), None)) is None:
            raise InputError(
                f"TF does not join '{frame}' to '{within}' (their roots are '{up[-1]}' and '{down[-1]}'): "
                "publish the transforms between them, or change fixed_frame"
            )
        ours, theirs = (self._chain(lineage[: lineage.index(common)], stamp) for lineage in (up, down))
        pose = ours.pose if common == within else np.linalg.solve(theirs.pose, ours.pose)
        placement = Placement(pose, max(ours.late_s, theirs.late_s), ours.static and theirs.static)
        if placement.static:
            self._static[frame, within] = placement
        return placement

    def _lineage(self, frame: str) -> list[str]:
        frames = [frame]
        while (edge := self._edges.get(frames[-1])) and edge.parent not in frames:
            frames.append(edge.parent)
        return frames

    def _chain(self, children: Sequence[str], stamp: float | None) -> Placement:
        pose, late_s, static = np.eye(4), 0.0, True
        for child in children:
            edge = self._edges[child]
            if edge.fixed is not None:
                pose = edge.fixed @ pose
                continue
            (first, _), (last, _) = edge.samples[0], edge.samples[-1]
            at = last if stamp is None else stamp
            if not first - MAX_LATE_S <= at <= last + MAX_LATE_S:
                raise InputError(
                    f"the transform from '{edge.parent}' to '{child}' is {abs(at - last):.1f} s "
                    f"{'older' if at > last else 'newer'} than the image: "
                    "check its publisher, the clocks and use_sim_time"
                )
            pose, late_s, static = _pose_at(edge.samples, at) @ pose, max(late_s, at - last), False
        return Placement(pose, late_s, static)


def _pose_at(samples: list[Sample], stamp: float) -> Array:
    after = bisect_left(samples, (stamp,))
    if after == 0 or len(samples) == 1:
        return as_pose(samples[0][1])
    before = after - 1
    if after == len(samples):
        after -= 1
        before = max(bisect_left(samples, (samples[-1][0] - PACE_S,)) - 1, 0)
    (start_s, start), (end_s, end) = samples[before], samples[after]
    share = (stamp - start_s) / (end_s - start_s)
    position = [a + share * (b - a) for a, b in zip(start[:3], end[:3], strict=True)]
    return as_pose([position, _slerp(start[3:], end[3:], share)])


def _slerp(start: Sequence[float], end: Sequence[float], share: float) -> list[float]:
    pairs = list(zip(start, end, strict=True))
    cosine = sum(a * b for a, b in pairs) / (math.hypot(*start) * math.hypot(*end))
    angle = max(math.acos(min(abs(cosine), 1.0)), 1e-6)
    first, second = math.sin((1 - share) * angle), math.copysign(1, cosine) * math.sin(share * angle)
    return [first * a + second * b for a, b in pairs]
