"""A coarse search over the whole reach of every limb, which gives the solver a start on the right hill.

From the root outwards, each limb is tried in every direction from the likeliest places of its joint, and keeps
its best few poses. Max-product belief propagation (Park 2008, equation 5) then picks one for each limb.
"""

import math
from typing import NamedTuple

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.jit import kernel
from msbp_ros.inference.graph import Graph
from msbp_ros.inference.passing import TablePassing
from msbp_ros.inference.solution import Options
from msbp_ros.inference.tables import best_assignment
from msbp_ros.trackers.articulated.anatomy.limbs import ANGLE, LENGTH, SHORTEST_PX, WIDTH, X, Y
from msbp_ros.trackers.articulated.cues.likelihood import Evidence, add_quick_cues, add_slow_cues

# The poses kept for each limb, and the places tried for its joint: on the trunk, on a limb that swings, and on one
# that is sought in every direction.
CANDIDATES = 24
PIVOTS = (3, 4, 8)
# The spacing of the search, in body sizes.
STEP = 0.05
# A limb that swings is tried in this many directions, at its predicted length and at these shares of its full one.
DIRECTIONS, NEAR_DIRECTIONS = 32, 7
LENGTHS = (0.3, 0.55, 0.8, 1.02)
# A part of the trunk is tried this many steps each way, and a wide search squares the steps in length.
# It also moves the root over this many rings.
TRUNK_STEPS = 2
ROOT_RINGS = 3


class Candidates(NamedTuple):
    """The best poses (n, 6), out of `poses` (n, k, 6) with `log_beliefs` (n, k)."""

    best: Array
    poses: Array
    log_beliefs: Array


class Search:
    """Searches the limbs of `graph`, whose steps are fine ones for a body of `size`."""

    def __init__(self, graph: Graph, size: float) -> None:
        self._passing = TablePassing(graph, CANDIDATES, Options(max_product=True))
        self._dimensions, self._linked, self._step = graph.start.shape[1], len(graph.pairs) > 0, STEP * size

    def run(self, evidence: Evidence, predicted: Array, wide: Array) -> Candidates:
        """Search around the `predicted` poses (n, 6), and all the way round for the limbs that are `wide` (n,)."""
        limbs, stretch = evidence.limbs, self._dimensions > LENGTH
        poses = np.empty((len(limbs), CANDIDATES, 6))
        # `paths` adds the scores of the ancestors that led to each candidate.
        scores, paths = np.empty((2, len(limbs), CANDIDATES))
        _gather(evidence, predicted, wide, PIVOTS, self._step, self._linked, stretch, poses, scores, paths)
        self._passing.place(poses[..., : self._dimensions])
        log_beliefs = self._passing.log_beliefs(scores.astype(np.float32))
        chosen = best_assignment(self._passing.tables, log_beliefs.ravel())
        return Candidates(poses[np.arange(len(poses)), chosen], poses, log_beliefs)


@kernel
def _gather(
    evidence: Evidence,
    predicted: Array,
    wide: Array,
    most_pivots: tuple[int, int, int],
    step: float,
    linked: bool,
    stretch: bool,
    poses: Array,
    scores: Array,
    paths: Array,
) -> None:
    limbs = evidence.limbs
    for index in range(len(limbs)):
        limb, parent = limbs[index], limbs[index].parent
        if linked and parent >= 0:
            most = most_pivots[1 + wide[parent] if limbs[parent].swings else 0]
            pivots = _pivots_on(poses[parent], paths[parent], limb.mount, predicted[index], step, most)
        else:
            pivots = _pivots_around(predicted[index], step, ROOT_RINGS if wide[index] and not limb.swings else 1)
        tried = _fan(limbs, index, predicted[index], pivots, step, stretch, wide[index])
        quick, ranks = np.zeros(len(tried)), np.empty(len(tried))
        add_quick_cues(evidence, index, tried, quick)
        for first in range(0, len(tried), len(pivots)):
            for pivot in range(len(pivots)):
                ranks[first + pivot] = quick[first + pivot] + pivots[pivot, 2]
        # The first is the prediction, which always stands.
        ranks[0] = np.inf
        kept = _best_apart(tried, ranks, 1 - limb.pivot, step if limb.swings else 0.0, poses.shape[1])
        for slot in range(poses.shape[1]):
            row = kept[slot % len(kept)]
            scores[index, slot], paths[index, slot] = quick[row], pivots[row % len(pivots), 2]
            for axis in range(6):
                poses[index, slot, axis] = tried[row, axis]
        add_slow_cues(evidence, index, poses[index], scores[index])
        for slot in range(poses.shape[1]):
            paths[index, slot] += scores[index, slot]


