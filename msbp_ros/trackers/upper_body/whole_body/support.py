"""How far the depth bears out a fitted pose: whether it is a person at all, and which parts are seen."""

import math
from typing import NamedTuple

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.jit import kernel, leaf_kernel
from msbp_ros.trackers.upper_body.whole_body.anatomy import (
    HEAD,
    HEAD_RADIUS_M,
    L_ELBOW,
    NODES,
    R_HAND,
    TRUNK,
    Trunk,
    in_body,
    on_body,
    part_of,
    trunk_of,
)
from msbp_ros.trackers.upper_body.whole_body.climb import Workspace
from msbp_ros.trackers.upper_body.whole_body.likelihood import CERTAINTY, DEPTH, WEIGHT, View
from msbp_ros.trackers.upper_body.whole_body.vectors import Vector, along, between, ramp, row
from msbp_ros.trackers.upper_body.whole_body.view import HOLE_CERTAINTY, UNCOVERED_CERTAINTY

SEEN, HIDDEN, ABSENT = range(3)
UNSEEN_ROUNDNESS_M = 0.01  # between a board's and a body's


class Support(NamedTuple):
    sights: Array  # (NODES, 3): the shares of each part's probes that are seen, hidden and absent
    own: Array  # (NODES,) the surface that only this part explains, in square decimetres
    explained: float  # the share of the person's surface that the body explains
    neck: float  # how free the space around the head and beside the neck is
    flanks: float  # the same, beside the trunk
    step: float  # how many times wider the shoulders are than the neck
    round_m: float  # how far the middles of head and trunk, together, stand before their sides

    @property
    def likeness(self) -> float:
        """How much the fit looks like a person, from 0 to 1."""
        sights = self.sights
        present = (1 - sights[TRUNK, ABSENT]) * (1 - sights[HEAD, ABSENT])
        seen = min(1.0, 2 * sights[TRUNK, SEEN]) * min(1.0, 2 * sights[HEAD, SEEN])
        shape = ramp(self.own[HEAD], 0.3, 1.4) * self.neck * ramp(self.round_m, 0.005, 0.028)
        shape *= ramp(self.flanks, 0.15, 0.6) * ramp(self.own[TRUNK], 0.5, 3.0)
        # Long hair or a side view blunts the step at the shoulders, and then it takes arms to tell.
        arms = ramp(self.own[L_ELBOW : R_HAND + 1].sum(), 1.0, 3.0)
        shape *= max(ramp(self.step, 2.0, 2.8), ramp(self.step, 1.3, 1.75) * arms)
        return float(present * seen * shape * ramp(self.explained, 0.3, 0.8))

    @property
    def holds(self) -> bool:
        """Whether somebody who was there is there still. That takes less: an arm may hide the head."""
        trunk, head = self.sights[TRUNK], self.sights[HEAD]
        by_trunk = trunk[SEEN] > 0.3 and self.own[TRUNK] > 1.5 and self.flanks > 0.4 and head[ABSENT] < 0.6
        by_head = head[SEEN] > 0.4 and self.own[HEAD] > 0.8 and self.neck > 0.5
        # In a deep bow the head is before the trunk and the probes mislead, but the body still fits.
        by_fit = self.explained > 0.7 and self.own[HEAD] > 1.5 and head[SEEN] > 0.7
        return bool((by_fit or ((by_trunk or by_head) and trunk[ABSENT] < 0.5)) and self.round_m > 0.008)


@kernel
def assess(pose: Array, cloud: Array, view: View, work: Workspace) -> Support:
    trunk, sights, own = trunk_of(pose), np.zeros((NODES, 3)), np.zeros(NODES)
    for level in range(5):
        for side in range(-1, 2):
            point = on_body(trunk, 0.06 * side, -0.03 - 0.08 * level, 0.0)
            _look(view, point, trunk.radius, 0.09, 1 / 15, sights[TRUNK])
    head = row(pose, HEAD)
    for x in range(-1, 2):
        for y in range(-1, 2):
            point = along(along(head, (1.0, 0.0, 0.0), 0.04 * x * trunk.scale), trunk.up, 0.055 * y * trunk.scale)
            _look(view, point, 0.08 * trunk.scale, 0.06, 1 / 9, sights[HEAD])
    for node in range(L_ELBOW, R_HAND + 1):
        part = part_of(pose, trunk, node)
        for share in (0.6, 0.75, 0.9):
            _look(view, between(part.start, part.end, share), part.end_radius, 0.08, 1 / 3, sights[node])
    total = explained = 0.0
    for i in range(cloud.shape[1]):
        best, second, owner, gap = 0.0, 0.0, 0, 1.0
        for node in range(NODES):
            fit, gap = work.fits[node, i], min(gap, abs(work.gaps[node, i]))
            if fit > best:
                best, second, owner = fit, best, node
            else:
                second = max(second, fit)
        own[owner] += cloud[WEIGHT, i] * (best - second)
        if gap < 0.2:
            total += cloud[WEIGHT, i]
            explained += cloud[WEIGHT, i] * best
    round_m = _roundness(view, head, HEAD_RADIUS_M * trunk.scale, 0.055 * trunk.scale, 0.025)
    round_m += _roundness(view, row(pose, TRUNK), trunk.radius, 0.12 * trunk.scale, 0.1)
    neck, flanks = _surroundings(pose, trunk, view)
    return Support(sights, own, explained / max(total, 1e-3), neck, flanks, _step(pose, trunk, view), round_m)


