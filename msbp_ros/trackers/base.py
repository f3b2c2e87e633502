"""What every tracker offers, and the handling of time and of the depth's unit that they share."""

import logging
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Generic, TypeVar

from msbp_ros.core.arrays import Array
from msbp_ros.core.errors import InputError, unknown
from msbp_ros.core.settings import declarations, setting, value_of, with_values
from msbp_ros.proposals.proposal import Proposal
from msbp_ros.trackers.result import Result
from msbp_ros.trackers.targets import Targets
from msbp_ros.vision.depth_unit import unit_doubt
from msbp_ros.vision.frame import MILLIMETRE_M, Frame

# Stands in for the time step where stamps do not advance: zero stamps, or a bag that looped.
FALLBACK_STEP_S = 1 / 30
# Nothing is predicted further ahead than this, however long the camera paused.
LONGEST_STEP_S = 0.5
# The depth's unit is checked once in this many frames, until a scene of a likely size has borne it out.
UNIT_CHECK_FRAMES = 10
NO_PROPOSALS = "this model takes no proposals and no detector: use articulated or color"


@dataclass(frozen=True)
class TrackerSettings:
    """The settings that every model has."""

    seed: int = setting(0, "Seed of the random numbers.", low=0, high=2**31 - 1, live=False)
    depth_scale_m: float = setting(
        MILLIMETRE_M, "The metres in one count of integer depth.", unit="m", low=1e-6, high=1.0, live=False
    )


Settings = TypeVar("Settings", bound=TrackerSettings)


class Tracker(ABC, Generic[Settings]):
    """Follows one model's parts from frame to frame. Make one with `create_tracker`.

    `targets` say what to follow, `solver` is one of `solvers`, and `settings` are of the class of `defaults`.
    """

    solvers: ClassVar[tuple[str, ...]]  # the default first
    defaults: Settings
    least_reach_m: ClassVar[float] = 0.7  # a scene that ends nearer has no room for what this model follows
    takes_proposals: ClassVar[bool] = False
    live = False  # whether frames come in real time, and so must not wait for a detector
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
        if self.settings.depth_scale_m != MILLIMETRE_M:
            frame = frame.in_depth_unit(self.settings.depth_scale_m)
        self._check_unit(frame)
        result = self._update(frame, self._step_s)
        self._stamp = frame.stamp
        return replace(result, status=self.warning) if self.warning else result

    def reset(self) -> None:
        """Forget every track, and start again from the targets at the next frame."""
        self._stamp = None
        self._step_s = FALLBACK_STEP_S
        self.warning = ""  # what seems wrong with the input, though it is tracked
        self._frames_in_doubt: int | None = 0
        self._reset()

    def set_targets(self, targets: Targets) -> None:
        """Follow `targets`, as they lie in the next frame, in place of the present ones."""
        self._check(targets)
        self.targets = targets
        self.reset()

    def propose(self, proposals: Iterable[Proposal], stamp: float | None = None) -> None:
        """Take all `proposals` of a detector in the image of `stamp`, or in the next one. Any thread may call this."""
        raise InputError(NO_PROPOSALS)

    def set_detector(self, detector: str | Callable[[Array], Any] | None) -> None:
        """Run a detector from now on: a function from a BGR image to its proposals, or what the setting may name."""
        raise InputError(NO_PROPOSALS)

    def configure(self, values: Mapping[str, Any]) -> None:
        """Change the settings named in `values` while running. A change to one that is not live resets the tracker."""
        before, after = self.settings, with_values(self.settings, values)
        if (detector := getattr(after, "detector", "")) != getattr(before, "detector", ""):
            self.set_detector(detector)
        self.settings = after
        fixed = (key for key, declared in declarations(before).items() if not declared.live)
        if any(value_of(before, key) != value_of(self.settings, key) for key in fixed):
            self.reset()

    def _check_unit(self, frame: Frame) -> None:
        if self._frames_in_doubt is None or frame.depth_scale_m is None:
            return
        due, self._frames_in_doubt = self._frames_in_doubt % UNIT_CHECK_FRAMES == 0, self._frames_in_doubt + 1
        if not due or (doubt := unit_doubt(frame, self.least_reach_m)) is None:
            return
        if not doubt:
            self.warning, self._frames_in_doubt = "", None
        elif not self.warning:
            self.warning = doubt
            logging.getLogger("msbp_ros").warning(doubt)

    @abstractmethod
    def warm_up(self) -> None:
        """Compile or load every kernel now, so that no later frame waits. The tracks stay as they are."""

    def warm_up_common(self) -> None:
        """As `warm_up`, without the kernels that only a stereo pair needs: its first frame compiles those."""
        self.warm_up()

    @abstractmethod
    def _check(self, targets: Targets) -> None:
        """Raise `InputError` if this model cannot follow `targets`, which may be empty."""

    @abstractmethod
    def _reset(self) -> None:
        """Make the state for a new start."""

    @abstractmethod
    def _update(self, frame: Frame, dt: float) -> Result:
        """Track one frame, taken `dt` > 0 seconds after the one before. Its size may have changed."""
