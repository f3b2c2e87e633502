"""The frames in which RViz can show a camera's people with no TF from its driver."""

import math
from typing import Any

import numpy as np
from std_msgs.msg import Header

from msbp_ros.ros.base.node import BaseNode
from msbp_ros.ros.base.tf import Broadcaster
from msbp_ros.ros.messages.frames import UPRIGHT, ground_frame, upright_frame
from msbp_ros.vision.floor import PICTURE_UP, Floor
from msbp_ros.world.ground import floor_placement

ASSUMED = Floor(PICTURE_UP, 1.2)
# The ground stays put within these, or the whole scene would tremble with the estimate.
STEADY_M, STEADY_RAD = 0.03, math.radians(0.7)


class StageFrames:
    """Static children of the image's frame: one at the camera, and one on the floor beneath it."""

    def __init__(self, node: BaseNode[Any]) -> None:
        self._broadcaster = Broadcaster(node, static=True)
        self._names = upright_frame(node.get_namespace()), ground_frame(node.get_namespace())
        self._parent, self._floor = "", ASSUMED

    def place(self, header: Header, floor: Floor | None) -> None:
        """`floor` is that of the result under `header`, if it has one."""
        same = header.frame_id == self._parent
        floor = floor or (self._floor if same else ASSUMED)
        if not header.frame_id or (same and _alike(floor, self._floor)):
            return
        self._parent, self._floor = header.frame_id, floor
        poses = np.array([[0, 0, 0, *UPRIGHT], floor_placement(floor)])
        self._broadcaster.send(header, 2 * [self._parent], self._names, poses)


def _alike(first: Floor, second: Floor) -> bool:
    return abs(first.height_m - second.height_m) < STEADY_M and first.up.dot(second.up) > math.cos(STEADY_RAD)
