import struct
import subprocess
import sys
import zlib
from types import SimpleNamespace

import cv2
import numpy as np
import pytest

from msbp_ros import InputError, open_source
from msbp_ros.intake import headers
from msbp_ros.intake.encodings import decode_depth, decode_image

FORMATS = [
    *((suffix, ()) for suffix in (".png", ".jpg", ".tif", ".bmp", ".webp", ".ppm", ".pfm", ".jp2", ".gif", ".avif")),
    (".webp", (cv2.IMWRITE_WEBP_QUALITY, 80)),
    (".jpg", (cv2.IMWRITE_JPEG_PROGRESSIVE, 1)),
]


def encoded(suffix, width, height, options=()):
    if not cv2.haveImageWriter(f"a{suffix}"):
        pytest.skip(f"this OpenCV writes no {suffix}")
    return cv2.imencode(suffix, np.zeros((height, width, 3), "f4" if suffix == ".pfm" else "u1"), options)[1].tobytes()


def blank_png(side):
    """One bit a pixel, which OpenCV unpacks to 24."""
    chunks = (
        b"IHDR" + struct.pack(">IIB4x", side, side, 1),
        b"IDAT" + zlib.compress(bytes(side * (side // 8 + 1)), 1),
        b"IEND",
    )
    framed = (struct.pack(">I", len(each) - 4) + each + struct.pack(">I", zlib.crc32(each)) for each in chunks)
    return headers.PNG_SIGNATURE + b"".join(framed)


@pytest.mark.parametrize(("suffix", "options"), FORMATS)
def test_each_format_is_measured_before_it_is_decoded(suffix, options, monkeypatch, tmp_path):
    data = encoded(suffix, 70, 50, options)
    assert headers.decoded(data, cv2.IMREAD_UNCHANGED).shape[:2] == (50, 70)
    monkeypatch.setattr(headers, "MAX_IMAGE_SIDE_PX", 60)
    monkeypatch.setattr(cv2, "imdecode", lambda *_: pytest.fail("it was decoded"))
    (tmp_path / "whatever its name.png").write_bytes(data)
    with pytest.raises(InputError, match="png: the image is 70x50"):
        open_source(tmp_path)
    with pytest.raises(InputError, match="70x50"):
        decode_image(SimpleNamespace(format="", data=data))


@pytest.mark.parametrize(("suffix", "options"), FORMATS)
def test_a_header_that_is_cut_short_is_damage(suffix, options):
    data = encoded(suffix, 70, 50, options)
    assert all(headers.decoded(data[:kept], cv2.IMREAD_UNCHANGED) is None for kept in (0, 2, 5, 9))


def test_a_jpeg_is_measured_past_its_thumbnail_and_stray_bytes():
    thumbnail = b"Exif\0\0" + encoded(".jpg", 8, 8)
    data = b"\xff\xd8\xff\xe1" + struct.pack(">H", len(thumbnail) + 2) + thumbnail + b"stray"
    with pytest.raises(InputError, match="9000x8"):
        headers.decoded(data + encoded(".jpg", 9000, 8)[2:], cv2.IMREAD_UNCHANGED)


@pytest.mark.parametrize("order", "<>")
def test_a_big_tiff_is_measured(order):
    entries = b"".join(struct.pack(f"{order}HHQQ", tag, 16, 1, side) for tag, side in ((256, 70_000), (257, 9)))
    data = (b"II+\0" if order == "<" else b"MM\0+") + struct.pack(f"{order}HHQQ", 8, 0, 16, 2) + entries
    with pytest.raises(InputError, match="70000x9"):
        headers.decoded(data, cv2.IMREAD_UNCHANGED)


def test_huge_compressed_depth_is_refused():
    with pytest.raises(InputError, match="9000x9000"):
        decode_depth(SimpleNamespace(format="16UC1; compressedDepth png", data=bytes(12) + blank_png(9000)))


def test_a_huge_image_later_in_a_folder_is_refused_too(tmp_path):
    (tmp_path / "0.png").write_bytes(blank_png(16))
    (tmp_path / "1.png").write_bytes(blank_png(9000))
    with pytest.raises(InputError, match=r"1\.png: the image is 9000x9000"):
        list(open_source(tmp_path))


def test_a_video_of_too_large_a_picture_is_refused_as_it_is_opened(tmp_path):
    video = cv2.VideoWriter(str(tmp_path / "wide.avi"), cv2.VideoWriter.fourcc(*"MJPG"), 30, (9000, 16))
    video.write(np.zeros((16, 9000, 3), np.uint8))
    video.release()
    (tmp_path / "png.mp4").write_bytes(blank_png(9000))
    for name in ("wide.avi", "png.mp4"):
        with pytest.raises(InputError, match=f"{name}: the image is 9000x"):
            open_source(tmp_path / name)


def test_a_huge_png_is_refused_in_little_memory(tmp_path):
    (tmp_path / "0.png").write_bytes(blank_png(20_000))
    code = "import sys, msbp_ros\ntry: list(msbp_ros.open_source(sys.argv[1]))\n"
    code += "except msbp_ros.InputError as error: print(error, open('/proc/self/status').read())"
    said = subprocess.check_output([sys.executable, "-c", code, tmp_path], text=True)
    assert "20000x20000" in said and int(said.partition("VmHWM:")[2].split()[0]) < 300_000
