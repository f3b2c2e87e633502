"""Lenses as depth cameras' SDKs, data sets and scripts save them, brought to the names of a ROS calibration."""

import re
from typing import Any

from msbp_ros.core.errors import InputError
from msbp_ros.formats.text import number, plain_key

# Keys are compared without their marks, and without a word that says whose they are.
_OWNER = re.compile(r"^(camera1?|rgbd)\.|colou?r|rgb|[^a-z0-9]")
_MATRIX = (
    *("intrinsicmatrix", "intrinsicsmatrix", "intrinsics", "intrinsic", "cameraintrinsics", "cameramatrix"),
    *("camk", "k", "mtx"),
)
_LENS = (("fx", "flx"), ("fy", "fly"), ("cx", "ppx"), ("cy", "ppy"))
_SIZE = {
    "image_width": ("width", "w", "imagewidth", "resolutionx"),
    "image_height": ("height", "h", "imageheight", "resolutiony"),
}
_COEFFICIENTS = (
    "coeffs",
    "coefficients",
    "distortioncoeffs",
    "distortioncoefficients",
    "distcoeffs",
    "dist",
    "d",
    "distortion",
)
_MODEL = ("model", "distortionmodel", "cameramodel", "type", "distorsion")
_DEPTH_UNIT = ("depthscale", "depthscalem", "depthunit", "depthunits", "depthmapfactor", "pngdepthscale")
# A spreadsheet's errors, such as #N/A, begin like comments.
_COMMENT = r"(#(?![A-Z/\d]+[!?A])|//).*"
_ASSIGNMENT = r"(?m)^[ \t]*([A-Za-z][\w ]{0,40}?)[ \t]*(?:[=,;\t]| (?=[-\d]))(.*)"
# As pyrealsense2 prints its intrinsics.
_PRINTED = re.compile(r"\[ *(\d+)x(\d+) +p\[(\S+) (\S+)\] +f\[(\S+) (\S+)\] +([\w -]*)\[([^]]*)\]")
NOT_COLOUR = re.compile(r"depth|right|infra|(?<![a-z])ir(?![a-z])")
COLOUR = re.compile(r"colou?r|rgb|left")


def parse_plain(text: str) -> dict[str, Any] | None:
    """The content of a text that is a bare matrix, or lines such as `fx = 525` or `Fx,525`. None for any other."""
    if printed := _PRINTED.search(text):
        return dict(zip(("width", "height", "cx", "cy", "fx", "fy", "model", "coeffs"), printed.groups(), strict=True))
    if re.search(r"(?im)^[ \t\"]*fx[ \t\"]*[=,; \t][ \t\"]*[\d.]", text):
        lines = re.findall(_ASSIGNMENT, re.sub(_COMMENT, "", text).replace('"', ""))
        return {key: value.strip(" \t,;").replace(",", ".") for key, value in lines}
    # What stands before the first number is a title, the columns' names, or the start of a line of Python.
    if not (start := re.search(r"(?m)^(?:\w+ *= *)?(?:[\w.]*array\()?(?=[ \t\[\",;]*[-+.\u2212]?\d)", text)):
        return None
    head, body = text[: start.start()], re.sub(_COMMENT, "", text[start.end() :])
    if re.search("[:{]", body) or re.search(r"(?m)^[ \t]*(\{|[\w.\"]+ *:)", head):
        return None
    # A comma is a decimal mark where there is no point, and something else parts the numbers.
    cells = re.findall(r'[^\s;\[\]()"]+', body)
    if "." in body or not all(re.fullmatch(r"[^,]+(,[^,]+)?", cell) for cell in cells):
        cells = re.findall(r'[^\s;,\[\]()"]+', body)
    cells = [cell.replace(",", ".") for cell in cells]
    names = re.findall(r"\w+", head.rstrip().rpartition("\n")[2].lower())
    if "fx" in names and len(names) == len(cells):
        return dict(zip(names, cells, strict=True))
    return {"camera_matrix": _camera_matrix(cells)}


def in_our_names(content: dict[str, Any]) -> dict[str, Any] | None:
    """The colour camera's lens in `content`, at whatever depth, or else the depth camera's. None if it has none."""
    values = _bare(content)
    ours = {name: value for name, words in _SIZE.items() if (value := _first(values, words)) is not None}
    lens, matrix = [_first(values, words) for words in _LENS], _first(values, _MATRIX)
    if lens[0] is not None:
        lens[1] = lens[0] if lens[1] is None else lens[1]
        if missing := [words[0] for words, value in zip(_LENS, lens, strict=True) if value is None]:
            raise InputError(f"there is an fx but no {missing[0]}: give fx, fy, cx and cy, in pixels")
        return ours | {"camera_matrix": _camera_matrix(lens)} | _distortion(values)
    if (matrix := matrix.get("data") if isinstance(matrix, dict) else matrix) is not None:
        return ours | {"camera_matrix": _camera_matrix(matrix)} | _distortion(values)
    groups = [key for key, value in content.items() if isinstance(value, dict)]
    for key in sorted(groups, key=lambda key: (bool(NOT_COLOUR.search(key.lower())), not COLOUR.search(key.lower()))):
        if inner := in_our_names(content[key]):
            return ours | inner | (_distortion(values) if _first(values, _COEFFICIENTS) else {})
    return None


def depth_unit_m(content: dict[str, Any]) -> float | None:
    """The metres in one count of depth, if `content` says. Its size tells which of three conventions it is in."""
    if (stated := _first(_bare(content), _DEPTH_UNIT)) is None:
        inner = (depth_unit_m(value) for value in content.values() if isinstance(value, dict))
        return next(filter(None, inner), None)
    if (scale := number(stated, "the depth scale")) <= 0:
        return None
    # Open3D and ORB-SLAM give counts per metre, RealSense metres per count, BOP and Orbbec millimetres per count.
    return 1 / scale if scale >= 100 else scale if scale <= 0.01 else scale / 1000


def flat(value: Any) -> list[Any]:
    """The cells of nested lists, or of a text that has spaces between them."""
    if isinstance(value, list):
        return [cell for each in value for cell in flat(each)]
    return value.split() if isinstance(value, str) else [value]


def _bare(content: dict[str, Any]) -> dict[str, Any]:
    return {_OWNER.sub("", plain_key(key)): value for key, value in content.items()}


def _first(values: dict[str, Any], words: tuple[str, ...]) -> Any:
    return next((values[word] for word in words if values.get(word) is not None), None)


def _camera_matrix(value: Any) -> list[Any]:
    """From itself, from fx, fy, cx, cy, or from the corner of a 3 x 4 or 4 x 4 matrix."""
    cells = flat(value)
    if len(cells) == 4:
        return [cells[0], 0, cells[2], 0, cells[1], cells[3], 0, 0, 1]
    return [*cells[:3], *cells[4:7], *cells[8:11]] if len(cells) in (12, 16) else cells


def _distortion(values: dict[str, Any]) -> dict[str, Any]:
    fisheye = any(re.search("fisheye|kannala|equi", str(values.get(word)).lower()) for word in _MODEL)
    terms = "k1 k2 k3 k4" if fisheye else "k1 k2 p1 p2 k3" + " k4 k5 k6" * ("k4" in values)
    listed = _first(values, _COEFFICIENTS)
    if isinstance(listed, dict) and "data" not in listed:  # as Orbbec's SDK groups them
        return _distortion(_bare(listed))
    listed = listed or [values.get(term) or 0 for term in terms.split()]
    return {"distortion_coefficients": listed, "fisheye_model": str(int(fisheye))}
