"""The search for both arms: particle belief propagation, and a choice among whole poses.

Elbow and hand particles come from the last frame, from the surface that the trunk leaves unexplained, and
from the prior. The table over their pairs gives each arm a few distinct hypotheses. Each of those climbs
to its mode, and a last table, over a left and a right hypothesis, credits no surface twice.
"""

from typing import NamedTuple

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.jit import kernel, leaf_kernel
from msbp_ros.trackers.upper_body.whole_body.anatomy import (
    FOREARM_M,
    FOREARM_RADIUS_M,
    L_ELBOW,
    L_HAND,
    R_ELBOW,
    R_HAND,
    UPPER_ARM_M,
    Trunk,
    capsule_of,
    on_body,
    part_of,
    resting,
    shoulder_of,
    side_of,
    trunk_of,
)
from msbp_ros.trackers.upper_body.whole_body.climb import Schedule, Workspace, climb, explained_without, measure
from msbp_ros.trackers.upper_body.whole_body.likelihood import (
    FIT,
    WEIGHT,
    capsule_gaps,
    gather,
    measure_part,
    part_space_cost,
    point_of,
)
from msbp_ros.trackers.upper_body.whole_body.potentials import Evidence, link_cost, node_cost
from msbp_ros.trackers.upper_body.whole_body.priors import link_prior
from msbp_ros.trackers.upper_body.whole_body.vectors import Vector, along, distance, put, row, towards, unit

BOTH_ARMS = 1 << L_ELBOW | 1 << R_ELBOW | 1 << L_HAND | 1 << R_HAND
HAND_AFTER_ELBOW = L_HAND - L_ELBOW
PARTICLE_SPACING_M = 0.055  # about what a climb can make up
DISTINCT_M = 0.16  # between two hypotheses, summed over elbow and hand
CLIMB_ITERATIONS, CLIMB_FIRST_STEP_M, CLIMB_LAST_STEP_M = 4, 0.03, 0.014
HOPELESS_ELBOW_COST = 1.5  # no forearm makes up for this, so none is tried
CROSSING_COST = 0.3
# The other arm's present surface counts this much as explained while an arm looks for its own.
CLAIM = 0.9


class Hypotheses(NamedTuple):
    """For each side, a row per hypothesis."""

    elbows: Array  # (2, n, 3)
    hands: Array  # (2, n, 3)
    costs: Array  # (2, n) min-marginals above the best pose's cost


@kernel
def search_arms(pose: Array, evidence: Evidence, work: Workspace, noise: Array, fresh: int, refine: bool) -> Hypotheses:
    """Put the best pair of arms in `pose`. `noise` is uniform, with a row of three for each particle."""
    count, points = 2 + 2 * fresh, evidence.cloud.shape[1]
    found = Hypotheses(np.zeros((2, count, 3)), np.zeros((2, count, 3)), np.zeros((2, count)))
    gains = np.zeros((2, count, points), np.float32)
    trial, trunk = pose.copy(), trunk_of(pose)
    explained_without(BOTH_ARMS, points, work)
    body = work.others.copy()
    for side in range(2):
        elbow, hand = L_ELBOW + side, L_HAND + side
        arm = 1 << elbow | 1 << hand
        elbows, hands = found.elbows[side], found.hands[side]
        put(elbows, 0, row(pose, elbow))
        put(hands, 0, row(pose, hand))
        put(elbows, 1, resting(trunk, elbow))
        put(hands, 1, resting(trunk, hand))
        # First beside the other arm as it stands, then as if there were none, in case that one is wrong.
        for turn in range(2):
            measure(pose, BOTH_ARMS, evidence.cloud, work)
            _weaken(work.fits, BOTH_ARMS & ~arm, CLAIM if turn == 0 else 0.0)
            first, last = 2 + turn * fresh, 2 + (turn + 1) * fresh
            _propose(trial, elbow, evidence, work, noise, elbows[:last], hands[:last], first)
            for index in range(first if turn else 0, last):
                put(trial, elbow, row(elbows, index))
                put(trial, hand, row(hands, index))
                iterations = CLIMB_ITERATIONS if refine else 0
                climb(trial, Schedule(arm, iterations, CLIMB_FIRST_STEP_M, CLIMB_LAST_STEP_M), evidence, work)
                put(elbows, index, row(trial, elbow))
                put(hands, index, row(trial, hand))
                found.costs[side, index] = _arm_prior(trial, elbow, evidence)
                for i in range(points):
                    fit = max(work.fits[elbow, i], work.fits[hand, i])
                    gains[side, index, i] = evidence.cloud[WEIGHT, i] * max(fit - body[i], np.float32(0))
    _choose(pose, found, gains)
    measure(pose, BOTH_ARMS, evidence.cloud, work)
    return found


