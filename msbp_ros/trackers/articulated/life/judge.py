"""Whether the body and each joint are seen, and how far from the truth each joint may be."""

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.jit import kernel, leaf_kernel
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
        shares, likenesses = fits(limbs, evidence.claims, poses), resemblances(evidence, poses)
        misses = ends_of(limbs, poses) - evidence.expected.ends
        present, self.seen, self.doubtful, first, alone = _limbs_seen(
            limbs, shares, self._first_fits, likenesses, misses, body.size, self.seen, self.lost
        )
        self.missing_s = 0.0 if present else self.missing_s + dt
        joints, (height, width) = body.joints(poses), evidence.image.shape[:2]
        _count_unseen(joints, body.carriers, self.seen, width, height, dt, self._unseen_s)
        offsets = body.joints(estimate.samples) - joints[:, None]
        signs = Signs(misses, first, alone, np.asarray(estimate.weights, float), offsets)
        self.covariances = self._doubt.covariances(signs, np.minimum(self._unseen_s, JOINT_LOST_S), dt)
        self.states, self.confidences = _states(self.covariances, self._unseen_s, body.size, self.lost)


@kernel
def _limbs_seen(
    limbs: Array, shares: Array, firsts: Array, likenesses: Array, misses: Array, size: float, was: Array, lost: bool
) -> tuple[bool, Array, Array, Array, Array]:
    """Whether the body is there, and for each limb: seen, doubtful, its likeness to the first look, and `alone`."""
    seen, doubtful, first, alone = was.copy(), was.copy(), np.empty(len(limbs)), np.empty(len(limbs))
    total = colors = likeness = 0.0
    for limb in range(len(limbs)):
        color, alone[limb] = min(shares[limb, 1] / firsts[limb, 0], 1.0), min(shares[limb, 2] / firsts[limb, 1], 1.0)
        weight, first[limb] = shares[limb, 0] * limbs[limb].solid, likenesses[limb, 0]
        total, colors = total + weight, colors + weight * color
        likeness += weight * (first[limb] if lost else max(first[limb], likenesses[limb, 1]))
        own = alone[limb] >= (SEEN_ALONE if was[limb] else DOUBTFUL_ALONE) or not limbs[limb].swings
        seen[limb] = ((color >= SEEN_COLOR and own) or first[limb] >= SEEN_CORRELATION) and shares[limb, 0] > 0.1
    needed, total = FOUND if lost else KEPT, max(total, 1.0)
    present = colors >= needed[0] * total and likeness >= needed[1] * total
    for limb in range(len(limbs)):
        seen[limb] &= present
        miss = max(misses[limb, 0, 0] ** 2 + misses[limb, 0, 1] ** 2, misses[limb, 1, 0] ** 2 + misses[limb, 1, 1] ** 2)
        doubtful[limb] = not seen[limb] or alone[limb] < DOUBTFUL_ALONE or miss > (DOUBTFUL_MISS * size) ** 2
    return present, seen, doubtful, first, alone


@leaf_kernel
def _count_unseen(
    joints: Array, carriers: Array, seen: Array, width: int, height: int, dt: float, times: Array
) -> None:
    for joint in range(len(joints)):
        in_view = -0.5 <= joints[joint, 0] <= width and -0.5 <= joints[joint, 1] <= height
        times[joint] = 0.0 if in_view and seen[carriers[joint]] else times[joint] + dt


@kernel
def _states(covariances: Array, unseen_s: Array, size: float, lost: bool) -> tuple[Array, Array]:
    states, confidences = np.empty(len(unseen_s), np.uint8), np.empty(len(unseen_s))
    for joint in range(len(unseen_s)):
        variance = (covariances[joint, 0, 0] + covariances[joint, 1, 1]) / (MOST_TRACKED_SIGMA * size) ** 2
        states[joint] = TRACKED if unseen_s[joint] == 0 and variance <= 1 else OCCLUDED
        confidences[joint] = 0.5 ** (variance + (unseen_s[joint] > 0))
        if lost or unseen_s[joint] > JOINT_LOST_S:
            states[joint], confidences[joint] = LOST, 0.0
    return states, confidences
