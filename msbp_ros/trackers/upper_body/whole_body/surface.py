"""How much each cell of the view matters to a person.

There is no hard cut-out, since people lean on walls and sit in sofas. A cell's weight grows as it stands
out from wide surfaces, is joined to the body, and is as narrow as a limb.
"""

import cv2
import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.jit import kernel, leaf_kernel
from msbp_ros.trackers.upper_body.whole_body.anatomy import Trunk, in_body, trunk_clearance, trunk_of
from msbp_ros.trackers.upper_body.whole_body.likelihood import (
    CERTAINTY,
    CLOUD_ROWS,
    DEPTH,
    LANES,
    WEIGHT,
    View,
    X,
    Y,
    Z,
)
from msbp_ros.trackers.upper_body.whole_body.vectors import Vector, ramp
from msbp_ros.trackers.upper_body.whole_body.view import CELLS, UNCOVERED_CERTAINTY, cell_point

# Closing the depth with a shape leaves the surfaces that the shape fits into. No person holds the first,
# nothing beside the trunk and legs holds the second, and no limb holds the third.
WIDE = np.ones((9, 41), np.uint8)
TALL = np.ones((41, 1), np.uint8)
THICK = np.ones((9, 9), np.uint8)
SPECK = np.ones((3, 3), np.uint8)
BODY_CELLS = 15  # from the middle to beside the trunk and legs
REACH_M = 0.9
# The weights of a surface that is broader than a limb, and of one that is not joined to the body.
BROAD_WEIGHT = 0.45
DETACHED_WEIGHT = 0.3
AHEAD_WEIGHT = 0.7  # a hand held out at the camera shows little surface, and hides its arm
RIDGE_M = 0.06  # a limb stands this far out from what it lies on
BEHIND_M = 0.1  # arms are seldom farther than this behind the neck, and chairs and walls often
JOINED_STEP_M = 0.06
FLYING_STEP_M = 0.045


def weigh(view: View, pose: Array, boost: Array) -> Array:
    """The cloud of the cells that may belong to the person at `pose`. `boost` adds a share to a cell's weight."""
    depth, certainty = np.ascontiguousarray(view.cells[:, :, DEPTH]), view.cells[:, :, CERTAINTY]
    solid = np.where(certainty < 1, cv2.morphologyEx(depth, cv2.MORPH_OPEN, SPECK), depth)
    # What the sensor does not cover must not make a wall beside it look narrow.
    solid[certainty == np.float32(UNCOVERED_CERTAINTY)] = 0
    behind_wide = cv2.morphologyEx(solid, cv2.MORPH_CLOSE, WIDE)
    behind_tall, middle = cv2.morphologyEx(solid, cv2.MORPH_CLOSE, TALL), CELLS // 2
    for beside in (np.s_[:, : middle - BODY_CELLS], np.s_[:, middle + BODY_CELLS :]):
        np.minimum(behind_wide[beside], behind_tall[beside], out=behind_wide[beside])
    behind_thick = cv2.morphologyEx(solid, cv2.MORPH_CLOSE, THICK)
    return _cloud(view, pose, behind_wide, behind_thick, _joined(view, pose, behind_wide), boost)


@kernel
def _joined(view: View, pose: Array, behind_wide: Array) -> Array:
    """The cells reached from the trunk over smooth surface, or by a step towards the camera."""
    depth, trunk = view.cells, trunk_of(pose)
    joined, queue, end = np.zeros((CELLS, CELLS), np.uint8), np.empty(CELLS * CELLS, np.int32), 0
    for line in range(CELLS // 2 - 4, CELLS // 2 + 18):
        for column in range(CELLS // 2 - 8, CELLS // 2 + 9):
            if trunk_clearance(trunk, cell_point(view, line, column)) < 0.08:
                joined[line, column], queue[end], end = 1, line * CELLS + column, end + 1
    start = 0
    while start < end:
        line, column = divmod(queue[start], CELLS)
        start += 1
        here = depth[line, column, DEPTH]
        for y, x in ((line - 1, column), (line + 1, column), (line, column - 1), (line, column + 1)):
            if 0 <= y < CELLS and 0 <= x < CELLS and not joined[y, x]:
                there = depth[y, x, DEPTH]
                if here - 0.7 < there < here + JOINED_STEP_M and behind_wide[y, x] > there + 0.03:
                    joined[y, x], queue[end], end = 1, y * CELLS + x, end + 1
    return joined


@kernel
def _cloud(view: View, pose: Array, behind_wide: Array, behind_thick: Array, joined: Array, boost: Array) -> Array:
    trunk, points, count = trunk_of(pose), np.zeros((CELLS * CELLS, 4), np.float32), 0
    for line in range(1, CELLS - 1):
        for column in range(1, CELLS - 1):
            z = view.cells[line, column, DEPTH]
            if abs(z - trunk.neck[2]) > REACH_M:
                continue
            point = cell_point(view, line, column)
            weight = _within_reach(trunk, point) * _solidity(view.cells, line, column)
            weight *= ramp(behind_wide[line, column] - z, 0.03, 0.1)
            weight *= BROAD_WEIGHT + (1 - BROAD_WEIGHT) * ramp(behind_thick[line, column] - z, 0.01, RIDGE_M)
            weight *= (1.0 if joined[line, column] else DETACHED_WEIGHT) * (1.0 + boost[line, column])
            if weight > 0.04:
                points[count, X], points[count, Y], points[count, Z] = point
                points[count, WEIGHT] = weight * 100 * z * z / (view.fx * view.fy * trunk.scale**2)
                count += 1
    cloud = np.zeros((CLOUD_ROWS, (count // LANES + 1) * LANES), np.float32)
    for i in range(count):
        for field in range(4):
            cloud[field, i] = points[i, field]
    return cloud


@leaf_kernel
def _within_reach(trunk: Trunk, point: Vector) -> float:
    """About 1 where an arm may be, falling to 0 behind the back and below the hands."""
    left, up, forward = in_body(trunk, point)
    if max(abs(left) - 0.15, 0.0) ** 2 + up * up + forward * forward > 0.8**2:
        return 0.0
    behind = point[2] - trunk.neck[2] - 0.5 * abs(left * trunk.left[2])
    return (
        ramp(behind, BEHIND_M + 0.25, BEHIND_M)
        * ramp(up, -0.8, -0.6)
        * (1 + AHEAD_WEIGHT * ramp(-behind, 0.3, 0.55) * ramp(up, -0.4, -0.2))
    )


@leaf_kernel
def _solidity(cells: Array, line: int, column: int) -> float:
    """0 for a reading between a near and a far surface, which lies on neither."""
    z, slope = cells[line, column, DEPTH], 0.0
    for down, right in ((0, 1), (1, 0)):
        before, after = cells[line - down, column - right, DEPTH] - z, cells[line + down, column + right, DEPTH] - z
        slope = max(slope, min(after, -before), min(before, -after))
    return ramp(slope, 2 * FLYING_STEP_M, FLYING_STEP_M)
