"""The payloads of image_transport's `compressed`, `compressedDepth` and `zstd` messages."""

import struct
import zlib
from types import SimpleNamespace
from typing import Any

import cv2
import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.errors import InputError
from msbp_ros.core.jit import kernel
from msbp_ros.intake.headers import JPEG_SIGNATURE, PNG_SIGNATURE, check_size, decoded

# What starts a compressedDepth payload: a format code, then A and B of depth = A / (value - B).
DEPTH_HEADER = struct.Struct("<iff")
_RVL_HEADER = struct.Struct("<II")
# What starts a zstd payload: the Image's height, width, is_bigendian and step, and the length of its encoding.
_ZSTD_HEADER = struct.Struct("<IIBII")
_LARGEST_PIXEL_BYTES = 32


def decompress(message: Any) -> tuple[Array, str]:
    """The pixels of a CompressedImage, and the encoding that gives their order, which may be empty."""
    original, stored = _encodings(message)
    pixels = _decode(bytes(message.data))
    # Only a picture that was stored unconverted can still be a Bayer mosaic.
    return pixels, stored or original


def loss_in(message: Any) -> str:
    """What the `compressed` transport has thrown away of an image, or nothing."""
    original, stored = _encodings(message) if hasattr(message, "format") else ("", "")
    if stored != "mono8":
        return ""
    if original.startswith(("bayer", "yuv", "yuyv", "uyvy", "nv")):
        return (
            f"the compressed transport makes {original} images grey, so their colour is lost: use the raw topic, "
            "or have the driver send rgb8 (usb_cam: pixel_format:=yuyv2rgb or mjpeg2rgb)"
        )
    if original == "mono16":
        return (
            "JPEG keeps only the top 8 bits of mono16 images: use the raw topic, or set the transport's format to png"
        )
    return ""


def is_jpeg(message: Any) -> bool:
    return hasattr(message, "format") and bytes(message.data[:2]) == JPEG_SIGNATURE


def inflated(message: Any) -> Any:
    """The Image inside a message of the `zstd` transport, which holds gzip. Any other comes back as it is."""
    if getattr(message, "format", "") != "zstd":
        return message
    data = memoryview(message.data)
    try:
        height, width, is_bigendian, step, length = _ZSTD_HEADER.unpack_from(data)
        check_size(width, height)
        start = _ZSTD_HEADER.size + length
        encoding = struct.unpack_from(f"{length}s", data, _ZSTD_HEADER.size)[0].decode("ascii")
        # Planar encodings have up to three times the rows.
        most = 3 * height * min(step, _LARGEST_PIXEL_BYTES * width + 256) + 1
        pixels = zlib.decompressobj(zlib.MAX_WBITS | 32).decompress(data[start:], most)
    except (struct.error, zlib.error, UnicodeDecodeError):
        raise _damaged() from None
    fields = {"height": height, "width": width, "is_bigendian": is_bigendian, "step": step, "encoding": encoding}
    return SimpleNamespace(header=message.header, data=pixels, **fields)


def decompress_depth(message: Any) -> Array:
    """Whole millimetres or float metres from a compressedDepth message, or from a plain 16-bit PNG."""
    data = bytes(message.data)
    if "compressedDepth" not in message.format or data.startswith(PNG_SIGNATURE):
        return _decode(data)
    payload = data[DEPTH_HEADER.size :]
    if "rvl" not in message.format and not payload.startswith(PNG_SIGNATURE):
        raise _damaged()
    values = _decode_rvl(payload) if "rvl" in message.format else _decode(payload)
    if not message.format.startswith("32F"):
        return values
    _, a, b = DEPTH_HEADER.unpack_from(data)
    depth = np.full(values.shape, np.nan, np.float32)
    with np.errstate(all="ignore"):  # what is not finite is no reading
        return np.divide(a, values.astype(np.float32) - b, out=depth, where=values > 0)


def warm_up() -> None:
    """Compile or load the kernel, on one pixel without a reading."""
    _decode_rvl(_RVL_HEADER.pack(1, 1) + struct.pack("<I", 1 << 28))


def _encodings(message: Any) -> tuple[str, str]:
    """The encoding that a CompressedImage had, and the one that it was converted to. Either may be empty."""
    original, _, rest = message.format.lower().partition(";")
    return original.strip(), rest.partition("compressed")[2].strip()


def _damaged() -> InputError:
    return InputError("a compressed image is cut short or damaged: check the driver and the network")


def _decode(data: bytes) -> Array:
    if (pixels := decoded(data, cv2.IMREAD_UNCHANGED)) is None:
        raise _damaged()
    return pixels


def _decode_rvl(data: bytes) -> Array:
    if len(data) < _RVL_HEADER.size:
        raise _damaged()
    width, height = _RVL_HEADER.unpack_from(data)
    check_size(width, height)
    words = np.frombuffer(data, "<u4", (len(data) - _RVL_HEADER.size) // 4, _RVL_HEADER.size)
    values = np.zeros(width * height, np.uint16)
    if not _unpack_rvl(words, values):
        raise _damaged()
    return values.reshape(height, width)


@kernel
def _unpack_rvl(words: Array, values: Array) -> bool:
    """Wilson's RVL (2017): a run of zeros, then a run of zigzag differences, and so on. False if it ends early."""
    nibble, at, value = 0, 0, 0
    while at < len(values):
        zeros, nibble = _next_number(words, nibble)
        count, nibble = _next_number(words, nibble)
        at += zeros
        if zeros < 0 or count < 0 or at + count > len(values):
            return False
        for _ in range(count):
            zigzag, nibble = _next_number(words, nibble)
            if zigzag < 0:
                return False
            value += (zigzag >> 1) ^ -(zigzag & 1)
            values[at] = value & 0xFFFF
            at += 1
    return True


@kernel
def _next_number(words: Array, nibble: int) -> tuple[int, int]:
    """A number in nibbles of three bits and a flag for more, and the nibble after it; -1 past the end."""
    number, shift = 0, 0
    while nibble < 8 * len(words) and shift < 33:
        bits = (int(words[nibble >> 3]) >> (28 - 4 * (nibble & 7))) & 15
        number |= (bits & 7) << shift
        nibble += 1
        shift += 3
        if bits < 8:
            return number, nibble
    return -1, nibble
