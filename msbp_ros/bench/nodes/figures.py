"""People of known shape in a world with z up, and the results that a perfect `body` tracker would give of them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.trackers.result import STATES, TRACKED, Person, Posture, Result
from msbp_ros.vision.camera import Camera
from msbp_ros.vision.pose import as_pose
from msbp_ros.world.rigid import inverse, moved, turned

CAMERA = Camera.pinhole(640, 480, 500, 500, 320, 240)
_ARM = {"shoulder": (0, 0.2, 1.42), "elbow": (0, 0.24, 1.14), "wrist": (0.2, 0.24, 1.0), "hand": (0.27, 0.24, 0.95)}
_LEG = {"hip": (0, 0.1, 0.92), "knee": (0.05, 0.1, 0.5), "ankle": (0, 0.1, 0.08)}
# Somebody who stands at the origin and faces along x.
JOINTS = {"head": (0, 0, 1.62), "neck": (0, 0, 1.45), "torso": (0, 0, 1.2)} | {
    f"{side}_{part}": (x, sign * y, z)
    for limb in (_ARM, _LEG)
    for side, sign in (("l", 1), ("r", -1))
    for part, (x, y, z) in limb.items()
}
LINKS = np.column_stack([[1, 1, 1, 3, 4, 5, 1, 7, 8, 9, 2, 11, 12, 2, 14, 15], [0, *range(2, 17)]])
HIPS_M, RADIUS_M = 0.92, 0.05


def heading(yaw: float) -> Array:
    return np.array([0, 0, np.sin(yaw / 2), np.cos(yaw / 2)])


def camera_at(x: float, y: float, yaw: float = 0.0) -> Array:
    """The position and the quaternion of a level camera's optical frame, 1 m above the floor."""
    return np.array([x, y, 1, *turned(heading(yaw), np.array([-0.5, 0.5, -0.5, 0.5]))])


def figure(
    identity: int,
    place: Sequence[float],
    yaw: float = 0.0,
    velocity: Sequence[float] = (0, 0),
    state: int = TRACKED,
    posture: Posture = Posture.STANDING,
    height_m: float = 1.75,
) -> Person:
    position, way = np.array([*place, HIPS_M], float), np.array([*velocity, 0], float)
    return Person(identity, STATES[state], position, heading(yaw), way, height_m, posture)


def joints_of(person: Person) -> Array:
    return moved(as_pose([person.position, person.orientation]), np.array(list(JOINTS.values())) - (0, 0, HIPS_M))


def crowd(stamp: float, *people: Person, camera: Array | None = None, sigma_m: float = 0.02) -> Result:
    """In the world's frame, or in the optical frame of `camera`."""
    if not people:
        return Result(stamp, in_space=True)
    if camera is not None:
        back = np.linalg.inv(as_pose(camera))
        people = tuple(
            replace(
                each,
                position=moved(back, each.position),
                orientation=turned(inverse(camera[3:]), each.orientation),
                velocity=back[:3, :3] @ each.velocity,
                pointed_at=None if each.pointed_at is None else moved(back, each.pointed_at),
            )
            for each in people
        )
    xyz, count = np.concatenate([joints_of(each) for each in people]), len(JOINTS) * len(people)
    return Result(
        stamp,
        names=tuple(JOINTS) * len(people),
        ids=np.repeat([each.id for each in people], len(JOINTS)),
        states=np.repeat([STATES.index(each.state) for each in people], len(JOINTS)).astype(np.uint8),
        confidences=np.full(count, 0.75),
        uv=CAMERA.project(xyz),
        uv_covariances=np.tile(np.eye(2), (count, 1, 1)),
        xyz=xyz,
        xyz_covariances=np.tile(np.eye(3) * np.square(sigma_m), (count, 1, 1)),
        orientations=np.repeat([each.orientation for each in people], len(JOINTS), axis=0),
        links=np.concatenate([LINKS + len(JOINTS) * index for index in range(len(people))]),
        link_radii_m=np.full(len(LINKS) * len(people), RADIUS_M),
        in_space=True,
        people=people,
    )
