"""What the models that take proposals share: an inbox for them, and a detector of their own to fill it."""

import logging
from abc import abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from msbp_ros.core.arrays import Array
from msbp_ros.proposals.detectors import Function, open_detector
from msbp_ros.proposals.history import History
from msbp_ros.proposals.inbox import Inbox, Report
from msbp_ros.proposals.proposal import Proposal
from msbp_ros.proposals.runner import Runner
from msbp_ros.proposals.settings import ProposalSettings
from msbp_ros.trackers.base import TrackerSettings
from msbp_ros.trackers.in_image import ImageTracker
from msbp_ros.trackers.result import Result
from msbp_ros.trackers.targets import Targets
from msbp_ros.vision.frame import Frame

WAITING_FOR_PROPOSALS = "waiting for the detector to find something"


@dataclass(frozen=True)
class ProposedSettings(ProposalSettings, TrackerSettings):
    """What the settings of these models begin with."""


Settings = TypeVar("Settings", bound=ProposedSettings)


class ProposedTracker(ImageTracker[Settings]):
    """Each frame it moves its tracks on, and then weighs whatever detectors have found since the last."""

    takes_proposals = True

    def __init__(
        self, targets: Targets | None = None, solver: str | None = None, settings: Settings | None = None
    ) -> None:
        self._runner: Runner | None = None
        self._said = ""
        super().__init__(targets, solver, settings)
        if self.settings.detector:
            self.set_detector(self.settings.detector)

    def propose(self, proposals: Iterable[Proposal], stamp: float | None = None) -> None:
        self._inbox.accept(proposals, stamp)

    def set_detector(self, detector: str | Function | None) -> None:
        self._runner = Runner(open_detector(detector)) if detector else None
        self._inbox.used = self._runner is not None

    def reset(self) -> None:
        self._inbox = Inbox()
        if self._runner:
            self._runner.restart()
            self._inbox.used = True
        super().reset()

    def _follow(self, frame: Frame, image: Array, dt: float) -> Result:
        self._advance(frame, image, dt)
        inbox, now = self._inbox, self._inbox.remember(frame.stamp, image, self._scale, dt)
        now.tracks = self._snapshot()
        if self._runner and not frame.blank:
            self._runner.offer(inbox, self._known(), self._unsure(), self.settings.waits(self.live), self.settings)
        for report in inbox.reports(self.settings):
            self._weigh(report, inbox.history)
            now.tracks = self._snapshot()
        result = self._result(frame, dt)
        trouble = (self._runner and self._runner.trouble) or inbox.trouble
        if trouble and trouble != self._said:
            self._said = trouble
            logging.getLogger("msbp_ros").warning(trouble)
        return replace(result, status=trouble) if trouble else result

    def _known(self) -> Sequence[Mapping[str, Array]]:
        """The joints of the people who are followed, for a detector that can look just there."""
        return ()

    @abstractmethod
    def _advance(self, frame: Frame, image: Array, dt: float) -> None:
        """Move the tracks on to `image`."""

    @abstractmethod
    def _snapshot(self) -> dict[int, Any]:
        """What a proposal for the present frame will be compared with, by the tracks' ids."""

    @abstractmethod
    def _unsure(self) -> bool:
        """Whether a detection would be welcome soon."""

    @abstractmethod
    def _weigh(self, report: Report, history: History) -> None:
        """Start, correct and end tracks."""

    @abstractmethod
    def _result(self, frame: Frame, dt: float) -> Result:
        """The tracks as they stand."""
