"""Belief propagation on the limb graph: picks one of each joint's candidates, and says how sure that is.

A candidate's likelihood is its share of the proposal map, times how near it is to where the joint was expected.
Bones link the joints by their lengths, and the two sides may not take the same place (Bernier 2006, section 3).
"""

from typing import NamedTuple

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.jit import kernel
from msbp_ros.inference.tables import Tables, make_tables, propagate, table
from msbp_ros.trackers.body.anatomy import BONE_COUNT, BONE_ENDS, BONE_SLACKS_M, MIRRORED, NODE_COUNT, TRUNK, TWINS
from msbp_ros.trackers.body.networks.peaks import CANDIDATES, Candidates

PASSES = 2
# A joint may leap anywhere, and a bone may be of any length, at these odds.
LEAP, TORN = 0.03, 0.003
TWINS_APART_M, SHARED_PLACE = 0.09, 0.15
SAME_PEAK_M = 0.12  # candidates this near to the best one are averaged with it
_TRUNK_MEAN = np.isin(np.arange(NODE_COUNT), TRUNK).repeat(2) / (2 * len(TRUNK))


class Prediction(NamedTuple):
    """What is known of a body before a frame."""

    pose: Array
    variances: Array  # of each joint, on each axis; infinite at first
    lengths: Array  # of the bones


class Belief(NamedTuple):
    pose: Array
    variances: Array  # (nodes, 2) of the best place: on each axis across the ray, and along it
    rivals: Array  # (nodes, 3, 3) the covariance that other places add
    sights: Array

    def mirrored(self) -> "Belief":
        return Belief(*(values[MIRRORED] for values in self))

    def trunk_variance(self) -> float:
        """Of the trunk's centre, on each axis. Its four joints err much alike."""
        return float(_TRUNK_MEAN.dot(self.variances.ravel()))


def limb_tables() -> Tables:
    return make_tables([CANDIDATES] * NODE_COUNT, np.vstack([BONE_ENDS, TWINS]))


def infer(tables: Tables, candidates: Candidates, expected: Prediction) -> Belief:
    return _infer(tables, candidates, expected, PASSES)


@kernel
def _infer(tables: Tables, candidates: Candidates, expected: Prediction, passes: int) -> Belief:
    _fill_links(tables, candidates, expected.lengths)
    return _read(candidates, propagate(tables, _likelihoods(candidates, expected), passes, False))


@kernel
def _likelihoods(candidates: Candidates, expected: Prediction) -> Array:
    logs = np.empty(NODE_COUNT * CANDIDATES, np.float32)
    for node in range(NODE_COUNT):
        for slot in range(CANDIDATES):
            variance = expected.variances[node] + candidates.variances[node, slot, 0]
            near = np.exp(-0.5 * squared_gap(candidates.places[node, slot], expected.pose[node]) / variance)
            logs[node * CANDIDATES + slot] = np.log(candidates.shares[node, slot] * (near + LEAP))
    return logs


@kernel
def _fill_links(tables: Tables, candidates: Candidates, lengths: Array) -> None:
    places, shares, variances = candidates.places, candidates.shares, candidates.variances
    for link in range(len(tables.links)):
        first, second, values = tables.links[link, 0], tables.links[link, 1], table(tables, link)
        for a in range(CANDIDATES):
            for b in range(CANDIDATES):
                if shares[first, a] == 0 or shares[second, b] == 0:
                    values[a, b] = 0
                    continue
                gap = np.sqrt(squared_gap(places[first, a], places[second, b]))
                if link < BONE_COUNT:
                    own = variances[first, a, 0] + variances[second, b, 0]
                    own += variances[first, a, 1] + variances[second, b, 1]
                    variance = BONE_SLACKS_M[link] ** 2 + min(own / 2, 0.01)
                    values[a, b] = max(np.exp(-0.5 * (gap - lengths[link]) ** 2 / variance), TORN)
                else:
                    values[a, b] = min(SHARED_PLACE + (gap / TWINS_APART_M) ** 2, 1.0)


@kernel
def _read(candidates: Candidates, log_beliefs: Array) -> Belief:
    pose, variances, rivals = np.zeros((NODE_COUNT, 3)), np.zeros((NODE_COUNT, 2)), np.zeros((NODE_COUNT, 3, 3))
    sights, chances, weights = np.zeros(NODE_COUNT), np.zeros(NODE_COUNT), np.empty(CANDIDATES)
    for node in range(NODE_COUNT):
        places = candidates.places[node]
        for slot in range(CANDIDATES):
            weights[slot] = np.exp(log_beliefs[node * CANDIDATES + slot])
        best, total = weights.argmax(), weights.sum()
        for slot in range(CANDIDATES):
            if squared_gap(places[slot], places[best]) < SAME_PEAK_M**2:
                chances[node] += weights[slot] / total
        for slot in range(CANDIDATES):
            share = weights[slot] / total
            for row in range(3):
                for column in range(3):
                    apart = (places[slot, row] - places[best, row]) * (places[slot, column] - places[best, column])
                    rivals[node, row, column] += share * apart
            if squared_gap(places[slot], places[best]) < SAME_PEAK_M**2:
                share /= chances[node]
                sights[node] += share * candidates.sights[node, slot]
                for axis in range(3):
                    pose[node, axis] += share * places[slot, axis]
                for axis in range(2):
                    variances[node, axis] += share * candidates.variances[node, slot, axis]
    return Belief(pose, variances, rivals, sights)


@kernel
def squared_gap(first: Array, second: Array) -> float:
    return float((first[0] - second[0]) ** 2 + (first[1] - second[1]) ** 2 + (first[2] - second[2]) ** 2)
