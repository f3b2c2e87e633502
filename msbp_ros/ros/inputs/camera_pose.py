"""Where the camera is in the fixed frame when it takes each image."""

import math
from typing import Any

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.errors import InputError
from msbp_ros.ros.base.node import BaseNode
from msbp_ros.ros.base.tf import Listener
from msbp_ros.ros.inputs.gravity import FloorView
from msbp_ros.vision.frame import Frame

# Odometry is always a little behind the image. More than this is reported.
NOTABLY_LATE_S = 0.1
# The floor is looked at once in this many frames, and must contradict TF so many times in a row.
CHECK_FRAMES, CHECKS = 10, 3


def placed(node: BaseNode[Any], listener: Listener, frame: str, stamp: float, subject: str) -> Array | None:
    """The pose of `frame` in the node's `fixed_frame`, or None. What is wrong goes to the node's health."""
    try:
        placement = listener.place(frame, node.options.fixed_frame, stamp or None)
    except InputError as error:
        node.health.warn(f"no transform for {subject}: {error}{listener.elsewhere()}", f"tf {subject}")
        return None
    if placement.late_s > NOTABLY_LATE_S:
        late = f"the transform for {subject} is {1000 * placement.late_s:.0f} ms late, so it is predicted"
        node.health.warn(f"{late}: publish odometry faster, or synchronise the clocks", f"late {subject}")
    return placement.pose


class GravityCheck:
    """Warns for as long as the floor in view is not level by TF."""

    def __init__(self, node: BaseNode[Any]) -> None:
        self._node, self._floor = node, FloorView()
        self._frames, self._contradictions, self._tilt_deg = 0, 0, 0.0

    def update(self, frame: Frame, name: str, pose: Array) -> None:
        if self._frames % CHECK_FRAMES == 0:
            self._tilt_deg = self._floor.tilt_deg(frame, pose)
            self._contradictions = self._contradictions + 1 if self._tilt_deg else 0
        self._frames += 1
        if self._contradictions >= CHECKS:
            self._node.health.warn(
                f"by TF, the floor in view is tilted by {self._tilt_deg:.0f} degrees, so poses are wrong: "
                f"correct the transform to '{name}', or set optical_frame if that has not z forward and y down",
                "gravity",
            )


class SteadyPose:
    """The pose to give a tracker: it stands still while TF is missing, and goes on from there without a leap."""

    def __init__(self) -> None:
        self._pose: Array | None = None
        self._shift, self._interrupted = np.eye(4), False

    def update(self, pose: Array | None) -> Array | None:
        if pose is not None:
            if self._interrupted and self._pose is not None:
                self._shift = _level_shift(pose, self._pose)
            self._pose = self._shift @ pose
        self._interrupted = pose is None
        return self._pose


def _level_shift(pose: Array, onto: Array) -> Array:
    """The turn about z and the move along the ground that bring `pose` nearest to `onto`."""
    turn, shift = onto[:3, :3] @ pose[:3, :3].T, np.eye(4)
    yaw = math.atan2(turn[1, 0] - turn[0, 1], turn[0, 0] + turn[1, 1])
    shift[:2, :2] = [[math.cos(yaw), -math.sin(yaw)], [math.sin(yaw), math.cos(yaw)]]
    shift[:2, 3] = onto[:2, 3] - shift[:2, :2] @ pose[:2, 3]
    return shift
