"""Names of TF frames. Free of ROS imports, for the launch files' sake."""

import re
import zlib
from collections.abc import Sequence
from functools import lru_cache

from msbp_ros.core.limits import MAX_TARGETS

MAX_NAME_CHARACTERS = 48
# The orientation of a frame with x forward and z up, in the optical frame.
UPRIGHT = (0.5, -0.5, 0.5, 0.5)


def part_frames(prefix: str, ids: Sequence[int], names: Sequence[str]) -> list[str]:
    return [part_frame(prefix, identity, name) for identity, name in zip(ids, names, strict=True)]


@lru_cache(maxsize=MAX_TARGETS)
def part_frame(prefix: str, identity: int, name: str) -> str:
    """A valid frame for a part of any name. Names that had to be changed get a checksum, so that none collide."""
    plain = _plain(name)[:MAX_NAME_CHARACTERS]
    checksum = "" if plain == name else f"_{zlib.crc32(name.encode(errors='replace')):08x}"
    return f"{_plain(prefix)}_{identity}_{plain}{checksum}"


def upright_frame(namespace: str) -> str:
    """The frame at the camera with x forward and z up."""
    return _plain(f"{namespace}/msbp_upright")


def ground_frame(namespace: str) -> str:
    """RViz's fixed frame: beneath the camera, on the floor that was found or else on one that is assumed."""
    return _plain(f"{namespace}/msbp_ground")


def floor_frame(prefix: str) -> str:
    """The frame on the floor beneath the camera, with z up."""
    return _plain(f"{prefix}/floor")


def _plain(name: str) -> str:
    return re.sub(r"[^A-Za-z0-9_]", "_", name.lstrip("/"))
