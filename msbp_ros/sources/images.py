"""One camera's pictures from image files, whose names may be numbers or stamps."""

import logging
import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import cv2
import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.errors import InputError
from msbp_ros.formats import numpy_files
from msbp_ros.formats.stamps import as_dates
from msbp_ros.formats.text import naming
from msbp_ros.intake.headers import check_file, decoded
from msbp_ros.sources.arrays import read_depth
from msbp_ros.sources.base import DEFAULT_RATE_HZ, Picture

IMAGE_SUFFIXES = (".png", ".jpg", ".jpeg", ".bmp", ".tif", ".tiff", ".webp", ".pgm", ".ppm")
DEPTH_SUFFIXES = (*IMAGE_SUFFIXES, ".exr", ".pfm", *numpy_files.SUFFIXES)
DEPTH_FORMS = "16-bit PNG, float TIFF, EXR or .npy files"
_ANY_PICTURE = cv2.IMREAD_ANYCOLOR | cv2.IMREAD_ANYDEPTH
_EXR_VARIABLE = "OPENCV_IO_ENABLE_OPENEXR"
# Whole numbers that rise by this much or more are microseconds, and by the square of it nanoseconds.
LEAST_STEP_OF_STAMPS = 1000

logger = logging.getLogger("msbp_ros")


class ImageStream:
    """`stamps` and `numbers` are what the names say, where they do. A file whose place is None is left out.

    Where `files` are given, `path` only names them.
    """

    def __init__(
        self, path: Path, rate_hz: float | None = None, depth: bool = False, files: Sequence[Path] = ()
    ) -> None:
        self.path, self._depth = path, depth
        self._files = list(files) or _listed(path, depth)
        with naming(self._files[0]):
            check_file(self._files[0])  # now, before a tracker spends a minute on its kernels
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
            if file.suffix.lower() in numpy_files.SUFFIXES:
                return read_depth(file)
            if not check_file(file):
                return None
            # Any colour keeps the bit depth but, unlike `unchanged`, obeys a photograph's orientation tag.
            return _depth_in(file) if self._depth else decoded(file.read_bytes(), _ANY_PICTURE)


def images_in(folder: Path) -> list[Path]:
    """The images of a folder in the order of their numbers: 1, 2, 10."""
    return files_in(folder, IMAGE_SUFFIXES)


def files_in(folder: Path, suffixes: Sequence[str]) -> list[Path]:
    with naming(folder):
        files = [f for f in folder.iterdir() if f.suffix.lower() in suffixes and not f.name.startswith(".")]
    return sorted(files, key=_natural_order)


def depths_among(files: Sequence[Path]) -> list[Path]:
    """Where each frame has both an image and a file that is only for numbers, the image is a preview."""
    images = [file for file in files if file.suffix.lower() in IMAGE_SUFFIXES]
    numbers = [file for file in files if file.suffix.lower() not in IMAGE_SUFFIXES]
    return numbers if 2 * len(numbers) > len(images) else images


def _listed(path: Path, depth: bool) -> list[Path]:
    if not path.is_dir():
        return [path]
    if files := depths_among(files_in(path, DEPTH_SUFFIXES)) if depth else images_in(path):
        return files
    if not depth:
        raise InputError(f"{path}: the folder has no images: give a video, a folder of images, a clip or a bag")
    others = " or ".join(sorted({file.suffix for file in path.iterdir() if file.suffix})[:3])
    raise InputError(f"{path}: the folder has {f'only {others} files' if others else 'no images'}: save {DEPTH_FORMS}")


def _depth_in(file: Path) -> Array | None:
    if exr := file.suffix.lower() == ".exr":
        os.environ.setdefault(_EXR_VARIABLE, "1")  # OpenCV looks once, at its first EXR
    if (depth := decoded(file.read_bytes(), cv2.IMREAD_UNCHANGED)) is None:
        if exr and os.environ[_EXR_VARIABLE].lower() in ("0", "false"):
            raise InputError(f"OpenCV is told to read no EXR: unset {_EXR_VARIABLE}")
        return None
    if depth.itemsize == 1:
        raise InputError(f"this is an 8-bit picture of the depth, which keeps no distances: save {DEPTH_FORMS}")
    # Renderers put depth in all three channels, and phones' apps in one of them.
    return np.fmax.reduce(depth[:, :, :3], axis=2) if depth.ndim == 3 and depth.dtype.kind == "f" else depth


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
