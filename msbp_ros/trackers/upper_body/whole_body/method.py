"""Everybody in view: finding people, following them, and losing them."""

from dataclasses import dataclass

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.trackers.upper_body.depth_input import DepthInput
from msbp_ros.trackers.upper_body.settings import UpperBodySettings
from msbp_ros.trackers.upper_body.skeleton import Skeleton, skeleton_result
from msbp_ros.trackers.upper_body.whole_body.anatomy import HEAD, L_HAND, R_HAND, TRUNK
from msbp_ros.trackers.upper_body.whole_body.detection import Sighting, find_heads
from msbp_ros.trackers.upper_body.whole_body.person import Person
from msbp_ros.trackers.upper_body.whole_body.surface import Coverage, coverage_of
from msbp_ros.vision.camera import Camera
from msbp_ros.vision.frame import Frame

NEW_LIKENESS = 0.45
KEPT_LIKENESS = 0.15
LOST_AFTER_S = 0.25
FORGOTTEN_AFTER_S = 10.0
SEARCH_PERIOD_S = 0.25
RETRY_AFTER_S = 0.2


@dataclass
class Track:
    id: int
    person: Person
    unseen_s: float = 0.0

    @property
    def lost(self) -> bool:
        return self.unseen_s > LOST_AFTER_S


class WholeBodyMethod:
    def __init__(self, seed: int) -> None:
        self._random = np.random.default_rng(seed)
        self._tracks: list[Track] = []
        self._next_id = 0
        self._since_search_s = np.inf
        self._refused: list[tuple[Array, float]] = []
        self._clock_s = 0.0
        self._coverage = Coverage(0, 0, 1, 1, 1)
        self.log = []

    def update(self, sensor: DepthInput, dt: float, settings: UpperBodySettings) -> list[Skeleton]:
        self._clock_s += dt
        self._since_search_s += dt
        for track in self._tracks:
            self._follow(track, sensor, dt, settings)
        if not self._present() or self._since_search_s >= SEARCH_PERIOD_S:
            self._search(sensor, dt, settings)
        self._tracks = [track for track in self._tracks if track.unseen_s < FORGOTTEN_AFTER_S]
        return [track.person.estimate.report(track.id, track.lost) for track in self._tracks]

    def warm_up(self) -> None:
        """Compile or load every kernel, by fitting somebody to a blank wall."""
        camera, sensor, settings = Camera.typical(64, 48), DepthInput(), UpperBodySettings()
        sensor.take(Frame(0.0, np.zeros((48, 64, 3), np.uint8), np.full((48, 64), 2, np.float32), camera))
        find_heads(sensor.overview())
        person = Person(Sighting(np.array([0.0, 0.0, 2.0]), 1.0, 0.0, 1.0))
        person.fit(sensor, self._coverage, [person.pose], 0.1, settings, np.random.default_rng(0))
        person.accept(0.1, settings)
        skeleton_result(0.0, [person.estimate.report(0, lost=False)], camera)

    def _present(self) -> list[Track]:
        return [track for track in self._tracks if not track.lost]

    def _follow(self, track: Track, sensor: DepthInput, dt: float, settings: UpperBodySettings) -> None:
        person = track.person
        if not track.lost:
            others = [other.person.pose for other in self._present() if other is not track]
            person.fit(sensor, self._coverage, others, dt, settings, self._random)
            if person.likeness > KEPT_LIKENESS:
                person.accept(dt, settings)
                track.unseen_s = 0.0
                return
        person.coast(dt)
        track.unseen_s += dt

    def _search(self, sensor: DepthInput, dt: float, settings: UpperBodySettings) -> None:
        self._since_search_s = 0.0
        overview = sensor.overview()
        self._coverage = coverage_of(overview.metres)
        seen = [track for track in self._tracks if track.unseen_s == 0]
        if len(seen) >= settings.max_people:
            return
        self._refused = [(head, until) for head, until in self._refused if until > self._clock_s]
        sighting = next((each for each in find_heads(overview) if self._is_new(each, seen)), None)
        if sighting is None:
            return
        person = Person(sighting)
        person.fit(sensor, self._coverage, [track.person.pose for track in seen], dt, settings, self._random)
        self.log.append((self._clock_s, sighting, person.likeness, person.support))
        if person.likeness < NEW_LIKENESS:
            self._refused.append((sighting.head, self._clock_s + RETRY_AFTER_S))
            return
        person.accept(dt, settings)
        missing = [track for track in self._tracks if track.unseen_s > 0]
        if missing:
            track = min(missing, key=lambda track: np.linalg.norm(track.person.pose[HEAD] - sighting.head))
            track.person, track.unseen_s = person, 0.0
        else:
            self._tracks.append(Track(self._next_id, person))
            self._next_id += 1

    def _is_new(self, sighting: Sighting, seen: list[Track]) -> bool:
        taken = [track.person.pose[node] for track in seen for node in (HEAD, TRUNK, L_HAND, R_HAND)]
        return all(np.linalg.norm(sighting.head - place) > 0.2 for place in taken + [h for h, _ in self._refused])
