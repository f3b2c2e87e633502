"""A person as the URDF of REP 155: its links, and a revolute joint for each name in `joint_states`."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.world.joint_angles import HINGES
from msbp_ros.world.shapes import HEAD_RADIUS_M

_SIDED = [f"{side}_{part}" for side in "lr" for part in ("shoulder", "elbow", "wrist", "hip", "knee", "ankle")]
# Our joint at which each link lies. REP 155 has its torso between the shoulders.
LINKS = {"torso": "neck", "head": "head", **{joint: joint for joint in _SIDED}}
# The part at which a limb ends, and an adult's length for when that part is not seen.
_LIMBS = {"shoulder": ("elbow", 0.29), "elbow": ("wrist", 0.25), "hip": ("knee", 0.42), "knee": ("ankle", 0.41)}
_HALF_WIDTHS_M = {"shoulder": 0.19, "hip": 0.09}
TRUNK_M, NECK_M = 0.5, 0.18
LIMB_RADIUS_M, TRUNK_RADIUS_M = 0.045, 0.12
# A tracker may see what no joint can do, and `joint_states` says what it saw.
_LIMIT = f'<limit lower="{-math.tau:.3f}" upper="{math.tau:.3f}" effort="0" velocity="0"/>'


def body_urdf(name: str, joints: Mapping[str, Array], legs: bool) -> str:
    """`joints` are the positions that are known, in the body's frame."""

    def distance_m(start: str, end: str, usual_m: float) -> float:
        return float(np.linalg.norm(joints[start] - joints[end])) if {start, end} <= joints.keys() else usual_m

    def link(child: str, parent: str, joint: str = "", axis: Sequence[int] = ()) -> str:
        kind = f'"revolute"><axis xyz="{_words(axis)}"/>{_LIMIT}' if axis else '"fixed">'
        return (
            f'<link name="{child}_{name}">{shapes.get(child, "")}</link>'
            f'<joint name="{joint or child}_{name}" type={kind}<origin xyz="{_words(origins.get(child, (0, 0, 0)))}"/>'
            f'<parent link="{parent}_{name}"/><child link="{child}_{name}"/></joint>'
        )

    trunk_m = float(np.linalg.norm(joints.get("neck", [TRUNK_M])))
    origins = {"torso": (0.0, 0.0, trunk_m), "head": (0.0, 0.0, distance_m("neck", "head", NECK_M))}
    shapes = {
        "torso": _cylinder(TRUNK_RADIUS_M, trunk_m),
        "head": f'<visual><geometry><sphere radius="{HEAD_RADIUS_M}"/></geometry></visual>',
    }
    fixed = {"torso": "waist", "head": "p_head"}
    for side, sign in (("l", 1), ("r", -1)):
        for part, half_m in _HALF_WIDTHS_M.items():
            origins[f"{side}_y_{part}"] = 0.0, sign * distance_m(f"l_{part}", f"r_{part}", 2 * half_m) / 2, 0.0
        for part, (end, usual_m) in _LIMBS.items():
            length_m = distance_m(f"{side}_{part}", f"{side}_{end}", usual_m)
            shapes[f"{side}_{part}"], origins[f"{side}_{end}"] = _cylinder(LIMB_RADIUS_M, length_m), (0, 0, -length_m)
        fixed |= {f"{side}_wrist": f"{side}_elbow"} | ({f"{side}_ankle": f"{side}_knee"} if legs else {})
    hinges = (each for each in HINGES if legs or not each.at.endswith(("hip", "knee")))
    links = [
        *(link(each.child, each.parent, each.name, each.axis) for each in hinges),
        *map(link, fixed, fixed.values()),
    ]
    return f'<robot name="human_{name}"><link name="body_{name}"/>{"".join(links)}</robot>'


def _words(numbers: Sequence[float]) -> str:
    return " ".join(f"{round(each, 3):g}" for each in numbers)


def _cylinder(radius_m: float, length_m: float) -> str:
    """It hangs down the link's z axis."""
    shape = f'<cylinder radius="{radius_m}" length="{length_m:.3f}"/>'
    return f'<visual><origin xyz="0 0 {-length_m / 2:.3f}"/><geometry>{shape}</geometry></visual>'
