"""Thighs. They are not reported, but without them a hand would be drawn to a knee."""

import math

from msbp_ros.core.arrays import Array
from msbp_ros.core.jit import leaf_kernel
from msbp_ros.trackers.upper_body.whole_body.anatomy import (
    HIP_OUT_M,
    HIPS_BELOW_NECK_M,
    L_ELBOW,
    L_KNEE,
    NODES,
    R_KNEE,
    THIGH_M,
    on_body,
    resting,
    side_of,
    trunk_of,
)
from msbp_ros.trackers.upper_body.whole_body.climb import Schedule, Workspace, climb, explained_without
from msbp_ros.trackers.upper_body.whole_body.likelihood import gather
from msbp_ros.trackers.upper_body.whole_body.potentials import Evidence, link_cost
from msbp_ros.trackers.upper_body.whole_body.vectors import put, row

# From standing to seated, and from closed to spread.
FLEXIONS_RAD = (0.0, 0.7, 1.2, 1.5)
SPREADS_M = (0.0, 0.15)


@leaf_kernel
def rest_limbs(pose: Array) -> None:
    trunk = trunk_of(pose)
    for node in range(L_ELBOW, NODES):
        put(pose, node, resting(trunk, node))


@leaf_kernel
def place_legs(pose: Array, evidence: Evidence, work: Workspace) -> None:
    """Try each knee where it was and in a few postures, and let the best climb."""
    cloud, view, _ = evidence
    trunk = trunk_of(pose)
    for node in (L_KNEE, R_KNEE):
        explained_without(1 << node, cloud.shape[1], work)
        count = gather(cloud, work.gaps[node], THIGH_M, work.others, work.near)
        best = link_cost(work.near, count, view, 1.0, trunk, node, trunk.neck, row(pose, node))
        for flexion in FLEXIONS_RAD:
            for spread in SPREADS_M:
                down, forward = THIGH_M * math.cos(flexion), THIGH_M * math.sin(flexion)
                knee = on_body(trunk, side_of(node) * (HIP_OUT_M + spread), -HIPS_BELOW_NECK_M - down, forward)
                cost = link_cost(work.near, count, view, 1.0, trunk, node, trunk.neck, knee)
                if cost < best:
                    best = cost
                    put(pose, node, knee)
    climb(pose, Schedule(1 << L_KNEE | 1 << R_KNEE, 2, 0.04, 0.025), evidence, work)
