"""The size that an image file states, read before it is decoded: a few kilobytes can unpack to gigabytes."""

import re
import struct
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.errors import InputError
from msbp_ros.core.limits import MAX_IMAGE_SIDE_PX

JPEG_SIGNATURE = b"\xff\xd8"
PNG_SIGNATURE = b"\x89PNG\r\n\x1a\n"
# The headers that are searched, not walked, lie within this much of the start.
HEAD_BYTES = 2**16
_JPEG_FRAME_MARKERS = set(range(0xC0, 0xD0)) - {0xC4, 0xC8, 0xCC}
_JPEG_SEGMENT = re.compile(rb"\xff[\xc0-\xcf\xd9-\xfe]")
_TIFF_WIDTH, _TIFF_HEIGHT = 256, 257
_TIFF_NUMBERS = {3: "H", 4: "I", 16: "Q"}
_NETPBM = re.compile(rb"P[1-6fF](?:\s|#.*\n)+(\d{1,12})(?:\s|#.*\n)+(\d{1,12})")
_EXR_WINDOW = b"dataWindow\0box2i\0\x10\0\0\0"


def check_size(width: int, height: int) -> None:
    """Refuse an image by its stated size, before any memory is set aside for it."""
    if not (0 < width <= MAX_IMAGE_SIDE_PX and 0 < height <= MAX_IMAGE_SIDE_PX):
        raise InputError(f"the image is {width}x{height}: give it from 1 to {MAX_IMAGE_SIDE_PX} pixels a side")


def check_header(data: Any) -> bool:
    """Whether a buffer starts as an image of a known format. Raises `InputError` for a huge one."""
    try:
        size = _stated_size(data)
    except (struct.error, KeyError, ValueError, OverflowError):
        return False
    if all(size):  # a side of 0 is damage
        check_size(*size)
    return all(size)


def check_file(file: Path) -> bool:
    """As `check_header`. Only the pages that hold the header are read."""
    return bool(file.stat().st_size) and check_header(np.memmap(file, np.uint8, "r").data)


def decoded(data: Any, flags: int) -> Array | None:
    """The pixels in a buffer, or None if it is damaged or of no known format. Raises `InputError` for a huge image."""
    if not check_header(data):
        return None
    try:
        return cv2.imdecode(np.frombuffer(data, np.uint8), flags)
    except cv2.error:
        return None


def _stated_size(data: Any) -> tuple[int, ...]:
    """Width and height. OpenCV goes by a file's content, not by its name, and so does this."""
    head = bytes(data[:HEAD_BYTES])
    if head.startswith(PNG_SIGNATURE):
        return struct.unpack_from(">II", head, 16)
    if head.startswith(JPEG_SIGNATURE):
        return _jpeg_size(data)
    if head.startswith((b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")):
        return _tiff_size(data, "<" if head.startswith(b"II") else ">", b"+" in head[:4])
    if head.startswith(b"BM"):  # the oldest header has short sides, and a negative height runs from the top
        return tuple(map(abs, struct.unpack_from("<HH" if head[14:15] == b"\x0c" else "<ii", head, 18)))
    if head[8:12] == b"WEBP":
        return _webp_size(head)
    if sides := _NETPBM.match(head):
        return int(sides[1]), int(sides[2])
    if head.startswith(b"v/1\x01"):
        left, top, right, bottom = struct.unpack_from("<4i", head, head.index(_EXR_WINDOW) + len(_EXR_WINDOW))
        return right - left + 1, bottom - top + 1
    if head.startswith(b"GIF8"):
        return struct.unpack_from("<HH", head, 6)
    if head[4:8] == b"jP  ":
        return struct.unpack_from(">II", head, head.index(b"ihdr") + 4)[::-1]
    if head[4:8] == b"ftyp":  # AVIF states a size for each of its tiles too
        return max(struct.unpack_from(">II", head, box.end() + 4) for box in re.finditer(b"ispe", head))
    raise ValueError("no known format")


def _jpeg_size(data: Any) -> tuple[int, ...]:
    """Each segment has a marker and a length. Decoders pass over stray bytes between them."""
    at = 2
    while segment := _JPEG_SEGMENT.search(data, at):
        if segment[0][1] in _JPEG_FRAME_MARKERS:
            return struct.unpack_from(">HH", data, segment.end() + 3)[::-1]
        at = segment.end() + struct.unpack_from(">H", data, segment.end())[0]
    raise ValueError("no frame")


def _tiff_size(data: Any, order: str, big: bool) -> tuple[int, ...]:
    """The first directory's entries each have a tag, a type, a count and a value."""
    word, counter = (f"{order}Q", f"{order}Q") if big else (f"{order}I", f"{order}H")
    word_bytes = struct.calcsize(word)
    (start,) = struct.unpack_from(word, data, word_bytes)
    sides: dict[int, int] = {}
    for index in range(min(struct.unpack_from(counter, data, start)[0], 2**16)):
        at = start + struct.calcsize(counter) + index * (4 + 2 * word_bytes)
        tag, kind = struct.unpack_from(f"{order}HH", data, at)
        if tag in (_TIFF_WIDTH, _TIFF_HEIGHT):
            sides.setdefault(tag, struct.unpack_from(order + _TIFF_NUMBERS[kind], data, at + 4 + word_bytes)[0])
    return sides[_TIFF_WIDTH], sides[_TIFF_HEIGHT]


def _webp_size(head: bytes) -> tuple[int, ...]:
    if head[12:16] == b"VP8X":
        return tuple(1 + int.from_bytes(head[at : at + 3], "little") for at in (24, 27))
    if head[12:16] == b"VP8L":
        (bits,) = struct.unpack_from("<I", head, 21)
        return 1 + (bits & 0x3FFF), 1 + (bits >> 14 & 0x3FFF)
    return tuple(side & 0x3FFF for side in struct.unpack_from("<HH", head, 26))
