"""What a detector found in one image."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.errors import InputError
from msbp_ros.core.limits import MAX_IMAGE_SIDE_PX

# The 17 keypoints of COCO, which most pose detectors give, under our names. Eyes and ears have none.
COCO_JOINTS = (
    *("head", "", "", "", ""),
    *(side + name for name in ("shoulder", "elbow", "wrist", "hip", "knee", "ankle") for side in ("l_", "r_")),
)
# A joint below this score is the detector's guess at something hidden.
SEEN_SCORE = 0.5
# Joints lie inside the body, so the box around them is grown by this share of its longer side.
JOINTS_MARGIN = 0.16
FURTHEST_PX = 10 * MAX_IMAGE_SIDE_PX


@dataclass(frozen=True)
class Proposal:
    """One object or body: a `box` (x, y, width, height), `joints` (name: u, v and optionally a score), or both.

    They are in pixels of the image in which they were found. Scores run from 0 to 1, and `label` is the class.
    A joint that is NaN is left out. With joints alone, `box` is put around them.
    """

    box: Sequence[float] = ()
    joints: Mapping[str, Sequence[float]] = field(default_factory=dict)
    score: float = 1.0
    label: str = ""

    def __post_init__(self) -> None:
        if not isinstance(self.joints, Mapping):
            raise InputError("a proposal's joints have no names: give {name: [u, v]}")
        given = {str(n): _numbers(p, (2, 3), f"joint '{n}'", "[u, v] or [u, v, score]") for n, p in self.joints.items()}
        joints = {name: (*point, 1.0)[:3] for name, point in given.items() if all(map(math.isfinite, point))}
        box = _numbers(() if self.box is None else self.box, (0, 4), "box", "[x, y, width, height]")
        if not (box or joints):
            raise InputError("a proposal is empty: give it a box, joints or both")
        box = box or _around(np.array(list(joints.values())))
        if not (box[2] > 0 and box[3] > 0 and all(map(math.isfinite, box))):
            raise InputError(f"a proposal's box is {list(box)}: give x, y, and a width and height above 0")
        (score,) = _numbers([self.score], (1,), "score", "a number from 0 to 1")
        if not all(0 <= each <= 1 for each in (score, *(point[2] for point in joints.values()))):
            raise InputError("a proposal has a score outside 0 to 1: give shares, not percentages or logits")
        for name, value in (("box", box), ("joints", joints), ("score", score), ("label", str(self.label))):
            object.__setattr__(self, name, value)

    @property
    def centre(self) -> Array:
        x, y, width, height = self.box
        return np.array([x + (width - 1) / 2, y + (height - 1) / 2])

    @property
    def size(self) -> Array:
        return np.array(self.box[2:])

    def scaled(self, across: float, down: float) -> "Proposal":
        """The same in an image that is `across` times as wide and `down` times as high."""
        joints = {n: ((u + 0.5) * across - 0.5, (v + 0.5) * down - 0.5, s) for n, (u, v, s) in self.joints.items()}
        return replace(self, box=np.multiply(self.box, (across, down, across, down)).tolist(), joints=joints)


def checked(found: Any, origin: str) -> tuple[Proposal, ...]:
    """`found` as proposals. None is none, one need not be in a list, and four numbers are a box."""
    if found is None or isinstance(found, Proposal):
        return (found,) if found else ()
    try:
        if not isinstance(found, str | Mapping):
            return tuple(each if isinstance(each, Proposal) else _plain(each) for each in found)
    except TypeError:
        pass
    raise InputError(f"{origin} gave a {type(found).__name__}: give a list of msbp_ros.Proposal")


def overlap(centre: Array, size: Array, other_centre: Array, other_size: Array) -> float:
    """Intersection over union of two boxes."""
    sides = np.minimum((size + other_size) / 2 - np.abs(centre - other_centre), np.minimum(size, other_size))
    shared = np.maximum(sides, 0).prod()
    return float(shared / (size.prod() + other_size.prod() - shared))


def _plain(found: Any) -> Proposal:
    return Proposal(joints=found) if isinstance(found, Mapping) else Proposal(found)


def _numbers(values: Any, lengths: tuple[int, ...], what: str, form: str) -> tuple[float, ...]:
    try:
        numbers = None if isinstance(values, str) else tuple(map(float, values))
    except (TypeError, ValueError, OverflowError):
        numbers = None
    if numbers is None or len(numbers) not in lengths or any(abs(each) > FURTHEST_PX for each in numbers):
        raise InputError(f"a proposal's {what} is {values}: give {form}")
    return numbers


def _around(joints: Array) -> tuple[float, ...]:
    seen = joints[joints[:, 2] >= min(SEEN_SCORE, joints[:, 2].max()), :2]
    extent = np.ptp(seen, axis=0)
    margin = max(JOINTS_MARGIN * extent.max(), 1.0)
    return (*(seen.min(axis=0) - margin / 2 + 0.5).tolist(), *(extent + margin).tolist())
