"""Where sightings come from: MediaPipe's networks, aimed by the tracker, or any detector's proposals."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, cast

import cv2
import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.errors import InputError
from msbp_ros.proposals.detectors import Function, names_mediapipe, open_detector
from msbp_ros.proposals.history import FLOW_SIDE_PX, Moment
from msbp_ros.proposals.inbox import Inbox
from msbp_ros.proposals.runner import Runner
from msbp_ros.trackers.body.colour.sighting import Seen, Wish, from_proposal
from msbp_ros.trackers.body.settings import PeopleSettings
from msbp_ros.vision.frame import Frame

if TYPE_CHECKING:
    from msbp_ros.proposals.blazepose import BlazePose
    from msbp_ros.trackers.body.colour.attention import Attention

SILENT_S = 1.0  # a detector that has said nothing for so long sees nobody
NO_JOINTS = "the detector gives no joints, and without depth a box says too little: use a pose model"


class Source:
    """`inbox` takes the proposals from outside, and `trouble` says why they cannot be used."""

    def __init__(self, model: str) -> None:
        self._model, self._unasked, self._live, self._blank = model, False, False, False
        self.before: Moment | None = None  # the last frame, which the history may have thinned out
        self._runner: Runner | None = None
        self._attention: Attention | None = None
        self.restart()

    @property
    def active(self) -> bool:
        return bool(self._runner or self._attention or self.inbox.used)

    @property
    def trouble(self) -> str:
        return (self._runner and self._runner.trouble) or self.inbox.trouble or self._jointless

    def set_detector(self, named: str | Function | None) -> None:
        detector = open_detector(named) if named else None
        self._runner, self._attention, self._unasked = None, None, False
        if detector and names_mediapipe(named):
            from msbp_ros.trackers.body.colour import attention  # it needs the extra

            self._attention = attention.Attention(cast("BlazePose", detector))
        elif detector:
            self._runner = Runner(detector)

    def restart(self) -> None:
        self.inbox, self._jointless, self._silent_s, self._had_depth = Inbox(), "", 0.0, False
        if detector := self._runner or self._attention:
            detector.restart()

    def take(self, frame: Frame, dt: float, blind: bool, live: bool) -> bool:
        """Move on to `frame`, and say whether its colour is of use. A camera with no depth gets MediaPipe unasked."""
        if self._unasked and (self.inbox.used or not blind):
            self.set_detector(None)
        self._had_depth |= not blind
        if blind and self._had_depth and not self.active:
            raise InputError(f"{self._model} got a frame with colour only, after others with depth: check the camera")
        if blind and not self.active:
            try:
                self.set_detector("mediapipe")
            except InputError as error:
                needs = (
                    f"{self._model} needs depth or a stereo pair, or a pose detector, as this source has colour only"
                )
                raise InputError(f"{needs}; {error}") from None
            self._unasked = True
        if frame.image is None or not self.active:
            return False
        self._live, self._blank = live, frame.blank
        before = self.inbox.history.moments[-1:]
        self.before = before[0] if before and before[0].image.shape == frame.image.shape else None
        now = self.inbox.remember(frame.stamp, frame.image.copy() if self._runner else frame.image, np.ones(2), dt)
        now.grey = _small_grey(frame.image)
        return True

    def look(self, wishes: Mapping[Any, Wish], dt: float, blind: bool, settings: PeopleSettings) -> Seen:
        history = self.inbox.history
        seen = self._attention.look(history, wishes, dt, blind) if self._attention else Seen({}, [])
        if self._runner and not self._blank:
            unsure = blind or any(wish.urgency >= 1 for wish in wishes.values())
            self._runner.offer(self.inbox, (), unsure, settings.waits(self._live), settings)
        reports = [*self.inbox.reports(settings)]
        self._silent_s = 0.0 if reports or self._attention else self._silent_s + dt
        if not reports:
            return Seen(dict.fromkeys(wishes), []) if blind and self._silent_s > SILENT_S else seen
        then, proposals = reports[-1]
        sightings = [from_proposal(each) for each in proposals if settings.proposal_labels or _of_person(each.label)]
        if sightings:
            self._jointless = NO_JOINTS * (blind and not any(each.joints for each in proposals))
        sightings = [each._replace(pixels=history.carried(each.pixels, then)) for each in sightings]
        return Seen(dict.fromkeys(wishes) | seen.asked, seen.others + sightings)


def _small_grey(image: Array) -> Array:
    """For the optical flow. Halving is several times as quick as any other step."""
    grey = cv2.cvtColor(image, cv2.COLOR_BGR2GRAY)
    while max(grey.shape) > 1.25 * FLOW_SIDE_PX and min(grey.shape) > 1:
        grey = cv2.resize(grey, (grey.shape[1] // 2, len(grey) // 2), interpolation=cv2.INTER_LINEAR)
    return grey


def _of_person(label: str) -> bool:
    """Class 0 is a person in COCO, and so in most detectors."""
    return label.lower() in ("", "0", "person", "people", "human", "pedestrian")
