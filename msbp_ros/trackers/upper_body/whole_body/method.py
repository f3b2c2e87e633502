"""Everybody in view: finding people, following them, and losing them."""

from dataclasses import dataclass

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.trackers.upper_body.depth_input import DepthInput
from msbp_ros.trackers.upper_body.settings import UpperBodySettings
from msbp_ros.trackers.upper_body.skeleton import Skeleton, skeleton_result
from msbp_ros.trackers.upper_body.whole_body.anatomy import HEAD, TRUNK
from msbp_ros.trackers.upper_body.whole_body.detection import MIN_SCORE, Sighting, find_heads
from msbp_ros.trackers.upper_body.whole_body.person import Person
from msbp_ros.trackers.upper_body.whole_body.surface import Coverage, coverage_of
from msbp_ros.trackers.upper_body.whole_body.vectors import ramp
from msbp_ros.vision.camera import Camera
from msbp_ros.vision.frame import Frame

# A new person must be this like one, by the fit and by the first sighting together.
NEW_LIKENESS = 0.33
SURE_SIGHTING = 0.85
LOST_AFTER_S = 0.22
FORGOTTEN_AFTER_S = 10.0
SEARCH_PERIOD_S = 0.2
# A refused place is tried again after a time that grows as it looks less like a person.
RETRY_AFTER_S = 0.1
FURNITURE_RETRY_AFTER_S = 1.0
# Two trunks cannot be nearer than this, so a second fit there is another opinion on the same person.
SAME_BODY_M = 0.28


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

    def update(self, sensor: DepthInput, dt: float, settings: UpperBodySettings) -> list[Skeleton]:
        self._clock_s += dt
        self._since_search_s += dt
        for track in self._tracks:
            self._follow(track, sensor, dt, settings)
        if not any(track.unseen_s == 0 for track in self._tracks) or self._since_search_s >= SEARCH_PERIOD_S:
            self._search(sensor, dt, settings)
        self._tracks = [track for track in self._tracks if track.unseen_s < FORGOTTEN_AFTER_S]
        return [track.person.estimate.report(track.id, track.lost) for track in self._tracks]

    def warm_up(self) -> None:
        """Compile or load every kernel, by fitting somebody to a blank wall."""
        camera, sensor, settings = Camera.typical(64, 48), DepthInput(), UpperBodySettings()
        sensor.take(Frame(0.0, np.zeros((48, 64, 3), np.uint8), np.full((48, 64), 2, np.float32), camera))
        find_heads(sensor.overview())
        person = Person(Sighting(np.array([0.0, 0.0, 2.0]), 1.0, 0.0, 2.0, 1.0))
        person.fit(sensor, self._coverage, [person.pose], 0.1, settings, np.random.default_rng(0))
        person.accept(0.1, settings)
        skeleton_result(0.0, [person.estimate.report(0, lost=False)], camera)

    def _present(self) -> list[Track]:
        return [track for track in self._tracks if not track.lost]

    def _follow(self, track: Track, sensor: DepthInput, dt: float, settings: UpperBodySettings) -> None:
        person = track.person
        if track.lost:
            person.estimate.miss(dt)
            track.unseen_s += dt
            return
        others = [other.person for other in self._present() if other is not track]
        person.fit(sensor, self._coverage, [other.pose for other in others], dt, settings, self._random)
        person.accept(dt, settings)
        track.unseen_s = 0.0 if person.support.holds else track.unseen_s + dt
        if any(_same_body(person, other) and other.likeness > person.likeness for other in others):
            track.unseen_s = LOST_AFTER_S + dt

    def _search(self, sensor: DepthInput, dt: float, settings: UpperBodySettings) -> None:
        """Fit the best sighting that is nobody known. One a frame bounds the cost."""
        self._since_search_s = 0.0
        overview = sensor.overview()
        self._coverage = coverage_of(overview.metres)
        self._refused = [(head, until) for head, until in self._refused if until > self._clock_s]
        sighting = next(filter(self._is_new, find_heads(overview)), None)
        if sighting is None:
            return
        person, present = Person(sighting), self._present()
        others = [track.person.pose for track in present if not _same_body(track.person, person)]
        if len(others) >= settings.max_people:
            return
        person.fit(sensor, self._coverage, others, dt, settings, self._random)
        person.accept(dt, settings)
        likeness = person.likeness * ramp(sighting.score, MIN_SCORE - 0.1, SURE_SIGHTING)
        twin = next((track for track in present if _same_body(track.person, person)), None)
        needed = NEW_LIKENESS + (twin.person.likeness if twin else 0.0)
        if likeness < needed or not person.support.holds:
            wait = RETRY_AFTER_S + FURNITURE_RETRY_AFTER_S * ramp(likeness, 0.5 * NEW_LIKENESS, 0.0)
            self._refused.append((sighting.head, self._clock_s + wait))
        elif known := twin or self._returning(person):
            known.person, known.unseen_s = person, 0.0
        else:
            self._tracks.append(Track(self._next_id, person))
            self._next_id += 1

    def _is_new(self, sighting: Sighting) -> bool:
        heads = [track.person.pose[HEAD] for track in self._tracks if track.unseen_s == 0]
        return all(np.linalg.norm(sighting.head - head) > 0.13 for head in heads + [h for h, _ in self._refused])

    def _returning(self, person: Person) -> Track | None:
        """The nearest missing person who looks like this one."""
        missing = [track for track in self._tracks if track.unseen_s > 0 and track.person.resembles(person)]
        return min(missing, key=lambda t: np.linalg.norm(t.person.pose[HEAD] - person.pose[HEAD]), default=None)


def _same_body(first: Person, second: Person) -> bool:
    return bool(np.linalg.norm(first.pose[TRUNK] - second.pose[TRUNK]) < SAME_BODY_M)
