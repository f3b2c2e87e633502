"""Fits the arms to the depth itself, which is finer than the proposal maps.

Each arm has a few hypotheses: the limb graph's belief, the last pose, and particles on surface that nothing
explains. Each climbs by mean-shift belief propagation (Park et al. 2008, section 3), on local grids of a place and
a step each way along each axis. A last table over a left and a right hypothesis credits no surface twice.
Costs are in the likelihood's unit, one square decimetre of unexplained surface.
"""

from typing import NamedTuple

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.jit import kernel, leaf_kernel
from msbp_ros.inference.tables import Tables, exponentiate, make_tables, propagate, table
from msbp_ros.trackers.body.anatomy import L_ELBOW, SIDE_BONES
from msbp_ros.trackers.body.networks.crop import View, into_crop, out_of_crop
from msbp_ros.trackers.body.networks.peaks import CANDIDATES, Candidates
from msbp_ros.trackers.body.pose.limbs import Belief, Prediction
from msbp_ros.trackers.body.pose.surface import (
    FIT,
    LANES,
    TOLERANCE_M,
    WEIGHT,
    Capsule,
    Surface,
    clearance,
    explain,
    point_of,
    probe,
    probe_limb,
    skin_at,
)
from msbp_ros.trackers.body.vectors import Vector, along, between, distance, dot, excess, minus, put, row, towards, unit

FARTHEST_M = 3.6  # beyond this, an arm is no thicker than a sensor's noise
UPPER_RADIUS_M, ELBOW_RADIUS_M, HAND_RADIUS_M, FINGERS_M = 0.048, 0.042, 0.03, 0.03
HYPOTHESES, GRID = 4, 7
TARGETS, TARGET_SPACING_M, SWIVELS, DISTINCT_M = 12, 0.08, 8, 0.16
STEPS_M, LAST_STEPS_M = (0.04, 0.028, 0.018), (0.014, 0.009)
TEMPERATURE = 150.0  # for each square metre of step: beliefs sharpen as the grid shrinks
NAT = 0.2  # what a unit of log-probability costs
MAP_WEIGHT, SKIN_GAIN = 0.3, 0.4
UNEXPLAINED = 1.5  # particles are only drawn if the belief and the last pose leave this much
SAME_ARM_M = 0.06
BONE_STIFFNESS, INTERSECTION_STIFFNESS, JUMP_COST = 100.0, 150.0, 0.3
FITTED_M = 0.022  # the error on each axis of a joint whose limb is in full view


class Arm(NamedTuple):
    """What is known of one arm before the fit. Rows are the elbow and the hand."""

    shoulder: Vector
    upper_m: float
    forearm_m: float
    peaks: Array  # (2, candidates, 6) a place, a share, and the variances across and along
    expected: Array  # (2, 4) a place and its variance


class ArmFitter:
    def __init__(self) -> None:
        self._grids, self._choices = make_tables([GRID] * 2, [(0, 1)]), make_tables([HYPOTHESES] * 2, [(0, 1)])

    def refine(
        self, belief: Belief, candidates: Candidates, expected: Prediction, view: View, surface: Surface
    ) -> None:
        """Change the elbows and hands of `belief`."""
        _refine(belief, candidates, expected, view, surface, self._grids, self._choices)


@kernel
def _refine(
    belief: Belief,
    candidates: Candidates,
    expected: Prediction,
    view: View,
    surface: Surface,
    grids: Tables,
    choices: Tables,
) -> None:
    cloud, points = surface.cloud, surface.cloud.shape[1]
    found, costs = np.empty((2, HYPOTHESES, 2, 3)), np.empty((2, HYPOTHESES))
    fits, work = np.zeros((2, HYPOTHESES, points), np.float32), np.zeros((7, points + LANES), np.float32)
    arms = _arm(0, belief, candidates, expected, view, found[0]), _arm(1, belief, candidates, expected, view, found[1])
    for first, count in ((0, 2), (2, HYPOTHESES)):
        for side in range(2):
            if first:
                _propose(surface, arms[side], found[side])
            for index in range(first, count):
                costs[side, index] = _settle(surface, arms[side], found[side], index, grids, work, fits[side, index])
        logs, unexplained = _choose(cloud, fits, costs, count, choices)
        if unexplained < UNEXPLAINED:
            break
    for side in range(2):
        other = logs[1 - side].argmax()
        for i in range(points):
            cloud[FIT, i] = fits[1 - side, other, i]
        for last_step in LAST_STEPS_M:
            _climb(surface, arms[side], found[side, logs[side].argmax()], last_step, grids, work)
    _take(belief, surface, found, view, logs)


