"""From proposal maps to a few candidates for each joint: the cells around each peak vote for its exact place."""

from typing import NamedTuple

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.fastmath import exp_negative
from msbp_ros.core.jit import kernel
from msbp_ros.trackers.body.anatomy import NODE_COUNT
from msbp_ros.trackers.body.networks.crop import (
    BEYOND_RIM,
    BLOCK,
    CELLS,
    RIM_CELLS,
    SAMPLE_M,
    View,
    cell_side,
    from_cell,
)
from msbp_ros.trackers.body.networks.outputs import VOTE

CANDIDATES = 8  # room for each joint
PEAK_VOTERS = 4
MOST_VOTERS = 420  # above NODE_COUNT * CANDIDATES * PEAK_VOTERS
LEAST_SHARE = 0.004  # of a map, in a peak's best cell
VOTING_SHARE = 0.15  # of a peak's best cell, in one that votes


class Voters(NamedTuple):
    rows: Array
    columns: Array
    candidates: Array  # the node times `CANDIDATES`, plus which of its candidates each votes for
    weights: Array
    shares: Array  # (nodes, candidates) of each map; 0 for none


class Candidates(NamedTuple):
    """Each array has a row for each node and a column for each candidate."""

    places: Array  # in the optical frame
    shares: Array
    variances: Array  # on each axis across the ray, and along it
    sights: Array  # the chance that a joint there is in sight


@kernel
def find_peaks(maps: Array, expected: Array, peaks: int) -> Voters:
    """The highest peaks of each map, and then the `expected` cell if it is part of none."""
    peaks = min(peaks, CANDIDATES - 1)
    cells, weights = np.empty((3, MOST_VOTERS), np.int64), np.empty(MOST_VOTERS)
    shares, chances, count = np.zeros((NODE_COUNT, CANDIDATES)), np.empty(CELLS * CELLS, np.float32), 0
    for node in range(NODE_COUNT):
        _normalise(maps, node, chances)
        known = int(min(max(expected[node, 1] + 0.5, 0), CELLS - 1)) * CELLS
        known += int(min(max(expected[node, 0] + 0.5, 0), CELLS - 1))
        for slot in range(peaks + 1):
            top = _highest(chances)
            last = slot == peaks or chances[top] < LEAST_SHARE
            if last and chances[known] < 0:
                break
            top = known if last else top
            first, least = count, VOTING_SHARE * chances[top]
            for row in range(max(top // CELLS - 1, 0), min(top // CELLS + 2, CELLS)):
                for column in range(max(top % CELLS - 1, 0), min(top % CELLS + 2, CELLS)):
                    chance, chances[row * CELLS + column] = chances[row * CELLS + column], -1
                    shares[node, slot] += max(chance, 1e-9)
                    at = count if count - first < PEAK_VOTERS else first + int(weights[first:count].argmin())
                    if chance >= least and (at == count or chance > weights[at]):
                        cells[0, at], cells[1, at], cells[2, at] = row, column, node * CANDIDATES + slot
                        weights[at], count = chance + 1e-12, max(count, at + 1)
            if last:
                break
    return Voters(cells[0, :count], cells[1, :count], cells[2, :count], weights[:count], shares)


@kernel
def _normalise(maps: Array, node: int, chances: Array) -> None:
    for cell in range(len(chances)):
        chances[cell] = maps[cell // CELLS, cell % CELLS, node]
    top, total = chances[_highest(chances)], np.float32(0)
    for cell in range(len(chances)):
        chances[cell] = exp_negative(chances[cell] - top)
        total += chances[cell]
    for cell in range(len(chances)):
        chances[cell] /= total


@kernel
def _highest(values: Array) -> int:
    best, top = 0, values[0]
    for index in range(len(values)):
        if values[index] > top:
            best, top = index, values[index]
    return best


@kernel
def count_votes(view: View, voters: Voters, votes: Array) -> Candidates:
    """Each candidate is the mean of its votes, and as unsure as they are, and as they differ."""
    sums = np.zeros((NODE_COUNT * CANDIDATES, 9))
    for voter in range(len(voters.rows)):
        first, total = voters.candidates[voter] // CANDIDATES * VOTE, sums[voters.candidates[voter]]
        column, row = voters.columns[voter] + votes[voter, first], voters.rows[voter] + votes[voter, first + 1]
        relief = 3 * votes[voter, first + 2]
        across = 2 * np.exp(2 * (min(max(votes[voter, first + 3], -3), 3) - 1))
        along = 2 * np.exp(2 * (min(max(votes[voter, first + 4], -3), 3) - 1))
        weight, sight = voters.weights[voter] / across, 1 / (1 + np.exp(-votes[voter, first + 5]))
        terms = (1.0, column, row, relief, across + (column**2 + row**2) / 2, along + relief**2, sight)
        for term in range(len(terms)):
            total[term] += weight * terms[term]
    places, variances = np.zeros((NODE_COUNT, CANDIDATES, 3)), np.ones((NODE_COUNT, CANDIDATES, 2))
    sights, cell_m = np.zeros((NODE_COUNT, CANDIDATES)), BLOCK * SAMPLE_M
    for node in range(NODE_COUNT):
        for slot in range(CANDIDATES):
            total = sums[node * CANDIDATES + slot]
            if total[0] > 0:
                column, row, relief = total[1] / total[0], total[2] / total[0], total[3] / total[0]
                x, y, z = from_cell(view, column, row, relief * cell_m)
                places[node, slot, 0], places[node, slot, 1], places[node, slot, 2] = x, y, z
                across = total[4] / total[0] - (column**2 + row**2) / 2
                beyond = max(abs(column - (CELLS - 1) / 2), abs(row - (CELLS - 1) / 2)) > RIM_CELLS
                side_m = cell_side(view, relief * cell_m) * view.size * (BEYOND_RIM if beyond else 1.0)
                variances[node, slot, 0] = across * side_m**2
                variances[node, slot, 1] = (total[5] / total[0] - relief**2) * (cell_m * view.size) ** 2
                sights[node, slot] = total[6] / total[0]
    return Candidates(places, voters.shares, variances, sights)
