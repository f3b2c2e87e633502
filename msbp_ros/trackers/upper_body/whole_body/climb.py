"""Mean-shift belief propagation on the limb graph (Park et al. 2008, section 3, here in 3D).

Each node's local grid is its present state and one step each way along each axis. Max-product messages
go in to the trunk and out again, each node shifts to the mean of its belief, and the steps shrink.
A part is credited only with what the other parts, where they stand now, leave unexplained.
"""

import math
from typing import NamedTuple

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.jit import leaf_kernel
from msbp_ros.trackers.upper_body.whole_body.anatomy import (
    NODES,
    PARENTS,
    SIZE,
    TRUNK,
    TURN,
    make_trunk,
    trunk_of,
)
from msbp_ros.trackers.upper_body.whole_body.likelihood import (
    CLOUD_ROWS,
    LIMB_TOLERANCE_M,
    TRUNK_OUTLINE_COST,
    gather,
    measure_part,
    trunk_gain,
    trunk_outline,
)
from msbp_ros.trackers.upper_body.whole_body.potentials import Evidence, link_cost, node_cost
from msbp_ros.trackers.upper_body.whole_body.priors import trunk_prior
from msbp_ros.trackers.upper_body.whole_body.vectors import Vector, row

JOINT_GRID = 7
TRUNK_GRID = 19
# The trunk's steps in place, in turn and in size, for each metre of a joint's step.
TRUNK_STEP = 0.6
TURN_STEP = 3.5
SIZE_STEP = 1.5
# Beliefs are sharpened as the grid shrinks, by this cost per square metre of step, so that a shift stays
# a good share of the way to the mode.
TEMPERATURE = 150.0


class Schedule(NamedTuple):
    """Which nodes move, as a bit each, and over which steps."""

    nodes: int
    iterations: int
    first_step_m: float
    last_step_m: float


class Workspace(NamedTuple):
    """The arrays that the kernels work in, so that they need make none."""

    gaps: Array  # (NODES, points) each point's distance from each part
    fits: Array  # (NODES, points) how well each part explains each point
    others: Array  # (points,)
    near: Array  # a cloud
    tables: Array  # (NODES, TRUNK_GRID, JOINT_GRID) link costs, by the parent's state and the node's
    beliefs: Array  # (NODES, TRUNK_GRID) as costs
    messages: Array  # (NODES, TRUNK_GRID) from each node to its parent


def make_workspace(points: int) -> Workspace:
    return Workspace(
        np.zeros((NODES, points), np.float32),
        np.zeros((NODES, points), np.float32),
        np.zeros(points, np.float32),
        np.zeros((CLOUD_ROWS, points), np.float32),
        np.zeros((NODES, TRUNK_GRID, JOINT_GRID)),
        np.zeros((NODES, TRUNK_GRID)),
        np.zeros((NODES, TRUNK_GRID)),
    )


@leaf_kernel
def measure(pose: Array, nodes: int, cloud: Array, work: Workspace) -> None:
    """Bring `work.gaps` and `work.fits` up to date for `nodes`."""
    for node in range(NODES):
        if nodes >> node & 1:
            measure_part(cloud, pose, node, work.gaps[node], work.fits[node])


@leaf_kernel
def explained_without(nodes: int, count: int, work: Workspace) -> None:
    """Put in `work.others` how well each point is explained by the parts that are not among `nodes`."""
    others, fits = work.others, work.fits
    for i in range(count):
        others[i] = 0
    for node in range(NODES):
        if not nodes >> node & 1:
            for i in range(count):
                others[i] = max(others[i], fits[node, i])


@leaf_kernel
def climb(pose: Array, schedule: Schedule, evidence: Evidence, work: Workspace) -> None:
    """Move the scheduled nodes of `pose` to the nearest mode. `work.fits` must hold for the other nodes."""
    shrink = (schedule.last_step_m / schedule.first_step_m) ** (1.0 / max(schedule.iterations - 1, 1))
    step = schedule.first_step_m
    for _ in range(schedule.iterations):
        measure(pose, schedule.nodes, evidence.cloud, work)
        for node in range(NODES):
            if schedule.nodes >> node & 1:
                _fill_potentials(pose, node, schedule.nodes, step, evidence, work)
        pass_messages(schedule.nodes, work.tables, work.beliefs, work.messages)
        _shift(pose, schedule.nodes, step, work.beliefs)
        step *= shrink
    measure(pose, schedule.nodes, evidence.cloud, work)


