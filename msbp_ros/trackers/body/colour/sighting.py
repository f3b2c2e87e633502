"""What a pose detector saw of one person, as the limb graph's nodes."""

import math
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.proposals.proposal import Proposal
from msbp_ros.trackers.body.anatomy import ARMS, NODE_COUNT, NODES
from msbp_ros.trackers.body.networks.lifter import LEAST_TRUST

if TYPE_CHECKING:
    from msbp_ros.proposals.blazepose import Reading

NAMES = tuple(node.replace("hand", "wrist") for node in NODES)
PALM_FOREARMS = 0.25  # how far the palm lies beyond the wrist
LEAST_NODES = 3
# A proposal of score 0.5 has the first log-odds of being a person. MediaPipe's grow with its heat, from the second.
PROPOSED_LOGIT, EVEN_HEAT, HEAT_GAIN, TRUSTED_HEAT = 3.0, 0.35, 16.0, 0.75
BEST_NODES = 5  # half of that heat is theirs, since a desk may hide the others
NO_HINTS = np.zeros(NODE_COUNT)


class Sighting(NamedTuple):
    pixels: Array  # (nodes, 2)
    trust: Array  # from 0, for a node that was not seen, to 1
    hints: Array  # the detector's own depths, or `NO_HINTS`
    logit: float
    box: Array  # (2, 2) its first and last corner

    @property
    def jointed(self) -> bool:
        """Whether it shows enough to be lifted into space."""
        seen = self.pixels[self.trust >= LEAST_TRUST]
        return len(seen) >= LEAST_NODES and bool(np.ptp(seen, axis=0).max() > 4)

    def holds(self, pixel: Array) -> bool:
        return bool((self.box[0] <= pixel).all() and (pixel <= self.box[1]).all())


class Wish(NamedTuple):
    """Where somebody is expected, how soon they should be read, and whether they were there at the last look."""

    pixels: Array
    urgency: float
    present: bool


class Seen(NamedTuple):
    asked: dict[Any, Sighting | None]  # for the wishes that were tried
    others: list[Sighting]


def from_proposal(proposal: Proposal) -> Sighting:
    rows = np.array([proposal.joints.get(name, (*proposal.centre, 0.0)) for name in NAMES])
    score, corner = min(max(proposal.score, 0.02), 0.98), np.array(proposal.box[:2])
    logit = PROPOSED_LOGIT + math.log(score / (1 - score))
    return Sighting(
        _with_palms(rows[:, :2], rows[:, 2]), rows[:, 2], NO_HINTS, logit, np.array([corner, corner + proposal.size])
    )


def from_reading(reading: "Reading") -> Sighting:
    from msbp_ros.proposals.blazepose import HEAD_SHARES, JOINTS, LEAST_PRESENT

    order, rows = [JOINTS.index(name) for name in NAMES], np.empty((len(reading.points), 4))
    rows[:, 0], rows[:, 1], rows[:, 2], rows[:, 3] = (
        reading.points.real,
        reading.points.imag,
        reading.depths_m,
        reading.heats,
    )
    rows = np.vstack([HEAD_SHARES @ rows[:3], rows[3:]])[order]
    trust = np.minimum(rows[:, 3] / TRUSTED_HEAT, 1)
    best = float(np.sort(rows[:, 3])[-BEST_NODES:].mean()) * min(reading.presence / LEAST_PRESENT, 1)
    places, logit = _with_palms(rows[:, :3], trust), HEAT_GAIN * ((reading.heat + best) / 2 - EVEN_HEAT)
    pixels = places[:, :2]
    return Sighting(pixels, trust, places[:, 2], logit, np.array([pixels.min(axis=0), pixels.max(axis=0)]))


def _with_palms(places: Array, trust: Array) -> Array:
    places, elbows, hands = places.copy(), ARMS[:, 1], ARMS[:, 2]
    places[hands] += PALM_FOREARMS * (trust[elbows, None] > 0) * (places[hands] - places[elbows])
    return places
