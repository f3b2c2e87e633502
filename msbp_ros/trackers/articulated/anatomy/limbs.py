"""Cardboard limbs and their poses (Park 2008, figure 11; Wu 2003, section 7.1).

A pose is the six numbers of an affine map: the pivot's x and y, the angle, the length, a factor on the width
and a shear. Solvers may vary only the first three or four. Lengths are in pixels of the scaled image.
"""

import math
from typing import Any

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.jit import inline_kernel, kernel

X, Y, ANGLE, LENGTH, WIDTH, SHEAR = range(6)
# A limb that points at the camera keeps this length, so that it still has a direction.
SHORTEST_PX = 1.0
# A limb's colours are kept in three bands along it, and a disc at its tip.
BANDS = 3
TIP = BANDS
# What covers a pixel: no limb, some limb, or one that passes in front of the others.
FREE, BODY, FRONT = range(3)

LIMB = np.dtype(
    [
        ("parent", np.int64),  # always an earlier limb; -1 for a root
        ("twin", np.int64),  # the limb on the other side of the body, or this one
        ("mount", np.float64),  # where it hangs on its parent, in lengths from the parent's pivot
        ("pivot", np.float64),  # where its own pivot lies, from 0 at its near end to 1 at its far end
        ("first", np.float64),  # the bands begin and end here, on the same scale
        ("last", np.float64),
        ("radius", np.float64),
        ("margin", np.float64),  # how far beyond the radius it accounts for pixels of its colours
        ("tip", np.float64),  # from the far end to the disc's centre
        ("tip_radius", np.float64),  # 0 for no disc
        ("rest", np.float64),  # the usual length
        ("full", np.float64),  # the length when seen from the side
        ("rest_angle", np.float64),  # from its parent
        ("angle_stiffness", np.float64),
        ("length_stiffness", np.float64),
        ("drop", np.float64),  # how far below its near end the far one lay at first
        ("drop_stiffness", np.float64),
        ("band_weight", np.float64),
        ("tip_weight", np.float64),
        ("template_weight", np.float64),
        ("swings", np.bool_),  # free to point anywhere, unlike the parts of a trunk
        ("solid", np.bool_),  # accounts for the pixels that it covers, unlike a bar inside the trunk
        ("in_front", np.bool_),  # known to pass in front of the others, as a person's arms do
    ],
    align=True,
)


def along(poses: Array, lengths: Array | float) -> Array:
    """The points (..., 2) on the axes of `poses` (..., 6) that lie `lengths` from their pivots."""
    reach = lengths * poses[..., LENGTH]
    angles = poses[..., ANGLE]
    return np.stack([poses[..., X] + reach * np.cos(angles), poses[..., Y] + reach * np.sin(angles)], axis=-1)


@kernel
def ends_of(limbs: Array, poses: Array) -> Array:
    """The near and far ends (n, 2, 2) of each limb."""
    ends = np.empty((len(limbs), 2, 2))
    for index in range(len(limbs)):
        for end in range(2):
            reach = (end - limbs[index].pivot) * poses[index, LENGTH]
            ends[index, end, 0] = poses[index, X] + reach * math.cos(poses[index, ANGLE])
            ends[index, end, 1] = poses[index, Y] + reach * math.sin(poses[index, ANGLE])
    return ends


@kernel
def poses_between(limbs: Array, ends: Array) -> Array:
    """The poses (n, 6) of limbs that run between `ends` (n, 2, 2)."""
    poses = np.zeros((len(limbs), 6))
    for index in range(len(limbs)):
        x, y, pivot = ends[index, 0, 0], ends[index, 0, 1], limbs[index].pivot
        dx, dy = ends[index, 1, 0] - x, ends[index, 1, 1] - y
        poses[index, X], poses[index, Y], poses[index, ANGLE] = x + pivot * dx, y + pivot * dy, math.atan2(dy, dx)
        poses[index, LENGTH], poses[index, WIDTH] = max(math.hypot(dx, dy), SHORTEST_PX), 1.0
    return poses


