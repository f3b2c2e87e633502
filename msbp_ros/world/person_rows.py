"""A `Person` as a row of numbers, for the `tracks` cloud and the fusion's kernels."""

import math

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.trackers.result import LOST, STATES, Gesture, Person, Posture

# Where things start in a row, after the position.
FACING, VELOCITY, HEIGHT, POSTURE, PERSON_STATE = 3, 7, 10, 11, 12
EXISTENCE, GESTURE, POINTED, FALLEN, PERSON_WIDTH = 13, 14, 15, 18, 19
# A code is an index into one of these.
POSTURES, GESTURES = tuple(Posture), (None, *Gesture)
_NOWHERE = np.full(3, np.nan)


def person_row(person: Person) -> Array:
    place = _NOWHERE if person.pointed_at is None else person.pointed_at
    whole = person.height_m, POSTURES.index(person.posture), STATES.index(person.state), person.existence
    doing = GESTURES.index(person.gesture), *place.tolist(), float(person.fallen)
    return np.concatenate([person.position, person.orientation, person.velocity, whole + doing])


def person_of(identity: int, row: Array) -> Person:
    """A gesture that this version does not know is none."""
    height_m, posture, state, existence, gesture, *place, fallen = row[HEIGHT:].tolist()
    return Person(
        identity,
        STATES[min(int(state), LOST)],
        row[:FACING],
        row[FACING:VELOCITY],
        row[VELOCITY:HEIGHT],
        height_m,
        POSTURES[int(posture) % len(POSTURES)],
        existence,
        GESTURES[int(gesture)] if gesture < len(GESTURES) else None,
        row[POINTED:FALLEN] if math.isfinite(sum(place)) else None,
        bool(fallen),
    )


def bare_rows(states: Array) -> Array:
    """Rows for people of whom only the state of the surest joint is known."""
    rows = np.full((len(states), PERSON_WIDTH), np.nan)
    rows[:, [POSTURE, EXISTENCE, GESTURE, FALLEN]], rows[:, PERSON_STATE] = (0, 1, 0, 0), states
    return rows
