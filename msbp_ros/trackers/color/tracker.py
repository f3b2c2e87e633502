"""The `color` model: any number of objects, each on a track of its own."""

import itertools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.errors import InputError
from msbp_ros.trackers.base import FALLBACK_STEP_S, Tracker, image_of
from msbp_ros.trackers.color.faces import FaceWatch
from msbp_ros.trackers.color.settings import ColorSettings
from msbp_ros.trackers.color.track import Track
from msbp_ros.trackers.result import TRACKED, Result
from msbp_ros.trackers.targets import Targets
from msbp_ros.vision import depth_lookup
from msbp_ros.vision.frame import Frame

# Each object holds about two megabytes.
MAX_OBJECTS = 1000
# An image that spans no more levels than this is a covered lens or a camera that is still starting.
BLANK_LEVELS = 8


class ColorTracker(Tracker[ColorSettings]):
    """Follows the targets' boxes, or with no targets the faces that it finds."""

    solvers = ("mean_shift",)
    defaults = ColorSettings()
    _tracks: dict[str, Track]
    _faces: FaceWatch | None

    @property
    def iterations(self) -> dict[str, int]:
        """How many mean shift iterations each object took in the last frame."""
        return {name: track.iterations for name, track in self._tracks.items()}

    def set_targets(self, targets: Targets) -> None:
        """Follow `targets`. An object whose name and box are unchanged keeps its track and its id."""
        self._check(targets)
        kept = {name for name, box in targets.boxes.items() if self.targets.boxes.get(name) == box} & set(self._tracks)
        if self._size is not None:
            for name in targets.boxes.keys() - kept:
                _visible_part(name, targets.boxes[name], self._size)
        if targets or self.targets:
            self._tracks = {name: track for name, track in self._tracks.items() if name in kept}
            self._faces = None
        self.targets = targets

    def warm_up(self) -> None:
        image = np.random.default_rng(0).integers(0, 256, (48, 64, 3), np.uint8)
        track = Track(0, np.array([30.0, 20.0]), np.array([16.0, 16.0]))
        settings = replace(self.settings, redetect=True)
        for each in (image, image, image // 8):  # the dark one sets off the search
            track.update(_read_only(each), FALLBACK_STEP_S, settings)
        depth_lookup.warm_up()

    def _check(self, targets: Targets) -> None:
        if targets.joints:
            raise InputError("the color model follows boxes, not joints: give each target a box: [x, y, width, height]")
        if len(targets.boxes) > MAX_OBJECTS:
            raise InputError(f"{len(targets.boxes)} objects are too many: use at most {MAX_OBJECTS}, or model lattice")

    def _reset(self) -> None:
        self._tracks = {}
        self._ids = itertools.count()
        self._faces = None
        self._size: tuple[int, int] | None = None

    def _update(self, frame: Frame, dt: float) -> Result:
        picture = image_of(frame)
        self._follow_size(frame.size)
        self._start_new_targets(frame.size)
        image = None if _blank(picture) else _read_only(picture)
        for track in self._tracks.values():
            track.update(image, dt, self.settings)
        if not self.targets:
            self._follow_faces(_read_only(picture), dt)
        return self._result(frame, dt)

    def _follow_faces(self, image: Array, dt: float) -> None:
        if self._faces is None and self.settings.max_faces:
            self._faces = FaceWatch(self._ids)
        if self._faces is not None:
            for track in self._faces.update(self._tracks, image, dt, self.settings.max_faces):
                track.update(image, dt, self.settings)

    def _follow_size(self, size: tuple[int, int]) -> None:
        if self._size is not None and size != self._size:
            for track in self._tracks.values():
                track.rescale(np.divide(size, self._size))
        self._size = size

    def _start_new_targets(self, size: tuple[int, int]) -> None:
        boxes = {n: _visible_part(n, box, size) for n, box in self.targets.boxes.items() if n not in self._tracks}
        for name, (centre, extent) in boxes.items():
            self._tracks[name] = Track(next(self._ids), centre, extent)

    def _result(self, frame: Frame, dt: float) -> Result:
        tracks = self._tracks.values()
        uv = np.array([track.centre for track in tracks]).reshape(-1, 2)
        covariances = np.array([track.variances for track in tracks]).reshape(-1, 2, 1) * np.eye(2)
        sizes = np.array([track.size for track in tracks]).reshape(-1, 2)
        states = np.array([track.state for track in tracks], np.uint8)
        xyz, xyz_covariances = self._locate(frame, uv, covariances, sizes, dt)
        return Result(
            stamp=frame.stamp,
            names=tuple(self._tracks),
            ids=np.array([track.id for track in tracks], np.int64),
            states=states,
            confidences=np.array([track.confidence for track in tracks]),
            uv=uv,
            uv_covariances=covariances,
            sizes=sizes,
            xyz=xyz,
            xyz_covariances=xyz_covariances,
            status="looking for a face"
            if not self.targets and self.settings.max_faces and TRACKED not in states
            else "",
        )

    def _locate(
        self, frame: Frame, uv: Array, covariances: Array, sizes: Array, dt: float
    ) -> tuple[Array, Array] | tuple[None, None]:
        if frame.depth is None:
            return None, None
        tracks = self._tracks.values()
        for track, depth_m, sigma_m in zip(tracks, *depth_lookup.read(frame.depth, uv, sizes), strict=True):
            track.range.update(depth_m, sigma_m, track.state, track.confidence, dt)
        depths_m, sigmas_m = np.array([(track.range.depth_m, track.range.sigma_m) for track in tracks]).reshape(-1, 2).T
        return depth_lookup.place(frame, uv, covariances, depths_m, sigmas_m)


def _read_only(image: Array) -> Array:
    """An image from a ROS message is read-only, and numba would compile every kernel again for a writable one."""
    view = image.view()
    view.flags.writeable = False
    return view


def _blank(image: Array) -> bool:
    """A glance at a few pixels settles it for nearly every image."""
    return all(pixels.max() - pixels.min() <= BLANK_LEVELS for pixels in (image[::64, ::64], image))


def _visible_part(name: str, box: Sequence[float], size: tuple[int, int]) -> tuple[Array, Array]:
    """The centre and size of the part of a box that lies in an image of `size`."""
    corner, extent = np.array(box[:2]), np.array(box[2:])
    low, high = np.maximum(corner, 0), np.minimum(corner + extent, size)
    if (high <= low).any():
        raise InputError(
            f"the box of '{name}', [{', '.join(f'{each:g}' for each in box)}], is outside the "
            f"{size[0]}x{size[1]} image: give x, y, width, height in pixels from its top-left corner"
        )
    return (low + high - 1) / 2, np.maximum(high - low, 1.0)
