"""The people as the bodies of ROS4HRI (REP 155), under /humans/bodies and in TF."""

import math
import random
import string
from collections.abc import Callable
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from geometry_msgs.msg import PointStamped, TwistStamped
from hri_msgs.msg import (
    BodyPosture,
    Gesture,
    IdsList,
    NormalizedPointOfInterest2D,
    NormalizedRegionOfInterest2D,
    Skeleton2D,
)
from sensor_msgs.msg import Image, JointState
from std_msgs.msg import Header, String

from msbp_ros.core.arrays import Array
from msbp_ros.ros.base.node import LATCHED, BaseNode
from msbp_ros.ros.base.tf import Broadcaster
from msbp_ros.ros.messages import bridge
from msbp_ros.ros.messages.geometry import point, vector
from msbp_ros.ros.messages.urdf import LINKS, body_urdf
from msbp_ros.ros.outputs.output import QUEUE_DEPTH, Output, Setup, Snapshot
from msbp_ros.trackers.result import Person, Posture, State
from msbp_ros.trackers.targets import Targets
from msbp_ros.vision.pose import rotation_of
from msbp_ros.world.joint_angles import HINGES, joint_angles, link_orientations
from msbp_ros.world.rigid import NO_TURN, inverse, turned

ROOT = "/humans/bodies"
# Skeleton2D's points in its order. The head stands in for the nose, and eyes and ears are not known.
SKELETON = (
    *("head", "neck", "r_shoulder", "r_elbow", "r_wrist", "l_shoulder", "l_elbow", "l_wrist"),
    *("r_hip", "r_knee", "r_ankle", "l_hip", "l_knee", "l_ankle", "", "", "", ""),
)
# Where each point hangs in the figure that `hri_rviz` draws. All others hang from the neck.
_CHAINS = (("shoulder", "elbow", "wrist"), ("shoulder", "hip", "knee", "ankle"))
PARENTS = {"": "head"} | {f"{s}_{end}": f"{s}_{top}" for s in "lr" for chain in _CHAINS for top, end in pairwise(chain)}
# `hri_rviz` takes the last five characters of a frame for the body's name.
NAME_LENGTH = 5
POSTURES = {
    Posture.STANDING: BodyPosture.STANDING,
    Posture.SITTING: BodyPosture.SITTING,
    Posture.LYING: BodyPosture.LAYING,
}


class _Body:
    """One person in one snapshot. Each public method makes the message of the topic of its name, or None."""

    def __init__(self, snapshot: Snapshot, person: Person, name: str, last: "_Body | None") -> None:
        self._snapshot, self._person, self._name = snapshot, person, name
        self._last_angles: dict[str, float] | None = vars(last).get("_angles") if last else None
        self._header, self._result = snapshot.timed_header, snapshot.result

    def roi(self) -> Any:
        if self._box is None or self._snapshot.frame is None:
            return None
        (xmin, ymin), (xmax, ymax) = ((self._box + 0.5) / self._snapshot.frame.size).tolist()
        c = float(self._result.confidences[list(self._rows.values())].mean())
        return NormalizedRegionOfInterest2D(header=self._header, xmin=xmin, ymin=ymin, xmax=xmax, ymax=ymax, c=c)

    def cropped(self) -> Any:
        if self._box is None or self._snapshot.frame is None or self._snapshot.frame.image is None:
            return None
        (left, top), (right, bottom) = np.round(self._box + 0.5).astype(int)
        pixels = self._snapshot.frame.image[top:bottom, left:right]
        return bridge.image_message(pixels, self._header) if pixels.size else None

    def skeleton2d(self) -> Any:
        """Viewers draw a point whatever its confidence, so an unknown one lies on the point that it hangs from."""
        assert self._snapshot.frame is not None
        places, points = (self._result.uv + 0.5) / self._snapshot.frame.size, []
        rows = {joint: row for joint, row in self._rows.items() if np.isfinite(places[row]).all()}
        if not rows:
            return None
        for joint in SKELETON:
            shown = joint
            while shown not in rows and shown != "neck":
                shown = PARENTS.get(shown, "neck")
            place = places[rows[shown]] if shown in rows else places[list(rows.values())].mean(axis=0)
            x, y = np.clip(place, 0, 1).tolist()
            c = float(self._result.confidences[rows[joint]]) if joint in rows and [x, y] == place.tolist() else 0.0
            points.append(NormalizedPointOfInterest2D(x=x, y=y, c=c))
        return Skeleton2D(header=self._header, skeleton=points)

    def joint_states(self) -> Any:
        names = [f"{joint}_{self._name}" for joint in self._angles]
        return JointState(header=self._header, name=names, position=list(self._angles.values()))

    def gesture(self) -> Any:
        """Ours have the message's names. It has none for pointing, or for no gesture."""
        name = self._person.gesture.name if self._person.gesture else "OTHER"
        message = Gesture(header=self._header, gesture=getattr(Gesture, name, Gesture.OTHER))
        # Older releases of `hri_msgs` have no handedness.
        if name.endswith("_HAND_RAISED") and hasattr(message, "handedness"):
            message.handedness = getattr(Gesture, name.removesuffix("_HAND_RAISED"))
        return message

    def posture(self) -> Any:
        known = not math.isnan(self._person.height_m)
        return BodyPosture(header=self._header, posture=POSTURES[self._person.posture] if known else BodyPosture.OTHER)

    def position(self) -> Any:
        return PointStamped(header=self._header, point=point(self._person.position))

    def velocity(self) -> Any:
        """Along the body's own axes, as `hri_body_detect` has it."""
        if not np.isfinite(self._person.velocity).all():
            return None
        message = TwistStamped(header=Header(stamp=self._header.stamp, frame_id=f"body_{self._name}"))
        message.twist.linear = vector(self._person.velocity @ rotation_of(self._person.orientation))
        return message

    def urdf(self) -> Any:
        return String(data=body_urdf(self._name, self._places, legs="l_hip" in self._result.names))

    def transforms(self) -> list[tuple[str, str, Any]]:
        """Each frame's parent, its name and its pose."""
        root = f"body_{self._name}"
        links = {link: self._joints[joint] for link, joint in LINKS.items() if joint in self._joints}
        # The links between a joint's axes have no shape, but a viewer asks for each link of the URDF.
        turns, places = {"waist": NO_TURN} | link_orientations(self._angles), {"body": (0, 0, 0)} | self._places
        between = (each for each in HINGES if each.child in turns and each.child not in LINKS)
        links |= {each.child: np.array([*places[each.at], *turns[each.child]]) for each in between}
        whole = self._header.frame_id, root, [*self._person.position, *self._person.orientation]
        return [whole, *((root, f"{link}_{self._name}", pose) for link, pose in links.items())]

    @cached_property
    def _rows(self) -> dict[str, int]:
        rows = self._snapshot.rows[self._person.id]
        return {self._result.names[row]: row for row in rows[self._snapshot.known[rows]].tolist()}

    @cached_property
    def _places(self) -> dict[str, Array]:
        return {joint: pose[:3] for joint, pose in self._joints.items()}

    @cached_property
    def _angles(self) -> dict[str, float]:
        return joint_angles(self._places, self._last_angles)

    @cached_property
    def _box(self) -> Array | None:
        return self._snapshot.image_box(self._person.id)

    @cached_property
    def _joints(self) -> dict[str, Array]:
        """Their poses in the body's frame."""
        poses, orientation = self._snapshot.poses[list(self._rows.values())], self._person.orientation
        poses[:, :3] = (poses[:, :3] - self._person.position) @ rotation_of(orientation)
        poses[:, 3:] = turned(inverse(orientation), poses[:, 3:])
        return dict(zip(self._rows, poses, strict=True))


