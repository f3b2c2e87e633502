"""The `color` model: any number of objects, each on a track of its own."""

import sys
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.errors import InputError
from msbp_ros.proposals.history import History
from msbp_ros.proposals.inbox import Report
from msbp_ros.trackers.base import FALLBACK_STEP_S
from msbp_ros.trackers.color.faces import FaceWatch
from msbp_ros.trackers.color.proposals import GOOD_CONFIDENCE, Past, weigh
from msbp_ros.trackers.color.settings import ColorSettings
from msbp_ros.trackers.color.track import Track
from msbp_ros.trackers.proposed import WAITING_FOR_PROPOSALS, ProposedTracker
from msbp_ros.trackers.result import TRACKED, Result
from msbp_ros.trackers.targets import Targets
from msbp_ros.vision import depth_lookup
from msbp_ros.vision.frame import Frame
from msbp_ros.vision.mount import turn_of

# Each object holds about two megabytes.
MAX_OBJECTS = 1000


class ColorTracker(ProposedTracker[ColorSettings]):
    """Follows the targets' boxes, or with no targets what a detector finds, or else faces."""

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
                _visible_part(name, targets.boxes[name], self._size, self._scale)
        if targets or self.targets:
            self._tracks = {name: track for name, track in self._tracks.items() if name in kept}
            self._faces = None
        self.targets = targets

    def warm_up(self) -> None:
        image = np.random.default_rng(0).integers(0, 256, (48, 64, 3), np.uint8)
        track = Track(0, np.array([30.0, 20.0]), np.array([16.0, 16.0]))
        settings = replace(self.settings, redetect=True)
        for each in (image, image, image // 8):  # the dark one sets off the search
            track.update(each, FALLBACK_STEP_S, settings)
        depth_lookup.warm_up()

    def _check(self, targets: Targets) -> None:
        if targets.joints:
            raise InputError("the color model follows boxes, not joints: give each target a box: [x, y, width, height]")
        if len(targets.boxes) > MAX_OBJECTS:
            raise InputError(f"{len(targets.boxes)} objects are too many: use at most {MAX_OBJECTS}, or model lattice")

    def _reset(self) -> None:
        self._tracks = {}
        self._ids = iter(range(sys.maxsize))
        self._faces = None

    @property
    def _begun(self) -> bool:
        return bool(self._tracks)

    def _advance(self, frame: Frame, image: Array, dt: float) -> None:
        self._start_new_targets(frame.size)
        if self._inbox.used and not self.targets:
            tracks = {} if self._faces else self._tracks
            kept = [(name, track) for name, track in tracks.items() if not track.standing.over(track.unseen_s)]
            self._tracks, self._faces = dict(kept[: self.settings.max_objects]), None
        for track in self._tracks.values():
            track.update(None if frame.blank else image, dt, self.settings)
        if not (self.targets or self._inbox.used):
            self._follow_faces(image, turn_of(frame), dt)

    def _snapshot(self) -> dict[int, Past]:
        return {track.id: Past.of(track) for track in self._tracks.values()}

    def _unsure(self) -> bool:
        return not self._tracks or any(
            track.confidence < GOOD_CONFIDENCE or track.disputed or track.standing.hits < 2
            for track in self._tracks.values()
        )

    def _weigh(self, report: Report, history: History) -> None:
        weigh(self._tracks, report, history, None if self.targets else self._ids, self.settings)

    def _follow_faces(self, image: Array, turn: int | None, dt: float) -> None:
        if self._faces is None and self.settings.max_faces:
            self._faces = FaceWatch(self._ids)
        if self._faces is not None:
            for track in self._faces.update(self._tracks, image, dt, self.settings.max_faces, turn):
                track.update(image, dt, self.settings)

    def _start_new_targets(self, size: tuple[int, int]) -> None:
        new = {name: box for name, box in self.targets.boxes.items() if name not in self._tracks}
        boxes = {name: _visible_part(name, box, size, self._scale) for name, box in new.items()}
        for name, (centre, extent) in boxes.items():
            self._tracks[name] = Track(next(self._ids), centre, extent)

    def _result(self, frame: Frame, dt: float) -> Result:
        tracks = self._tracks.values()
        boxes = np.array([track.fit.applied(track.centre, track.size) for track in tracks]).reshape(-1, 2, 2)
        uv, sizes = boxes[:, 0].copy(), boxes[:, 1].copy()
        covariances = np.array([track.variances for track in tracks]).reshape(-1, 2, 1) * np.eye(2)
        states = np.array([track.reported_state for track in tracks], np.uint8)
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
            status="" if self.targets or TRACKED in states else self._awaited(),
        )

    def _awaited(self) -> str:
        return WAITING_FOR_PROPOSALS if self._inbox.used else "looking for a face" if self.settings.max_faces else ""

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


def _visible_part(name: str, box: Sequence[float], size: tuple[int, int], scale: Array) -> tuple[Array, Array]:
    """The centre and size of the part of a box that lies in an image of `size`, whose pixels are `scale` of its own."""
    corner, extent = np.array(box[:2]) / scale, np.array(box[2:]) / scale
    low, high = np.maximum(corner, 0), np.minimum(corner + extent, size)
    if (high <= low).any():
        raise InputError(
            f"the box of '{name}', [{', '.join(f'{each:g}' for each in box)}], is outside the "
            f"{size[0] * scale[0]:.0f}x{size[1] * scale[1]:.0f} image: give x, y, width, height in pixels "
            "from its top-left corner"
        )
    return (low + high - 1) / 2, np.maximum(high - low, 1.0)
