"""Each limb's log-likelihood: the weighted sum of the cues, and its prior."""

from typing import NamedTuple

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.jit import kernel
from msbp_ros.trackers.articulated.anatomy.limbs import LENGTH, WIDTH
from msbp_ros.trackers.articulated.cues.colors import Claims, add_colors
from msbp_ros.trackers.articulated.cues.edges import add_edges
from msbp_ros.trackers.articulated.cues.motion import Prediction, add_prior
from msbp_ros.trackers.articulated.cues.templates import RECENT_SHARE, Templates, correlations


class Evidence(NamedTuple):
    """All that one frame says about the limbs."""

    limbs: Array
    expected: Prediction
    claims: Claims
    templates: Templates
    intensities: Array
    image: Array
    color_weight: float
    template_weight: float
    edge_weight: float


@kernel
def whole_poses(limbs: Array, states: Array) -> Array:
    """Poses (n, k, 6) from a solver's `states` (n, k, d). What they leave out is at rest."""
    poses = np.zeros((states.shape[0], states.shape[1], 6))
    for index in range(states.shape[0]):
        for row in range(states.shape[1]):
            poses[index, row, LENGTH], poses[index, row, WIDTH] = limbs[index].rest, 1.0
            for axis in range(states.shape[2]):
                poses[index, row, axis] = states[index, row, axis]
    return poses


@kernel
def log_likelihoods(evidence: Evidence, states: Array) -> Array:
    """The scores (n, k) of `states` (n, k, d)."""
    poses, scores = whole_poses(evidence.limbs, states), np.zeros(states.shape[:2])
    for index in range(len(poses)):
        add_quick_cues(evidence, index, poses[index], scores[index])
        add_slow_cues(evidence, index, poses[index], scores[index])
    return scores


@kernel
def add_quick_cues(evidence: Evidence, index: int, poses: Array, scores: Array) -> None:
    """The terms that are cheap enough to try on thousands of poses."""
    add_prior(evidence.limbs, index, evidence.expected, poses, scores)
    if evidence.color_weight > 0:
        add_colors(evidence.limbs, index, evidence.claims, evidence.color_weight, poses, scores)


@kernel
def add_slow_cues(evidence: Evidence, index: int, poses: Array, scores: Array) -> None:
    """The other terms."""
    weight = evidence.template_weight * evidence.limbs[index].template_weight
    if weight > 0:
        found = correlations(evidence.limbs, index, evidence.templates, evidence.image, poses)
        for row in range(len(poses)):
            first, recent = found[row, 0], found[row, 1]
            # Beside the colours, a weak correlation is no evidence: the limb may have turned. Alone, it is all we have.
            if evidence.color_weight > 0:
                first, recent = max(first, 0.0) ** 2, max(recent, 0.0) ** 2
            scores[row] += weight * (first + RECENT_SHARE * (recent - first))
    if evidence.edge_weight > 0:
        add_edges(evidence.limbs, index, evidence.intensities, evidence.image, evidence.edge_weight, poses, scores)


@kernel
def resemblances(evidence: Evidence, poses: Array) -> Array:
    """The correlation (n, 2) of each limb at its pose (n, 6) with its first and its recent look."""
    found = np.empty((len(poses), 2))
    for index in range(len(poses)):
        own = correlations(evidence.limbs, index, evidence.templates, evidence.image, poses[index : index + 1])
        found[index, 0], found[index, 1] = own[0, 0], own[0, 1]
    return found
