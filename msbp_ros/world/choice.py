"""Whom a robot follows."""

from collections.abc import Sequence

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.trackers.result import LOST, Gesture, Person, Result, State

NEAREST = -1
BY_DISTANCE, BY_CALL = WAYS = "nearest", "raised_hand"
CALLS = (Gesture.LEFT_HAND_RAISED, Gesture.RIGHT_HAND_RAISED, Gesture.BOTH_HANDS_RAISED, Gesture.WAVING)
NO_GESTURES = "only the model body reads gestures, so no raised hand would be seen: run body, or follow the nearest"
# A tracker needs this long to find everybody, so the first whom it finds may not be the nearest.
SETTLING_S = 0.3
# Somebody this near is taken without that wait.
AT_HAND_M = 3.0
# A click further than this from every joint was meant for something else.
CLICK_REACH_M = 1.0


class Choice:
    """Holds on to one id. `wanted` is that id, or `NEAREST` to take the nearest once, or the nearest who calls.

    A stranger's call takes nobody's place, but is heard once the chosen one is lost.
    """

    def __init__(self, wanted: int = NEAREST, by: str = BY_DISTANCE) -> None:
        self.begin(wanted, by)

    def begin(self, wanted: int, by: str) -> None:
        """Choose anew."""
        self.id = None if wanted == NEAREST else wanted
        self._free, self._by_call = wanted == NEAREST, wanted == NEAREST and by == BY_CALL
        self._first_s: float | None = None
        self._seen_s = 0.0

    def update(self, people: Sequence[Person], stamp: float, viewpoint: Array, patience_s: float = 0) -> Person | None:
        """The chosen person, if they are tracked. Our own choice ends after `patience_s` unseen, unless that is 0."""
        tracked = {person.id: person for person in people if person.state == State.TRACKED}
        if self._free and self.id not in tracked and 0 < patience_s < stamp - self._seen_s:
            self.id = None
        if self._by_call:
            if all(each.id != self.id or each.state == State.LOST for each in people):
                callers = [each for each in tracked.values() if each.gesture in CALLS]
                self.id = _distance_and_id(callers, viewpoint)[1] if callers else self.id
        elif self.id is None:
            self.id = self._nearest(list(tracked.values()), stamp, viewpoint)
        if self.id not in tracked:
            return None
        self._seen_s, self._first_s = stamp, None
        return tracked[self.id]

    def _nearest(self, people: Sequence[Person], stamp: float, viewpoint: Array) -> int | None:
        if not people:
            self._first_s = None
            return None
        distance_m, identity = _distance_and_id(people, viewpoint)
        # A stamp that stands still or goes back ends the wait too.
        settled = self._first_s is not None and not 0 < stamp - self._first_s < SETTLING_S
        self._first_s = stamp if self._first_s is None else self._first_s
        return identity if settled or distance_m < AT_HAND_M else None


def _distance_and_id(people: Sequence[Person], viewpoint: Array) -> tuple[float, int]:
    """Of the nearest."""
    return min((float(np.linalg.norm(each.position - viewpoint)), each.id) for each in people)


def id_at(result: Result, point: Array) -> int | None:
    """Whose joint is nearest to a click, if anybody's is near."""
    if result.xyz is None or not len(result.xyz):
        return None
    distances = np.linalg.norm(result.xyz - point, axis=1)
    distances[np.isnan(distances) | (result.states == LOST)] = np.inf
    return int(result.ids[distances.argmin()]) if distances.min() < CLICK_REACH_M else None