Topics = dict[Callable[[_Body], Any], type]
OF_IMAGES: Topics = {_Body.roi: NormalizedRegionOfInterest2D, _Body.cropped: Image, _Body.skeleton2d: Skeleton2D}
OF_SPACE: Topics = {
    _Body.joint_states: JointState,
    _Body.posture: BodyPosture,
    _Body.gesture: Gesture,
    _Body.position: PointStamped,
    _Body.velocity: TwistStamped,
    _Body.urdf: String,
}


class Bodies(Output):
    """Sleeps until the list of bodies gets its first subscriber, since nobody knows a body's name before."""

    only_people = True

    def __init__(self, node: BaseNode[Any], setup: Setup) -> None:
        self._node, self._topics = node, (OF_IMAGES if setup.has_images else {}) | OF_SPACE
        self._list = node.create_publisher(IdsList, f"{ROOT}/tracked", 1) if node.options.hri else None
        self._aliases = setup.aliases
        self._broadcaster: Broadcaster | None = None
        self._publishers: dict[str, dict[Callable[[_Body], Any], Any]] = {}
        self._bodies: dict[str, _Body] = {}
        self.restart(Targets())

    def restart(self, targets: Targets) -> None:
        """Other letters, so that no name passes straight from one person to another."""
        self._letters = "".join(random.SystemRandom().choices(string.ascii_lowercase, k=NAME_LENGTH - 1))

    def publish(self, snapshot: Snapshot) -> None:
        if self._list is None or not (self._broadcaster or self._list.get_subscription_count()):
            return
        self._broadcaster = self._broadcaster or Broadcaster(self._node)
        present = (each for each in snapshot.people if each.state != State.LOST)
        people = {self._name(self._aliases[each.id]): each for each in present}
        self._bodies = bodies = {
            name: _Body(snapshot, person, name, self._bodies.get(name)) for name, person in people.items()
        }
        for name in self._publishers.keys() - bodies.keys():
            for publisher in self._publishers.pop(name).values():
                self._node.destroy_publisher(publisher)
        for name, body in bodies.items():
            self._publish_body(name, body)
        if bodies and self._node.options.tf and snapshot.header.frame_id and self._broadcaster.heard:
            parents, children, poses = zip(*(row for body in bodies.values() for row in body.transforms()), strict=True)
            self._broadcaster.send(snapshot.timed_header, parents, children, np.array(poses))
        self._list.publish(IdsList(header=snapshot.timed_header, ids=list(bodies)))
        if self._node.count_publishers(self._list.topic_name) > 1:
            self._node.health.warn(f"another node publishes {self._list.topic_name} too: set hri:=false on all but one")

    def _name(self, number: int) -> str:
        return f"{self._letters[: NAME_LENGTH - len(str(number))]}{number}"

    def _publish_body(self, name: str, body: _Body) -> None:
        if name not in self._publishers:
            self._publishers[name] = {
                make: self._node.create_publisher(
                    kind, f"{ROOT}/{name}/{make.__name__}", LATCHED if make is _Body.urdf else QUEUE_DEPTH
                )
                for make, kind in self._topics.items()
            }
            self._publishers[name][_Body.urdf].publish(body.urdf())
        for make, publisher in self._publishers[name].items():
            if make is not _Body.urdf and publisher.get_subscription_count() and (message := make(body)):
                publisher.publish(message)
