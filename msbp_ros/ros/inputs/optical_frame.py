"""The TF frame of the optical axes, where a point cloud or an image names another."""

import re
from contextlib import suppress
from typing import Any

import numpy as np
from std_msgs.msg import Header

from msbp_ros.core.arrays import Array
from msbp_ros.core.errors import InputError
from msbp_ros.ros.base.node import BaseNode
from msbp_ros.ros.base.tf import Broadcaster, Listener
from msbp_ros.ros.inputs.gravity import LINK_VIEW, FloorView
from msbp_ros.vision.frame import Frame
from msbp_ros.world.rigid import quaternion_of

# A picture that left it open is followed by another after this many frames.
LOOK_FRAMES = 15
# The frames that have z up by REP 105, with any prefix.
UPRIGHT_NAME = re.compile(r"(^|[/_])(base_link|base_footprint|odom|map|world)$")


class OpticalFrame:
    """Results are along the optical axes, so they need a frame that has those. Unless `given`, it is on /tf_static."""

    def __init__(self, node: BaseNode[Any], listener: Listener | None, given: str = "", fixed_frame: str = "") -> None:
        self._node, self._name = node, re.sub(r"\W", "_", node.get_fully_qualified_name()[1:]) + "_optical_frame"
        self._listener, self._given, self._fixed_frame = listener, given.lstrip("/"), fixed_frame
        self._broadcaster: Broadcaster | None = None
        self._sent: tuple[str, bytes] | None = None
        self._floor, self._frames_to_wait = FloorView(), 0
        self._links: dict[str, bool] = {}  # of the images' frames, those that are settled

    def header(self, header: Header, view: Array, frame: Frame) -> Header:
        """That for the results of a message. `view` takes a cloud's points from its frame to the optical one."""
        if self._given:
            return Header(stamp=header.stamp, frame_id=self._given)
        # Gazebo's clouds have x forward even where they name the optical frame.
        if not header.frame_id or ("optical" in header.frame_id and not view[:3, 3].any()):
            return header
        if np.array_equal(view, np.eye(4)):
            if not self._is_link(header.frame_id.lstrip("/"), frame):
                return header
            view = LINK_VIEW
        if self._sent != (header.frame_id, view.tobytes()):
            self._sent, pose = (header.frame_id, view.tobytes()), np.linalg.inv(view)
            self._broadcaster = self._broadcaster or Broadcaster(self._node, static=True)
            placed = [*pose[:3, 3], *quaternion_of(pose[:3, :3])]
            self._broadcaster.send(header, [header.frame_id], [self._name], np.array([placed]))
            if self._listener:
                self._listener.tree.add(header.frame_id.lstrip("/"), self._name, 0.0, placed, static=True)
        return Header(stamp=header.stamp, frame_id=self._name)

    def _is_link(self, name: str, frame: Frame) -> bool:
        if (
            name not in self._links
            and self._listener
            and (found := self._look(self._listener, name, frame)) is not None
        ):
            self._links[name] = found
            if found:
                self._node.health.warn(
                    f"the images' frame '{name}' is a link, with x forward, so results are in '{self._name}': "
                    "name the optical frame in the driver (Gazebo: <optical_frame_id>), or set optical_frame"
                )
        return self._links.get(name, False)

    def _look(self, listener: Listener, name: str, frame: Frame) -> bool | None:
        self._frames_to_wait -= 1
        if self._frames_to_wait > 0:
            return None
        with suppress(InputError):
            children, ancestors = listener.static_kin(name)
            if any(np.allclose(LINK_VIEW[:3, :3] @ pose[:3, :3], np.eye(3), atol=0.05) for pose in children):
                return True
            if upright := self._fixed_frame or next(filter(UPRIGHT_NAME.search, reversed(ancestors)), ""):
                pose, self._frames_to_wait = listener.place(name, upright, None).pose, LOOK_FRAMES
                return self._floor.is_link(frame, pose)
        return None
