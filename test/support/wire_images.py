"""Image and CameraInfo messages as drivers lay them out, written from ROS's definitions and free of ROS imports."""

import gzip
import struct
from types import SimpleNamespace

import cv2
import numpy as np

COLOUR = [f"{order}{bits}" for order in ("rgb", "bgr", "rgba", "bgra") for bits in (8, 16)]
BAYER = [f"bayer_{pattern}{bits}" for pattern in ("rggb", "bggr", "gbrg", "grbg") for bits in (8, 16)]
YUV = ["yuv422", "uyvy", "yuv422_yuy2", "yuyv", "nv12", "nv21", "nv24"]
TYPES = {"8U": "u1", "8S": "i1", "16U": "u2", "16S": "i2", "32S": "i4", "32F": "f4", "64F": "f8"}
GENERIC_COLOUR = [f"{kind}C{channels}" for kind in TYPES for channels in (3, 4)]
GREY = ["mono8", "mono16", *(f"{kind}C{channels}" for kind in TYPES for channels in (1, 2))]
ENCODINGS = [*COLOUR, *BAYER, *YUV, *GENERIC_COLOUR, *GREY]
COMPRESSED = ["rgb8; jpeg compressed bgr8", "rgb8; png compressed rgb8", "bgr8; tiff compressed ", "jpeg", "jpg", ""]
DEPTHS = ["16UC1", "mono16", "32FC1", "64FC1"]
COMPRESSED_DEPTHS = [f"{kind}; compressedDepth{codec}" for kind in ("16UC1", "32FC1") for codec in (" png", " rvl", "")]


def header(stamp=1.0, frame_id="camera"):
    sec, nanosec = divmod(round(stamp * 1e9), 10**9)
    return SimpleNamespace(stamp=SimpleNamespace(sec=sec, nanosec=nanosec), frame_id=frame_id)


def packed(pixels, encoding, padding=0, big_endian=False, height=None):
    rows = pixels.astype(pixels.dtype.newbyteorder(">" if big_endian else "<"), order="C")
    rows = np.pad(rows.reshape(len(rows), -1).view(np.uint8), ((0, 0), (0, padding)), constant_values=77)
    return SimpleNamespace(
        header=header(),
        height=height or len(pixels),
        width=pixels.shape[1],
        encoding=encoding,
        is_bigendian=int(big_endian),
        step=rows.shape[1],
        data=rows.tobytes(),
    )


def image(bgr, encoding="bgr8", padding=0, big_endian=False):
    if encoding in YUV:
        return _yuv(bgr, encoding, padding)
    planes = dict(zip("bgr", bgr.transpose(2, 0, 1), strict=True), a=np.full(bgr.shape[:2], 255, np.uint8))
    grey = cv2.cvtColor(bgr, cv2.COLOR_BGR2GRAY)
    kind, _, count = encoding.partition("C")
    if encoding in BAYER:
        pixels = grey.copy()
        for (row, column), letter in zip(np.ndindex(2, 2), encoding[6:10], strict=True):
            pixels[row::2, column::2] = planes[letter][row::2, column::2]
    elif encoding in GREY:
        pixels = np.dstack([grey] * int(count or 1))
    else:
        pixels = np.dstack([planes[letter] for letter in ("bgra"[: int(count)] if count else encoding.rstrip("168"))])
    dtype = np.dtype(TYPES.get(kind, "u2" if encoding.endswith("16") else "u1"))
    scaled = pixels / 255 if dtype.kind == "f" else np.rint(pixels / 255 * np.iinfo(dtype).max)
    return packed(scaled.astype(dtype), encoding, padding, big_endian)


def _yuv(bgr, encoding, padding):
    b, g, r = bgr.transpose(2, 0, 1) / 255
    y, u, v = np.rint(
        [16 + 65.5 * r + 128.6 * g + 25 * b, 128 - 37.8 * r - 74.2 * g + 112 * b, 128 + 112 * r - 93.8 * g - 18.2 * b]
    ).astype(np.uint8)
    height, width = y.shape
    chroma = np.dstack([v, u] if encoding == "nv21" else [u, v])
    if encoding == "nv24":
        message = packed(y, encoding, padding)
        message.data += packed(chroma, encoding, 2 * padding).data
        return message
    chroma = chroma[:, ::2].reshape(height, width)
    if encoding.startswith("nv"):
        return packed(np.vstack([y, chroma[::2]]), encoding, padding, height=height)
    return packed(np.dstack([chroma, y] if encoding in ("yuv422", "uyvy") else [y, chroma]), encoding, padding)


def compressed(bgr, form):
    ending = next((codec for codec in ("png", "tiff") if codec in form), "jpg")
    pixels = bgr[:, :, ::-1] if form.endswith("compressed rgb8") else bgr
    return SimpleNamespace(header=header(), format=form, data=cv2.imencode(f".{ending}", pixels)[1].tobytes())


