"""Camera matrices that cannot be right as they stand: transposed, normalised, in millimetres, or of another mode."""

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.errors import InputError

# In image widths. The widest fisheye has 0.15, so a shorter focal length is not in pixels.
SHORTEST_FOCAL = 0.03
# The sizes that cameras' modes have, either way up.
_WIDE_MODES = (
    *((160, 120), (256, 192), (320, 180), (320, 240), (320, 288), (424, 240), (480, 270), (512, 424), (512, 512)),
    *((640, 360), (640, 400), (640, 480), (640, 576), (672, 376), (752, 480), (800, 600), (848, 480), (960, 540)),
    *((1024, 768), (1024, 1024), (1280, 720), (1280, 800), (1280, 960), (1280, 1024), (1600, 1200), (1920, 1080)),
    *((1920, 1200), (1920, 1440), (2048, 1536), (2208, 1242), (2560, 1440), (2592, 1944), (3840, 2160), (4096, 3072)),
)
MODES = np.array([*_WIDE_MODES, *(mode[::-1] for mode in _WIDE_MODES)])
# As shares of a side: a principal point is nearly always this near the middle, and next to never further than that.
NEAR_MIDDLE, FAR_FROM_MIDDLE = 0.04, 0.09


def in_pixels(matrix: Array, width: int, height: int) -> Array:
    """K (3 x 3) or P (3 x 4) row by row and in pixels. Raises `InputError` for one that is no camera's."""
    matrix = matrix.copy()
    if matrix[1, 1] == 0 and matrix.shape == (3, 4):
        matrix = matrix.reshape(4, 3).T
    k = matrix[:, :3]
    if not np.triu(k, 1).any():  # as Open3D, MATLAB and ARKit store it
        k[:] = k.T.copy()
    (fx, _, cx), (_, fy, cy) = k[:2]
    if fx <= 0 or fy <= 0:
        return matrix
    if np.abs(np.tril(k, -1)).max() > 1e-4 * fx:
        raise InputError("the camera matrix is not of the form fx 0 cx, 0 fy cy, 0 0 1: copy it again")
    if fx >= SHORTEST_FOCAL * width:
        return matrix
    if not (0 < cx < 1 and 0 < cy < 1):
        raise InputError(
            f"the camera matrix has a focal length of {fx:g} for an image {width} wide: give it in pixels "
            "(from millimetres: divide by the size of a pixel)"
        )
    # Each row is in shares of its own side, or all is in shares of the longer. Pixels are square.
    sides = min((width, height), (max(width, height),) * 2, key=lambda each: abs(np.log(fx * each[0] / fy / each[1])))
    matrix[0, :] *= sides[0]
    matrix[1, :] *= sides[1]
    if cx == cy == 0.5:  # the middle, whichever side the focal length is a share of
        k[:2, 2] = width / 2, height / 2
    k[:2, 2] -= 0.5  # shares count from the image's corner, and pixels from the middle of the first
    return matrix


def other_mode(k: Array, width: int, height: int) -> tuple[int, int] | None:
    """The common image size in whose middle the principal point lies, if it is far from the middle of this one."""
    centre = k[:2, 2] + 0.5
    if np.abs(centre / (width, height) - 0.5).max() < FAR_FROM_MIDDLE:
        return None
    modes = np.vstack([MODES, np.outer((0.25, 0.5, 2), (width, height))])
    offsets = np.abs(centre / modes - 0.5).max(axis=1)
    alike = np.abs(modes[:, 0] * height / (modes[:, 1] * width) - 1) < 0.01
    # Of the modes that fit, one of the image's own shape is the likeliest.
    mode = modes[np.argmin(offsets - (alike & (offsets < NEAR_MIDDLE)))]
    return (round(mode[0]), round(mode[1])) if offsets.min() < NEAR_MIDDLE else None
