"""A person's limbs, from whichever standard joints are given. Lengths are in torsos, from neck to pelvis."""

from collections.abc import Mapping
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.errors import InputError
from msbp_ros.trackers.articulated.anatomy.body import Layout, Plan, linked_layout


class Chain(NamedTuple):
    """An arm or leg: its joints, the radii and lengths of its two limbs, and the hand or foot beyond them."""

    joints: tuple[str, ...]
    radii: tuple[float, float]
    lengths: tuple[float, float]
    tip: float
    tip_weight: float
    template_weight: float


ARM = Chain(("shoulder", "elbow", "wrist", "hand"), (0.075, 0.065), (0.55, 0.48), 0.12, 0.75, 0.7)
LEG = Chain(("hip", "knee", "ankle"), (0.13, 0.09), (0.78, 0.72), 0.08, 0.5, 1.0)
SIDES = ("r_", "l_")
JOINTS = ("head", "neck", "torso", *(side + name for chain in (ARM, LEG) for name in chain.joints for side in SIDES))
SHOULDER_SPAN = 0.66
TIP_RADIUS = 0.08
# A limb can look shorter than it is but not longer, so the size is read from the longer-looking ones.
SIZE_PERCENTILE = 80

_TRUNK = Plan(np.zeros(2), np.zeros(2), parent=0, mount=0.0, swings=False)
SPINE = _TRUNK._replace(parent=-1, radius=0.25, margin=0.08, length_stiffness=30.0, template_weight=1.5)
# The shoulders and the hips are each a bar across the spine, which shortens as the trunk turns.
BAR = _TRUNK._replace(
    pivot=0.5,
    first=-0.15,
    last=1.15,
    radius=0.12,
    angle_stiffness=30.0,
    band_weight=0.5,
    template_weight=1.5,
    solid=False,
)
HEAD = _TRUNK._replace(
    first=0.2,
    last=0.7,
    radius=0.1,
    tip_radius=0.16,
    angle_stiffness=4.5,
    length_stiffness=15.0,
    template_weight=2.0,
    tip_weight=1.0,
)


def person_layout(joints: Mapping[str, Array]) -> Layout:
    """A trunk with a head, arms and legs, or just the arms and legs where the joints make no trunk."""
    if strange := [name for name in joints if name not in JOINTS]:
        raise InputError(
            f"'{strange[0]}' is not a joint of a person: add links between the joints, or use the names head, neck, "
            "torso, and l_ or r_ with shoulder, elbow, wrist, hand, hip, knee or ankle"
        )
    chains = [[side + name for name in chain.joints if side + name in joints] for chain in (ARM, LEG) for side in SIDES]
    links = [link for chain in chains for link in pairwise(chain)] + _trunk_links(joints)
    spine = _spine(joints)
    if spine is None:
        return linked_layout(joints, links)
    size_px = _size(joints, spine)
    if size_px < 1:
        raise InputError("the joints are all in one place: give them in pixels of the first frame")
    plans, carriers = _trunk(joints, spine, size_px)
    for chain, end in ((ARM, 0), (LEG, 1)):
        right, left = (_add_chain(plans, carriers, joints, side, chain, end) for side in SIDES)
        for one, other in zip(right, left, strict=False):
            if plans[one].solid and plans[other].solid:
                plans[one], plans[other] = plans[one]._replace(twin=other), plans[other]._replace(twin=one)
    return Layout(plans, joints, carriers, links, size_px, known_widths=True)


def _trunk_links(joints: Mapping[str, Array]) -> list[tuple[str, str]]:
    shoulders, hips = ([side + name for side in SIDES if side + name in joints] for name in ("shoulder", "hip"))
    links = [(side + "shoulder", side + "hip") for side in SIDES] + [("r_hip", "l_hip"), ("neck", "torso")]
    if "neck" in joints:
        links += [("neck", name) for name in ["head", *(shoulders or hips)]]
    else:
        links += [("r_shoulder", "l_shoulder"), *(("head", name) for name in shoulders)]
    return [link for link in links if link[0] in joints and link[1] in joints]


