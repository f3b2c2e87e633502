"""What TF says of a camera's attitude, against the floor that the camera sees. Free of ROS imports."""

import math

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.trackers.body.networks.patches import Grid, grid_of, grid_points
from msbp_ros.vision.camera import Camera
from msbp_ros.vision.floor import Floor, FloorFilter
from msbp_ros.vision.frame import Frame

# Takes points from a link, with x forward and z up, to its optical frame.
LINK_VIEW = np.array([[0.0, -1, 0, 0], [0, 0, -1, 0], [1, 0, 0, 0], [0, 0, 0, 1]])
# A usual mount is rolled by less than this, and looks up by less than that.
ROLLED_SINE, STEEP_SINE = math.sin(math.radians(25)), math.sin(math.radians(45))
# How far from the fixed frame's z = 0 the floor may be, and the share of a picture that may be further under it.
HEIGHT_SLACK_M, BURIED_SHARE = 0.3, 0.05
# More than a ramp's slope, and how far a wall may lean.
TILTED_DEG, WALL_DEG = 10.0, 20.0
# A smaller plane, as a share of the readings that lie this near to it, may be furniture.
FLOOR_SHARE, ON_FLOOR_M = 0.1, 0.05


class FloorView:
    """Looks at one frame at a time, so that nothing wrong is carried on."""

    def __init__(self) -> None:
        self._grid: tuple[Camera, Grid] | None = None
        self._looks = 0

    def warm_up(self) -> None:
        self._floor(np.ones((2, 2, 3)), None)

    def is_link(self, frame: Frame, pose: Array) -> bool | None:
        """Whether `pose`, in a frame with z up, is that of a link and not of the optical axes. None is not yet."""
        up, link_up, height_m = pose[2, :3], LINK_VIEW[:3, :3] @ pose[2, :3], pose[2, 3]
        if _is_usual(up):
            return False
        points = self._points(frame)
        floors = [None if points is None else self._floor(points, each) for each in (up, link_up)]
        misfit_m, link_misfit_m = (_misfit_m(floor, height_m) for floor in floors)
        if min(misfit_m, link_misfit_m) < HEIGHT_SLACK_M:
            return link_misfit_m < misfit_m
        # A link that is about level would be a camera that looks at the ceiling. A steep one may be one on its side.
        if up[2] < STEEP_SINE:
            return None
        buried = points is not None and _share(points @ link_up + height_m < -HEIGHT_SLACK_M, points) > BURIED_SHARE
        return None if buried and floors[1] is None else True

    def tilt_deg(self, frame: Frame, pose: Array) -> float:
        """How far the floor in view is from level by the optical frame's `pose`; 0 if that is little, or unknown."""
        if (points := self._points(frame)) is None:
            return 0.0
        up, height_m = pose[2, :3], pose[2, 3]
        floors = [floor for given in (up, None) if (floor := self._floor(points, given))]
        for floor in sorted(floors, key=lambda floor: _misfit_m(floor, height_m) > HEIGHT_SLACK_M):
            tilt_deg = math.degrees(math.acos(np.clip(floor.up @ up, -1, 1)))
            wall = abs(tilt_deg - 90) < WALL_DEG and _misfit_m(floor, height_m) > HEIGHT_SLACK_M
            if not wall and _share(abs(points @ floor.up + floor.height_m) < ON_FLOOR_M, points) > FLOOR_SHARE:
                return tilt_deg if tilt_deg > TILTED_DEG else 0.0
        return 0.0

    def _points(self, frame: Frame) -> Array | None:
        if frame.depth is None or frame.camera is None:
            return None
        if self._grid is None or not frame.camera.same_as(self._grid[0]):
            self._grid = frame.camera, grid_of(frame.camera)
        return grid_points(frame.depth, self._grid[1])

    def _floor(self, points: Array, up: Array | None) -> Floor | None:
        self._looks += 1
        finder = FloorFilter(self._looks)
        finder.update(points, None if up is None else up.copy(), np.zeros((0, 7)), 1.0)
        return finder.floor


def _is_usual(up: Array) -> bool:
    return bool(abs(up[0]) < ROLLED_SINE and up[2] < STEEP_SINE)


def _misfit_m(floor: Floor | None, height_m: float) -> float:
    return abs(floor.height_m - height_m) if floor else math.inf


def _share(chosen: Array, points: Array) -> float:
    return float(chosen.sum() / max(np.isfinite(points[..., 2]).sum(), 1))
