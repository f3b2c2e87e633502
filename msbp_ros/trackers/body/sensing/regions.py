"""The parts of a stereo pair that are worth matching."""

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.vision.camera import Camera
from msbp_ros.vision.stereo import Region

MARGIN_M, MARGIN_RAD = 0.28, 0.032  # around a body's joints, and around what has stirred
LEAST_DEPTH_M = 0.6  # a joint that is nearer counts as this far, or its box would have no end


def around_body(pose: Array, camera: Camera) -> Region:
    joints, reach = np.maximum(pose, (-np.inf, -np.inf, LEAST_DEPTH_M)), (MARGIN_M, MARGIN_M, 0)
    corners = camera.project(np.concatenate([joints - reach, joints + reach]))
    x0, y0, x1, y1 = np.concatenate([corners.min(axis=0), corners.max(axis=0)]).astype(int).tolist()
    return x0, y0, x1, y1


def around_pixels(columns: Array, rows: Array, camera: Camera) -> Region:
    margin = int(MARGIN_RAD * camera.fx)
    return int(columns.min()) - margin, int(rows.min()) - margin, int(columns.max()) + margin, int(rows.max()) + margin


def joined(boxes: list[Region]) -> list[Region]:
    """Boxes that share columns become one."""
    merged: list[Region] = []
    for x0, y0, x1, y1 in sorted(boxes):
        if merged and x0 < merged[-1][2]:
            x0, top, right, bottom = merged.pop()
            y0, x1, y1 = min(y0, top), max(x1, right), max(y1, bottom)
        merged.append((x0, y0, x1, y1))
    return merged