def zstd(raw):
    """The `zstd` transport's message for an Image."""
    fields = struct.pack("<IIBII", raw.height, raw.width, raw.is_bigendian, raw.step, len(raw.encoding))
    data = fields + raw.encoding.encode() + gzip.compress(raw.data, 1)
    return SimpleNamespace(header=raw.header, format="zstd", data=data)


def depth(metres, encoding="16UC1", padding=0, big_endian=False):
    if encoding in COMPRESSED_DEPTHS:
        return _compressed_depth(metres, encoding)
    pixels = metres.astype(TYPES[encoding[:3]]) if "F" in encoding else _whole(1000 * metres)
    return packed(pixels, encoding, padding, big_endian)


def _whole(values):
    return np.rint(np.nan_to_num(values)).astype(np.uint16)


def _compressed_depth(metres, form):
    a = 100.0 * 101.0
    b = 1 - a / 10.0
    values = _whole(a / metres + b if form.startswith("32F") else 1000 * metres)
    payload = rvl(values) if form.endswith("rvl") else cv2.imencode(".png", values)[1].tobytes()
    return SimpleNamespace(header=header(), format=form, data=struct.pack("<iff", 0, a, b) + payload)


def rvl(values):
    numbers, flat, at, previous = [], values.ravel().tolist(), 0, 0
    while at < len(flat):
        start = at
        while at < len(flat) and not flat[at]:
            at += 1
        first = at
        while at < len(flat) and flat[at]:
            at += 1
        numbers += [first - start, at - first]
        for value in flat[first:at]:
            numbers.append(2 * (value - previous) if value >= previous else 2 * (previous - value) - 1)
            previous = value
    digits = ""
    for number in numbers:
        while number > 7:
            digits += f"{8 | number & 7:x}"
            number >>= 3
        digits += f"{number:x}"
    words = [int(digits[at : at + 8].ljust(8, "0"), 16) for at in range(0, len(digits), 8)]
    return struct.pack(f"<{2 + len(words)}I", *values.shape[::-1], *words)


def disparity(metres, focal_px, baseline_m=0.1):
    pixels = np.nan_to_num(focal_px * baseline_m / metres, nan=-1.0).astype(np.float32)
    return SimpleNamespace(header=header(), image=packed(pixels, "32FC1"), f=focal_px, t=baseline_m, min_disparity=0.0)


def info(width, height, focal_px, centre=None, baseline_m=0.0, binning=0, roi=(0, 0, 0, 0)):
    cx, cy = centre or ((width - 1) / 2, (height - 1) / 2)
    p = np.array([[focal_px, 0, cx, -focal_px * baseline_m], [0, focal_px, cy, 0], [0, 0, 1, 0]]) * bool(focal_px)
    return SimpleNamespace(
        header=header(),
        width=width,
        height=height,
        distortion_model="plumb_bob" if focal_px else "",
        d=[0.0] * 5 if focal_px else [],
        k=p[:, :3].ravel().tolist(),
        r=(np.eye(3) * bool(focal_px)).ravel().tolist(),
        p=p.ravel().tolist(),
        binning_x=binning,
        binning_y=binning,
        roi=SimpleNamespace(**dict(zip(("x_offset", "y_offset", "width", "height"), roi, strict=True))),
    )


def info_of(camera):
    message = info(camera.width, camera.height, camera.fx)
    message.distortion_model = camera.distortion_model
    message.d, message.k, message.r, message.p = (getattr(camera, name).ravel().tolist() for name in "dkrp")
    return message


def cloud(points, bgr=None, kind="f4", padding=0, big_endian=False):
    """A PointCloud2 of `points` (rows, columns, 3), with a gap before the colour as PCL leaves it."""
    order, size = ">" if big_endian else "<", np.dtype(kind).itemsize
    layout = {axis: (order + kind, index * size) for index, axis in enumerate("xyz")}
    layout |= {} if bgr is None else {"rgb": (f"{order}u4", 4 * size)}
    table = np.zeros(points.shape[:2], np.dtype(layout))
    table["x"], table["y"], table["z"] = points.transpose(2, 0, 1)
    if bgr is not None:
        table["rgb"] = bgr @ np.array([1, 2**8, 2**16])
    rows = np.pad(table.view(np.uint8), ((0, 0), (0, padding)))
    datatypes = dict.fromkeys("xyz", {"i2": 3, "f4": 7, "f8": 8}[kind]) | {"rgb": 7}
    return SimpleNamespace(
        header=header(),
        height=len(points),
        width=points.shape[1],
        fields=[SimpleNamespace(name=n, offset=at, datatype=datatypes[n], count=1) for n, (_, at) in layout.items()],
        is_bigendian=big_endian,
        point_step=table.itemsize,
        row_step=rows.shape[1],
        data=rows.tobytes(),
        is_dense=False,
    )


def points_of(metres, focal_px):
    """Those of a depth image, through a pinhole whose axis is in the middle."""
    v, u = np.indices(metres.shape) - (np.array(metres.shape)[:, None, None] - 1) / 2
    return np.dstack([u * metres / focal_px, v * metres / focal_px, metres])
