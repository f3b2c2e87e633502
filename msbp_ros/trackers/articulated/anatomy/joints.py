"""The link between a limb and its parent (Park 2008, section 4.2.1; Wu 2003, equation 3)."""

import math

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.jit import kernel
from msbp_ros.inference.potentials import Link
from msbp_ros.trackers.articulated.anatomy.limbs import ANGLE, LENGTH, X, Y

# A limb that lies back along its parent gains from colours that are not its own. The cost of that starts at this cosine
# of the turn, and is less for a limb that points at the camera and so may seem to run any way.
FOLDED_COSINE = -0.6


class Joints(Link):
    """A spring across the gap at each joint, in the order of `Body.pairs`. A trunk's joints also resist turning."""

    def __init__(self, limbs: Array, stiffness: float, fold_cost: float = 0.0) -> None:
        self._children = limbs[limbs["parent"] >= 0]
        self._rigid_lengths = limbs["rest"][self._children["parent"]]
        self._stiffness = stiffness
        self._folds = fold_cost * (self._children["swings"] & limbs["swings"][self._children["parent"]])

    def fill(self, link: int, first: Array, second: Array, logs: Array) -> None:
        parents, children = np.ascontiguousarray(first), np.ascontiguousarray(second)
        _fill(self._children[link:], self._rigid_lengths[link:], self._stiffness, parents, children, logs)
        if children.shape[2] > LENGTH:
            _unfold(self._children[link:], self._folds[link:], parents, children, logs)


@kernel
def _fill(limbs: Array, rigid_lengths: Array, stiffness: float, parents: Array, children: Array, logs: Array) -> None:
    own = np.zeros((4, children.shape[1]), np.float32)
    for link in range(len(logs)):
        limb = limbs[link]
        # 1 - cos(turn) is half the squared distance between unit vectors, so all four terms are squares.
        gap, turn = math.sqrt(stiffness), math.sqrt(limb.angle_stiffness / 2)
        for column in range(children.shape[1]):
            own[0, column], own[1, column] = gap * children[link, column, X], gap * children[link, column, Y]
            angle = children[link, column, ANGLE] - limb.rest_angle
            own[2, column], own[3, column] = turn * math.cos(angle), turn * math.sin(angle)
        for row in range(parents.shape[1]):
            cos, sin = math.cos(parents[link, row, ANGLE]), math.sin(parents[link, row, ANGLE])
            reach = limb.mount * (parents[link, row, LENGTH] if parents.shape[2] > LENGTH else rigid_lengths[link])
            x = np.float32(gap * (parents[link, row, X] + reach * cos))
            y = np.float32(gap * (parents[link, row, Y] + reach * sin))
            u, v = np.float32(turn * cos), np.float32(turn * sin)
            for column in range(children.shape[1]):
                dx, dy, du, dv = own[0, column] - x, own[1, column] - y, own[2, column] - u, own[3, column] - v
                logs[link, row, column] = -(dx * dx + dy * dy + du * du + dv * dv)


@kernel
def _unfold(limbs: Array, costs: Array, parents: Array, children: Array, logs: Array) -> None:
    own = np.empty((3, children.shape[1]), np.float32)
    for link in range(len(logs)):
        for column in range(children.shape[1] if costs[link] else 0):
            own[0, column], own[1, column] = (
                math.cos(children[link, column, ANGLE]),
                math.sin(children[link, column, ANGLE]),
            )
            own[2, column] = costs[link] * abs(children[link, column, LENGTH]) / limbs[link].full / (1 + FOLDED_COSINE)
        for row in range(parents.shape[1] if costs[link] else 0):
            cos, sin = np.float32(math.cos(parents[link, row, ANGLE])), np.float32(math.sin(parents[link, row, ANGLE]))
            for column in range(children.shape[1]):
                folded = np.float32(FOLDED_COSINE) - cos * own[0, column] - sin * own[1, column]
                logs[link, row, column] -= own[2, column] * max(folded, np.float32(0))