@kernel
def _pivots_around(predicted: Array, step: float, rings: int) -> Array:
    """Rows of x, y and the score so far: the predicted pivot, and rings of eight, each twice as wide as the last."""
    pivots = np.zeros((8 * rings + 1, 3))
    for row in range(len(pivots)):
        reach = step * (1 << (row - 1) // 8) if row else 0.0
        pivots[row, X] = predicted[X] + reach * math.cos(row * math.pi / 4)
        pivots[row, Y] = predicted[Y] + reach * math.sin(row * math.pi / 4)
    return pivots


@kernel
def _pivots_on(parents: Array, paths: Array, mount: float, predicted: Array, step: float, most: int) -> Array:
    """The predicted pivot, and then the best distinct places of the joint on the parent's candidates."""
    kept = _best_apart(parents, paths, mount, step, most - 1)
    pivots = np.empty((len(kept) + 1, 3))
    pivots[0, X], pivots[0, Y], pivots[0, 2] = predicted[X], predicted[Y], paths[0]
    for slot in range(len(kept)):
        row = kept[slot]
        pivots[slot + 1, X] = parents[row, X] + mount * parents[row, LENGTH] * math.cos(parents[row, ANGLE])
        pivots[slot + 1, Y] = parents[row, Y] + mount * parents[row, LENGTH] * math.sin(parents[row, ANGLE])
        pivots[slot + 1, 2] = paths[row]
    return pivots


@kernel
def _fan(limbs: Array, index: int, predicted: Array, pivots: Array, step: float, stretch: bool, wide: bool) -> Array:
    """Poses (k, 6) for each angle, length and pivot, beginning with the predicted ones."""
    limb, span = limbs[index], 2 * TRUNK_STEPS + 1
    angles = (DIRECTIONS if wide else NEAR_DIRECTIONS) if limb.swings else span
    lengths = (len(LENGTHS) + 1 if limb.swings else span) if stretch else 1
    turn_step = 2 * math.pi / DIRECTIONS if limb.swings else step / limb.full
    poses, row = np.zeros((len(pivots) * angles * lengths, 6)), 0
    for turn in range(angles):
        angle = predicted[ANGLE] + turn_step * ((turn + angles // 2) % angles - angles // 2)
        for reach in range(lengths):
            if limb.swings and reach:
                length = limb.full * LENGTHS[reach - 1]
            else:
                steps = (reach + TRUNK_STEPS) % span - TRUNK_STEPS
                length = max(predicted[LENGTH] + steps * (abs(steps) if wide else 1) * step, SHORTEST_PX)
            for pivot in range(len(pivots)):
                poses[row, X], poses[row, Y], poses[row, WIDTH] = pivots[pivot, X], pivots[pivot, Y], 1.0
                poses[row, ANGLE], poses[row, LENGTH] = angle, length
                row += 1
    return poses


@kernel
def _best_apart(poses: Array, ranks: Array, lengths: float, spacing: float, most: int) -> Array:
    """The best rows, skipping any whose point `lengths` from its pivot is within `spacing` of a better one's."""
    kept, points, count = np.empty(most, np.int64), np.empty((most, 2)), 0
    # A tournament tree gives the next best row without sorting them all.
    winners = np.empty(2 * len(ranks), np.int64)
    left = ranks.copy()
    for row in range(len(ranks)):
        winners[len(ranks) + row] = row
    for node in range(len(ranks) - 1, 0, -1):
        one, other = winners[2 * node], winners[2 * node + 1]
        winners[node] = one if left[one] >= left[other] else other
    while count < most and left[winners[1]] > -np.inf:
        row = winners[1]
        x = poses[row, X] + lengths * poses[row, LENGTH] * math.cos(poses[row, ANGLE])
        y = poses[row, Y] + lengths * poses[row, LENGTH] * math.sin(poses[row, ANGLE])
        crowded = False
        for slot in range(count):
            crowded |= (points[slot, 0] - x) ** 2 + (points[slot, 1] - y) ** 2 < 0.99 * spacing**2
        if not crowded:
            kept[count], points[count, 0], points[count, 1] = row, x, y
            count += 1
        left[row], node = -np.inf, (len(ranks) + row) // 2
        while node:
            one, other = winners[2 * node], winners[2 * node + 1]
            winners[node], node = one if left[one] >= left[other] else other, node // 2
    return kept[:count]
