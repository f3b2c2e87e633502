"""A person as a mesh on a skeleton, and the turns of its bones in a walk.

Lengths are those of an adult of 1.75 m, in metres. x is forward, y left and z up, from the floor between the feet.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from msbp_ros.core.arrays import Array

HEIGHT_M, HIPS_M, LEG_M = 1.75, 0.92, 0.86
RING_POINTS = 14
SIDES = {"l": 1, "r": -1}
# Each bone's parent, and its joint while the figure stands. Gazebo moves the root along the route.
BONES: Mapping[str, tuple[str, tuple[float, float, float]]] = {
    "root": ("", (0, 0, 0)),
    "hips": ("root", (0, 0, HIPS_M)),
    "chest": ("hips", (0, 0, 1.15)),
    **{
        f"{side}_{bone}": (parent.format(side), (0, sign * y, z))
        for side, sign in SIDES.items()
        for bone, parent, y, z in (
            ("thigh", "hips", 0.09, HIPS_M),
            ("shin", "{}_thigh", 0.1, 0.5),
            ("arm", "chest", 0.185, 1.41),
            ("forearm", "{}_arm", 0.235, 1.12),
        )
    },
}


class Ring(NamedTuple):
    """A level ellipse of the skin. It moves with the mean of its bones."""

    z: float
    x: float
    y: float
    half_depth: float
    half_width: float
    bones: str


class Tube(NamedTuple):
    """Rings from the top down, in one material."""

    material: str
    rings: Sequence[Ring]

    def points(self) -> Array:
        angles = np.linspace(0, 2 * np.pi, RING_POINTS, endpoint=False)
        z, x, y, deep, wide = np.array([ring[:5] for ring in self.rings]).T[..., None]
        return np.stack(np.broadcast_arrays(x + deep * np.cos(angles), y + wide * np.sin(angles), z), -1).reshape(-1, 3)

    def triangles(self) -> Array:
        """Indices of `points`, anticlockwise from outside."""
        here = np.arange(len(self.rings) * RING_POINTS).reshape(-1, RING_POINTS)
        beside = np.roll(here, -1, axis=1)
        return np.stack([here[:-1], here[1:], beside[1:], here[:-1], beside[1:], beside[:-1]], -1).reshape(-1, 3)

    def normals(self) -> Array:
        points, triangles = self.points(), self.triangles()
        first, second, third = points[triangles.T]
        sums = np.zeros_like(points)
        np.add.at(sums, triangles.T, np.cross(second - first, third - first))
        return np.asarray(sums / np.linalg.norm(sums, axis=1, keepdims=True))


_SHUT = 0.002  # the radius that closes a tube
_Rings = Mapping[str, Sequence[tuple[float, float, float, float, float, str]]]
_TRUNK: _Rings = {
    "hair": [
        (1.755, 0.0, 0, _SHUT, _SHUT, "chest"),
        (1.74, 0.0, 0, 0.056, 0.046, "chest"),
        (1.70, -0.002, 0, 0.094, 0.076, "chest"),
        (1.65, -0.014, 0, 0.094, 0.081, "chest"),
        (1.575, -0.03, 0, 0.055, 0.058, "chest"),
    ],
    "skin": [
        (1.70, 0.008, 0, 0.08, 0.066, "chest"),
        (1.64, 0.012, 0, 0.094, 0.075, "chest"),
        (1.58, 0.02, 0, 0.085, 0.066, "chest"),
        (1.535, 0.02, 0, 0.068, 0.052, "chest"),
        (1.515, 0.0, 0, 0.052, 0.05, "chest"),
        (1.46, -0.01, 0, 0.058, 0.06, "chest"),
    ],
    "shirt": [
        (1.49, -0.01, 0, 0.055, 0.06, "chest"),
        (1.455, -0.01, 0, 0.078, 0.15, "chest"),
        (1.41, -0.005, 0, 0.1, 0.185, "chest"),
        (1.29, 0.005, 0, 0.122, 0.175, "chest"),
        (1.12, 0.008, 0, 0.108, 0.152, "chest hips"),
        (0.97, 0.0, 0, 0.118, 0.172, "hips"),
    ],
    "trousers": [
        (0.99, 0.0, 0, 0.108, 0.162, "hips"),
        (0.9, -0.008, 0, 0.118, 0.178, "hips"),
        (0.83, -0.005, 0, 0.085, 0.14, "hips"),
        (0.81, 0.0, 0, _SHUT, _SHUT, "hips"),
    ],
}
_LEFT_LIMBS: _Rings = {
    "shirt": [
        (1.455, -0.005, 0.17, _SHUT, _SHUT, "chest"),
        (1.43, -0.005, 0.185, 0.05, 0.042, "chest {0}_arm"),
        (1.36, -0.005, 0.2, 0.058, 0.052, "{0}_arm"),
        (1.19, 0.0, 0.226, 0.048, 0.044, "{0}_arm"),
        (1.12, 0.0, 0.235, 0.044, 0.042, "{0}_arm {0}_forearm"),
        (1.05, 0.0, 0.242, 0.045, 0.042, "{0}_forearm"),
        (0.885, 0.0, 0.252, 0.032, 0.029, "{0}_forearm"),
    ],
    "skin": [
        (0.89, 0.0, 0.252, 0.028, 0.022, "{0}_forearm"),
        (0.8, 0.004, 0.254, 0.045, 0.02, "{0}_forearm"),
        (0.73, 0.004, 0.246, 0.032, 0.014, "{0}_forearm"),
        (0.71, 0.004, 0.242, _SHUT, _SHUT, "{0}_forearm"),
    ],
    "trousers": [
        (0.94, 0.0, 0.085, 0.09, 0.08, "hips"),
        (0.8, 0.0, 0.094, 0.093, 0.086, "{0}_thigh"),
        (0.57, 0.004, 0.099, 0.068, 0.064, "{0}_thigh"),
        (0.5, 0.004, 0.1, 0.062, 0.059, "{0}_thigh {0}_shin"),
        (0.38, -0.01, 0.1, 0.065, 0.06, "{0}_shin"),
        (0.09, -0.01, 0.1, 0.048, 0.044, "{0}_shin"),
    ],
    "shoes": [
        (0.1, -0.008, 0.1, 0.044, 0.038, "{0}_shin"),
        (0.055, 0.04, 0.102, 0.115, 0.046, "{0}_shin"),
        (0.004, 0.055, 0.104, 0.135, 0.05, "{0}_shin"),
        (0.0, 0.055, 0.104, _SHUT, _SHUT, "{0}_shin"),
    ],
}


def tubes() -> Iterator[Tube]:
    """The whole skin of the standing figure."""
    for material, rings in _TRUNK.items():
        yield Tube(material, [Ring(*ring) for ring in rings])
    for side, sign in SIDES.items():
        for material, rings in _LEFT_LIMBS.items():
            left = (Ring(*ring) for ring in rings)
            yield Tube(material, [ring._replace(y=sign * ring.y, bones=ring.bones.format(side)) for ring in left])


def bone_poses(phase_rad: float = 0.0, stride_m: float = 0.0) -> dict[str, Array]:
    """Each bone in its parent's frame, as 4 x 4, in a cycle of two steps. Without a stride the figure stands."""
    swing = np.arcsin(stride_m / 4 / LEG_M)
    forward = dict.fromkeys(BONES, 0.0)
    for side, sign in SIDES.items():
        # A knee bends while its leg swings forward, and each arm swings against its leg.
        lift = max(sign * np.cos(phase_rad), 0.0)
        forward[f"{side}_thigh"] = swing * (sign * np.sin(phase_rad) + lift)
        forward[f"{side}_shin"] = -3 * swing * lift
        forward[f"{side}_arm"] = -sign * swing * np.sin(phase_rad)
        forward[f"{side}_forearm"] = 0.2 + swing / 2
    poses = {}
    for bone, (parent, joint) in BONES.items():
        cos, sin, pose = np.cos(forward[bone]), np.sin(forward[bone]), np.eye(4)
        pose[:3, :3] = (cos, 0, -sin), (0, 1, 0), (sin, 0, cos)
        pose[:3, 3] = np.subtract(joint, BONES[parent][1] if parent else 0)
        poses[bone] = pose
    poses["hips"][2, 3] -= LEG_M * (1 - np.cos(swing * np.sin(phase_rad)))
    return poses
