"""The files that Fast DDS keeps in /dev/shm. This imports no ROS."""

import os
import re
import time
from contextlib import suppress
from pathlib import Path

FOLDER = Path("/dev/shm")
# Making a port takes milliseconds, so one that is not made after this long never will be.
SETTLE_S = 2.0
# A segment starts with a word that is 0 or 1 until it has been made.
_UNMADE = (0, 1)


def half_made_ports() -> list[Path]:
    """Those whose maker was killed. Every process that opens one waits for it for ever."""
    if suspects := _unmade():
        time.sleep(SETTLE_S)
    return sorted(suspects and suspects & _unmade())


def remove_half_made_ports() -> list[str]:
    """Gives a line on each."""
    lines = []
    for port in half_made_ports():
        try:
            _remove(port)
            lines.append(f"removed {port}, which a killed process left half made")
        except OSError:
            lines.append(advice(port))
    return lines


def advice(port: Path) -> str:
    return f"{port} was left half made by a killed process, and can hang every ROS node: sudo rm {port}"


def remove_own() -> None:
    """For a process that ends without Fast DDS's own clean-up. It holds a lock file for each file of its own."""
    for descriptor in Path("/proc/self/fd").iterdir():
        with suppress(OSError):
            lock = descriptor.readlink()
            if lock.parent == FOLDER and re.fullmatch(r"fast(dds|rtps)_\w+_el", lock.name):
                _remove(lock.with_name(lock.name.removesuffix("_el")))
                lock.unlink()


def _unmade() -> set[Path]:
    found = set()
    for port in FOLDER.glob("fast*_port*"):
        # One with a lock file is in use, or else Fast DDS sees by the lock that it is dead.
        locked = any(os.path.exists(f"{port}{ending}") for ending in ("_el", "_sl"))
        if re.fullmatch(r"fast(dds|rtps)_port\d+", port.name) and not locked:
            with suppress(OSError), open(os.open(port, os.O_RDONLY | os.O_NONBLOCK | os.O_NOFOLLOW), "rb") as file:
                if int.from_bytes(file.read(4) or b"", "little") in _UNMADE:
                    found.add(port)
    return found


def _remove(segment: Path) -> None:
    for file in (segment, segment.with_name(f"sem.{segment.name}_mutex")):
        file.unlink(missing_ok=True)
