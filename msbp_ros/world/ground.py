"""The frame that stands on the floor."""

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.vision.floor import PICTURE_UP, Floor
from msbp_ros.world.rigid import quaternion_of, unit

_AXIS = np.array([0.0, 0.0, 1.0])
# Within 15 degrees of straight down, a camera's axis hardly says which way it faces.
OVERHEAD_COSINE = 0.966


def floor_pose(floor: Floor) -> Array:
    """In the optical frame, as a 4 x 4 matrix: beneath the camera, with z up and x the way that the camera faces."""
    up, pose = floor.up, np.eye(4)
    ahead = _AXIS if abs(up[2]) < OVERHEAD_COSINE else -up[2] * PICTURE_UP
    forward = unit(ahead - ahead.dot(up) * up)
    pose[:3] = np.column_stack([forward, np.cross(up, forward), up, -floor.height_m * up])
    return pose


def floor_placement(floor: Floor) -> Array:
    """`floor_pose` as a position and a quaternion, as TF takes it."""
    pose = floor_pose(floor)
    return np.append(pose[:3, 3], quaternion_of(pose[:3, :3]))
