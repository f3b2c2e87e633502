"""A person's size, build and length of arm: running means of what each frame's fit shows."""

import math

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.trackers.upper_body.skeleton import L_SHOULDER, R_SHOULDER
from msbp_ros.trackers.upper_body.whole_body.anatomy import FOREARM_M, L_HAND, R_HAND, SIZE, TRUNK, UPPER_ARM_M
from msbp_ros.trackers.upper_body.whole_body.estimate import joints_of
from msbp_ros.trackers.upper_body.whole_body.support import SEEN, Support

# The prior on the size starts loose, and gains the second stiffness over the first second.
FIRST_SIZE_STIFFNESS = 15.0
SIZE_STIFFNESS = 100.0
SIZE_MEMORY_S = 3.0
ARM_MEMORY_S = 0.3
# A larger body always explains more, so each frame's fit is pulled this share of the way to the ordinary.
BUILD_PULL = 0.12
SCALE_PULL = 0.12
ARM_PULL = 0.1
# Scale, width and thickness: from a child of 0.95 m to a heavy adult of 2.15 m.
SMALLEST, LARGEST = (0.55, 0.8, 0.8), (1.25, 1.3, 1.4)
ARM_SCALES = (0.9, 1.15)
# Only a forearm that stands this clear of the body shows its length.
PLAIN_ARM_DM2 = 1.8


class Stature:
    """`size` is a pose's SIZE row. `arm_scale` multiplies the arm lengths that the scale gives."""

    def __init__(self, scale: float) -> None:
        self.size = np.array([scale, 1.0, 1.0])
        self.arm_scale = 1.0
        self._watched_s = 0.0

    @property
    def stiffness(self) -> float:
        return FIRST_SIZE_STIFFNESS + SIZE_STIFFNESS * min(self._watched_s, 1.0)

    def learn(self, pose: Array, support: Support, dt: float) -> None:
        """Learn from a frame, if it shows the person well."""
        if support.likeness < 0.25 or support.sights[TRUNK, SEEN] < 0.5:
            return
        self._watched_s += dt
        target = pose[SIZE].copy()
        target[0] -= SCALE_PULL * max(target[0] - 1, 0)
        target[1:] += BUILD_PULL * (1 - target[1:])
        rate = min(2 * dt / min(self._watched_s, SIZE_MEMORY_S), 1.0)
        self.size = np.clip(self.size + rate * (target - self.size), SMALLEST, LARGEST)
        joints = joints_of(pose)
        for hand, first in ((L_HAND, L_SHOULDER), (R_HAND, R_SHOULDER)):
            if support.own[hand] > PLAIN_ARM_DM2 and support.sights[hand, SEEN] > 0.9:
                shoulder, elbow, _, palm = joints[first : first + 4]
                length = math.dist(shoulder, elbow) + math.dist(elbow, palm)
                stretch = length / ((UPPER_ARM_M + FOREARM_M) * pose[SIZE, 0]) - self.arm_scale
                self.arm_scale += min(dt / ARM_MEMORY_S, 0.5) * (stretch - ARM_PULL * (self.arm_scale - 1))
        self.arm_scale = min(max(self.arm_scale, ARM_SCALES[0]), ARM_SCALES[1])
