"""The `body` model."""

import logging
import math
from collections.abc import Iterable
from dataclasses import replace
from typing import ClassVar, TypeVar

from msbp_ros.core.errors import InputError
from msbp_ros.proposals.detectors import Function
from msbp_ros.proposals.proposal import Proposal
from msbp_ros.trackers.activities.watcher import Watcher
from msbp_ros.trackers.base import Tracker
from msbp_ros.trackers.body.colour.looks import ColourLooks
from msbp_ros.trackers.body.colour.sources import Source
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
LENS_ERROR = 0.25  # of the focal length that is assumed, and so of a distance from colour alone

Settings = TypeVar("Settings", bound=PeopleSettings)


class PeopleTracker(Tracker[Settings]):
    """Follows the people that it finds, in metres."""

    solvers = ("particle_bp",)
    model: ClassVar[str]
    joints: ClassVar[tuple[str, ...]]

    takes_proposals = True
    _crowd: Crowd | None = None

    def __init__(
        self, targets: Targets | None = None, solver: str | None = None, settings: Settings | None = None
    ) -> None:
        self._source = Source(self.model)
        super().__init__(targets, solver, settings)
        self.set_detector(self.settings.detector)

    def set_detector(self, detector: str | Function | None) -> None:
        self._source.set_detector(detector)

    def propose(self, proposals: Iterable[Proposal], stamp: float | None = None) -> None:
        self._source.inbox.accept(proposals, stamp)

    def warm_up(self) -> None:
        self.warm_up_common()
        warm_up_stereo()

    def warm_up_common(self) -> None:
        warm_up_people()

    def _check(self, targets: Targets) -> None:
        if targets:
            raise InputError(f"{self.model} finds people by itself: give it no targets")

    def _reset(self) -> None:
        # An id is never given twice, or a robot would follow a stranger.
        self._crowd = Crowd(self.settings.seed, self._crowd.identities.next_id if self._crowd else 0)
        self._input, self._clock, self._said = DepthInput(), Clock(), set[str]()
        self._watcher, self._colour = Watcher(), ColourLooks(self._source)
        self._source.restart()

    def _update(self, frame: Frame, dt: float) -> Result:
        assert self._crowd
        self._input.take(frame)
        people, status = self._follow(frame, dt)
        if frame.camera is None:
            status = f"{status}; no calibration, so sizes are a guess".removeprefix("; ")
            people = [
                replace(each, range_error=math.hypot(each.range_error, LENS_ERROR)) if each.range_error else each
                for each in people
            ]
            self._say_once(UNCALIBRATED)
        for trouble in filter(None, (TRAILS * self._input.changes.trails, self._source.trouble)):
            self._say_once(trouble)
            status = f"{status}; {trouble}".removeprefix("; ")
        people, floor = [*map(self._input.to_optical, people)], self._input.floor_in_optical(self._crowd.floor.floor)
        return skeleton_result(frame.stamp, people, self._input.real_camera, status, self.joints, floor)

    def _say_once(self, warning: str) -> None:
        if warning not in self._said:
            self._said.add(warning)
            logging.getLogger("msbp_ros").warning(warning)

    def _follow(self, frame: Frame, dt: float) -> tuple[list[Skeleton], str]:
        assert self._crowd
        dt, floor, most = self._clock.step(frame.stamp), self._crowd.floor, self.settings.max_people
        colour = self._colour if self._source.take(frame, dt, self._input.blind, self.live) else None
        people = self._crowd.update(self._input, dt, self.settings, colour)
        if self.joints == BODY_JOINTS:
            people = self._watcher.update(people, self._input, floor.up, floor.floor, dt)
        if self._crowd.crowded:
            return people, f"more than {most} in view: following the nearest {most} (max_people)"
        return people, "" if any(person.states[0] != LOST for person in people) else "looking for people"


class BodyTracker(PeopleTracker[PeopleSettings]):
    """Everybody in view, from head to foot."""

    model, joints, defaults = "body", BODY_JOINTS, PeopleSettings()
