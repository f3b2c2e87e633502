"""What the numbers mean that the two networks give. Training and tracking both read them from here."""

import itertools

import numpy as np

from msbp_ros.trackers.body.anatomy import NODE_COUNT, PARTS

# The proposal network, for each seed: the log-odds of a person, the three steps to their crop's centre along the
# patch's axes, the logarithm of their size, and the log-probability of each of `ROLLS_RAD` for where their head is.
FOUND, STEP, FOUND_SIZE, ROLL = 0, 1, 4, 8
PROPOSAL_OUTPUTS = 16
ROLLS_RAD = np.arange(8) * np.pi / 4  # clockwise from the patch's top

# The pose network, for a whole crop: the log-odds of a person at its centre, the logarithm of their size over the
# crop's, the direction against gravity, its height above the floor, and the log-probability of each of `LEFTS`.
PERSON, SIZE, UP, HEIGHT, LEFT = 0, 1, slice(2, 5), 5, slice(8, 34)
WHOLE_OUTPUTS = 48
_STEPS = np.array([step for step in itertools.product((-1, 0, 1), repeat=3) if any(step)])
LEFTS = _STEPS / np.linalg.norm(_STEPS, axis=1, keepdims=True)  # directions of the body's left, along the crop's axes
HINTS = 4  # the believed left, and the crop's nearness

# Its maps, for each cell: the log-probability of each node, then of each part of the surface and of none.
FIRST_PART, NO_PART = NODE_COUNT, len(PARTS)
MAPS = 32

# A cell's vote for a node: the step in columns and rows, the relief, the logarithms of the expected errors across
# and along the ray, and the log-odds that the node is in sight. Lengths are in cells.
VOTE = 6
VOTE_OUTPUTS = 80
