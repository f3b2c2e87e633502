"""Live sources: always the newest image, through a break in the connection and back."""

import logging
import threading
from abc import abstractmethod
from collections import deque
from collections.abc import Iterator, Sequence
from typing import Generic, Protocol, TypeVar

from msbp_ros.core.addresses import redacted
from msbp_ros.core.errors import InputError
from msbp_ros.intake.shots import Shot
from msbp_ros.sources.base import ShotSource
from msbp_ros.sources.ffmpeg import HIGHEST_RATE_HZ

RETRY_S = 0.5
# Each side of a pair keeps this many images, to choose the two that are nearest in time.
KEPT_IMAGES = 2

logger = logging.getLogger("msbp_ros")


class Handle(Protocol):
    def release(self) -> None: ...


Capture = TypeVar("Capture", bound=Handle)


class LiveSource(ShotSource, Generic[Capture]):
    """One camera, or the left and right of a pair. A thread drains each, so that no image waits in a queue."""

    live = True
    silence_cure: str
    longest_wait_s = 1.0  # for a thread to come back from its camera

    def __init__(self, devices: Sequence[str], rate_hz: float) -> None:
        super().__init__(redacted(devices[0]))
        self._devices, self.stereo = devices, len(devices) > 1
        self._closed = threading.Event()
        self._arrived = threading.Condition()
        self._images: list[deque[Shot]] = [deque(maxlen=KEPT_IMAGES) for _ in devices]
        self._faults = [""] * len(devices)
        captures = [self._open(device) for device in devices]
        stated_hz, self._given_size = self._mode(captures[0])
        self.rate_hz = stated_hz if 0 < stated_hz <= HIGHEST_RATE_HZ else rate_hz
        self._threads = [threading.Thread(target=self._drain, args=each, daemon=True) for each in enumerate(captures)]
        for thread in self._threads:
            thread.start()

    @property
    def fault(self) -> str:
        return "; ".join(filter(None, self._faults))

    def close(self) -> None:
        self._closed.set()
        with self._arrived:
            self._arrived.notify_all()
        for thread in self._threads:
            thread.join(self.longest_wait_s)

    @abstractmethod
    def _open(self, device: str) -> Capture:
        """Raises `InputError` for a camera that is not there."""

    @abstractmethod
    def _mode(self, capture: Capture) -> tuple[float, tuple[int, int]]:
        """The rate and the size that the camera says it gives."""

    @abstractmethod
    def _shoot(self, capture: Capture) -> Shot | None:
        """The next pictures, stamped by the wall clock, or None once the camera has gone."""

    def _shots(self) -> Iterator[Shot]:
        while True:
            with self._arrived:
                self._arrived.wait_for(lambda: self._closed.is_set() or all(self._images))
                if self._closed.is_set():
                    return
                instant = min(images[-1].stamp for images in self._images)
                shot, *right = (_take_nearest(images, instant) for images in self._images)
            if right:
                shot.pixels["right"] = right[0].pixels["image"]
            yield shot

    def _drain(self, side: int, capture: Capture) -> None:
        while not self._closed.is_set():
            if (shot := self._shoot(capture)) is None:
                capture = self._reconnect(side, capture)
                continue
            if self._faults[side]:
                logger.warning(f"{redacted(self._devices[side])} is back")
                self._faults[side] = ""
            with self._arrived:
                self._images[side].append(shot)
                self._arrived.notify_all()
        capture.release()

    def _reconnect(self, side: int, dead: Capture) -> Capture:
        # While the old handle is open, the kernel gives the returning camera another number.
        dead.release()
        if self.stereo:
            with self._arrived:
                self._images[side].clear()
        if not self._faults[side] and not self._closed.is_set():
            self._faults[side] = f"{redacted(self._devices[side])} gives no images: {self.silence_cure}"
            logger.warning(f"{self._faults[side]}; waiting for it")
        while not self._closed.wait(RETRY_S):
            try:
                return self._open(self._devices[side])
            except InputError:
                continue
        return dead


def _take_nearest(images: deque[Shot], instant: float) -> Shot:
    """Remove the image nearest to `instant`, and all before it."""
    nearest = min(reversed(images), key=lambda shot: abs(shot.stamp - instant))
    while images.popleft() is not nearest:
        pass
    return nearest