@kernel
def carried_by(poses: Array, carriers: Array, seats: Array) -> Array:
    """The points (j, k, 2) that ride at the complex `seats` (j,) of limbs with k poses each (n, k, 6)."""
    points = np.empty((len(carriers), poses.shape[1], 2))
    for point in range(len(carriers)):
        index, ahead, aside = carriers[point], seats[point].real, seats[point].imag
        for row in range(poses.shape[1]):
            angle, length = poses[index, row, ANGLE], poses[index, row, LENGTH]
            dx, dy = length * math.cos(angle), length * math.sin(angle)
            points[point, row, 0] = poses[index, row, X] + ahead * dx - aside * dy
            points[point, row, 1] = poses[index, row, Y] + ahead * dy + aside * dx
    return points


def cover(limbs: Array, poses: Array, margin: float, shape: tuple[int, ...]) -> Array:
    """An image of `FREE`, `BODY` and `FRONT`, with the limbs grown by `margin`."""
    return _stamp(limbs, paint(limbs, poses, limbs["margin"] + margin, *shape), np.zeros(shape, np.uint8))


@inline_kernel
def axes_of(poses: Array, row: int) -> tuple[float, float, float, float]:
    """The image steps for a pixel along the limb and for a pixel across it."""
    cos, sin = math.cos(poses[row, ANGLE]), math.sin(poses[row, ANGLE])
    width, shear = poses[row, WIDTH], poses[row, SHEAR]
    return cos, sin, shear * cos - width * sin, shear * sin + width * cos


@kernel
def paint(limbs: Array, poses: Array, margins: Array, height: int, width: int) -> Array:
    """The pixels that the limbs cover once grown by `margins`, as rows of limb, band, y and x."""
    boxes = np.empty((len(limbs), 4), np.int64)
    room = 0
    for index in range(len(limbs)):
        for axis in range(2):
            low, high = _extent(limbs[index], poses, index, axis, margins[index])
            boxes[index, axis], boxes[index, axis + 2] = max(low, 0), min(high, height if axis else width)
        room += max(boxes[index, 2] - boxes[index, 0], 0) * max(boxes[index, 3] - boxes[index, 1], 0)
    cells, count = np.empty((room, 4), np.int32), 0
    for index in range(len(limbs)):
        limb, margin, length = limbs[index], margins[index], max(poses[index, LENGTH], SHORTEST_PX)
        cos, sin, _, _ = axes_of(poses, index)
        first, last, overhang = limb.first * length, limb.last * length, max(margin, 0.0)
        for y in range(boxes[index, 1], boxes[index, 3]):
            for x in range(boxes[index, 0], boxes[index, 2]):
                dx, dy = x - poses[index, X], y - poses[index, Y]
                ahead, aside = dx * cos + dy * sin + limb.pivot * length, dy * cos - dx * sin
                if (
                    limb.tip_radius > 0
                    and (ahead - length - limb.tip) ** 2 + aside**2 <= (limb.tip_radius + margin) ** 2
                ):
                    band = TIP
                elif abs(aside) <= limb.radius + margin and first - overhang <= ahead <= last + overhang:
                    band = min(max(int(BANDS * (ahead - first) / (last - first)), 0), BANDS - 1)
                else:
                    continue
                cells[count, 0], cells[count, 1], cells[count, 2], cells[count, 3] = index, band, y, x
                count += 1
    return cells[:count]


@kernel
def _stamp(limbs: Array, cells: Array, image: Array) -> Array:
    for cell in range(len(cells)):
        y, x = cells[cell, 2], cells[cell, 3]
        image[y, x] = max(image[y, x], FRONT if limbs[cells[cell, 0]].in_front else BODY)
    return image


@inline_kernel
def _extent(limb: Any, poses: Array, row: int, axis: int, margin: float) -> tuple[int, int]:
    step = math.sin(poses[row, ANGLE]) if axis else math.cos(poses[row, ANGLE])
    near = poses[row, axis] - step * limb.pivot * poses[row, LENGTH]
    far = near + step * (poses[row, LENGTH] + limb.tip)
    reach = max(limb.radius, limb.tip_radius) + 1.5 * max(margin, 0.0)
    return int(min(near, far) - reach), int(max(near, far) + reach) + 2