@kernel
def _arm(side: int, belief: Belief, candidates: Candidates, expected: Prediction, view: View, found: Array) -> Arm:
    """Also starts the hypotheses: the second where the arm is expected, and the others at the belief."""
    elbow, bone, scale = L_ELBOW + side * SIDE_BONES, 1 + side * SIDE_BONES, 1 / view.size
    peaks, before = np.empty((2, CANDIDATES, 6)), np.empty((2, 4))
    for joint in range(2):
        node = elbow + joint
        for peak in range(CANDIDATES):
            at = peaks[joint, peak]
            at[0], at[1], at[2] = into_crop(view, row(candidates.places[node], peak))
            at[3] = candidates.shares[node, peak]
            at[4], at[5] = (
                candidates.variances[node, peak, 0] * scale**2,
                candidates.variances[node, peak, 1] * scale**2,
            )
        before[joint, 0], before[joint, 1], before[joint, 2] = into_crop(view, row(expected.pose, node))
        before[joint, 3] = expected.variances[node]
        for index in range(HYPOTHESES):
            known = index == 1 and before[joint, 3] < np.inf
            put(found[index], joint, row(before, joint) if known else into_crop(view, row(belief.pose, node)))
    shoulder = into_crop(view, row(belief.pose, elbow - 1))
    return Arm(shoulder, expected.lengths[bone] * scale, expected.lengths[bone + 1] * scale, peaks, before)


@kernel
def _settle(surface: Surface, arm: Arm, found: Array, index: int, grids: Tables, work: Array, fits: Array) -> float:
    """Let a hypothesis climb, write what it explains, and give its cost: infinite if it meets an earlier one."""
    for step in STEPS_M:
        for earlier in range(index):
            if _apart(found[index], found[earlier]) < SAME_ARM_M:
                return np.inf
        _climb(surface, arm, found[index], step, grids, work)
    elbow, hand = row(found[index], 0), row(found[index], 1)
    explain(surface.cloud, len(fits), _upper(arm, elbow), TOLERANCE_M, fits)
    explain(surface.cloud, len(fits), _forearm(elbow, hand), TOLERANCE_M, work[6])
    for i in range(len(fits)):
        fits[i] = max(fits[i], work[6, i])
    cost = _upper_cost(surface, arm, elbow) + _forearm_cost(surface, arm, elbow, hand)
    return cost + _hand_cost(surface, arm, hand) + _space_cost(surface, _forearm(elbow, hand))


@kernel
def _choose(cloud: Array, fits: Array, costs: Array, count: int, choices: Tables) -> tuple[Array, float]:
    """The log-beliefs in each side's first `count` hypotheses, and the surface that the best pair does not touch."""
    together, best, unexplained = table(choices, 0), -np.inf, 0.0
    for left in range(HYPOTHESES):
        for right in range(HYPOTHESES):
            together[left, right] = -np.inf
            if max(left, right) < count and costs[0, left] + costs[1, right] < np.inf:
                explained = untouched = np.float32(0)
                for i in range(cloud.shape[1]):
                    fit = max(fits[0, left, i], fits[1, right, i])
                    explained += cloud[WEIGHT, i] * fit
                    untouched += cloud[WEIGHT, i] * np.float32(fit == 0)
                together[left, right] = (explained - costs[0, left] - costs[1, right]) / NAT
                if together[left, right] > best:
                    best, unexplained = together[left, right], float(untouched)
    exponentiate(choices.values)
    return propagate(choices, np.zeros(2 * HYPOTHESES, np.float32), 1, True).reshape(2, HYPOTHESES), unexplained


@leaf_kernel
def _apart(first: Array, second: Array) -> float:
    return distance(row(first, 0), row(second, 0)) + distance(row(first, 1), row(second, 1))


@leaf_kernel
def _hand_cost(surface: Surface, arm: Arm, palm: Vector) -> float:
    return _joint_cost(arm, 1, palm) - SKIN_GAIN * skin_at(surface.samples, surface.focal, palm)


@leaf_kernel
def _upper(arm: Arm, elbow: Vector) -> Capsule:
    return Capsule(arm.shoulder, elbow, UPPER_RADIUS_M, ELBOW_RADIUS_M)


@leaf_kernel
def _forearm(elbow: Vector, hand: Vector) -> Capsule:
    return Capsule(elbow, towards(hand, elbow, -FINGERS_M), ELBOW_RADIUS_M, HAND_RADIUS_M)


@leaf_kernel
def _space_cost(surface: Surface, part: Capsule) -> float:
    return probe_limb(surface.samples, surface.focal, part)[0]


