"""Everybody in view: finding people, following them, and losing them."""

import math
from dataclasses import dataclass

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.trackers.upper_body.depth_input import DepthInput
from msbp_ros.trackers.upper_body.settings import UpperBodySettings
from msbp_ros.trackers.upper_body.skeleton import Skeleton, skeleton_result
from msbp_ros.trackers.upper_body.whole_body.additions import Additions
from msbp_ros.trackers.upper_body.whole_body.anatomy import HEAD, L_KNEE, R_KNEE, TRUNK
from msbp_ros.trackers.upper_body.whole_body.detection import Sighting, find_heads
from msbp_ros.trackers.upper_body.whole_body.person import Moment, Person
from msbp_ros.trackers.upper_body.whole_body.vectors import ramp
from msbp_ros.trackers.upper_body.whole_body.view import Coverage, coverage_of
from msbp_ros.vision.camera import Camera
from msbp_ros.vision.frame import Frame

# A new person must be this like one. The fit's likeness counts in full from the upper of these sighting scores.
NEW_LIKENESS = 0.33
SIGHTING_SCORES = (0.48, 0.85)
LOST_AFTER_S = 0.22
FORGOTTEN_AFTER_S = 10.0
SEARCH_PERIOD_S = 0.28  # while somebody is followed; else every frame is searched
# A refused place is tried again after a time that grows as it looks less like a person.
RETRY_AFTER_S = 0.1
FURNITURE_RETRY_AFTER_S = 1.0
BUSY_RETRY_FACTOR = 2.5  # while somebody is followed, a fit doubles that frame's cost
# Two trunks or heads cannot be nearer than this, so a second one there is another opinion on the first.
SAME_BODY_M = 0.28
SAME_HEAD_M = 0.13


@dataclass
class _Track:
    id: int
    person: Person
    unseen_s: float = 0.0

    @property
    def lost(self) -> bool:
        return self.unseen_s > LOST_AFTER_S


class WholeBodyMethod:
    """Follows each known person, then looks for one more."""

    def __init__(self, seed: int) -> None:
        self.additions = Additions()
        self._random = np.random.default_rng(seed)
        self._tracks: list[_Track] = []
        self._next_id = 0
        self._clock_s = 0.0
        self._searched_s = -np.inf
        self._refused: list[tuple[Array, float]] = []  # a head's place, and until when it is not tried
        self._coverage = Coverage(0.0, 0.0, 1.0, 1.0, 1.0)

    def update(self, sensor: DepthInput, dt: float, settings: UpperBodySettings) -> list[Skeleton]:
        self._clock_s += dt
        moment = Moment(sensor, self._coverage, dt, settings, self.additions, self._random)
        for track in self._tracks:
            self._follow(track, moment)
        if all(track.unseen_s for track in self._tracks) or self._clock_s - self._searched_s >= SEARCH_PERIOD_S:
            self._search(moment)
        self._tracks = [track for track in self._tracks if track.unseen_s < FORGOTTEN_AFTER_S]
        return [track.person.estimate.report(track.id, track.lost) for track in self._tracks]

    def warm_up(self) -> None:
        """Compile or load every kernel, by following a drawn figure."""
        camera, sensor, depth = Camera.typical(80, 60), DepthInput(), np.full((60, 80), 4, np.float32)
        across = np.abs(np.arange(80) - 40)
        for rows, half_width in ((np.s_[8:19], 4), (np.s_[19:], 9)):
            depth[rows, across < half_width] = 1.4 + 0.12 * (across[across < half_width] / half_width) ** 2
        sensor.take(Frame(0.0, np.zeros((60, 80, 3), np.uint8), depth, camera))
        other = WholeBodyMethod(0)
        for _ in range(2):
            skeleton_result(0.0, other.update(sensor, 0.1, UpperBodySettings()), camera)

    def _present(self) -> list[_Track]:
        return [track for track in self._tracks if not track.lost]

    def _follow(self, track: _Track, moment: Moment) -> None:
        person = track.person
        if track.lost:
            person.estimate.miss(moment.dt)
            track.unseen_s += moment.dt
            return
        others = [other.person for other in self._present() if other is not track]
        person.update(moment, [other.pose for other in others])
        track.unseen_s = 0.0 if person.seen else track.unseen_s + moment.dt
        if any(_same_body(person, other) and other.likeness > person.likeness for other in others):
            track.unseen_s = LOST_AFTER_S + moment.dt

    def _search(self, moment: Moment) -> None:
        """Fit the best sighting that is nobody known. One a frame bounds the cost."""
        overview = moment.sensor.overview()
        self._searched_s, self._coverage = self._clock_s, coverage_of(overview.metres)
        self._refused = [(head, until) for head, until in self._refused if until > self._clock_s]
        sighting = next(filter(self._is_new, find_heads(overview)), None)
        if sighting is None:
            return
        person, present = Person(sighting), self._present()
        others = [track.person.pose for track in present if not _same_body(track.person, person)]
        if len(others) >= moment.settings.max_people:
            return
        person.update(moment._replace(coverage=self._coverage), others)
        likeness = person.seen * person.likeness * ramp(sighting.score, *SIGHTING_SCORES)
        twin = next((track for track in present if _same_body(track.person, person)), None)
        if likeness < NEW_LIKENESS + (twin.person.likeness if twin else 0.0):
            wait = RETRY_AFTER_S + FURNITURE_RETRY_AFTER_S * ramp(likeness, 0.5 * NEW_LIKENESS, 0.0)
            self._refused.append((sighting.head, self._clock_s + wait * (BUSY_RETRY_FACTOR if present else 1)))
        elif known := twin or self._returning(person):
            known.person, known.unseen_s = person, 0.0
        else:
            self._tracks.append(_Track(self._next_id, person))
            self._next_id += 1

    def _is_new(self, sighting: Sighting) -> bool:
        """A seated person's knee looks like a head too."""
        poses = [track.person.pose for track in self._tracks if not track.unseen_s]
        known = [pose[node] for pose in poses for node in (HEAD, L_KNEE, R_KNEE)] + [head for head, _ in self._refused]
        return all(math.dist(sighting.head, place) > SAME_HEAD_M for place in known)

    def _returning(self, person: Person) -> _Track | None:
        """The nearest missing person who looks like this one."""
        missing = [track for track in self._tracks if track.unseen_s and track.person.resembles(person)]
        return min(missing, key=lambda t: np.linalg.norm(t.person.pose[HEAD] - person.pose[HEAD]), default=None)


def _same_body(first: Person, second: Person) -> bool:
    return bool(np.linalg.norm(first.pose[TRUNK] - second.pose[TRUNK]) < SAME_BODY_M)
