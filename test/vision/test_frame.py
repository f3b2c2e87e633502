import numpy as np
import pytest

from msbp_ros import Camera, Frame, InputError

GREY = np.arange(12, dtype=np.uint8).reshape(3, 4)


@pytest.mark.parametrize("image", [GREY, GREY[..., None], GREY.astype(np.uint16) * 257, np.dstack([GREY] * 4)])
def test_any_ordinary_image_becomes_bgr(image):
    np.testing.assert_array_equal(Frame(0, image).image, np.dstack([GREY] * 3))


def test_millimetres_and_metres_give_the_same_depth_and_leave_the_input_alone():
    metres = np.array([[0, 1.5, np.inf, -np.inf]], np.float32)
    expected = [[np.nan, 1.5, np.nan, np.nan]]
    np.testing.assert_array_equal(Frame(0, depth=metres).depth, expected)
    np.testing.assert_array_equal(Frame(0, depth=np.array([[0, 1500, 0, 0]], np.uint16)).depth, expected)
    assert metres[0, 0] == 0


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({}, "empty"),
        ({"image": GREY, "depth": np.ones((4, 4))}, "depth is 4x4 but colour is 4x3"),
        ({"image": GREY, "right": GREY.T}, "right image is 3x4"),
        ({"image": GREY, "camera": Camera.typical(8, 6)}, "calibration is for 8x6"),
        ({"image": GREY.astype(float)}, "convert it to uint8"),
        ({"depth": GREY}, "16-bit millimetres"),
        ({"image": np.zeros((1, 9000), np.uint8)}, "at most 8192"),
    ],
)
def test_a_bad_frame_is_refused_with_the_fix(fields, message):
    with pytest.raises(InputError, match=message):
        Frame(0, **fields)
