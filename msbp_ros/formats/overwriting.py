"""Keeps a run's outputs off its inputs, by whatever name, link or process they are reached."""

import fcntl
import itertools
import os
import struct
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from msbp_ros.core.errors import InputError
from msbp_ros.formats.text import FilePath

VIDEO_SUFFIXES = (".mp4", ".avi", ".mkv", ".mov")
BAG_SUFFIXES = (".db3", ".mcap")
# In a clip folder, a file with one of these names is read, whatever its ending.
CLIP_NAMES = (
    *("rgb", "img", "img1", "color", "left", "cam0", "right", "cam1", "depth"),
    *("times", "camera", "camchain", "targets", "groundtruth_rect"),
)
# The deepest that a recording goes: EuRoC's mav0/cam0/data/1.png.
DEEPEST = 4
TRACKS_START, RERUN_START = b"frame,stamp,id,name,", b"RRF"
# A reader's mark is a shared lock on one byte, which lies far from those that any other program locks.
_MARK_AT = int.from_bytes(b"msbp\0", "big")
_FLOCK = struct.Struct("hhqqi4x")


def refuse_overwriting(outputs: Iterable[FilePath | None], inputs: Iterable[FilePath | None] = ()) -> None:
    """Raise if an output is an input, a part of a recording among them, another output, or being played by a node."""
    taken = [_plain(each) for each in inputs if each]
    for output in map(_plain, filter(None, outputs)):
        played = filter(_is_marked, (output, *list(output.parents)[:DEEPEST]))
        if any(_belongs(output, each) for each in (*taken, *played)):
            raise InputError(f"{output} would be overwritten while in use: give the output another name")
        taken.append(output)


@contextmanager
def marked_as_input(*paths: FilePath) -> Iterator[None]:
    """Let `refuse_overwriting` know of these in every process of this computer."""
    with ExitStack() as stack:
        for path in filter(None, paths):
            with suppress(OSError, ValueError):
                _lock(stack.enter_context(_opened(_plain(path))), fcntl.F_OFD_SETLK, fcntl.F_RDLCK)
        yield


def free_name(path: FilePath) -> Path:
    """`path`, or where that is taken, the first free one of `name-2`, `name-3` and so on."""
    wanted = Path(path).expanduser()
    numbered = (wanted.with_stem(f"{wanted.stem}-{count}") for count in itertools.count(2))
    return next(each for each in itertools.chain([wanted], numbered) if not each.exists())


def _plain(path: FilePath) -> Path:
    return Path(os.path.realpath(os.path.expanduser(path)))


def _belongs(output: Path, source: Path) -> bool:
    if _same(output, source):
        return os.path.isfile(output) or not os.path.exists(output)  # /dev/null loses nothing
    if source.suffix.lower() in BAG_SUFFIXES and output.parent == source.parent:
        return output.name == "metadata.yaml" or output.suffix.lower().startswith(BAG_SUFFIXES)
    if not os.path.isdir(source):
        return False
    if output.parent == source and output.stem.lower() in CLIP_NAMES and output.suffix.lower() != ".csv":
        return True  # even a new one, which would be read in place of the recording's
    found = (file for file in _files_in(source, DEEPEST) if _same(file, output))
    return os.path.isfile(output) and not all(map(_is_a_result, found))


def _same(one: Path, other: Path) -> bool:
    with suppress(OSError):
        return one.samefile(other)
    return one == other


def _files_in(folder: Path, depth: int) -> Iterator[Path]:
    with suppress(OSError):
        for entry in folder.iterdir():
            if not os.path.isdir(entry):
                yield entry
            elif depth > 1:
                yield from _files_in(entry, depth - 1)


def _is_a_result(file: Path) -> bool:
    """What an earlier run left in a recording's folder may be replaced."""
    if file.suffix.lower() in VIDEO_SUFFIXES:
        return file.stem.lower() not in CLIP_NAMES
    with suppress(OSError), file.open("rb") as opened:
        return (start := opened.read(len(TRACKS_START))) in (TRACKS_START, b"") or start.startswith(RERUN_START)
    return False


def _is_marked(path: Path) -> bool:
    with suppress(OSError), _opened(path) as descriptor:
        lock = _lock(descriptor, fcntl.F_OFD_GETLK, fcntl.F_WRLCK)
        return lock[0] != fcntl.F_UNLCK and lock[2] == _MARK_AT
    return False


@contextmanager
def _opened(path: Path) -> Iterator[int]:
    if not (path.is_file() or path.is_dir()):  # opening a device or a pipe has effects
        raise FileNotFoundError(path)
    descriptor = os.open(path, os.O_RDONLY)
    try:
        yield descriptor
    finally:
        os.close(descriptor)


def _lock(descriptor: int, command: int, kind: int) -> tuple[int, ...]:
    return _FLOCK.unpack(fcntl.fcntl(descriptor, command, _FLOCK.pack(kind, os.SEEK_SET, _MARK_AT, 1, 0)))
