"""One camera's pictures from image files, whose names may be numbers or stamps."""

import logging
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import cv2
import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.errors import InputError
from msbp_ros.formats.stamps import as_dates
from msbp_ros.formats.text import naming
from msbp_ros.intake.headers import check_file, decoded
from msbp_ros.sources.base import DEFAULT_RATE_HZ, Picture

IMAGE_SUFFIXES = (".png", ".jpg", ".jpeg", ".bmp", ".tif", ".tiff", ".webp", ".pgm", ".ppm")
# Whole numbers that rise by this much or more are microseconds, and by the square of it nanoseconds.
LEAST_STEP_OF_STAMPS = 1000

logger = logging.getLogger("msbp_ros")


class ImageStream:
    """`stamps` and `numbers` are what the names say, where they do. A file whose place is None is left out."""

    def __init__(self, path: Path, rate_hz: float | None = None, depth: bool = False) -> None:
        self.path = path
        self._files = images_in(path) if path.is_dir() else [path]
        if not self._files:
            raise InputError(f"{path}: the folder has no images: give a video, a folder of images, a clip or a bag")
        with naming(self._files[0]):
            check_file(self._files[0])  # now, before a tracker spends a minute on its kernels
        # Any colour keeps the bit depth but, unlike `unchanged`, obeys a photograph's orientation tag.
        self._flags = cv2.IMREAD_UNCHANGED if depth else cv2.IMREAD_ANYCOLOR | cv2.IMREAD_ANYDEPTH
        self.length: int | None = len(self._files)
        self.places: Sequence[int | None] = range(len(self._files))
        self.stamps = _stamps_in([file.stem for file in self._files])
        if self.stamps:
            self.stamps, self._files = map(list, zip(*sorted(zip(self.stamps, self._files, strict=True)), strict=True))
        self.numbers = None if self.stamps else _numbers_in([file.stem for file in self._files])
        self._own_stamps = None if rate_hz else self.stamps
        step_s = float(np.median(np.diff(self.stamps))) if self.stamps and len(self.stamps) > 1 else 0
        self.rate_hz = rate_hz or (1 / step_s if step_s else DEFAULT_RATE_HZ)

    def __iter__(self) -> Iterator[Picture]:
        damaged, count = None, 0
        for at, (file, place) in enumerate(zip(self._files, self.places, strict=True)):
            if place is None:
                continue
            if (pixels := self._read(file)) is None:
                damaged = file
                logger.warning(f"{file}: leaving out this image, which is damaged or cut short")
                continue
            count += 1
            yield Picture(place, self._own_stamps[at] if self._own_stamps else place / self.rate_hz, pixels)
        if damaged and not count:
            raise InputError(f"{self.path}: every image is damaged or cut short: replace them")

    def _read(self, file: Path) -> Array | None:
        with naming(file):
            return decoded(file.read_bytes(), self._flags) if check_file(file) else None


def images_in(folder: Path) -> list[Path]:
    """The images of a folder in the order of their numbers: 1, 2, 10."""
    with naming(folder):
        files = [f for f in folder.iterdir() if f.suffix.lower() in IMAGE_SUFFIXES and not f.name.startswith(".")]
    return sorted(files, key=_natural_order)


def _natural_order(file: Path) -> tuple[list[object], str]:
    pieces = re.split(r"(\d+)", file.stem.lower())
    return [int(piece) if index % 2 else piece for index, piece in enumerate(pieces)], file.name


def _stamps_in(names: list[str]) -> list[float] | None:
    """Seconds, from names that each hold a date in Unix time, or that are nothing but a time."""
    # Some recorders join seconds and their nine digits of nanoseconds with another mark.
    found = [re.search(r"(\d{10,})(?:\.(\d+)|[_-](\d{9})(?!\d))?", name) for name in names]
    stamps = as_dates([float(f"{m[1]}.{m[2] or m[3] or 0}") for m in found if m]) if all(found) else None
    if not stamps and all(re.fullmatch(r"\d+\.\d+", name) for name in names):
        stamps = list(map(float, names))
    if not stamps and len(names) > 1 and all(re.fullmatch(r"[0-9]+", name) for name in names):
        steps = np.diff(list(map(float, names)))
        # Frames that were saved at round intervals are still numbered.
        if (step := np.median(steps)) >= LEAST_STEP_OF_STAMPS and (step > 10_000 or (steps % 500).any()):
            stamps = [int(name) / (1e9 if step >= LEAST_STEP_OF_STAMPS**2 else 1e6) for name in names]
    return stamps if stamps and len(set(stamps)) == len(stamps) else None


def _numbers_in(names: list[str]) -> list[int] | None:
    """The frame numbers: the last run of digits in which the names rise."""
    runs = [[int(digits) for digits in re.findall(r"\d+", name)] for name in names]
    columns = zip(*map(reversed, runs), strict=False)
    return next((list(column) for column in columns if list(column) == sorted(set(column))), None)
