"""The moments at which gestures and falls start and end."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from msbp_ros.trackers.result import Person, State

FALLEN = "fallen"


class Event(NamedTuple):
    name: str  # a gesture, or `FALLEN`
    phase: str  # "start" or "end"
    person: Person  # one who has gone is as they were last, but lost


def activities(person: Person) -> list[str]:
    """The names of what they do."""
    return [str(each) for each in (person.gesture, person.fallen and FALLEN) if each]


class Events:
    """Every start gets its end, also where the person is lost in between."""

    def __init__(self) -> None:
        self._going_on: dict[tuple[int, str], Person] = {}

    def update(self, people: Sequence[Person]) -> list[Event]:
        """Ends come before starts."""
        present, before = {each.id: each for each in people if each.state != State.LOST}, self._going_on
        now = self._going_on = {(each.id, name): each for each in present.values() for name in activities(each)}
        ends = [
            Event(name, "end", present.get(identity) or replace(last, state=State.LOST))
            for (identity, name), last in before.items()
            if (identity, name) not in now
        ]
        return ends + [Event(key[1], "start", person) for key, person in now.items() if key not in before]
