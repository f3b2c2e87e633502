"""A depth camera's view of three people who walk about a room, one of them a child, and a fourth who sits and calls."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.demo import Scene
from msbp_ros.demo.upper_body_person import Arm, Person
from msbp_ros.demo.upper_body_rays import Colour
from msbp_ros.demo.upper_body_room import Room, chair, coat_stand
from msbp_ros.vision.frame import Frame

DURATION_S = 10.0
BACK_WALL_M = 6.6
STRIDE_M = 1.3  # two steps of a person of size 1
SEAT = (-1.5, 3.7)
# The one who sits waves with the right hand, and later points at the floor with the left. An arm moves in the last.
WAVING_S, POINTING_S, LIFT_S = (2.0, 5.5), (6.3, 9.5), 0.5
WAVE_HZ = 1.4
RESTING: Arm = ((0.15, -1, 0.2), (-0.1, -0.3, 1))
POINTING: Arm = 2 * ((1, -0.55, 0.55),)


class Round(NamedTuple):
    """An ellipse that somebody walks once in the scene's time."""

    centre: tuple[float, float]
    radii: tuple[float, float]  # a negative one turns the other way
    start_rad: float
    size: float
    shirt: Colour


ROUNDS = (
    Round((0.3, 3.7), (1.2, 0.85), 0.3, 1.0, (170, 125, 60)),
    Round((0.0, 5.55), (-2.0, 0.45), 0.9, 0.94, (60, 60, 190)),
    Round((0.3, 3.7), (1.2, 0.85), 2.6, 0.7, (60, 190, 220)),
)


class DemoScene(Scene):
    """The motion is a closed loop. `truth` names each person's joints with a number, as in `head.2`."""

    length = round(DURATION_S * Scene.rate_hz)

    def __init__(self, size: tuple[int, int] = (640, 480)) -> None:
        furniture = [*chair(SEAT[0], SEAT[1] - 0.05), *coat_stand(2.6, 5.0)]
        self.room = Room(furniture, tilt_deg=6, size=size, back_wall_m=BACK_WALL_M)

    def frame(self, index: int) -> Frame:
        return self.room.rgbd(self.people(index), index / self.rate_hz)

    def truth(self, index: int) -> dict[str, Array]:
        truths = map(self.room.truth, self.people(index))
        return {f"{name}.{number}": place for number, truth in enumerate(truths) for name, place in truth.items()}

    def people(self, index: int) -> list[Person]:
        share = index / self.length
        time_s = share % 1 * DURATION_S
        waving = ((1, 0.1, 0.3), (0.2 + 0.45 * np.sin(2 * np.pi * WAVE_HZ * time_s), 1, 0.2))
        arms = _during(POINTING_S, POINTING, time_s), _during(WAVING_S, waving, time_s)
        seated = Person.posed(*SEAT, *arms, seated=True)
        return [*(walker(way, share) for way in ROUNDS), replace(seated, shirt=(80, 150, 70))]


def _during(span_s: tuple[float, float], arm: Arm, time_s: float) -> Arm:
    """`arm` within the span, and at rest outside it."""
    lifted = np.clip(min(time_s - span_s[0], span_s[1] - time_s) / LIFT_S, 0, 1)
    return list((lifted * np.array(arm) + (1 - lifted) * np.array(RESTING)).tolist())


def walker(way: Round, share: float) -> Person:
    """Somebody who has walked this `share` of their way."""
    angles = way.start_rad + np.linspace(0, 2 * np.pi, 65)
    path = way.centre + np.column_stack([np.cos(angles), np.sin(angles)]) * way.radii
    walked = np.append(0, np.linalg.norm(np.diff(path, axis=0), axis=1).cumsum())
    angle = np.interp(share % 1 * walked[-1], walked, angles)
    (x, z), (across, deep) = way.centre + way.radii * np.array([np.cos(angle), np.sin(angle)]), way.radii
    heading = np.arctan2(across * np.sin(angle), -deep * np.cos(angle))
    phase = 2 * np.pi * share * round(walked[-1] / (0.8 * STRIDE_M * way.size))
    return replace(Person.walking(x, z, np.degrees(heading), phase, way.size), shirt=way.shirt)
