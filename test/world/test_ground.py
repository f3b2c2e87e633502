import numpy as np
import pytest

from msbp_ros.vision.floor import Floor
from msbp_ros.world.ground import floor_pose


@pytest.mark.parametrize(("pitch_deg", "roll_deg"), [(0, 0), (30, 0), (-20, 10), (20, 90), (0, 180), (80, 0), (90, 0)])
def test_the_floors_frame_lies_beneath_any_camera_and_faces_its_way(pitch_deg, roll_deg):
    pitch, roll = np.radians([pitch_deg, roll_deg])
    axis, right = np.array([np.cos(pitch), 0, -np.sin(pitch)]), np.array([0, -1, 0])
    right = np.cos(roll) * right + np.sin(roll) * np.cross(axis, right)
    camera = np.eye(4)
    camera[:3] = np.column_stack([right, np.cross(axis, right), axis, [0, 0, 1.4]])
    np.testing.assert_allclose(camera @ floor_pose(Floor(camera[2, :3], 1.4)), np.eye(4), atol=1e-9)
