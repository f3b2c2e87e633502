"""What every source of frames offers."""

import logging
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import NamedTuple

from msbp_ros.core.arrays import Array
from msbp_ros.core.errors import InputError
from msbp_ros.intake.shots import FrameMaker, Shot
from msbp_ros.sources.rig import Rig
from msbp_ros.trackers.targets import Targets
from msbp_ros.vision.frame import Frame

# For images that come with no stamps.
DEFAULT_RATE_HZ = 30.0


class Picture(NamedTuple):
    """One image of a recording. Its `place` counts the frames before it, and the damaged and missing ones too."""

    place: int
    stamp: float
    pixels: Array


class Source(ABC):
    """Frames in order. Each iteration of a recording starts from its first frame."""

    targets: Targets | None = None  # those that came with the recording
    length: int | None = None  # the number of frames, where it is known
    rate_hz: float = DEFAULT_RATE_HZ  # nominal: time comes from the stamps
    live: bool = False  # a camera: it paces itself, and stamps by the wall clock

    @abstractmethod
    def __iter__(self) -> Iterator[Frame]: ...

    @property
    def fault(self) -> str:
        """Why a camera gives no frames at present. Empty while all is well."""
        return ""

    def truth(self, index: int) -> dict[str, Array] | None:
        """Where each part of a demo scene is in frame `index`. None for any other source."""
        return None

    def close(self) -> None:  # noqa: B027 (only cameras hold anything between iterations)
        """Free the camera and end its iteration. Any thread may call this."""

    def __enter__(self) -> "Source":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class ShotSource(Source):
    """A source of raw pictures. They become frames by its `rig`, which `open_source` sets."""

    rig = Rig()
    stereo = False  # whether it has a right view

    def __init__(self, name: object) -> None:
        self._name = name
        self._said: set[str] = set()

    def __iter__(self) -> Iterator[Frame]:
        maker = FrameMaker(self.rig.depth_scale_m)
        for shot in self.rig.applied(self._shots(), self._say):
            try:
                frame = maker.make(shot)
            except InputError as error:
                self._leave_out(error)
                continue
            self._say(*maker.warnings)
            yield frame

    @abstractmethod
    def _shots(self) -> Iterator[Shot]: ...

    def _leave_out(self, error: InputError) -> None:
        """Pictures that make no frame end the source, unless it can hope for better ones."""
        raise error

    def _say(self, *warnings: str) -> None:
        """Each is said once."""
        for warning in warnings:
            if warning and warning not in self._said:
                self._said.add(warning)
                logging.getLogger("msbp_ros").warning(f"{self._name}: {warning}")
