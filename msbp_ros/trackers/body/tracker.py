"""The `body` model."""

import logging
from typing import ClassVar, TypeVar

from msbp_ros.core.errors import InputError
from msbp_ros.trackers.activities.watcher import Watcher
from msbp_ros.trackers.base import Tracker
from msbp_ros.trackers.body.people.crowd import Crowd
from msbp_ros.trackers.body.sensing.changes import TRAILS
from msbp_ros.trackers.body.sensing.depth_input import DepthInput, warm_up_stereo
from msbp_ros.trackers.body.settings import PeopleSettings
from msbp_ros.trackers.body.skeleton import BODY_JOINTS, Skeleton, skeleton_result
from msbp_ros.trackers.body.warm_up import warm_up_people
from msbp_ros.trackers.clock import Clock
from msbp_ros.trackers.result import LOST, Result
from msbp_ros.trackers.targets import Targets
from msbp_ros.vision.frame import Frame

UNCALIBRATED = (
    "there is no calibration, so the field of view is assumed and metres are a guess: "
    "give --calibration, a camera.yaml in the clip's folder, or a camera_info topic"
)

Settings = TypeVar("Settings", bound=PeopleSettings)


class PeopleTracker(Tracker[Settings]):
    """Follows the people that it finds, in metres."""

    solvers = ("particle_bp",)
    model: ClassVar[str]
    joints: ClassVar[tuple[str, ...]]

    _crowd: Crowd | None = None

    def warm_up(self) -> None:
        warm_up_stereo()
        warm_up_people()

    def _check(self, targets: Targets) -> None:
        if targets:
            raise InputError(f"{self.model} finds people by itself: give it no targets")

    def _reset(self) -> None:
        # An id is never given twice, or a robot would follow a stranger.
        self._crowd = Crowd(self.settings.seed, self._crowd.identities.next_id if self._crowd else 0)
        self._input, self._clock, self._said = DepthInput(self.model), Clock(), set[str]()
        self._watcher = Watcher()

    def _update(self, frame: Frame, dt: float) -> Result:
        assert self._crowd
        self._input.take(frame)
        people, status = self._follow(frame.stamp, dt)
        if frame.camera is None:
            status = f"{status}; no calibration, so sizes are a guess".removeprefix("; ")
            self._say_once(UNCALIBRATED)
        if self._input.changes.trails:
            self._say_once(TRAILS)
            status = f"{status}; {TRAILS}".removeprefix("; ")
        people, floor = [*map(self._input.to_optical, people)], self._input.floor_in_optical(self._crowd.floor.floor)
        return skeleton_result(frame.stamp, people, self._input.real_camera, status, self.joints, floor)

    def _say_once(self, warning: str) -> None:
        if warning not in self._said:
            self._said.add(warning)
            logging.getLogger("msbp_ros").warning(warning)

    def _follow(self, stamp: float, dt: float) -> tuple[list[Skeleton], str]:
        assert self._crowd
        dt, floor, most = self._clock.step(stamp), self._crowd.floor, self.settings.max_people
        people = self._crowd.update(self._input, dt, self.settings)
        if self.joints == BODY_JOINTS:
            people = self._watcher.update(people, self._input, floor.up, floor.floor, dt)
        if self._crowd.crowded:
            return people, f"more than {most} in view: following the nearest {most} (max_people)"
        return people, "" if any(person.states[0] != LOST for person in people) else "looking for people"


class BodyTracker(PeopleTracker[PeopleSettings]):
    """Everybody in view, from head to foot."""

    model, joints, defaults = "body", BODY_JOINTS, PeopleSettings()
