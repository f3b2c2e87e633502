"""The compression of bags: of whole files, of chunks and of single messages. What is cut short gives what it has."""

import sys
from collections.abc import Iterator
from io import BytesIO
from typing import Any, BinaryIO

ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"
PIECE_BYTES = 2**20
LARGEST_UNPACKED_BYTES = 2**30


def unpacked(data: bytes, compression: str) -> bytes:
    """A chunk or a message. `compression` is `zstd`, `lz4`, `bz2` or empty."""
    if not compression:
        return data
    whole = bytearray()
    for piece in pieces(BytesIO(data), compression):
        whole += piece
        if len(whole) > LARGEST_UNPACKED_BYTES:
            return b""
    return bytes(whole)


def pieces(packed: BinaryIO, compression: str) -> Iterator[bytes]:
    """The content of a compressed stream, up to its end or to its first fault."""
    module = _module(compression)
    try:
        with module.open(packed) as stream:
            while piece := stream.read1(PIECE_BYTES):
                yield piece
    except (EOFError, RuntimeError, getattr(module, "ZstdError", OSError)):
        return


def _module(compression: str) -> Any:
    """Those that Python lacks come with rosbags."""
    if compression == "bz2":
        import bz2

        return bz2
    if compression == "lz4":
        import lz4.frame

        return lz4.frame
    if sys.version_info >= (3, 14):
        from compression import zstd
    else:
        from backports import zstd
    return zstd
