"""Depth that was saved with NumPy: an array for each frame, or one for them all."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.errors import InputError
from msbp_ros.formats.numpy_files import Damaged, load_array, shapes_in
from msbp_ros.formats.text import naming
from msbp_ros.intake.headers import check_size
from msbp_ros.sources.base import DEFAULT_RATE_HZ, Picture


class StackStream:
    """A .npy of frames, rows and columns."""

    def __init__(self, path: Path, rate_hz: float | None = None) -> None:
        self.path, self.rate_hz = path, rate_hz or DEFAULT_RATE_HZ
        with naming(path):
            frames = load_array(path)
            self._frames = frames[None] if frames.ndim == 2 else frames
            _check_shape(self._frames.shape[1:])
        self.length: int | None = len(self._frames)

    def __iter__(self) -> Iterator[Picture]:
        return (Picture(place, place / self.rate_hz, _plain(depth)) for place, depth in enumerate(self._frames))


def read_depth(file: Path) -> Array | None:
    """The depth image in a .npy or .npz, or None if the file is damaged. Call it inside `naming`."""
    try:
        shapes = shapes_in(file)
        images = [name for name, shape in shapes.items() if len(shape) > 1]
        if len(images := [name for name in images if "depth" in name.lower()] or images) != 1:
            raise InputError("it has no one array that is the depth image: save that under the name depth")
        _check_shape(shapes[images[0]])
        return _plain(load_array(file, images[0]))
    except Damaged:
        return None


def _check_shape(shape: tuple[int, ...]) -> None:
    if len(sides := [side for side in shape if side != 1]) != 2:
        raise InputError(f"a frame's depth has shape {shape}: save rows x columns, with one channel")
    check_size(sides[1], sides[0])


def _plain(depth: Array) -> Array:
    """In one of the types that OpenCV can resize."""
    kind = np.float32 if depth.dtype.kind == "f" else np.int32 if depth.itemsize > 2 else depth.dtype.newbyteorder("=")
    return np.array(depth.squeeze(), kind, order="C")
