from dataclasses import replace

import numpy as np
import pytest

from msbp_ros import Camera, InputError

PINHOLE = Camera.pinhole(640, 480, 500, 510, 320, 240)
POINTS = np.array([[0.3, -0.2, 2.0], [0.0, 0.0, 1.0], [-0.5, 0.4, 1.5]])


@pytest.mark.parametrize(
    "lens", [{}, {"d": [-0.2, 0.05, 0.001, 0, 0]}, {"d": [0.05, 0.01, 0, 0], "distortion_model": "equidistant"}]
)
def test_back_projection_undoes_projection(lens):
    camera = replace(PINHOLE, **lens)
    np.testing.assert_allclose(camera.back_project(camera.project(POINTS), POINTS[:, 2]), POINTS, atol=1e-4)


def test_a_resized_camera_keeps_pixel_centres():
    np.testing.assert_allclose(PINHOLE.resized(320, 240).project(POINTS), (PINHOLE.project(POINTS) + 0.5) / 2 - 0.5)


@pytest.mark.parametrize(
    ("fields", "message"),
    [({"k": np.zeros(9)}, "no focal length"), ({"k": np.ones(8)}, "wrong count"), ({"d": [0.1]}, "do not fit")],
)
def test_a_wrong_calibration_is_refused(fields, message):
    with pytest.raises(InputError, match=message):
        replace(PINHOLE, **fields)
