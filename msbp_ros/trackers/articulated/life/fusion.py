"""One detection of a body, weighed joint by joint against the track in the same frame."""

from typing import NamedTuple

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.proposals.proposal import SEEN_SCORE, Proposal

# In body sizes: the error of a joint with a full score, and how far a track drifts in a second.
DETECTOR_SIGMA, DRIFT_SIGMA = 0.1, 0.15
# Further apart than this, they cannot both be right.
AGREEMENT = 0.35
# Each agreement adds a vote for the track, up to these, and each disagreement takes one. With none it gives way.
MOST_VOTES, MOST_SIDE_VOTES = 1, 3
# Left and right are taken for swapped only if that leaves this share of the distance.
SWAPPED_SHARE = 0.6
LEGS = ("hip", "knee", "ankle")


class Past(NamedTuple):
    """A body's joints in one frame: their places (j, 2), sigmas in pixels, and whether they were seen."""

    names: tuple[str, ...]
    joints: Array
    sigmas: Array
    seen: Array
    size_px: float


def joints_of(proposal: Proposal, names: tuple[str, ...]) -> tuple[Array, Array]:
    """The places (j, 2) and scores (j,) of `names`. One that it lacks has no score."""
    rows = np.array([proposal.joints.get(name, (0.0, 0.0, 0.0)) for name in names])
    return rows[:, :2], rows[:, 2]


def twins_of(names: tuple[str, ...]) -> Array:
    """Each joint's row on the other side of the body, or its own."""
    others = ({"l_": "r_", "r_": "l_"}.get(name[:2], name[:2]) + name[2:] for name in names)
    return np.array([names.index(other) if other in names else row for row, other in enumerate(others)])


def distance(past: Past, proposal: Proposal) -> float | None:
    """How far apart they are in body sizes, whichever side is which. None if they share no joint."""
    found, scores = joints_of(proposal, past.names)
    if not scores.any():
        return None
    return float(np.average(gaps_of(past, found), weights=scores))


def gaps_of(past: Past, found: Array) -> Array:
    """From each of the places `found` (j, 2) to its joint or that joint's twin, in body sizes."""
    gaps = np.minimum(*(np.linalg.norm(found - past.joints[rows], axis=1) for rows in (..., twins_of(past.names))))
    return np.asarray(gaps / past.size_px)


class Fusion:
    """What detections have said so far of each joint. `doubted` (j,) are those that nothing bears out."""

    def __init__(self, names: tuple[str, ...], scores: Array | None = None) -> None:
        """`scores` are those of the detection that the body began on. A user's own joints have none."""
        given = scores is None
        self.names, self._twins = names, twins_of(names)
        self._groups = np.array([name[2:] in LEGS or "hind" in name for name in names], int)
        self._votes = np.full(len(names), MOST_VOTES * given)
        self._side_votes = np.full(2, MOST_SIDE_VOTES * given)
        self._variances = np.zeros(len(names)) if scores is None else _variances(scores)
        self.doubted = np.zeros(len(names), bool) if scores is None else scores < SEEN_SCORE
        self.disputed = not given

    def wait(self, dt: float) -> None:
        self._variances += DRIFT_SIGMA**2 * dt

    def carry_over(self, earlier: "Fusion") -> None:
        """Keep what is known of the joints that `earlier` had too."""
        self._side_votes, self.disputed = earlier._side_votes, earlier.disputed
        for row, name in enumerate(self.names):
            if name in earlier.names:
                old = earlier.names.index(name)
                self._votes[row], self._variances[row] = earlier._votes[old], earlier._variances[old]
                self.doubted[row] = earlier.doubted[old]

    def weigh(self, past: Past, proposal: Proposal) -> tuple[Array, Array]:
        """The joints (j, 2) as they most likely were, and the row of the track that each goes on from, or -1."""
        found, scores = joints_of(proposal, past.names)
        own, theirs = self._sides(past, found, scores)
        joints, seen, found, scores = past.joints[own], past.seen[own], found[theirs], scores[theirs]
        gaps, shown = np.linalg.norm(found - joints, axis=1) / past.size_px, scores >= SEEN_SCORE
        agree = (gaps < AGREEMENT) & (scores > 0)
        clash = shown & ~agree
        # A detection that is wrong as a whole says nothing of a hidden joint either.
        rejected = 2 * (clash & seen & (self._votes > 0)).sum() > shown.sum()
        yields = ~agree & (scores > 0) & (~seen | (self._votes <= 0)) & (shown | ~seen | self.doubted) & (not rejected)

        variances, noise = self._variances + (past.sigmas[own] / past.size_px) ** 2, _variances(scores)
        gains = np.where(yields, 1.0, agree * (not rejected) * variances / (variances + noise))
        self._variances = np.where(yields, noise, np.where(gains > 0, gains * noise, self._variances))
        self._votes = np.clip(self._votes + (agree & shown) - clash, 0, MOST_VOTES)
        # A guess cannot move a joint that one detection showed, but leaves it in doubt unless another bore it out.
        questioned = ~agree & (scores > 0) & ~shown & (self._votes <= 0) & (not rejected)
        self.doubted = np.where(yields, ~shown, (self.doubted | questioned) & ~(agree & shown))
        self.disputed = bool(clash.any() or (theirs != np.arange(len(theirs))).any())
        return joints + gains[:, None] * (found - joints), np.where(yields, -1, own)

    def _sides(self, past: Past, found: Array, scores: Array) -> tuple[Array, Array]:
        """The rows of the track and of the detection that go together. The fore and the hind body vote apart."""
        own, theirs = np.arange(len(found)), np.arange(len(found))
        straight, crossed = (
            scores * np.minimum(np.linalg.norm(found - past.joints[rows], axis=1) / past.size_px, 1)
            for rows in (own, self._twins)
        )
        for group in range(2):
            rows = (self._groups == group) & (self._twins != np.arange(len(found)))
            kept, swapped = straight[rows].sum(), crossed[rows].sum()
            if kept < SWAPPED_SHARE * swapped:
                self._side_votes[group] = min(self._side_votes[group] + 1, MOST_SIDE_VOTES)
            elif swapped < SWAPPED_SHARE * kept:
                (theirs if self._side_votes[group] else own)[rows] = self._twins[rows]
                self._side_votes[group] = max(self._side_votes[group] - 1, 0)
        return own, theirs


def _variances(scores: Array) -> Array:
    return (DETECTOR_SIGMA / np.maximum(scores, 0.1)) ** 2