@leaf_kernel
def _weaken(fits: Array, nodes: int, share: float) -> None:
    for node in range(len(fits)):
        if nodes >> node & 1:
            for i in range(fits.shape[1]):
                fits[node, i] *= np.float32(share)


@leaf_kernel
def _arm_prior(pose: Array, elbow: int, evidence: Evidence) -> float:
    """An arm's whole cost but for the surface that it explains."""
    _, view, expected = evidence
    trunk, cost = trunk_of(pose), 0.0
    for node in (elbow, elbow + HAND_AFTER_ELBOW):
        part, joint = part_of(pose, trunk, node), row(pose, node)
        cost += link_prior(trunk, node, part, joint, expected.arm_scale)
        cost += part_space_cost(view, node, part) + node_cost(view, expected, node, joint)
    return cost


@kernel
def _propose(
    pose: Array, elbow: int, evidence: Evidence, work: Workspace, noise: Array, elbows: Array, hands: Array, first: int
) -> None:
    """Fill `elbows` and `hands` from row `first` with the best arms that differ from the rows before."""
    cloud, view, expected = evidence
    trunk, hand = trunk_of(pose), elbow + HAND_AFTER_ELBOW
    upper_m, forearm_m = UPPER_ARM_M * trunk.scale * expected.arm_scale, FOREARM_M * trunk.scale * expected.arm_scale
    explained_without(1 << elbow | 1 << hand, cloud.shape[1], work)
    shoulder = shoulder_of(trunk, side_of(elbow), row(elbows, 0))
    gaps = work.gaps[elbow]
    for i in range(cloud.shape[1]):
        gaps[i] = distance(shoulder, point_of(cloud, i))
    spare = np.zeros_like(cloud)
    count = gather(cloud, gaps, upper_m + forearm_m + 0.15, work.others, spare)
    targets = _surface_particles(spare, count, FOREARM_RADIUS_M * trunk.scale, noise, row(hands, 0))
    bends = _elbow_particles(trunk, elbow, shoulder, upper_m, targets, noise, row(elbows, 0))

    table = np.full((len(bends), len(targets)), np.inf)
    for outer in range(len(bends)):
        bend = row(bends, outer)
        part = capsule_of(trunk, elbow, bend, bend)
        if (
            link_prior(trunk, elbow, part, bend, expected.arm_scale) + part_space_cost(view, elbow, part)
            > HOPELESS_ELBOW_COST
        ):
            continue
        cost = link_cost(spare, count, view, expected.arm_scale, trunk, elbow, bend, bend)
        cost += node_cost(view, expected, elbow, bend)
        put(pose, elbow, bend)
        measure_part(spare, pose, elbow, gaps, work.others)
        for i in range(count):
            work.others[i] = max(work.others[i], spare[FIT, i])
        capsule_gaps(spare, spare.shape[1], capsule_of(trunk, hand, bend, bend), gaps)
        near = gather(spare, gaps, forearm_m + 0.1, work.others, work.near)
        for inner in range(len(targets)):
            if 0.55 * forearm_m < distance(bend, row(targets, inner)) < 1.3 * forearm_m:
                palm = towards(bend, row(targets, inner), forearm_m)
                link = link_cost(work.near, near, view, expected.arm_scale, trunk, hand, bend, palm)
                table[outer, inner] = cost + link + node_cost(view, expected, hand, palm)
    _take_distinct(table, bends, targets, forearm_m, elbows, hands, first)


