"""Writes that happen whole or not at all, so that a full disk damages nothing."""

import os
import shutil
from contextlib import suppress
from io import FileIO
from pathlib import Path

from msbp_ros.formats.text import FilePath


def append_whole(file: FileIO, data: bytes) -> None:
    """Add `data` to a file that is open for appending."""
    size, left = os.fstat(file.fileno()).st_size, memoryview(data)
    try:
        while left:
            left = left[os.write(file.fileno(), left) :]
    except BaseException:
        with suppress(OSError):  # a pipe or a device
            file.truncate(size)
        raise


def write_whole(path: FilePath, data: bytes) -> None:
    """Make or replace a file."""
    given = Path(path).expanduser()
    file = Path(os.path.realpath(given))
    if given.exists() and not (given.is_file() and os.access(file, os.W_OK) and os.access(file.parent, os.W_OK)):
        given.write_bytes(data)
        return
    partial = file.with_name(f".msbp-{os.urandom(6).hex()}")
    try:
        partial.write_bytes(data)
        if file.exists():
            shutil.copymode(file, partial)
        partial.replace(file)
    finally:
        partial.unlink(missing_ok=True)