@leaf_kernel
def _grid_point(centre: Vector, index: int, step: float) -> Vector:
    """Points 1 to 6 lie a step forwards and back along x, y and z. Any other is the centre."""
    x = (index == 1) - (index == 2)
    y = (index == 3) - (index == 4)
    z = (index == 5) - (index == 6)
    return centre[0] + x * step, centre[1] + y * step, centre[2] + z * step


@leaf_kernel
def _trunk_state(pose: Array, index: int, step: float) -> tuple[Vector, Vector, Vector]:
    return (
        _grid_point(row(pose, TRUNK), index, TRUNK_STEP * step),
        _grid_point(row(pose, TURN), index - 6, TURN_STEP * step),
        _grid_point(row(pose, SIZE), index - 12, SIZE_STEP * step),
    )


@leaf_kernel
def _grid_size(node: int, nodes: int) -> int:
    if not nodes >> node & 1:
        return 1
    return TRUNK_GRID if node == TRUNK else JOINT_GRID


@leaf_kernel
def _fill_potentials(pose: Array, node: int, nodes: int, step: float, evidence: Evidence, work: Workspace) -> None:
    cloud, view, expected = evidence
    explained_without(1 << node, cloud.shape[1], work)
    count = gather(cloud, work.gaps[node], LIMB_TOLERANCE_M + step, work.others, work.near)
    if node == TRUNK:
        for index in range(TRUNK_GRID):
            centre, turn, size = _trunk_state(pose, index, step)
            trunk = make_trunk(centre, turn, size)
            cost = trunk_prior(centre, turn, size, expected) + TRUNK_OUTLINE_COST * trunk_outline(view, trunk)
            work.beliefs[TRUNK, index] = cost - trunk_gain(work.near, count, trunk, work.others)
        return
    parent, trunk = PARENTS[node], trunk_of(pose)
    for outer in range(_grid_size(parent, nodes)):
        if parent == TRUNK:
            centre, turn, size = _trunk_state(pose, outer, step)
            trunk = make_trunk(centre, turn, size)
        start = _grid_point(row(pose, parent), outer, step)
        for index in range(JOINT_GRID):
            joint = _grid_point(row(pose, node), index, step)
            cost = link_cost(work.near, count, view, expected.arm_scale, trunk, node, start, joint)
            work.tables[node, outer, index] = cost
    for index in range(JOINT_GRID):
        work.beliefs[node, index] = node_cost(view, expected, node, _grid_point(row(pose, node), index, step))


@leaf_kernel
def pass_messages(nodes: int, tables: Array, beliefs: Array, messages: Array) -> None:
    """Turn the unary costs in `beliefs` into min-marginals, with one sweep in and one out."""
    for node in range(NODES - 1, TRUNK, -1):
        if nodes >> node & 1:
            for outer in range(_grid_size(PARENTS[node], nodes)):
                best = np.inf
                for index in range(JOINT_GRID):
                    best = min(best, tables[node, outer, index] + beliefs[node, index])
                messages[node, outer] = best
                beliefs[PARENTS[node], outer] += best
    for node in range(TRUNK + 1, NODES):
        if nodes >> node & 1:
            parent = PARENTS[node]
            for index in range(JOINT_GRID):
                best = np.inf
                for outer in range(_grid_size(parent, nodes)):
                    rest = beliefs[parent, outer] - messages[node, outer] if nodes >> parent & 1 else 0.0
                    best = min(best, tables[node, outer, index] + rest)
                beliefs[node, index] += best


@leaf_kernel
def _shift(pose: Array, nodes: int, step: float, beliefs: Array) -> None:
    temperature = TEMPERATURE * step * step
    for node in range(NODES):
        if nodes >> node & 1:
            for axis in range(3):
                shift = step * _mean_offset(beliefs, node, axis, temperature)
                if node != TRUNK:
                    pose[node, axis] += shift
                    continue
                pose[TRUNK, axis] += TRUNK_STEP * shift
                pose[TURN, axis] += TURN_STEP * step * _mean_offset(beliefs, node, 3 + axis, temperature)
                pose[SIZE, axis] += SIZE_STEP * step * _mean_offset(beliefs, node, 6 + axis, temperature)


@leaf_kernel
def _mean_offset(beliefs: Array, node: int, axis: int, temperature: float) -> float:
    """Park's equation 9 along one axis, in steps."""
    here, ahead, behind = beliefs[node, 0], beliefs[node, 2 * axis + 1], beliefs[node, 2 * axis + 2]
    best = min(here, ahead, behind)
    here = math.exp((best - here) / temperature)
    ahead = math.exp((best - ahead) / temperature)
    behind = math.exp((best - behind) / temperature)
    return float((ahead - behind) / (here + ahead + behind))
