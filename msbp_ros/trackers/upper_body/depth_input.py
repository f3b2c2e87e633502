"""Depth on request, whether the camera gives it or a stereo pair must be matched for it."""

from dataclasses import replace
from typing import NamedTuple

import cv2
import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.errors import InputError
from msbp_ros.trackers.upper_body.skeleton import Skeleton
from msbp_ros.vision.camera import Camera
from msbp_ros.vision.frame import Frame
from msbp_ros.vision.stereo import Region, StereoRig

# Stereo pairs are matched at about these widths: around a person, and over the whole view to find one.
MATCH_COLUMNS = 320
OVERVIEW_COLUMNS = 160
NEAREST_M = 0.6
FARTHEST_M = 5.0


class Depth(NamedTuple):
    """Metres, with NaN for unknown and +inf for far, and the pinhole camera that sees them."""

    metres: Array
    camera: Camera


class DepthInput:
    """Gives each frame as a pinhole camera would see it, and takes results back to the real one."""

    def __init__(self) -> None:
        self._rig: StereoRig | None = None
        self._calibration: tuple[Camera, Camera | None] | None = None

    def take(self, frame: Frame) -> None:
        """Move on to `frame`."""
        if frame.depth is None and frame.right is None:
            raise InputError(
                "upper_body needs depth or a stereo pair, and this source has colour only: "
                "give it a depth or right camera, or use the articulated model"
            )
        if frame.depth is None and (frame.camera is None or frame.right_camera is None):
            raise InputError("the stereo pair has no calibration: give one for the left and one for the right camera")
        left, right = frame.camera or Camera.typical(*frame.size), frame.right_camera if frame.depth is None else None
        known = self._calibration
        if known is None or not left.same_as(known[0]) or not (right.same_as(known[1]) if right else not known[1]):
            self._rig = StereoRig(left, right) if right else None
            self._calibration, self.real_camera = (left, right), left
            self.camera = self._rig.camera if self._rig else Camera(left.width, left.height, left.k)
            self._scaled: dict[int, Camera] = {}
        self._frame = frame
        self.image = self._rig.rectify_left(frame.image) if self._rig and frame.image is not None else frame.image

    @property
    def step(self) -> int:
        """How many of `self.camera`'s pixels make one of those that `depth` gives."""
        return self._step(MATCH_COLUMNS)

    def depth(self, region: Region | None = None, near_m: float = NEAREST_M, far_m: float = FARTHEST_M) -> Depth:
        """The depth, good at least within `region` of `self.camera`'s pixels and between these distances."""
        return self._depth(region, near_m, far_m, MATCH_COLUMNS)

    def overview(self) -> Depth:
        """The whole view, perhaps coarsely."""
        return self._depth(None, NEAREST_M, FARTHEST_M, OVERVIEW_COLUMNS)

    def image_like(self, depth: Depth) -> Array | None:
        """The colour image at the size of `depth`."""
        if self.image is None or self.image.shape[:2] == depth.metres.shape:
            return self.image
        return cv2.resize(self.image, depth.metres.shape[::-1], interpolation=cv2.INTER_AREA)

    def to_optical(self, person: Skeleton) -> Skeleton:
        """A person found through `self.camera`, in the real camera's optical frame."""
        if self._rig:
            turn = self._rig.rotation
            return replace(person, xyz=person.xyz @ turn.T, covariances=turn @ person.covariances @ turn.T)
        if self.real_camera.distorted:
            pixels = self.camera.project(person.xyz)
            # A lens model holds only within the image.
            inside = np.clip(pixels, 0, (self.camera.width, self.camera.height))
            z = person.xyz[:, 2]
            shift = self.real_camera.back_project(inside, z) - self.camera.back_project(inside, z)
            return replace(person, xyz=person.xyz + shift)
        return person

    def _step(self, columns: int) -> int:
        return max(round(self.camera.width / columns), 1) if self._rig else 1

    def _depth(self, region: Region | None, near_m: float, far_m: float, columns: int) -> Depth:
        frame, camera = self._frame, self.camera
        if frame.depth is not None:
            return Depth(frame.depth, camera)
        assert self._rig is not None and frame.image is not None and frame.right is not None
        step = self._step(columns)
        if step not in self._scaled:
            centre = ((c + 0.5) / step - 0.5 for c in (camera.cx, camera.cy))
            size = camera.width // step, camera.height // step
            self._scaled[step] = Camera.pinhole(*size, camera.fx / step, camera.fy / step, *centre)
        return Depth(self._rig.depth(frame.image, frame.right, region, near_m, far_m, step), self._scaled[step])


def warm_up_stereo() -> None:
    """Compile or load the stereo kernels."""
    StereoRig(*(Camera.pinhole(64, 48, 50, 50, 32, 24, baseline_m) for baseline_m in (0.0, 0.1))).warm_up()