@kernel
def _surface_particles(cloud: Array, count: int, radius: float, noise: Array, last: Vector) -> Array:
    """Points on the axis of any limb that the unexplained surface could be, drawn by weight and kept apart."""
    particles = np.empty((len(noise), 3))
    put(particles, 0, last)
    total, kept = 0.0, 1
    cumulative = np.empty(count)
    for i in range(count):
        total += cloud[WEIGHT, i] * (1.0 - cloud[FIT, i]) ** 2
        cumulative[i] = total
    for draw in range(3 * len(noise) if count else 0):
        low, high, wanted = 0, count - 1, total * noise[draw // 3, draw % 3]
        while low < high:
            middle = (low + high) // 2
            low, high = (middle + 1, high) if cumulative[middle] < wanted else (low, middle)
        point = point_of(cloud, low)
        kept = _keep_apart(particles, kept, along(point, unit(point), 0.85 * radius))
    return particles[:kept]


@kernel
def _elbow_particles(
    trunk: Trunk, node: int, shoulder: Vector, length: float, targets: Array, noise: Array, last: Vector
) -> Array:
    """Elbows at a bone's length from the shoulder: towards the surface, and anywhere, as one may be hidden."""
    particles = np.empty((len(noise), 3))
    put(particles, 0, towards(shoulder, last, length))
    kept = _keep_apart(particles, 1, resting(trunk, node))
    for index in range(1, len(targets)):
        if 0.55 * length < distance(shoulder, row(targets, index)) < 1.35 * length:
            kept = _keep_apart(particles, kept, towards(shoulder, row(targets, index), length))
    for index in range(len(noise) // 2):
        out, up, forward = 1.3 * noise[index, 0] - 0.3, 1.6 * noise[index, 1] - 1.0, 1.5 * noise[index, 2] - 0.5
        aim = on_body(trunk, side_of(node) * (0.17 + out), up, forward)
        kept = _keep_apart(particles, kept, towards(shoulder, aim, length))
    return particles[:kept]


@leaf_kernel
def _keep_apart(particles: Array, kept: int, point: Vector) -> int:
    """Add `point` unless the array is full or holds one near it. Returns the new count."""
    if kept == len(particles):
        return kept
    for index in range(kept):
        if distance(row(particles, index), point) < PARTICLE_SPACING_M:
            return kept
    put(particles, kept, point)
    return kept + 1


@leaf_kernel
def _take_distinct(
    table: Array, bends: Array, targets: Array, length: float, elbows: Array, hands: Array, first: int
) -> None:
    for slot in range(first, len(elbows)):
        put(elbows, slot, row(elbows, 1))
        put(hands, slot, row(hands, 1))
        best = np.inf
        for outer in range(len(bends)):
            for inner in range(len(targets)):
                if table[outer, inner] >= best:
                    continue
                bend = row(bends, outer)
                palm = towards(bend, row(targets, inner), length)
                nearest = np.inf
                for other in range(slot):
                    nearest = min(nearest, distance(bend, row(elbows, other)) + distance(palm, row(hands, other)))
                if nearest > (DISTINCT_M if slot > 2 else 0.4 * DISTINCT_M):
                    best = table[outer, inner]
                    put(elbows, slot, bend)
                    put(hands, slot, palm)


@kernel
def _choose(pose: Array, found: Hypotheses, gains: Array) -> None:
    """Max-product over the two arms, which also leaves each hypothesis's min-marginal in `found.costs`."""
    count = found.costs.shape[1]
    marginals = np.full((2, count), np.inf)
    best = np.inf
    for left in range(count):
        for right in range(count):
            explained = np.float32(0)
            for i in range(gains.shape[2]):
                explained += max(gains[0, left, i], gains[1, right, i])
            arms = (
                row(found.elbows[0], left),
                row(found.hands[0], left),
                row(found.elbows[1], right),
                row(found.hands[1], right),
            )
            cost = found.costs[0, left] + found.costs[1, right] - explained + _intersection_cost(*arms)
            marginals[0, left], marginals[1, right] = min(marginals[0, left], cost), min(marginals[1, right], cost)
            if cost < best:
                best = cost
                for node, joint in ((L_ELBOW, arms[0]), (L_HAND, arms[1]), (R_ELBOW, arms[2]), (R_HAND, arms[3])):
                    put(pose, node, joint)
    for side in range(2):
        for index in range(count):
            found.costs[side, index] = marginals[side, index] - best


@leaf_kernel
def _intersection_cost(left_elbow: Vector, left_hand: Vector, right_elbow: Vector, right_hand: Vector) -> float:
    """Two forearms cannot fill the same space."""
    cost = 0.0
    for i in range(1, 5):
        a = towards(left_elbow, left_hand, i * 0.07)
        for j in range(1, 5):
            cost += max(1.0 - distance(a, towards(right_elbow, right_hand, j * 0.07)) / 0.06, 0.0)
    return CROSSING_COST * cost