@leaf_kernel
def _look(view: View, point: Vector, radius: float, tolerance: float, share: float, sights: Array) -> None:
    depth, certainty = _cell(view, point)
    gap = depth - (point[2] - radius)
    if gap > tolerance:
        sights[ABSENT] += share * certainty
        sights[HIDDEN] += share * (1 - certainty)
    else:
        sights[SEEN if gap > -tolerance else HIDDEN] += share


@leaf_kernel
def _cell(view: View, point: Vector) -> tuple[float, float]:
    z = max(point[2], 0.05)
    column = int(min(max(view.fx * point[0] / z + view.cx + 0.5, 0), view.cells.shape[1] - 1))
    line = int(min(max(view.fy * point[1] / z + view.cy + 0.5, 0), view.cells.shape[0] - 1))
    return float(view.cells[line, column, DEPTH]), float(view.cells[line, column, CERTAINTY])


@leaf_kernel
def _surroundings(pose: Array, trunk: Trunk, view: View) -> tuple[float, float]:
    """The empty shares of a ring around the head, and of the worse side of the trunk."""
    head, across, s = row(pose, HEAD), (-trunk.up[1], trunk.up[0], 0.0), trunk.scale
    free, probes = 0.5, 1.5
    for index in range(-4, 5):
        point = along(
            along(head, across, 0.135 * s * math.sin(index * 0.48)), trunk.up, 0.17 * s * math.cos(index * 0.48)
        )
        beyond = _beyond(pose, trunk, view, head, point)
        if beyond > -0.2:
            free, probes = free + ramp(beyond, 0.05, 0.13), probes + 1
    neck, sides = free / probes, (0.0, 0.0)
    for side in (1.0, -1.0):
        free, probes = 0.5, 1.0
        for level in range(5):
            middle = on_body(trunk, 0.0, 0.06 - 0.1 * level, 0.0)
            beyond = _beyond(pose, trunk, view, middle, along(middle, across, side * 0.31 * s))
            if beyond > -0.25:
                free, probes = free + ramp(beyond, -0.02, 0.06), probes + 1
        sides = (sides[1], free / probes)
    return neck, 0.7 * min(sides) + 0.3 * max(sides)


@leaf_kernel
def _beyond(pose: Array, trunk: Trunk, view: View, centre: Vector, point: Vector) -> float:
    """How far the surface at `point` lies behind `centre`, or -inf where that is not seen or an arm is there."""
    # A hole may be the shadow of something nearer, so it stands for whatever lies beyond it.
    for step in range(8):
        depth, certainty = _cell(view, between(centre, point, 1 + step / 6))
        if certainty != np.float32(HOLE_CERTAINTY):
            break
    if certainty == np.float32(UNCOVERED_CERTAINTY) or _behind_arm(pose, trunk, point):
        return -np.inf
    return depth - centre[2]


@leaf_kernel
def _step(pose: Array, trunk: Trunk, view: View) -> float:
    """A coat on a hook widens evenly, and a person all at once. Raised arms hide the difference."""
    head, neck = row(pose, HEAD), np.inf
    for share in (0.2, 0.4, 0.6):
        neck = min(neck, _width(view, between(head, trunk.neck, share), trunk))
    step = _width(view, on_body(trunk, 0.0, -0.03, 0.0), trunk) / max(neck, 0.08 * trunk.scale)
    for node in range(L_ELBOW, R_HAND + 1):
        if in_body(trunk, row(pose, node))[1] > 0.05:
            return max(step, 1.55)
    return step


@leaf_kernel
def _width(view: View, centre: Vector, trunk: Trunk) -> float:
    """The width of whatever is at least as near as the trunk, through `centre`."""
    across, width = (-trunk.up[1], trunk.up[0], 0.0), 0.0
    for side in (1.0, -1.0):
        for index in range(30):
            depth, certainty = _cell(view, along(centre, across, side * 0.01 * index))
            if depth > centre[2] + 0.1 and certainty != np.float32(UNCOVERED_CERTAINTY) and index > 3:
                break
            width += 0.01
    return width


@leaf_kernel
def _roundness(view: View, centre: Vector, radius: float, half_width: float, spacing: float) -> float:
    """How far the middle of a surface stands before its sides, in metres, over three levels."""
    total = 0.0
    for level in range(-1, 2):
        middle = along(centre, (0.0, 1.0, 0.0), level * spacing)
        depth = _cell(view, middle)[0]
        left = _cell(view, along(middle, (1.0, 0.0, 0.0), half_width))[0]
        right = _cell(view, along(middle, (1.0, 0.0, 0.0), -half_width))[0]
        if min(left, right, depth) > centre[2] - radius - 0.04 and max(left, right, depth) < centre[2] + 0.06:
            total += min(max((left + right) / 2 - depth, -0.005), 0.03) / 3
        else:
            total += UNSEEN_ROUNDNESS_M / 3
    return total


@leaf_kernel
def _behind_arm(pose: Array, trunk: Trunk, point: Vector) -> bool:
    for node in range(L_ELBOW, R_HAND + 1):
        part = part_of(pose, trunk, node)
        for index in range(1, 7):
            on_arm = between(part.start, part.end, index / 6)
            zoom = point[2] / max(on_arm[2], 0.05)
            if math.hypot(on_arm[0] * zoom - point[0], on_arm[1] * zoom - point[1]) < 0.06:
                return True
    return False
