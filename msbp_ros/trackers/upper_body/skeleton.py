"""The joints that the model reports, and how they become a `Result`."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.jit import kernel
from msbp_ros.trackers.result import Result
from msbp_ros.vision.camera import Camera

JOINTS = (
    *("head", "neck", "torso"),
    *("l_shoulder", "l_elbow", "l_wrist", "l_hand"),
    *("r_shoulder", "r_elbow", "r_wrist", "r_hand"),
)
HEAD, NECK, TORSO, L_SHOULDER, L_ELBOW, L_WRIST, L_HAND, R_SHOULDER, R_ELBOW, R_WRIST, R_HAND = range(len(JOINTS))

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
}
_LINK_ROWS = np.array(list(LINKS))
_LINK_RADII_M = np.array(list(LINKS.values()))

# A joint's z axis runs along the limb, from the first of these joints to the second.
_Z_AXES = np.array(
    [
        *((NECK, HEAD), (TORSO, NECK), (TORSO, NECK)),
        *((L_ELBOW, L_SHOULDER), (L_WRIST, L_ELBOW), (L_HAND, L_WRIST), (L_HAND, L_WRIST)),
        *((R_ELBOW, R_SHOULDER), (R_WRIST, R_ELBOW), (R_HAND, R_WRIST), (R_HAND, R_WRIST)),
    ]
)


@dataclass(frozen=True, eq=False)
class Skeleton:
    """One person in the optical frame, with a row for each of `JOINTS`."""

    id: int
    xyz: Array
    covariances: Array
    states: Array
    confidences: Array


def skeleton_result(stamp: float, people: Sequence[Skeleton], camera: Camera, status: str = "") -> Result:
    """The result for `people`, as `camera` sees them."""
    if not people:
        return Result(stamp, in_space=True, status=status)
    xyz = np.concatenate([person.xyz for person in people], dtype=np.float64)
    covariances = np.concatenate([person.covariances for person in people], dtype=np.float64)
    return Result(
        stamp,
        names=JOINTS * len(people),
        ids=np.repeat([person.id for person in people], len(JOINTS)),
        states=np.concatenate([person.states for person in people]).astype(np.uint8),
        confidences=np.concatenate([person.confidences for person in people], dtype=np.float64),
        uv=camera.project(xyz),
        uv_covariances=_pixel_covariances(xyz, covariances, camera),
        xyz=xyz,
        xyz_covariances=covariances,
        orientations=np.concatenate([_orientations(joints) for joints in xyz.reshape(len(people), -1, 3)]),
        links=np.concatenate([_LINK_ROWS + index * len(JOINTS) for index in range(len(people))]),
        link_radii_m=np.tile(_LINK_RADII_M, len(people)),
        in_space=True,
        status=status,
    )


def skeletons(result: Result) -> list[Skeleton]:
    """The people in a result made by `skeleton_result`."""
    if result.xyz is None or result.xyz_covariances is None:
        return []
    columns = (result.xyz, result.xyz_covariances, result.states, result.confidences)
    return [
        Skeleton(int(result.ids[row]), *(column[row : row + len(JOINTS)] for column in columns))
        for row in range(0, len(result.names), len(JOINTS))
    ]


def _pixel_covariances(xyz: Array, covariances: Array, camera: Camera) -> Array:
    z = np.maximum(xyz[:, 2], 1e-3)
    jacobians = np.zeros((len(xyz), 2, 3))
    jacobians[:, 0, 0], jacobians[:, 0, 2] = camera.fx / z, -camera.fx * xyz[:, 0] / z**2
    jacobians[:, 1, 1], jacobians[:, 1, 2] = camera.fy / z, -camera.fy * xyz[:, 1] / z**2
    return np.asarray(jacobians @ covariances @ jacobians.transpose(0, 2, 1))


@kernel
def _orientations(xyz: Array) -> Array:
    """Each joint's quaternion: the body's frame (x forward, y left, z up), swung by the least turn onto its limb.

    Depth does not show how a limb twists about itself, so none is reported.
    """
    quaternions = np.empty((len(xyz), 4))
    body = _body_quaternion(xyz)
    ux, uy, uz = _direction(xyz, TORSO, NECK)
    for joint in range(len(xyz)):
        x, y, z = _direction(xyz, _Z_AXES[joint, 0], _Z_AXES[joint, 1])
        q = _product(_least_turn(ux, uy, uz, x, y, z), body)
        for axis in range(4):
            quaternions[joint, axis] = q[axis]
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
