from dataclasses import replace

import numpy as np
import pytest

from msbp_ros import Camera, InputError
from msbp_ros.formats.calibration import load_calibration
from msbp_ros.vision.camera import refitted

RIGHT = Camera.pinhole(640, 480, 525, 527, 322.5, 236.5, baseline_m=0.1)


def test_matrices_that_are_stored_column_by_column_are_put_right():
    assert Camera(640, 480, RIGHT.k.T, p=RIGHT.p.T.ravel()).same_as(RIGHT)
    assert np.array_equal(Camera(640, 480, RIGHT.k.T).p[:, :3], RIGHT.k)
    assert Camera(640, 480, RIGHT.k, p=np.column_stack([RIGHT.k.T, RIGHT.p[:, 3]])).same_as(RIGHT)


@pytest.mark.parametrize("sides", [(640, 480), (640, 640)])
@pytest.mark.parametrize("transposed", [False, True])
def test_normalised_matrices_are_brought_to_pixels(sides, transposed):
    to_shares = np.diag([1 / sides[0], 1 / sides[1], 1]) @ [[1, 0, 0.5], [0, 1, 0.5], [0, 0, 1]]
    k = to_shares @ RIGHT.k
    camera = Camera(640, 480, k.T if transposed else k, p=to_shares @ RIGHT.p)
    assert np.allclose(camera.k, RIGHT.k) and np.allclose(camera.p, RIGHT.p)


@pytest.mark.parametrize(
    ("k", "cause"),
    [
        ([3.6, 0, 320, 0, 3.6, 240, 0, 0, 1], "focal length of 3.6 .* millimetres"),
        ([1.64, 0, 0, 0, 2.19, 0, 0, 0, 1], "in pixels"),
        ([525, 0, 320, 240, 525, 0, 0, 0, 1], "not of the form"),
    ],
)
def test_a_matrix_that_is_no_cameras_is_refused(k, cause):
    with pytest.raises(InputError, match=cause):
        Camera(640, 480, k)


def test_a_smaller_modes_matrix_is_scaled_and_named():
    camera, doubt = refitted(replace(RIGHT.resized(320, 240), width=640, height=480))
    assert np.allclose(camera.k, RIGHT.k) and camera.baseline_m == pytest.approx(0.1)
    assert "middle of 320x240, but the image is 640x480, so it is scaled" in doubt


@pytest.mark.parametrize(
    ("mode", "size"),
    [((1280, 960), (640, 480)), ((848, 480), (640, 480)), ((640, 480), (1280, 720)), ((640, 480), (480, 640))],
)
def test_any_other_modes_matrix_is_named_and_left(mode, size):
    stale = Camera(*size, Camera.typical(*mode).k)
    camera, doubt = refitted(stale)
    assert camera is stale and "middle of {}x{}".format(*mode) in doubt


def test_a_crop_that_looks_like_a_smaller_mode_is_not_scaled():
    crop = Camera.pinhole(480, 360, 525, 525, 159.5, 119.5)
    assert refitted(crop)[0] is crop


def test_a_missing_principal_point_is_named():
    assert "no principal point" in refitted(Camera.pinhole(640, 480, 525, 525, 0, 0))[1]


@pytest.mark.parametrize(
    "lens", [(640, 130, 576, 576, 320, -110), (288, 480, 617, 617, -35, 245), (640, 480, 525, 525, 350, 215)]
)
def test_crops_and_lenses_off_the_middle_raise_no_doubt(lens):
    camera = Camera.pinhole(*lens)
    assert refitted(camera) == (camera, "") and (camera.cx, camera.cy) == lens[4:]


@pytest.mark.clips
def test_no_real_clips_calibration_is_doubted(data):
    files = [*data.rglob("camera.yaml"), *data.rglob("right.yaml")]
    assert files and [file for file in files if refitted(load_calibration(file)[0])[1]] == []
