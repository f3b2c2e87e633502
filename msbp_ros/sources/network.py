"""Network cameras: RTSP, and MJPEG over HTTP. Their images are stamped on arrival."""

import re
import socket
import time
from collections.abc import Sequence
from urllib.parse import quote, urlsplit

import cv2

from msbp_ros.core.addresses import redacted, revealed
from msbp_ros.core.arrays import Array
from msbp_ros.core.errors import InputError
from msbp_ros.intake.shots import Shot
from msbp_ros.sources.base import DEFAULT_RATE_HZ
from msbp_ros.sources.ffmpeg import DEINTERLACE, DROPS_INTERLACED, mode_of, open_capture, repeats
from msbp_ros.sources.live import LiveSource

# A camera that sends nothing for this long is taken for gone.
TIMEOUT_S = 5.0
# A damaged frame fails at once, and so does a stream that has ended: this many failures in a row tell them apart.
MOST_FAILURES = 60
# No real camera gives this many pictures in a row that are the same to the last bit.
FROZEN_FRAMES = 300
_PORTS = {"rtsp": 554, "rtsps": 322, "http": 80, "https": 443}
# TCP loses no packets and passes firewalls. Left alone, FFmpeg would study the stream for seconds, and queue it.
_OPTIONS = {"rtsp_flags": "prefer_tcp", "analyzeduration": "500000", "fpsprobesize": "0"}


class NetworkSource(LiveSource[cv2.VideoCapture]):
    silence_cure = "check the camera and the network"
    longest_wait_s = TIMEOUT_S + 1

    def __init__(self, addresses: Sequence[str]) -> None:
        self._last: Array | None = None
        self._repeats, self._opened = 0, False
        super().__init__([_escaped(revealed(address)) for address in addresses], DEFAULT_RATE_HZ)
        self._opened = True

    def _open(self, device: str) -> cv2.VideoCapture:
        # Each of the decoder's threads would hold a frame back. Older OpenCVs lack some of these.
        wanted = {"OPEN_TIMEOUT_MSEC": 1000 * TIMEOUT_S, "READ_TIMEOUT_MSEC": 1000 * TIMEOUT_S, "N_THREADS": 1}
        properties = {getattr(cv2, f"CAP_PROP_{n}"): int(v) for n, v in wanted.items() if hasattr(cv2, f"CAP_PROP_{n}")}
        capture = open_capture(device, _OPTIONS, properties)
        if not capture.isOpened():
            if not self._opened:
                _check_reachable(device)
            raise InputError(f"{redacted(device)} gives no video: check the path, the user name and the password")
        if device.startswith("http") and capture.get(cv2.CAP_PROP_FRAME_COUNT) > 1:
            capture.release()
            raise InputError(f"{redacted(device)} is a recording, not a live stream: download it, and give the file")
        return capture

    def _mode(self, capture: cv2.VideoCapture) -> tuple[float, tuple[int, int]]:
        return mode_of(capture)

    def _shoot(self, capture: cv2.VideoCapture) -> Shot | None:
        deadline = time.monotonic() + 0.9 * TIMEOUT_S
        for failures in range(MOST_FAILURES):
            if (image := capture.read()[1]) is not None:
                self._say("leaving out damaged frames" if failures else "")
                self._watch_for_a_freeze(image)
                return Shot(time.time(), {"image": image})
            if time.monotonic() > deadline or self._closed.is_set():
                break
        return None

    def _watch_for_a_freeze(self, image: Array) -> None:
        self._repeats, self._last = (self._repeats + 1) * (DROPS_INTERLACED and repeats(image, self._last)), image
        if self._repeats == FROZEN_FRAMES:
            self._say(f"the picture never changes: {DEINTERLACE}, set the camera to progressive")


def _escaped(address: str) -> str:
    """People paste passwords as they are, with marks that mean something in a URL."""
    scheme, _, rest = address.partition("://")
    login, at, place = rest.rpartition("@")
    if re.fullmatch(r"[^:/]*|[^/]*:\d+/.*/.*|[^:]*/.*", login):  # none, or an @ in the path
        return f"{scheme.lower()}://{rest}"
    user, _, password = login.partition(":")
    password = quote(re.sub("%(?![0-9A-Fa-f]{2})", "%25", password), safe="%!$&'()*+,;=")
    return f"{scheme.lower()}://{user}:{password}{at}{place}"


def _check_reachable(address: str) -> None:
    """FFmpeg does not say why it failed."""
    try:
        parts = urlsplit(address)
        host, port = parts.hostname, parts.port or _PORTS[parts.scheme]
    except ValueError:
        host = None
    if not host:
        raise InputError(f"{redacted(address)} is no address: write rtsp://USER:PASSWORD@HOST:PORT/PATH")
    try:
        socket.create_connection((host, port), TIMEOUT_S).close()
    except (OSError, UnicodeError) as error:
        cause = getattr(error, "strerror", None) or str(error)
        raise InputError(f"{redacted(address)} does not answer ({cause.lower()}): check the host and port") from None
