"""Whether the body and each joint are seen, and how far from the truth each joint may be."""

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.trackers.articulated.anatomy.body import Body
from msbp_ros.trackers.articulated.anatomy.limbs import ends_of
from msbp_ros.trackers.articulated.cues.colors import Claims, fits
from msbp_ros.trackers.articulated.cues.likelihood import Evidence, resemblances
from msbp_ros.trackers.articulated.life.doubt import LEAST_SIGMA, MOST_TRACKED_SIGMA, Doubt, Signs
from msbp_ros.trackers.articulated.solving.limb_graph import Estimate
from msbp_ros.trackers.result import LOST, OCCLUDED, TRACKED

# Colour fits are shares of those in the first frame, which are taken as at least this.
LEAST_FIRST_FIT = 0.3
# A limb is seen if this share of its colours are there and not another limb's, or if it correlates this well.
SEEN_COLOR, SEEN_ALONE, SEEN_CORRELATION = 0.55, 0.4, 0.6
# Below this share a limb is searched for at every frame, and one that was hidden stays so.
DOUBTFUL_ALONE = 0.7
# So is one that ends this many body sizes from its prediction.
DOUBTFUL_MISS = 0.06
# The mean colour fit and correlation at which a body is still there, and at which a lost one has been found.
KEPT = (0.45, 0.15)
FOUND = (0.7, 0.4)
BODY_LOST_S, JOINT_LOST_S = 0.5, 3.0
# A detection that starts a body again leaves it this share of its strain.
KEPT_STRAIN = 0.7


class Judge:
    """Keeps `states`, `confidences` and `covariances` per joint, and `seen` and `doubtful` per limb."""

    def __init__(self, body: Body, poses: Array, claims: Claims) -> None:
        self._body, joints = body, len(body.names)
        self._first_fits = np.maximum(fits(body.limbs, claims, poses)[:, 1:], LEAST_FIRST_FIT)
        self._doubt, self._unseen_s = Doubt(body.carriers, body.size), np.zeros(joints)
        self.missing_s = 0.0
        self.seen, self.doubtful = np.ones(len(poses), bool), np.zeros(len(poses), bool)
        self.states, self.confidences = np.full(joints, TRACKED, np.uint8), np.ones(joints)
        self.covariances = np.tile(np.eye(2) / 2 * (LEAST_SIGMA * body.size) ** 2, (joints, 1, 1))

    @property
    def lost(self) -> bool:
        return self.missing_s > BODY_LOST_S

    def succeed(self, earlier: "Judge") -> None:
        """What was hard to follow a moment ago is hard for a detector too."""
        if earlier._body.names == self._body.names:
            self._doubt.strains[:] = np.maximum(self._doubt.strains, KEPT_STRAIN * earlier._doubt.strains)

    def judge(self, evidence: Evidence, estimate: Estimate, dt: float) -> None:
        body, limbs, poses = self._body, self._body.limbs, estimate.poses
        shares, (first, recent) = fits(limbs, evidence.claims, poses), resemblances(evidence, poses).T
        inside, (color, alone) = shares[:, 0], np.minimum(shares[:, 1:] / self._first_fits, 1).T
        weights = inside * limbs["solid"] / max(inside @ limbs["solid"], 1)
        likeness, needed = (first, FOUND) if self.lost else (np.maximum(first, recent), KEPT)
        present = weights @ color >= needed[0] and weights @ likeness >= needed[1]
        self.missing_s = 0.0 if present else self.missing_s + dt
        colored = (color >= SEEN_COLOR) & (
            (alone >= np.where(self.seen, SEEN_ALONE, DOUBTFUL_ALONE)) | ~limbs["swings"]
        )
        self.seen = (colored | (first >= SEEN_CORRELATION)) & (inside > 0.1) & present
        self.doubtful = ~self.seen | (alone < DOUBTFUL_ALONE)

        joints = body.joints(poses)
        in_view = ((joints >= -0.5) & (joints <= evidence.image.shape[1::-1])).all(axis=1)
        visible = self.seen[body.carriers] & in_view
        self._unseen_s = np.where(visible, 0, self._unseen_s + dt)
        misses, offsets = (
            ends_of(limbs, poses) - evidence.expected.ends,
            body.joints(estimate.samples) - joints[:, None],
        )
        self.doubtful |= (misses**2).sum(axis=2).max(axis=1) > (DOUBTFUL_MISS * body.size) ** 2
        signs = Signs(misses, first.copy(), alone.copy(), np.asarray(estimate.weights, float), offsets)
        self.covariances = self._doubt.covariances(signs, np.minimum(self._unseen_s, JOINT_LOST_S), dt)
        variances = (self.covariances[:, 0, 0] + self.covariances[:, 1, 1]) / (MOST_TRACKED_SIGMA * body.size) ** 2
        self.states = np.where(visible & (variances <= 1), TRACKED, OCCLUDED).astype(np.uint8)
        self.states[(self._unseen_s > JOINT_LOST_S) | self.lost] = LOST
        self.confidences = np.where(visible, 1.0, 0.5) * 0.5**variances * (self.states != LOST)
