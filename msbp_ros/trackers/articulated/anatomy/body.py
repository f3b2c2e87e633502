"""A body: a tree of limbs, and the named joints that ride on them."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.errors import InputError
from msbp_ros.trackers.articulated.anatomy.limbs import ANGLE, LENGTH, LIMB, carried_by, poses_between

MAX_LIMBS = 100
# A body's size is a person's torso, which is this many of a typical limb.
LIMBS_PER_SIZE = 1.6
# In sizes: the width that is assumed until the picture gives a better one, and the least reach of any limb.
USUAL_RADIUS = 0.09
LEAST_FULL = 0.3
LENGTH_STIFFNESS = 4.0
TIP_WEIGHT = 0.5
# The limbs of other bodies often share one colour, and a softer one would shorten rather than pass behind another.
LINKED_LENGTH_STIFFNESS = 20.0
LINKED_MARGIN = 0.03
# Where three limbs meet there is a trunk that no limb covers, and on whose colours any limb could settle. So there
# the limbs lean to their first angles, and to their first vertical extents, which a turn on the spot leaves alone.
FORKED = {"angle_stiffness": 2.0, "drop_stiffness": 10.0, "length_stiffness": 12.0}
SIZED_FIELDS = ("radius", "margin", "tip", "tip_radius", "full")


class Plan(NamedTuple):
    """One limb between two points of the image. The other fields are those of `LIMB`, with lengths in sizes."""

    near: Array
    far: Array
    parent: int = -1
    mount: float = 1.0
    twin: int = -1
    pivot: float = 0.0
    first: float = 0.0
    last: float = 1.0
    radius: float = USUAL_RADIUS
    margin: float = 0.0
    tip: float = 0.0
    tip_radius: float = 0.0
    full: float = 0.0
    angle_stiffness: float = 0.0
    length_stiffness: float = LENGTH_STIFFNESS
    drop_stiffness: float = 0.0
    band_weight: float = 1.0
    tip_weight: float = TIP_WEIGHT
    template_weight: float = 1.0
    swings: bool = True
    solid: bool = True
    in_front: bool = False


class Layout(NamedTuple):
    """Limbs in the first image, the limb that carries each joint, and the links to draw between joints."""

    plans: list[Plan]
    joints: Mapping[str, Array]
    carriers: Mapping[str, int]
    links: Sequence[tuple[str, str]]
    size_px: float
    known_widths: bool
    borrowed: float = 0.0  # how much of the arms' colours to take from the shirt and face, as the pose is a guess


@dataclass(frozen=True, eq=False)
class Body:
    """A layout scaled to `size` pixels. Joint j lies `seats[j]` lengths from its carrier's pivot.

    A seat is a complex number: along the limb, and across it.
    """

    names: tuple[str, ...]
    links: Array
    limbs: Array
    carriers: Array
    seats: Array
    size: float

    @classmethod
    def scaled(cls, layout: Layout, size: float) -> tuple["Body", Array]:
        """The body, and its first poses in the image scaled about its origin."""
        zoom, names = size / layout.size_px, tuple(layout.joints)
        limbs = np.zeros(len(layout.plans), LIMB)
        for name in Plan._fields[2:]:
            limbs[name] = [getattr(plan, name) * (size if name in SIZED_FIELDS else 1) for plan in layout.plans]
        poses = poses_between(limbs, zoom * np.array([plan[:2] for plan in layout.plans]))
        limbs["twin"] = np.where(limbs["twin"] < 0, np.arange(len(limbs)), limbs["twin"])
        limbs["rest"] = (poses[:, LENGTH] + np.maximum(poses[:, LENGTH], limbs["full"])) / 2
        limbs["full"] = np.maximum(np.maximum(poses[:, LENGTH], limbs["full"]), LEAST_FULL * size)
        limbs["drop"] = poses[:, LENGTH] * np.sin(poses[:, ANGLE])
        limbs["rest_angle"] = poses[:, ANGLE] - poses[limbs["parent"], ANGLE]

        carriers = np.array([layout.carriers[name] for name in names])
        offsets = zoom * np.array([layout.joints[name] for name in names]) - poses[carriers, :2]
        seats = (offsets @ (1, 1j)) / (poses[carriers, LENGTH] * np.exp(1j * poses[carriers, ANGLE]))
        links = np.array([[names.index(name) for name in link] for link in layout.links], np.int64).reshape(-1, 2)
        return cls(names, links, limbs, carriers, seats, size), poses

    @property
    def pairs(self) -> Array:
        """The limb graph's links (m, 2), each a parent and its child."""
        children = np.flatnonzero(self.limbs["parent"] >= 0)
        return np.column_stack([self.limbs["parent"][children], children])

    @property
    def branches(self) -> bool:
        return bool(np.bincount(self.pairs[:, 0]).max(initial=0) > 1)

    def joints(self, poses: Array) -> Array:
        """Where the joints are (j, ..., 2) with the limbs at `poses` (n, ..., 6)."""
        found = carried_by(np.ascontiguousarray(poses).reshape(len(poses), -1, 6), self.carriers, self.seats)
        return found.reshape(-1, *poses.shape[1:-1], 2)

    @property
    def chains(self) -> Array:
        """A number (n,) for each run of limbs that swing from one another, such as an arm."""
        chains = np.arange(len(self.limbs))
        for index, parent in enumerate(self.limbs["parent"]):
            if parent >= 0 and self.limbs["swings"][parent]:
                chains[index] = chains[parent]
        return np.unique(chains, return_inverse=True)[1]

    @property
    def span(self) -> float:
        """The furthest that any two of its points can be apart."""
        reach, span = self.limbs["full"] * (1 - self.limbs["pivot"]), 0.0
        beyond = np.zeros(len(reach))
        for index, parent in reversed(list(enumerate(self.limbs["parent"]))):
            total = reach[index] + beyond[index]
            span = max(span, total + (beyond[parent] if parent >= 0 else 0))
            if parent >= 0:
                beyond[parent] = max(beyond[parent], total)
        return span