def _middle(joints: Mapping[str, Array], name: str) -> Array | None:
    given = [joints[side + name] for side in SIDES if side + name in joints]
    return np.mean(given, axis=0) if given else None


def _spine(joints: Mapping[str, Array]) -> Array | None:
    """The neck and the pelvis (2, 2). Without hips, the pelvis is put square below the shoulders."""
    neck, pelvis = _middle(joints, "shoulder"), _middle(joints, "hip")
    neck = joints.get("neck") if neck is None else neck
    if neck is None:
        return None
    if pelvis is None and "torso" in joints:
        pelvis = 2 * joints["torso"] - neck
    if pelvis is None and "l_shoulder" in joints and "r_shoulder" in joints:
        down = (joints["l_shoulder"] - joints["r_shoulder"])[::-1] * (-1, 1) / SHOULDER_SPAN
        pelvis = neck + (down if down @ (neck - joints.get("head", neck - (0, 1))) > 0 else -down)
    return None if pelvis is None else np.array([neck, pelvis])


def _size(joints: Mapping[str, Array], spine: Array) -> float:
    sizes = [np.linalg.norm(spine[1] - spine[0])]
    for chain in (ARM, LEG):
        for side in SIDES:
            for (near, far), length in zip(pairwise(chain.joints), chain.lengths, strict=False):
                if side + near in joints and side + far in joints:
                    sizes.append(np.linalg.norm(joints[side + far] - joints[side + near]) / length)
    return float(np.percentile(sizes, SIZE_PERCENTILE))


def _trunk(joints: Mapping[str, Array], spine: Array, size_px: float) -> tuple[list[Plan], dict[str, int]]:
    plans, carriers = [SPINE._replace(near=spine[0], far=spine[1])], dict.fromkeys(joints, 0)
    for end, name in enumerate(("shoulder", "hip")):
        right, left = (side + name for side in SIDES)
        if right in joints and left in joints:
            carriers[right] = carriers[left] = len(plans)
            plans.append(BAR._replace(near=joints[right], far=joints[left], mount=end))
    if spans := [float(np.linalg.norm(bar.far - bar.near)) / size_px for bar in plans[1:]]:
        plans[0] = plans[0]._replace(radius=max(SPINE.radius, float(np.mean(spans)) / 2))
    if "head" in joints:
        carriers["head"] = len(plans)
        plans.append(HEAD._replace(near=spine[0], far=joints["head"]))
    return plans, carriers


def _add_chain(
    plans: list[Plan], carriers: dict[str, int], joints: Mapping[str, Array], side: str, chain: Chain, end: int
) -> list[int]:
    """Hang an arm or leg on one `end` of the spine, and return its limbs."""
    base, middle, *beyond = (side + name for name in chain.joints)
    beyond = [name for name in beyond if name in joints]
    parent, near = carriers.get(base, 0), joints.get(base, plans[0].far if end else plans[0].near)
    mount = SIDES.index(side) - BAR.pivot if parent else end
    added: list[int] = []
    for level, name in enumerate([middle, *beyond[:1]]):
        if name not in joints:
            continue
        plan = Plan(near, joints[name], parent, mount, radius=chain.radii[level], template_weight=chain.template_weight)
        if (middle if level else base) in joints:
            plan = plan._replace(full=chain.lengths[level], in_front=chain is ARM)
        else:
            # It spans a joint that was not given, so it is a tether with nothing of its own to see.
            plan = plan._replace(band_weight=0.0, template_weight=0.0, solid=False)
        if level:
            palm = chain.tip * name.endswith("hand")
            plan = plan._replace(full=plan.full + palm, tip=chain.tip - palm)
            plan = plan._replace(tip_radius=TIP_RADIUS, tip_weight=chain.tip_weight)
            if added and not plans[parent].solid:
                carriers[middle] = len(plans)
        parent, mount, near = len(plans), 1.0, joints[name]
        carriers.update(dict.fromkeys(beyond if level else [name], parent))
        plans.append(plan)
        added.append(parent)
    return added