@leaf_kernel
def _joint_cost(arm: Arm, joint: int, place: Vector) -> float:
    """By the proposal map, with heavy tails since it may be wrong; by the last frame; both leave room to recover."""
    density, ray = 1e-3, unit(place)
    for peak in range(CANDIDATES):
        if arm.peaks[joint, peak, 3] > 0:
            offset = minus(place, (arm.peaks[joint, peak, 0], arm.peaks[joint, peak, 1], arm.peaks[joint, peak, 2]))
            lengthwise = dot(offset, ray) ** 2
            across, deep = arm.peaks[joint, peak, 4] + 3e-4, arm.peaks[joint, peak, 5] + 6e-4
            spread = 1 + ((dot(offset, offset) - lengthwise) / across + lengthwise / deep) / 5
            density += arm.peaks[joint, peak, 3] / (spread * spread)
    moved = distance(place, row(arm.expected, joint)) ** 2 / arm.expected[joint, 3]
    return float(JUMP_COST * moved / (1 + moved) - MAP_WEIGHT * np.log(density))


@leaf_kernel
def _upper_cost(surface: Surface, arm: Arm, elbow: Vector) -> float:
    return _elbow_cost(surface, arm, elbow) + _space_cost(surface, _upper(arm, elbow))


@leaf_kernel
def _elbow_cost(surface: Surface, arm: Arm, elbow: Vector) -> float:
    cost = BONE_STIFFNESS * (distance(arm.shoulder, elbow) - arm.upper_m) ** 2 + _joint_cost(arm, 0, elbow)
    return cost + INTERSECTION_STIFFNESS * excess(0.01 - clearance(surface.trunk, elbow))


@leaf_kernel
def _forearm_cost(surface: Surface, arm: Arm, elbow: Vector, hand: Vector) -> float:
    inside = excess(-clearance(surface.trunk, hand)) + excess(-clearance(surface.trunk, between(elbow, hand, 0.5)))
    return BONE_STIFFNESS * (distance(elbow, hand) - arm.forearm_m) ** 2 + INTERSECTION_STIFFNESS * inside


@kernel
def _propose(surface: Surface, arm: Arm, found: Array) -> None:
    """Fill the last rows of `found` with the best arms whose palm is on free surface, and whose elbow is anywhere."""
    cloud, targets, count = surface.cloud, np.empty((TARGETS, 3)), 0
    worth = np.empty(cloud.shape[1])
    for i in range(len(worth)):
        point = point_of(cloud, i)
        reached = 0.15 < distance(point, arm.shoulder) < arm.upper_m + arm.forearm_m + 0.06
        worth[i] = reached * cloud[WEIGHT, i] * np.exp(-2 * _hand_cost(surface, arm, point))
    while count < TARGETS and len(worth) and worth.max() > 0:
        point = point_of(cloud, int(worth.argmax()))
        put(targets, count, along(point, unit(point), 0.85 * HAND_RADIUS_M))
        count += 1
        for i in range(len(worth)):
            worth[i] *= distance(point_of(cloud, i), point) > TARGET_SPACING_M
    arms, costs = np.empty((count * SWIVELS, 2, 3)), np.empty(count * SWIVELS)
    for target in range(count):
        aim = unit(minus(row(targets, target), arm.shoulder))
        span = min(distance(row(targets, target), arm.shoulder), arm.upper_m + arm.forearm_m - 0.003)
        run = (arm.upper_m**2 - arm.forearm_m**2 + span**2) / (2 * span)
        hand, bend = along(arm.shoulder, aim, span), np.sqrt(max(arm.upper_m**2 - run**2, 0.0))
        flat = unit((aim[1], -aim[0], 0.0))
        deep = (-aim[2] * flat[1], aim[2] * flat[0], aim[0] * flat[1] - aim[1] * flat[0])
        hand_cost = _hand_cost(surface, arm, hand)
        for swivel in range(SWIVELS):
            angle, index = 2 * np.pi * swivel / SWIVELS, target * SWIVELS + swivel
            elbow = along(along(along(arm.shoulder, aim, run), flat, bend * np.cos(angle)), deep, bend * np.sin(angle))
            costs[index] = _elbow_cost(surface, arm, elbow) + _forearm_cost(surface, arm, elbow, hand) + hand_cost
            for part in (_upper(arm, elbow), _forearm(elbow, hand)):
                paid, met = probe_limb(surface.samples, surface.focal, part)
                costs[index] += paid - met
            put(arms[index], 0, elbow)
            put(arms[index], 1, hand)
    for slot in range(2, HYPOTHESES):
        source = arms[costs.argmin()] if count else found[0]
        for index in range(len(costs)):
            if _apart(arms[index], source) < DISTINCT_M:
                costs[index] = np.inf
        for joint in range(2):
            put(found[slot], joint, row(source, joint))


