"""The angles of REP 155's kinematic model, about the axes that the `human_description` package gives its joints."""

import cmath
import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.world.rigid import NO_TURN, turned, unit

# A hanging arm does not show its yaw, nor a straight limb its twist. So the last value of such an angle counts as much
# as a limb that is off its axis by `HELD_RAD`, and the angle at rest as one that is off by `REST_RAD`.
HELD_RAD, REST_RAD = 0.25, 0.1
LARGEST_STEP_RAD = 0.35  # of those angles, from one frame to the next
REST_YAW_RAD = 0.4  # the middle of a shoulder's range
_X, _Y, _Z = range(3)


class Hinge(NamedTuple):
    """A revolute joint between two links, which lies at the tracker's joint `at`."""

    name: str
    parent: str
    child: str
    axis: tuple[int, int, int]
    at: str


def _limb(side: str, root: str, top: str, middle: str, axes: tuple[tuple[int, int, int], ...]) -> list[Hinge]:
    yaw, pitch, roll = (f"{side}_{axis}_{top}" for axis in "ypr")
    top, middle = f"{side}_{top}", f"{side}_{middle}"
    rows = (yaw, root, yaw, axes[0], top), (pitch, yaw, pitch, axes[1], top), (roll, pitch, top, axes[2], top)
    return [*(Hinge(*row) for row in rows), Hinge(middle, top, middle, (0, -1, 0), middle)]


# Parents first.
HINGES = [
    Hinge("waist", "body", "waist", (0, 1, 0), "body"),
    Hinge("r_head", "torso", "r_head", (1, 0, 0), "neck"),
    Hinge("y_head", "r_head", "y_head", (0, 0, 1), "neck"),
    Hinge("p_head", "y_head", "p_head", (0, -1, 0), "neck"),
    *_limb("l", "torso", "shoulder", "elbow", ((0, 0, -1), (1, 0, 0), (0, 0, 1))),
    *_limb("r", "torso", "shoulder", "elbow", ((0, 0, 1), (-1, 0, 0), (0, 0, -1))),
    *_limb("l", "body", "hip", "knee", ((0, 0, -1), (1, 0, 0), (0, -1, 0))),
    *_limb("r", "body", "hip", "knee", ((0, 0, -1), (-1, 0, 0), (0, -1, 0))),
]


def joint_angles(joints: Mapping[str, Array], last: Mapping[str, float] | None = None) -> dict[str, float]:
    """From positions in the body's frame, near the `last` frame's angles where the positions leave a choice.

    A limb that lacks a joint is left out, and the head is taken not to turn.
    """
    if "neck" not in joints:
        return {}
    waist = math.atan2(joints["neck"][0], joints["neck"][2])
    angles, torso = {"waist": waist}, _about(_Y, waist)
    if "head" in joints:
        x, y, z = (joints["head"] - joints["neck"]) @ torso
        angles |= {"r_head": math.atan2(-y, z), "y_head": 0.0, "p_head": math.atan2(-x, math.hypot(y, z))}
    for side, sign in (("l", 1), ("r", -1)):
        for solve, axes, parts in (
            (_arm, torso, ("shoulder", "elbow", "wrist")),
            (_leg, np.eye(3), ("hip", "knee", "ankle")),
        ):
            if all(f"{side}_{part}" in joints for part in parts):
                upper, lower = unit(np.diff([joints[f"{side}_{part}"] for part in parts], axis=0) @ axes)
                names = [*(f"{side}_{axis}_{parts[0]}" for axis in "ypr"), f"{side}_{parts[1]}"]
                before = [last[name] for name in names] if last and names[0] in last else None
                angles |= zip(names, solve(upper, lower, sign, before), strict=True)
    return angles


def link_orientations(angles: Mapping[str, float]) -> dict[str, Array]:
    """The quaternion, in the body's frame, of each link that `angles` turn."""
    turns = {"body": np.array(NO_TURN)}
    for hinge in (each for each in HINGES if each.name in angles):
        half, parent = angles[hinge.name] / 2, "waist" if hinge.parent == "torso" else hinge.parent
        turns[hinge.child] = turned(
            turns[parent], np.array([*(math.sin(half) * a for a in hinge.axis), math.cos(half)])
        )
    return turns


def _arm(upper: Array, lower: Array, sign: int, last: list[float] | None) -> tuple[float, ...]:
    last_yaw, last_roll = (last[0], last[2]) if last else (None, None)
    lifted = complex(sign * upper[1], upper[0])
    # Half a turn more, with the pitch reversed, is the same arm. Only one that hangs can go back there unseen.
    yaw = _steady(lifted, last_yaw, REST_YAW_RAD, math.pi, may_wind=abs(lifted) > HELD_RAD)
    pitch = math.atan2(sign * upper[1] * math.cos(yaw) + upper[0] * math.sin(yaw), -upper[2])
    # A raised arm may pass over the head, but none swings that far back.
    pitch = math.pi / 2 + math.remainder(pitch - math.pi / 2, math.tau)
    x, y, z = lower @ _about(_Z, -sign * yaw) @ _about(_X, sign * pitch)
    bent = complex(x, sign * y)
    # An elbow that is nearly straight may be a little overstretched.
    roll = _steady(bent, last_roll, 0.0, math.tau if abs(bent) > HELD_RAD else math.pi)
    return yaw, pitch, roll, math.atan2(x * math.cos(roll) + sign * y * math.sin(roll), -z)


def _leg(upper: Array, lower: Array, sign: int, last: list[float] | None) -> tuple[float, ...]:
    """The knee's axis is the body's left, twisted about the thigh."""
    left = unit(np.array([0, 1, 0]) - upper[1] * upper)
    across = np.array([left, np.cross(upper, left)])
    last_axis = left if last is None else _about(_Z, -last[0]) @ _about(_X, sign * last[1])[:, 1]
    last_twist = None if last is None else cmath.phase(complex(*(across @ last_axis)))
    twist = _steady(complex(*(across @ np.cross(upper, lower))), last_twist, 0.0, math.pi)
    x, y, z = (math.cos(twist), math.sin(twist)) @ across
    yaw, pitch = math.atan2(x, y), sign * math.atan2(z, math.hypot(x, y))
    axes = _about(_Z, -yaw) @ _about(_X, sign * pitch)
    thigh, shin = (math.atan2(each[0], -each[2]) for each in (upper @ axes, lower @ axes))
    return yaw, pitch, thigh, math.remainder(shin - thigh, math.tau)


def _steady(seen: complex, last: float | None, rest: float, period: float, may_wind: bool = False) -> float:
    """The angle of `seen`, whose length says how well it shows. Of those a `period` apart, the nearest to `rest`.

    If it `may_wind`, the nearest to `last`.
    """
    folds = math.tau / period
    votes = [(abs(seen), cmath.phase(seen)), *([] if last is None else [(HELD_RAD, last), (REST_RAD, rest)])]
    mean = cmath.phase(sum(cmath.rect(weight**2, folds * angle) for weight, angle in votes)) / folds
    near = last if may_wind and last is not None else rest
    angle = near + math.remainder(mean - near, period)
    if last is not None:
        angle = max(last - LARGEST_STEP_RAD, min(angle, last + LARGEST_STEP_RAD))
    return rest + math.remainder(angle - rest, math.tau)


def _about(axis: int, angle: float) -> Array:
    rotation, a, b = np.eye(3), (axis + 1) % 3, (axis + 2) % 3
    rotation[a, a] = rotation[b, b] = math.cos(angle)
    rotation[b, a], rotation[a, b] = math.sin(angle), -math.sin(angle)
    return rotation
