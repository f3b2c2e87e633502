"""The joints that the models of people report, and how they become a `Result`."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.jit import kernel
from msbp_ros.trackers.result import Gesture, Person, Posture, Result, State
from msbp_ros.vision.camera import Camera
from msbp_ros.vision.floor import Floor

JOINTS = (
    *("head", "neck", "torso"),
    *("l_shoulder", "l_elbow", "l_wrist", "l_hand"),
    *("r_shoulder", "r_elbow", "r_wrist", "r_hand"),
)
HEAD, NECK, TORSO, L_SHOULDER, L_ELBOW, L_WRIST, L_HAND, R_SHOULDER, R_ELBOW, R_WRIST, R_HAND = range(len(JOINTS))
BODY_JOINTS = (*JOINTS, "l_hip", "l_knee", "l_ankle", "r_hip", "r_knee", "r_ankle")
L_HIP, L_KNEE, L_ANKLE, R_HIP, R_KNEE, R_ANKLE = range(len(JOINTS), len(BODY_JOINTS))

# Each link, and the radius in metres at which it is drawn.
LINKS = {
    (NECK, HEAD): 0.05,
    (NECK, TORSO): 0.12,
    (NECK, L_SHOULDER): 0.05,
    (L_SHOULDER, L_ELBOW): 0.045,
    (L_ELBOW, L_WRIST): 0.036,
    (L_WRIST, L_HAND): 0.03,
    (NECK, R_SHOULDER): 0.05,
    (R_SHOULDER, R_ELBOW): 0.045,
    (R_ELBOW, R_WRIST): 0.036,
    (R_WRIST, R_HAND): 0.03,
    (TORSO, L_HIP): 0.085,
    (L_HIP, L_KNEE): 0.07,
    (L_KNEE, L_ANKLE): 0.05,
    (TORSO, R_HIP): 0.085,
    (R_HIP, R_KNEE): 0.07,
    (R_KNEE, R_ANKLE): 0.05,
}
_LINK_ROWS = np.array(list(LINKS))
_LINK_RADII_M = np.array(list(LINKS.values()))

# A joint's z axis runs along the limb, from the first of these joints to the second.
_Z_AXES = np.array(
    [
        *((NECK, HEAD), (TORSO, NECK), (TORSO, NECK)),
        *((L_ELBOW, L_SHOULDER), (L_WRIST, L_ELBOW), (L_HAND, L_WRIST), (L_HAND, L_WRIST)),
        *((R_ELBOW, R_SHOULDER), (R_WRIST, R_ELBOW), (R_HAND, R_WRIST), (R_HAND, R_WRIST)),
        *((L_KNEE, L_HIP), (L_ANKLE, L_KNEE), (L_ANKLE, L_KNEE)),
        *((R_KNEE, R_HIP), (R_ANKLE, R_KNEE), (R_ANKLE, R_KNEE)),
    ]
)


class Whole(NamedTuple):
    """What is known of a person beside their joints."""

    state: State
    existence: float
    velocity: Array
    height_m: float
    posture: Posture
    gesture: Gesture | None = None
    pointed_at: Array | None = None
    fallen: bool = False


@dataclass(frozen=True, eq=False)
class Skeleton:
    """One person in the optical frame, with a row for each of `JOINTS`, or with `whole`, of `BODY_JOINTS`."""

    id: int
    xyz: Array
    covariances: Array
    states: Array
    confidences: Array
    whole: Whole | None = None
    ground: Floor | None = None  # where their own surroundings put the floor
    range_error: float = 0.0  # the share of their distance by which all joints may be off together, beside their own


def skeleton_result(
    stamp: float,
    people: Sequence[Skeleton],
    camera: Camera,
    status: str = "",
    joints: tuple[str, ...] = JOINTS,
    floor: Floor | None = None,
) -> Result:
    """The result for the first `joints` of `people`, as `camera` sees them."""
    if not people:
        return Result(stamp, in_space=True, status=status, floor=floor)
    count = len(joints)
    xyz = np.concatenate([person.xyz[:count] for person in people], dtype=np.float64)
    covariances = np.concatenate([person.covariances[:count] for person in people], dtype=np.float64)
    if any(person.range_error for person in people):
        shared = xyz * np.repeat([person.range_error for person in people], count)[:, None]
        covariances += shared[:, :, None] * shared[:, None]
    uv, uv_covariances = _through_pinhole(xyz, covariances, camera.k)
    orientations = _orientations(xyz, count)
    links, radii_m = _links(count, len(people))
    return Result(
        stamp,
        names=joints * len(people),
        ids=np.array([person.id for person in people]).repeat(count),
        states=np.concatenate([person.states[:count] for person in people], dtype=np.uint8, casting="unsafe"),
        confidences=np.concatenate([person.confidences[:count] for person in people], dtype=np.float64),
        uv=camera.project(xyz) if camera.distorted else uv,
        uv_covariances=uv_covariances,
        xyz=xyz,
        xyz_covariances=covariances,
        orientations=orientations,
        links=links.copy(),
        link_radii_m=radii_m.copy(),
        in_space=True,
        status=status,
        people=tuple(
            _person(person, person.whole, orientations[index * count + TORSO].copy())
            for index, person in enumerate(people)
            if person.whole
        ),
        floor=floor,
    )


def _person(skeleton: Skeleton, whole: Whole, orientation: Array) -> Person:
    hips = (skeleton.xyz[L_HIP] + skeleton.xyz[R_HIP]) / 2
    return Person(skeleton.id, position=hips, orientation=orientation, **whole._asdict())


@cache
def _links(joints: int, people: int) -> tuple[Array, Array]:
    kept = _LINK_ROWS[:, 1] < joints
    rows = np.concatenate([_LINK_ROWS[kept] + index * joints for index in range(people)])
    return rows, np.tile(_LINK_RADII_M[kept], people)


def skeletons(result: Result) -> list[Skeleton]:
    """The people in a result made by `skeleton_result`."""
    if result.xyz is None or result.xyz_covariances is None:
        return []
    xyz, covariances, states, confidences = result.xyz, result.xyz_covariances, result.states, result.confidences
    spans = (np.s_[row : row + len(JOINTS)] for row in range(0, len(result.names), len(JOINTS)))
    return [Skeleton(int(result.ids[at.start]), xyz[at], covariances[at], states[at], confidences[at]) for at in spans]


@kernel
def _through_pinhole(xyz: Array, covariances: Array, k: Array) -> tuple[Array, Array]:
    uv, flat = np.empty((len(xyz), 2)), np.empty((len(xyz), 2, 2))
    for joint in range(len(xyz)):
        z, c = max(xyz[joint, 2], 1e-3), covariances[joint]
        for a in range(2):
            uv[joint, a] = k[a, a] * xyz[joint, a] / max(xyz[joint, 2], 1e-6) + k[a, 2]
            for b in range(2):
                s, t = xyz[joint, a] / z, xyz[joint, b] / z
                flat[joint, a, b] = k[a, a] * k[b, b] / z**2 * (c[a, b] - s * c[2, b] - t * c[a, 2] + s * t * c[2, 2])
    return uv, flat


@kernel
def _orientations(places: Array, count: int) -> Array:
    """Each joint's quaternion: the body's frame (x forward, y left, z up), swung by the least turn onto its limb.

    Depth does not show how a limb twists about itself, so none is reported. Each person has `count` of the `places`.
    """
    quaternions = np.empty((len(places), 4))
    for first in range(0, len(places), count):
        xyz = places[first:]
        body, (ux, uy, uz) = _body_quaternion(xyz), _direction(xyz, TORSO, NECK)
        for joint in range(count):
            x, y, z = _direction(xyz, _Z_AXES[joint, 0], _Z_AXES[joint, 1])
            q = _product(_least_turn(ux, uy, uz, x, y, z), body)
            for axis in range(4):
                quaternions[first + joint, axis] = q[axis]
    return quaternions


Quaternion = tuple[float, float, float, float]


@kernel
def _direction(xyz: Array, start: int, end: int) -> tuple[float, float, float]:
    x, y, z = xyz[end, 0] - xyz[start, 0], xyz[end, 1] - xyz[start, 1], xyz[end, 2] - xyz[start, 2]
    length = np.sqrt(x * x + y * y + z * z)
    return (x / length, y / length, z / length) if length > 1e-9 else (0.0, -1.0, 0.0)


@kernel
def _body_quaternion(xyz: Array) -> Quaternion:
    """Turn z onto the spine, then about the spine until y points at the left shoulder."""
    x, y, z = _direction(xyz, TORSO, NECK)
    swing = _least_turn(0.0, 0.0, 1.0, x, y, z)
    x, y, z = _direction(xyz, R_SHOULDER, L_SHOULDER)
    left = _product(_product((-swing[0], -swing[1], -swing[2], swing[3]), (x, y, z, 0.0)), swing)
    half = np.arctan2(-left[0], left[1]) / 2
    return _product(swing, (0.0, 0.0, np.sin(half), np.cos(half)))


@kernel
def _least_turn(ax: float, ay: float, az: float, bx: float, by: float, bz: float) -> Quaternion:
    x, y, z, w = ay * bz - az * by, az * bx - ax * bz, ax * by - ay * bx, 1 + ax * bx + ay * by + az * bz
    if w < 1e-9:  # opposite directions: half a turn about any perpendicular
        x, y, z, w = (-ay, ax, 0.0, 0.0) if abs(az) < 0.9 else (0.0, -az, ay, 0.0)
    norm = np.sqrt(x * x + y * y + z * z + w * w)
    return x / norm, y / norm, z / norm, w / norm


@kernel
def _product(a: Quaternion, b: Quaternion) -> Quaternion:
    return (
        a[3] * b[0] + a[0] * b[3] + a[1] * b[2] - a[2] * b[1],
        a[3] * b[1] - a[0] * b[2] + a[1] * b[3] + a[2] * b[0],
        a[3] * b[2] + a[0] * b[1] - a[1] * b[0] + a[2] * b[3],
        a[3] * b[3] - a[0] * b[0] - a[1] * b[1] - a[2] * b[2],
    )