@leaf_kernel
def _grid_point(centre: Vector, index: int, step: float) -> Vector:
    """Points 1 to 6 lie a step forwards and back along x, y and z."""
    x, y, z = (index == 1) - (index == 2), (index == 3) - (index == 4), (index == 5) - (index == 6)
    return centre[0] + x * step, centre[1] + y * step, centre[2] + z * step


@leaf_kernel
def _gather(cloud: Array, part: Capsule, other: Capsule, reach: float, work: Array) -> int:
    """Copy to `work` the points within `reach` of `part`, with what `other` explains of them. Gives their count."""
    explain(cloud, cloud.shape[1], part, reach, work[5])
    explain(cloud, cloud.shape[1], other, TOLERANCE_M, work[6])
    count = 0
    for i in range(cloud.shape[1]):
        if work[5, i] > 0:
            for field in range(FIT):
                work[field, count] = cloud[field, i]
            work[FIT, count] = max(cloud[FIT, i], work[6, i])
            count += 1
    for i in range(count, count + -count % LANES):
        work[WEIGHT, i] = 0
    return count + -count % LANES


@kernel
def _climb(surface: Surface, arm: Arm, joints: Array, step: float, grids: Tables, work: Array) -> None:
    """Shift the elbow and the hand to the means of their beliefs on the local grids (Park's equation 9)."""
    elbow, hand, sharpness = row(joints, 0), row(joints, 1), 1 / (TEMPERATURE * step * step)
    logs, links, tolerance = np.empty(2 * GRID, np.float32), table(grids, 0), max(TOLERANCE_M, 2 * step)
    count = _gather(surface.cloud, _upper(arm, elbow), _forearm(elbow, hand), tolerance + step, work)
    for index in range(GRID):
        bend, palm = _grid_point(elbow, index, step), _grid_point(hand, index, step)
        gain = explain(work, count, _upper(arm, bend), tolerance, work[5])
        gain -= _upper_cost(surface, arm, bend) + _space_cost(surface, _forearm(bend, hand))
        logs[index] = sharpness * gain
        logs[GRID + index] = -sharpness * (_hand_cost(surface, arm, palm) + _space_cost(surface, _forearm(elbow, palm)))
    count = _gather(surface.cloud, _forearm(elbow, hand), _upper(arm, elbow), tolerance + step, work)
    for first in range(GRID):
        for second in range(GRID):
            bend, palm = _grid_point(elbow, first, step), _grid_point(hand, second, step)
            gain = explain(work, count, _forearm(bend, palm), tolerance, work[5])
            links[first, second] = sharpness * (gain - _forearm_cost(surface, arm, bend, palm))
    exponentiate(grids.values)
    beliefs = propagate(grids, logs, 1, True)
    for joint in range(2):
        for axis in range(3):
            here, ahead, behind = (
                beliefs[joint * GRID],
                beliefs[joint * GRID + 2 * axis + 1],
                beliefs[joint * GRID + 2 * axis + 2],
            )
            best = max(here, max(ahead, behind))
            here, ahead, behind = np.exp(here - best), np.exp(ahead - best), np.exp(behind - best)
            joints[joint, axis] += step * (ahead - behind) / (here + ahead + behind)


@kernel
def _take(belief: Belief, surface: Surface, found: Array, view: View, logs: Array) -> None:
    """A joint is as sure as its forearm lies on surface of its own."""
    places = np.empty_like(found)
    for side, index, joint in np.ndindex(2, HYPOTHESES, 2):
        put(places[side, index], joint, out_of_crop(view, row(found[side, index], joint)))
    for side in range(2):
        best, total = logs[side].argmax(), 0.0
        for index in range(HYPOTHESES):
            total += np.exp(logs[side, index])
        for joint in range(2):
            node, support = L_ELBOW + side * SIDE_BONES + joint, 0.0
            for share in (0.0, 0.15, 0.3):
                point = between(row(found[side, best], joint), row(found[side, best], 1 - joint), share)
                support = max(support, min(1.6 * probe(surface.samples, surface.focal, point, 0.035)[1], 1.0))
            moved = minus(row(belief.pose, node), row(places[side, best], joint))
            for first in range(3):
                for second in range(3):
                    spread = (1 - support) * (belief.rivals[node, first, second] + 0.3 * moved[first] * moved[second])
                    for index in range(HYPOTHESES):
                        apart = minus(row(places[side, index], joint), row(places[side, best], joint))
                        spread += np.exp(logs[side, index]) / total * apart[first] * apart[second]
                    belief.rivals[node, first, second] = spread
            for axis in range(2):
                belief.variances[node, axis] += support * min(FITTED_M**2 - belief.variances[node, axis], 0.0)
            belief.sights[node] = max(belief.sights[node], support)
            put(belief.pose, node, row(places[side, best], joint))
