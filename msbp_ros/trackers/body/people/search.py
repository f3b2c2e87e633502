"""Looks for newcomers in the whole view, within a budget. Places that showed nobody are tried ever more seldom."""

import math
from typing import NamedTuple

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


class Clutter(NamedTuple):
    place: Array
    score: float
    wait_s: float
    until_s: float


class Search:
    def __init__(self, weights: Weights) -> None:
        self._net, self._runs = ProposalNet(weights), 0
        self._clutter: list[Clutter] = []

    def run(
        self, detector: Detector, scene: Scene, grid: Grid, known: list[Detection], passes: int, now_s: float
    ) -> list[Detection]:
        """Detections of others than the `known`. It starts no more looks once it has spent its `passes`."""
        self._runs, spent, weak, found = self._runs + 1, detector.passes + passes, 0, list[Detection]()
        self._clutter = [each for each in self._clutter if now_s < each.until_s + LONGEST_WAIT_S]
        joints = np.concatenate([np.zeros((0, 3)), *(each.belief.pose[each.belief.sights > 0.2] for each in known)])
        for proposal in self._net.search(scene.depth, scene.lens, grid, scene.up, joints, self._runs % 4):
            taken = (math.dist(proposal.centre, each.view.centre) < SAME_BODY_M for each in known + found)
            if any(taken) or self._waits(proposal, now_s):
                continue
            weak += proposal.score < STRONG_SCORE
            if weak > WEAK_LOOKS or detector.passes >= spent:
                break
            detection = _look(detector, scene, proposal)
            if detection and not any(same_body(detection, each) for each in known + found):
                found.append(detection)
            self._postpone(proposal, now_s)
        return found

    def carry(self, turn: Array, shift: Array) -> None:
        """Into the frame of a camera that has moved."""
        self._clutter = [each._replace(place=turn @ each.place + shift) for each in self._clutter]

    def clear(self, place: Array, radius_m: float) -> None:
        """Something has changed around this place."""
        self._clutter = [each for each in self._clutter if math.dist(each.place, place) > radius_m]

    def _waits(self, proposal: Proposal, now_s: float) -> bool:
        return any(
            now_s < each.until_s
            and proposal.score <= CHANGED_SCORE * each.score
            and math.dist(proposal.centre, each.place) < SAME_PLACE_M
            for each in self._clutter
        )

    def _postpone(self, proposal: Proposal, now_s: float) -> None:
        here = [math.dist(each.place, proposal.centre) < SAME_PLACE_M for each in self._clutter]
        earlier_s = max((each.wait_s for each, same in zip(self._clutter, here, strict=True) if same), default=0.0)
        wait_s = min(max(FIRST_WAIT_S, 2 * earlier_s), LONGEST_WAIT_S)
        self._clutter = [each for each, same in zip(self._clutter, here, strict=True) if not same]
        self._clutter.append(Clutter(proposal.centre, proposal.score, wait_s, now_s + wait_s))


def _look(detector: Detector, scene: Scene, proposal: Proposal) -> Detection | None:
    size = min(max(proposal.size, SIZES[0]), SIZES[1])
    for top in proposal.tops[: 1 + (proposal.score >= STRONG_SCORE)]:
        detection = detector.detect(scene, view_of(proposal.centre, top, size), score=proposal.score)
        if detection and detection.hopeful:
            return detection
    return None
