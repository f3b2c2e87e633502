"""Looks for newcomers in the whole view, within a budget. Places that showed nobody are tried ever more seldom."""

import math

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.trackers.body.anatomy import SIZES
from msbp_ros.trackers.body.networks.crop import view_of
from msbp_ros.trackers.body.networks.layers import Weights
from msbp_ros.trackers.body.networks.patches import Grid
from msbp_ros.trackers.body.networks.proposal_net import Proposal, ProposalNet
from msbp_ros.trackers.body.people.association import SAME_BODY_M, same_body
from msbp_ros.trackers.body.people.detection import Detection, Detector, Scene

# Each proposal with this score is looked at two ways up, and a few of the others once.
STRONG_SCORE, WEAK_LOOKS = 1.6, 3
SAME_PLACE_M = 0.2
FIRST_WAIT_S, LONGEST_WAIT_S = 0.25, 3.0
CHANGED_SCORE = 2.0  # a place is tried at once when its proposal's score has grown this many times
# The columns of the table of clutter.
PLACE, SCORE, WAIT_S, UNTIL_S = slice(3), 3, 4, 5


class Search:
    def __init__(self, weights: Weights, seed: int = 0) -> None:
        self._net, self._runs = ProposalNet(weights), seed
        self._clutter = np.zeros((0, 6))

    def run(
        self, detector: Detector, scene: Scene, grid: Grid, known: list[Detection], passes: int, now_s: float
    ) -> list[Detection]:
        """Detections of others than the `known`. It starts no more looks once it has spent its `passes`."""
        self._runs, spent, weak, found = self._runs + 1, detector.passes + passes, 0, list[Detection]()
        joints = np.concatenate([np.zeros((0, 3)), *(each.belief.pose[each.belief.sights > 0.2] for each in known)])
        for proposal in self._net.search(scene.depth, scene.lens, grid, scene.up, joints, self._runs % 4):
            taken = (math.dist(proposal.centre, each.view.centre) < SAME_BODY_M for each in known + found)
            if any(taken):
                continue
            here = self._within(proposal.centre, SAME_PLACE_M) & (now_s < self._clutter[:, UNTIL_S] + LONGEST_WAIT_S)
            if self._waits(proposal, here, now_s):
                continue
            weak += proposal.score < STRONG_SCORE
            if weak > WEAK_LOOKS or detector.passes >= spent:
                break
            detection = _look(detector, scene, proposal)
            if detection and not any(same_body(detection, each) for each in known + found):
                found.append(detection)
            self._postpone(proposal, here, now_s)
        return found

    def carry(self, turn: Array, shift: Array) -> None:
        """Into the frame of a camera that has moved."""
        self._clutter[:, PLACE] = self._clutter[:, PLACE] @ turn.T + shift

    def clear(self, place: Array, radius_m: float) -> None:
        """Something has changed around this place."""
        if len(self._clutter):
            self._clutter = self._clutter[~self._within(place, radius_m)]

    def _within(self, place: Array, radius_m: float) -> Array:
        return np.asarray(np.square(self._clutter[:, PLACE] - place).sum(axis=1) < radius_m**2)

    def _waits(self, proposal: Proposal, here: Array, now_s: float) -> bool:
        rows = self._clutter[here].tolist()
        return any(now_s < row[UNTIL_S] and proposal.score <= CHANGED_SCORE * row[SCORE] for row in rows)

    def _postpone(self, proposal: Proposal, here: Array, now_s: float) -> None:
        wait_s = min(max(FIRST_WAIT_S, 2 * self._clutter[here, WAIT_S].max(initial=0)), LONGEST_WAIT_S)
        kept = self._clutter[~here & (now_s < self._clutter[:, UNTIL_S] + LONGEST_WAIT_S)]
        self._clutter = np.vstack([kept, [*proposal.centre, proposal.score, wait_s, now_s + wait_s]])


def _look(detector: Detector, scene: Scene, proposal: Proposal) -> Detection | None:
    size = min(max(proposal.size, SIZES[0]), SIZES[1])
    for top in proposal.tops[: 1 + (proposal.score >= STRONG_SCORE)]:
        detection = detector.detect(scene, view_of(proposal.centre, top, size), score=proposal.score)
        if detection and detection.hopeful:
            return detection
    return None
