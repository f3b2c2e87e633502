import numpy as np
import pytest

from msbp_ros import Frame, InputError

DEPTH = np.ones((4, 4), np.float32)
LOOKING_ALONG_X = np.array([[0, 0, 1, 1], [-1, 0, 0, 2], [0, -1, 0, 3], [0, 0, 0, 1.0]])
QUATERNION = (-0.5, 0.5, -0.5, 0.5)


@pytest.mark.parametrize(
    "pose", [LOOKING_ALONG_X, LOOKING_ALONG_X[:3].tolist(), ((1, 2, 3), QUATERNION), (1, 2, 3, *QUATERNION)]
)
def test_every_form_of_a_pose_gives_the_same_matrix(pose):
    np.testing.assert_allclose(Frame(0, depth=DEPTH, pose=pose).pose, LOOKING_ALONG_X, atol=1e-12)


@pytest.mark.parametrize(
    "pose",
    [
        "up",
        3,
        np.eye(3),
        LOOKING_ALONG_X.T,
        2 * np.eye(4),
        [0] * 7,
        [np.nan] * 7,
        1e200 * np.eye(4),
        [1e300, 0, 0, *QUATERNION],
    ],
)
def test_what_is_no_pose_is_refused(pose):
    with pytest.raises(InputError, match="pose"):
        Frame(0, depth=DEPTH, pose=pose)


def test_gravity_is_kept_as_a_direction():
    np.testing.assert_allclose(Frame(0, depth=DEPTH, gravity=(0, 9.81, 0)).gravity, (0, 1, 0))
    with pytest.raises(InputError, match="gravity"):
        Frame(0, depth=DEPTH, gravity=(0, 0, 0))


@pytest.mark.parametrize("scale", [1e-320, 1e-200, 1e200])
def test_a_quaternion_or_gravity_of_any_length_gives_its_direction(scale):
    frame = Frame(0, depth=DEPTH, pose=((1, 2, 3), scale * np.array(QUATERNION)), gravity=(0, scale, 0))
    np.testing.assert_allclose(frame.pose, LOOKING_ALONG_X, atol=1e-12)
    np.testing.assert_allclose(frame.gravity, (0, 1, 0))
