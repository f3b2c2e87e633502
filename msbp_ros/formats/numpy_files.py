"""NumPy's .npy and .npz files. No pickle is run, and a shape is checked before its array is read."""

import math
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tokenize import TokenError
from zipfile import BadZipFile, ZipFile

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.errors import InputError

SUFFIXES = (".npy", ".npz")


class Damaged(InputError):
    """For a file that is cut short, or is not NumPy's."""


def shapes_in(file: Path) -> dict[str, tuple[int, ...]]:
    """Those of the arrays of numbers, by name. The one in a .npy has no name."""
    shapes = {}
    with _reading():
        if file.suffix.lower() == ".npy":
            return {"": shape} if (shape := load_array(file).shape) else {}
        with ZipFile(file) as archive:
            for name in (name for name in archive.namelist() if name.endswith(".npy")):
                with archive.open(name) as member:
                    first = np.lib.format.read_magic(member) == (1, 0)
                    read = np.lib.format.read_array_header_1_0 if first else np.lib.format.read_array_header_2_0
                    shape, _, dtype = read(member)
                if dtype.kind in "uif":
                    shapes[name.removesuffix(".npy")] = shape
    return shapes


def load_array(file: Path, name: str = "") -> Array:
    """One of those that `shapes_in` names. That of a .npy is mapped, and read only as it is used."""
    with _reading():
        if name:
            with np.load(file) as archive:
                return np.asarray(archive[name])
        values = np.lib.format.open_memmap(file, "r")
    if values.dtype.kind not in "uif":
        raise InputError(f"the array holds {values.dtype}: save plain numbers")
    return np.asarray(values)


def small_arrays(file: Path, most: int) -> dict[str, Array]:
    """Those with up to `most` numbers."""
    return {name: load_array(file, name) for name, shape in shapes_in(file).items() if math.prod(shape) <= most}


@contextmanager
def _reading() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (ValueError, EOFError, SyntaxError, TokenError, BadZipFile, zlib.error, NotImplementedError):
        raise Damaged("it is cut short, or is no NumPy array of numbers: save it again with numpy.save") from None
