"""How far the depth bears out a fitted pose: whether it is a person at all, and which parts are seen."""

import math
from typing import NamedTuple

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.jit import kernel, leaf_kernel
from msbp_ros.trackers.upper_body.whole_body.anatomy import (
    HEAD,
    L_ELBOW,
    NODES,
    R_HAND,
    TRUNK,
    Trunk,
    on_body,
    part_of,
    trunk_of,
)
from msbp_ros.trackers.upper_body.whole_body.climb import Workspace
from msbp_ros.trackers.upper_body.whole_body.likelihood import CERTAINTY, DEPTH, WEIGHT, View
from msbp_ros.trackers.upper_body.whole_body.vectors import Vector, along, between, ramp, row

SEEN, HIDDEN, ABSENT = range(3)


class Support(NamedTuple):
    sights: Array  # (NODES, 3): the shares of each part's probes that are seen, hidden and absent
    own: Array  # (NODES,) the surface that only this part explains, in square decimetres
    explained: float  # the share of the person's surface that the body explains
    neck: float  # how free the space around the head and beside the neck is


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
    return Support(sights, own, explained / max(total, 1e-3), _neck(pose, trunk, view))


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
def _neck(pose: Array, trunk: Trunk, view: View) -> float:
    """The share of a ring around the head that is empty, leaving out what a nearer thing or an arm covers."""
    head, free, probes = row(pose, HEAD), 0.0, 0.0
    for index in range(-4, 5):
        sin, cos = math.sin(index * 0.48), math.cos(index * 0.48)
        across = (-trunk.up[1], trunk.up[0], 0.0)
        point = along(along(head, across, 0.135 * trunk.scale * sin), trunk.up, 0.17 * trunk.scale * cos)
        depth = _cell(view, point)[0]
        if depth > head[2] - 0.2 and not _behind_arm(pose, trunk, point):
            free, probes = free + ramp(depth - head[2], 0.05, 0.13), probes + 1
    return (free + 0.5) / (probes + 1)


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
