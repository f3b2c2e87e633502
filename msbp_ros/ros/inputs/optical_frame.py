"""The TF frame of the camera behind a point cloud whose own frame is not optical."""

import re
from typing import Any

import numpy as np
from std_msgs.msg import Header

from msbp_ros.core.arrays import Array
from msbp_ros.ros.base.node import BaseNode
from msbp_ros.ros.base.tf import Broadcaster
from msbp_ros.world.rigid import quaternion_of


class OpticalFrame:
    """Results are along the optical axes, so they need a frame that has those. It goes on /tf_static."""

    def __init__(self, node: BaseNode[Any]) -> None:
        self._node, self._name = node, re.sub(r"\W", "_", node.get_fully_qualified_name()[1:]) + "_optical_frame"
        self._broadcaster: Broadcaster | None = None
        self._sent: tuple[str, bytes] | None = None

    def header(self, header: Header, view: Array) -> Header:
        """That for the results of a message. `view` takes points from the message's frame to the optical one."""
        # Gazebo's clouds have x forward even where they name the optical frame.
        misnamed = "optical" in header.frame_id and not view[:3, 3].any()
        if misnamed or not header.frame_id or np.array_equal(view, np.eye(4)):
            return header
        if self._sent != (header.frame_id, view.tobytes()):
            self._sent, pose = (header.frame_id, view.tobytes()), np.linalg.inv(view)
            self._broadcaster = self._broadcaster or Broadcaster(self._node, static=True)
            placed = np.array([[*pose[:3, 3], *quaternion_of(pose[:3, :3])]])
            self._broadcaster.send(header, [header.frame_id], [self._name], placed)
        return Header(stamp=header.stamp, frame_id=self._name)
