"""What every tracker offers, and the handling of time that they share."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Generic, TypeVar

from msbp_ros.core.arrays import Array
from msbp_ros.core.errors import InputError, unknown
from msbp_ros.core.settings import declarations, setting, value_of, with_values
from msbp_ros.trackers.result import Result
from msbp_ros.trackers.targets import Targets
from msbp_ros.vision.frame import Frame

# Stands in for the time step where stamps do not advance: zero stamps, or a bag that looped.
FALLBACK_STEP_S = 1 / 30
# Nothing is predicted further ahead than this, however long the camera paused.
LONGEST_STEP_S = 0.5


@dataclass(frozen=True)
class TrackerSettings:
    """The settings that every model has."""

    seed: int = setting(0, "Seed of the random numbers.", low=0, high=2**31 - 1, live=False)


Settings = TypeVar("Settings", bound=TrackerSettings)


class Tracker(ABC, Generic[Settings]):
    """Follows one model's parts from frame to frame. Make one with `create_tracker`."""

    solvers: ClassVar[tuple[str, ...]]  # the default first
    defaults: Settings
    _stamp: float | None

    def __init__(
        self, targets: Targets | None = None, solver: str | None = None, settings: Settings | None = None
    ) -> None:
        self.solver = solver or self.solvers[0]
        if self.solver not in self.solvers:
            raise unknown("solver for this model", self.solver, self.solvers)
        self.settings = settings or self.defaults
        self.targets = targets or Targets()
        self._check(self.targets)
        self.reset()

    def update(self, frame: Frame) -> Result:
        """Take the next frame. After an `InputError` the tracker is ready for another."""
        step = 0.0 if self._stamp is None else frame.stamp - self._stamp
        if step > 0:
            self._step_s = min(step, LONGEST_STEP_S)
        result = self._update(frame, self._step_s)
        self._stamp = frame.stamp
        return result

    def reset(self) -> None:
        """Forget every track, and start again from the targets at the next frame."""
        self._stamp = None
        self._step_s = FALLBACK_STEP_S
        self._reset()

    def set_targets(self, targets: Targets) -> None:
        """Follow `targets`, as they lie in the next frame, in place of the present ones."""
        self._check(targets)
        self.targets = targets
        self.reset()

    def configure(self, values: Mapping[str, Any]) -> None:
        """Change settings while running. A change to one that is not live resets the tracker."""
        before, self.settings = self.settings, with_values(self.settings, values)
        fixed = (key for key, declared in declarations(before).items() if not declared.live)
        if any(value_of(before, key) != value_of(self.settings, key) for key in fixed):
            self.reset()

    @abstractmethod
    def warm_up(self) -> None:
        """Compile or load every kernel now, so that no later frame waits. The tracks stay as they are."""

    @abstractmethod
    def _check(self, targets: Targets) -> None:
        """Raise `InputError` if this model cannot follow `targets`, which may be empty."""

    @abstractmethod
    def _reset(self) -> None:
        """Make the state for a new start."""

    @abstractmethod
    def _update(self, frame: Frame, dt: float) -> Result:
        """Track one frame, taken `dt` > 0 seconds after the one before. Its size may have changed."""


def image_of(frame: Frame) -> Array:
    """The image that a 2D model needs."""
    if frame.image is None:
        raise InputError("this model needs an image, but the frame has only depth: give colour or grey video")
    return frame.image
