"""The potentials of the limb graph, as costs: likelihoods and priors put together."""

from typing import NamedTuple

from msbp_ros.core.arrays import Array
from msbp_ros.core.jit import leaf_kernel
from msbp_ros.trackers.upper_body.whole_body.anatomy import L_HAND, R_HAND, Trunk, capsule_of
from msbp_ros.trackers.upper_body.whole_body.likelihood import View, capsule_gain, part_space_cost, skin_at
from msbp_ros.trackers.upper_body.whole_body.priors import Expectation, link_prior, motion_prior
from msbp_ros.trackers.upper_body.whole_body.vectors import Vector

SKIN_GAIN = 0.6  # for a hand on skin colour: a fifth of what a forearm in full view explains


class Evidence(NamedTuple):
    """All that one frame and the past say about one person."""

    cloud: Array
    view: View
    expected: Expectation


@leaf_kernel
def node_cost(view: View, expected: Expectation, node: int, joint: Vector) -> float:
    """The unary potential of any node but the trunk."""
    cost = motion_prior(node, joint, expected)
    return cost - SKIN_GAIN * skin_at(view, joint) if L_HAND <= node <= R_HAND else cost


@leaf_kernel
def link_cost(
    near: Array, count: int, view: View, arm_scale: float, trunk: Trunk, node: int, parent: Vector, joint: Vector
) -> float:
    """The pairwise potential of `node` and its parent, with the evidence for the part between them."""
    part = capsule_of(trunk, node, parent, joint)
    cost = link_prior(trunk, node, part, joint, arm_scale) + part_space_cost(view, node, part)
    return cost - capsule_gain(near, count, part)
