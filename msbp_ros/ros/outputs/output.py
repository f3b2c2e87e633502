"""What an output is, and what it is given."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from std_msgs.msg import Header

from msbp_ros.core.arrays import Array
from msbp_ros.core.settings import setting
from msbp_ros.ros.base.node import BaseNode, NodeOptions
from msbp_ros.ros.base.tf import Listener
from msbp_ros.ros.messages.frames import part_frames
from msbp_ros.trackers.registry import MODELS_OF_PEOPLE
from msbp_ros.trackers.result import Person, Result
from msbp_ros.trackers.targets import Targets
from msbp_ros.vision.frame import Frame
from msbp_ros.world import shapes
from msbp_ros.world.aliases import Aliases
from msbp_ros.world.choice import BY_DISTANCE, NEAREST, WAYS, Choice
from msbp_ros.world.people import people_of, rows_by_id
from msbp_ros.world.rigid import NO_TURN

QUEUE_DEPTH = 10


@dataclass(frozen=True)
class OutputOptions(NodeOptions):
    """The parameters of a node that has outputs."""

    fixed_frame: str = setting("", "A TF frame that stands still, with z up, such as odom.", live=False)
    follow_id: int = setting(NEAREST, "Who is on `person`. -1 takes the nearest, and stays.", low=-1, high=2**31 - 1)
    follow_by: str = setting(BY_DISTANCE, "Whom a follow_id of -1 takes: the nearest, or one who calls.", choices=WAYS)
    follow_timeout: float = setting(
        0.0, "After this long unseen, the choice is made anew. 0 is never.", unit="s", low=0, high=86400
    )
    hri: bool = setting(True, "Publish ROS4HRI's bodies. Only one node of a robot should.", live=False)
    tf: bool = setting(True, "Publish a TF frame for each part that has a place in 3D.")
    tf_prefix: str = setting("", "What the names of those frames start with. Empty is the node's name.", live=False)


@dataclass(frozen=True)
class Setup:
    """What stays the same while a node is active."""

    model: str
    solver: str
    listener: Listener
    has_images: bool = True
    aliases: Aliases = field(default_factory=Aliases)
    choice: Choice = field(default_factory=Choice)

    @property
    def of_people(self) -> bool:
        return self.model in MODELS_OF_PEOPLE

    def frames_of(self, prefix: str, result: Result) -> list[str]:
        """The name of each part's TF frame. Those of the other models have always held the id itself."""
        ids = result.ids.tolist()
        return part_frames(prefix, [self.aliases[each] for each in ids] if self.model == "body" else ids, result.names)


@dataclass(frozen=True, eq=False)
class Snapshot:
    """One result, with what several outputs need of it worked out once, and only if one does."""

    result: Result
    header: Header  # the image's
    timed_header: Header  # the same, but with the time of arrival in place of a zero stamp
    count: int
    frame: Frame | None = None
    pose: Array | None = None  # of the header's frame in the fixed frame, where that is known
    viewpoint: Array = field(default_factory=lambda: np.zeros(3))  # what the nearest person is nearest to

    @cached_property
    def people(self) -> tuple[Person, ...]:
        return tuple(each for each in people_of(self.result) if np.isfinite([*each.position, *each.orientation]).all())

    @cached_property
    def rows(self) -> dict[int, Array]:
        return rows_by_id(self.result)

    @cached_property
    def known(self) -> Array:
        return shapes.known(self.result)

    @cached_property
    def half_sizes(self) -> tuple[Array, Array]:
        return shapes.half_sizes(self.result, self.frame)

    @cached_property
    def poses(self) -> Array:
        """A position, which is NaN unless `known`, and an orientation, which is the frame's where a part has none."""
        poses, turns = np.tile([np.nan, np.nan, np.nan, *NO_TURN], (len(self.known), 1)), self.result.orientations
        if self.result.xyz is not None:
            np.copyto(poses[:, :3], self.result.xyz, where=self.known[:, None])
        if turns is not None:
            np.copyto(poses[:, 3:], turns, where=np.isfinite(turns).all(axis=1, keepdims=True))
        return poses

    def steady(self, fixed_frame: str) -> tuple[Header, Array] | None:
        """The header of what a robot acts on, and the pose that leads there. None while TF lacks the fixed frame."""
        if not fixed_frame:
            return self.timed_header, np.eye(4)
        header = Header(stamp=self.timed_header.stamp, frame_id=fixed_frame.lstrip("/"))
        return None if self.pose is None else (header, self.pose)

    def image_box(self, identity: int) -> Array | None:
        if self.frame is None:
            return None
        return shapes.image_box(self.result, self.rows[identity], self.half_sizes[0], self.frame.size)


class Output(ABC):
    """Makes its publishers when the node becomes active, and builds no message that nobody subscribes to."""

    rank: ClassVar[int] = 9  # the lowest is published first
    only_people: ClassVar[bool] = False
    only_body: ClassVar[bool] = False

    @abstractmethod
    def __init__(self, node: BaseNode[Any], setup: Setup) -> None: ...

    @abstractmethod
    def publish(self, snapshot: Snapshot) -> None: ...

    def restart(self, targets: Targets) -> None:  # noqa: B027
        """The tracker starts again from `targets`, so an id may now be somebody else's."""

    def apply(self, values: Mapping[str, Any]) -> None:  # noqa: B027
        """These parameters were just set, perhaps to the values that they had."""
