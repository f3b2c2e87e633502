"""Front or back: a state of two values, which says whether the believed left is the left."""

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.jit import kernel
from msbp_ros.inference.binary import BinaryChain
from msbp_ros.trackers.body.networks.outputs import LEFTS
from msbp_ros.trackers.body.vectors import put, row, unit

STEADINESS = 2.5  # how strongly a frame's left is expected near the last one
SWITCH_HZ, MEMORY_S = 0.02, 0.5
FRESH_AFTER_S, FRAME_SUREST = 0.25, 4.0  # frames closer than this make much the same mistake; log-odds
# Log-odds for each metre: people walk forwards. A profile shows its way too plainly to be overruled.
WALK_ODDS, PROFILE_WALK_ODDS = 16.0, 5.0
SLOWEST_WALK_M_S, BRISK_WALK_M_S = 0.45, 1.2


class Facing:
    """`chain` holds the log-odds that left and right are as believed."""

    def __init__(self, evidence: float) -> None:
        self.chain = BinaryChain(min(evidence, FRAME_SUREST), SWITCH_HZ, MEMORY_S, 0.05)

    def update(self, evidence: float, profile: float, walk_m_s: float, dt: float) -> bool:
        """Take a frame in which the body moves forwards at `walk_m_s`. True if left and right have changed places.

        `profile` is the cosine between the body's left and the ray to it.
        """
        self.chain.observe(min(max(evidence, -FRAME_SUREST), FRAME_SUREST), dt, dt / FRESH_AFTER_S)
        if abs(walk_m_s) > SLOWEST_WALK_M_S:
            odds = WALK_ODDS + (PROFILE_WALK_ODDS - WALK_ODDS) * abs(profile)
            self.chain.add(odds * min(max(walk_m_s, -BRISK_WALK_M_S), BRISK_WALK_M_S) * dt, 0.0)
        if swapped := self.chain.logit < 0:
            self.chain.swap()
        return swapped


def likeliest_left(logs: Array, axes: Array) -> Array:
    """From the network's `logs` for each of `LEFTS`, in a crop with these `axes`."""
    left = LEFTS[logs.argmax()].dot(axes)
    return np.asarray(left if left_near(logs, axes, left)[0] > 0 else -left)


@kernel
def left_near(logs: Array, axes: Array, left: Array) -> tuple[float, Array]:
    """The log-odds of `left` against its opposite, and the mean direction if it is right."""
    mean, totals, top = np.zeros((1, 3)), np.zeros(2), logs.max()
    for index in range(len(LEFTS)):
        x, y, z = row(LEFTS, index)
        way = (
            x * axes[0, 0] + y * axes[1, 0] + z * axes[2, 0],
            x * axes[0, 1] + y * axes[1, 1] + z * axes[2, 1],
            x * axes[0, 2] + y * axes[1, 2] + z * axes[2, 2],
        )
        near, log = STEADINESS * (way[0] * left[0] + way[1] * left[1] + way[2] * left[2]), max(logs[index] - top, -10)
        totals[0] += np.exp(log + near)
        totals[1] += np.exp(log - near)
        # However sure the frame is of the opposite, it may not turn this one round.
        for axis in range(3 if near >= 0 else 0):
            mean[0, axis] += np.exp(log + near) * (way[axis] + 0.5 * left[axis])
    put(mean, 0, unit(row(mean, 0)))
    return np.log(totals[0] / totals[1]), mean[0]
