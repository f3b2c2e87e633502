"""Gives each person of a frame their gesture, the place that they point at, and whether they lie on the floor."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from msbp_ros.core.arrays import Array
from msbp_ros.trackers.activities.gestures import Gestures
from msbp_ros.trackers.activities.latch import Latch
from msbp_ros.trackers.activities.surfaces import first_hit
from msbp_ros.trackers.body.anatomy import UNIT_HEIGHT_M
from msbp_ros.trackers.body.sensing.depth_input import DepthInput
from msbp_ros.trackers.body.skeleton import L_HIP, NECK, R_HIP, Skeleton, Whole
from msbp_ros.trackers.result import Posture, State
from msbp_ros.vision.floor import Floor

# Somebody lies on the floor while their neck, for a size of 1, and their hips are under these heights. The neck is
# higher in a squat or sitting up, and the hips are on a bed or in picking something up.
NECK_M, HIPS_M = 0.52, 0.46
FALLEN_AFTER_S, RISEN_AFTER_S = 0.35, 0.8
PERIOD_S, LOWERED_PERIOD_S = 0.045, 0.09  # a quick camera's frames are not all read


class Doings:
    """What one person does. `fields` are for their `Whole`, and empty while they do nothing."""

    def __init__(self) -> None:
        self._gestures, self._fall, self._unread_s = Gestures(), Latch(FALLEN_AFTER_S, RISEN_AFTER_S), 0.0
        self.fields: dict[str, Any] = {}

    def update(self, person: Skeleton, sensor: DepthInput, up: Array, floor: Floor | None, dt: float) -> None:
        self._unread_s += dt
        if self._unread_s < (LOWERED_PERIOD_S if self._gestures.lowered else PERIOD_S) or not person.whole:
            return
        dt, self._unread_s = self._unread_s, 0.0
        gesture = self._gestures.update(person, up, dt)
        fallen, ray = self._fall.update(_on_floor(person, person.whole, floor), dt), self._gestures.pointing
        place = ray and first_hit(*ray, sensor.latest_depth().metres, sensor.lens, floor)
        self.fields = {"gesture": gesture, "pointed_at": place, "fallen": fallen} if gesture or fallen else {}


class Watcher:
    def __init__(self) -> None:
        self._known: dict[int, Doings] = {}

    def update(
        self, people: Sequence[Skeleton], sensor: DepthInput, up: Array, floor: Floor | None, dt: float
    ) -> list[Skeleton]:
        """Somebody who is lost does nothing, and starts afresh."""
        known, self._known, watched = self._known, {}, []
        for person in people:
            if (whole := person.whole) and whole.state != State.LOST:
                doings = self._known[person.id] = known.get(person.id) or Doings()
                doings.update(person, sensor, up, floor or person.ground, dt)
                person = replace(person, whole=whole._replace(**doings.fields)) if doings.fields else person
            watched.append(person)
        return watched


def _on_floor(person: Skeleton, whole: Whole, floor: Floor | None) -> bool:
    if floor is None or whole.posture == Posture.STANDING:
        return False
    neck, left, right = (person.xyz[[NECK, L_HIP, R_HIP]].dot(floor.up) + floor.height_m).tolist()
    size = whole.height_m / UNIT_HEIGHT_M
    return bool(neck < NECK_M * size and (left + right) / 2 < HIPS_M)