def linked_layout(joints: Mapping[str, Array], links: Sequence[tuple[str, str]]) -> Layout:
    """A limb for each link, growing outwards from the first joint of the first link."""
    unique = list({frozenset(link): link for link in reversed(links)}.values())[::-1]
    if len(unique) > MAX_LIMBS:
        raise InputError(f"the body has {len(unique)} limbs: use at most {MAX_LIMBS}, or the lattice model")
    if loose := [name for name in joints if not any(name in link for link in unique)]:
        raise InputError(f"the joint '{loose[0]}' is on no limb: add a link [{loose[0]}, <its neighbour>] or remove it")
    plans: list[Plan] = []
    carriers: dict[str, int] = {}
    mounts: dict[str, float] = {}
    waiting, degrees = list(unique), Counter(name for link in unique for name in link)
    stiffnesses: dict[str, Any] = {"length_stiffness": LINKED_LENGTH_STIFFNESS}
    stiffnesses |= FORKED if max(degrees.values(), default=0) > 2 else {}
    while waiting:
        link = next((link for link in waiting if link[0] in carriers or link[1] in carriers), waiting[0])
        waiting.remove(link)
        near, far = link[::-1] if link[1] in carriers else link
        if far in carriers:
            raise InputError(f"the link [{link[0]}, {link[1]}] closes a loop: remove it, as a body is a chain or tree")
        if np.linalg.norm(joints[far] - joints[near]) < 1:
            raise InputError(f"the joints '{near}' and '{far}' are in the same place: move one, or merge them")
        is_end = degrees[far] == 1
        parent, mount = carriers.get(near, -1), mounts.get(near, 0.0)
        plan = Plan(joints[near], joints[far], parent, mount, margin=LINKED_MARGIN, tip_radius=USUAL_RADIUS * is_end)
        plans.append(plan._replace(**stiffnesses))
        if near not in carriers:
            carriers[near], mounts[near] = len(plans) - 1, 0.0
        carriers[far], mounts[far] = len(plans) - 1, 1.0
    size_px = LIMBS_PER_SIZE * float(np.median([np.linalg.norm(plan.far - plan.near) for plan in plans]))
    return Layout(plans, joints, carriers, unique, size_px, known_widths=False)
