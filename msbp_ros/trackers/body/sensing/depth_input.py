"""Depth on request, whether the camera gives it or a stereo pair must be matched for it."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache, reduce
from typing import NamedTuple

import cv2
import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.errors import InputError
from msbp_ros.trackers.body.networks import patches
from msbp_ros.trackers.body.sensing import regions
from msbp_ros.trackers.body.sensing.changes import Changes
from msbp_ros.trackers.body.sensing.lens import Lens, lens_of, within_margins
from msbp_ros.trackers.body.sensing.stirring import Stirring
from msbp_ros.trackers.body.skeleton import Skeleton
from msbp_ros.vision.camera import Camera
from msbp_ros.vision.floor import Floor
from msbp_ros.vision.frame import Frame
from msbp_ros.vision.stereo import Region, StereoRig

# Stereo pairs are matched at about this width, and within this range.
MATCH_COLUMNS = 320
LEAST_FOCAL_PX = 130  # but a wide lens keeps this many pixels a radian, or arms would vanish
NEAREST_M, FARTHEST_M = 0.6, 9.0
# What counts as a change: in the square root of a depth in metres, and for a stereo pair in the picture's green.
DEPTH_CHANGE, GREEN_CHANGE = 0.05, 14.0
_SPOT = np.mgrid[-1:2, -1:2].reshape(2, -1).T


class Depth(NamedTuple):
    """Metres, with NaN for unknown and +inf for far, and the camera that sees them."""

    metres: Array
    camera: Camera


class DepthInput:
    """Gives each frame's depth, and takes results back to the real camera's frame.

    `camera` is the one that the depth belongs to: the real one, or the rectified left one of a pair. In its frame,
    `up` is the caller's vertical, and `step_taken` takes the last frame's points to this one's; each may be None.
    A `blind` frame has colour alone, and its depth is one great hole.
    """

    def __init__(self) -> None:
        self._rig: StereoRig | None = None
        self._calibration: tuple[Camera, Camera | None] | None = None
        self._pose: Array | None = None
        self._image: Array | None
        self._surveyed: Depth | None
        self.lens: Lens

    def take(self, frame: Frame) -> None:
        """Move on to `frame`."""
        self.blind = frame.depth is None and frame.right is None
        if frame.depth is None and not self.blind and (frame.camera is None or frame.right_camera is None):
            raise InputError("the stereo pair has no calibration: give one for the left and one for the right camera")
        left, right = (
            frame.camera or Camera.typical(*frame.size),
            frame.right_camera if frame.depth is None and not self.blind else None,
        )
        known = self._calibration
        if known is None or not left.same_as(known[0]) or not (right.same_as(known[1]) if right else not known[1]):
            self._calibrate(left, right)
        self._frame, self._image = frame, None
        if frame.depth is not None:
            self.lens = within_margins(self.lens, frame.depth)
            self.changes.update(frame.depth)
        self._place(frame)

    @property
    def matched(self) -> bool:
        """Whether the depth costs the matching of a stereo pair."""
        return self._rig is not None

    @property
    def grounded(self) -> bool:
        """Whether the camera's own motion is known."""
        return self._pose is not None

    @property
    def height_m(self) -> float | None:
        """Above the origin of the caller's fixed frame."""
        return None if self._pose is None else float(self._pose[2, 3])

    @property
    def picture(self) -> Array | None:
        """The colour image as the real camera took it."""
        return self._frame.image

    def rays_of(self, pixels: Array) -> Array:
        """Unit vectors in the frame of `self.camera`, through these pixels of `picture`."""
        rays = self.real_camera.back_project(pixels, np.ones(len(pixels)))
        rays /= np.sqrt((rays**2).sum(axis=1, keepdims=True))
        return rays @ self._rig.rotation if self._rig else rays

    def pixels_of(self, points: Array) -> Array:
        pixels = self.real_camera.project(points @ self._rig.rotation.T if self._rig else points)
        return np.asarray(np.fmin(np.fmax(pixels, -2.0 * self.real_camera.width), 3.0 * self.real_camera.width))

    def colours_at(self, points: Array) -> Array:
        """The mean of a few pixels of `picture` around each of `points`."""
        assert self._frame.image is not None
        places = (self.pixels_of(points)[:, None] + self.step * _SPOT).astype(np.float32)
        return np.asarray(cv2.remap(self._frame.image, places, np.empty(0), cv2.INTER_LINEAR).mean(axis=1))

    def depth(self, region: Region | None = None, near_m: float = NEAREST_M, far_m: float = FARTHEST_M) -> Depth:
        """The depth, good at least within `region` of `self.camera`'s pixels and between these distances."""
        frame = self._frame
        if frame.depth is not None:
            return Depth(frame.depth, self.camera)
        if self.blind:
            return Depth(_hole(self.camera.height, self.camera.width), self.camera)
        assert self._rig is not None and frame.image is not None and frame.right is not None
        return Depth(self._rig.depth(frame.image, frame.right, region, near_m, far_m, self.step), self._scaled)

    def latest_depth(self) -> Depth:
        """Of the whole view. A stereo pair's is that of the last search that took all of it."""
        return self._surveyed or self.depth()

    def stirred(self) -> Array:
        """Where something has moved since the last few calls, in the shape of the grid's `wanted`."""
        if self._frame.depth is not None:
            return self._stirring.update(np.sqrt(self._frame.depth.take(self._stirring_pixels)), DEPTH_CHANGE)
        if self._rig is None or self._frame.image is None:
            return self.grid.wanted
        greens = cv2.blur(self._scaled_image()[:, :, 1], (3, 3)).take(self._stirring_pixels)
        return self._stirring.update(greens.astype(np.float32), GREEN_CHANGE)

    def around(self, poses: Sequence[Array], wanted: Array | None = None) -> Depth:
        """The depth, good at least around these bodies, and where the grid's seeds are `wanted`."""
        if not self._rig:
            return self.depth()
        if wanted is self.grid.wanted:
            self._surveyed = self.depth()
            return self._surveyed
        boxes = [regions.around_body(pose, self.camera) for pose in poses]
        if wanted is not None and wanted.any():
            rows, columns = np.divmod(self._stirring_pixels[wanted > 0], self._scaled.width)
            boxes.append(regions.around_pixels(self.step * columns, self.step * rows, self.camera))
        parts = [self.depth(box).metres for box in regions.joined(boxes)]
        return Depth(reduce(np.fmin, parts or [_hole(self._scaled.height, self._scaled.width)]), self._scaled)

    @property
    def image(self) -> Array | None:
        """The colour image, with the pixels of the depth."""
        return self._scaled_image() if self._rig else self._frame.image

    def to_optical(self, person: Skeleton) -> Skeleton:
        """A person found through `self.camera`, in the real camera's optical frame."""
        if not self._rig:
            return person
        turn = self._rig.rotation
        if whole := person.whole:
            pointed_at = None if whole.pointed_at is None else turn @ whole.pointed_at
            whole = whole._replace(velocity=turn @ whole.velocity, pointed_at=pointed_at)
        return replace(person, xyz=person.xyz @ turn.T, covariances=turn @ person.covariances @ turn.T, whole=whole)

    def floor_in_optical(self, floor: Floor | None) -> Floor | None:
        return Floor(self._rig.rotation @ floor.up, floor.height_m) if floor and self._rig else floor

    def _scaled_image(self) -> Array:
        assert self._rig and self._frame.image is not None
        if self._image is None:
            size = self._scaled.width, self._scaled.height
            self._image = cv2.resize(self._rig.rectify_left(self._frame.image), size, interpolation=cv2.INTER_AREA)
        return self._image

    def _calibrate(self, left: Camera, right: Camera | None) -> None:
        self._rig = StereoRig(left, right) if right else None
        self._calibration, self.real_camera = (left, right), left
        camera = self.camera = self._rig.camera if self._rig else left
        # How many of `self.camera`'s pixels make one of those that `depth` gives.
        wanted = min(round(camera.width / MATCH_COLUMNS), int(camera.fx / LEAST_FOCAL_PX))
        step = self.step = max(wanted, 1) if self._rig else 1
        self._scaled = camera.binned(step)
        self.lens = lens_of(self._scaled)
        self.grid = patches.grid_of(self._scaled)
        self.changes = Changes(self.grid.pixels[1::3, 1::3].ravel())
        self._surveyed = None
        self._stirring, self._stirring_pixels = Stirring(self.grid.wanted.shape), self.grid.pixels[::2, ::2].copy()

    def _place(self, frame: Frame) -> None:
        before, pose = self._pose, frame.pose
        self.up = None if frame.gravity is None else -frame.gravity
        if self._rig and self.up is not None:
            self.up = self.up @ self._rig.rotation
        if self._rig and pose is not None:
            pose = np.column_stack([pose[:, :3] @ self._rig.rotation, pose[:, 3]])
        self.step_taken: tuple[Array, Array] | None = None
        if pose is not None:
            self.up = pose[2, :3].copy()
            if before is not None:
                self.step_taken = pose[:3, :3].T @ before[:3, :3], (before[:3, 3] - pose[:3, 3]) @ pose[:3, :3]
        self._pose = pose


@lru_cache(maxsize=1)
def _hole(height: int, width: int) -> Array:
    return np.full((height, width), np.nan, np.float32)


def warm_up_stereo() -> None:
    """Compile or load the stereo kernels."""
    StereoRig(*(Camera.pinhole(64, 48, 50, 50, 32, 24, baseline_m) for baseline_m in (0.0, 0.1))).warm_up()
