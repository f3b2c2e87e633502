"""The values in a calibration file, whatever its syntax and whichever names its maker gave them."""

import re
from difflib import get_close_matches
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.errors import InputError
from msbp_ros.formats import numpy_files
from msbp_ros.formats.calibration_dialects import depth_unit_m, flat, in_our_names, parse_plain
from msbp_ros.formats.text import FilePath, number, plain_key, read_text
from msbp_ros.formats.yaml_files import keyed, parse_yaml

MAX_KEYS = 1000
LARGEST_VALUE = 1e12
# No matrix of a calibration has more numbers, and no text that is just one matrix is longer.
MOST_NUMBERS, LONGEST_PLAIN_TEXT = 16, 20_000


def _of_one_side(marks: str, *stems: str) -> tuple[str, ...]:
    return tuple(word for stem in stems for mark in marks.split() for word in (stem + mark, mark + stem))


_MATRIX = ("k", "m", "mtx", "cameramatrix")
_DISTORTION = ("d", "dist", "distcoeff", "distcoeffs", "distortion", "distortioncoeffs", "distortioncoefficients")
# ROS's name first, then those of OpenCV's samples, of Kalibr and of a printed CameraInfo, without underscores.
_NAMES = {
    "image_width": ("width", "w"),
    "image_height": ("height", "h"),
    "image_size": ("resolution",),
    "camera_matrix": (*_MATRIX, *_of_one_side("1 l left", *_MATRIX)),
    "distortion_coefficients": (*_DISTORTION, *_of_one_side("1 l left", *_DISTORTION)),
    "distortion_model": (),
    "fisheye_model": ("fisheye",),
    "rectification_matrix": ("r1", "r", "rectification"),
    "projection_matrix": ("p", "p1", "projection"),
    "binning_x": (),
    "binning_y": (),
    "roi": (),
    "right_matrix": _of_one_side("2 r right", *_MATRIX),
    "right_distortion": _of_one_side("2 r right", *_DISTORTION),
    "rotation": ("r", "rightrotation"),
    "translation": ("t", "righttranslation"),
    "camera_model": (),
    "intrinsics": (),
    "T_cn_cnm1": (),
    "T_BS": (),
}


class Entries:
    """One camera's values, or those of a pair as OpenCV stores it."""

    def __init__(self, content: dict[str, Any]) -> None:
        if len(content) > MAX_KEYS:
            raise InputError(f"the file has over {MAX_KEYS} keys: check that it is a calibration")
        self.content = content
        self._values = {key.replace("_", ""): value for key, value in content.items()}
        known = {word for name in _NAMES for word in _words(name)}
        # Files hold much that we do not need, but a near miss of what we do need is a slip.
        for key in content:
            nearest = get_close_matches(key, _NAMES, n=1, cutoff=0.88)
            if key.replace("_", "") not in known and nearest and not self.has(nearest[0]):
                raise InputError(f"unknown key '{key}': did you mean '{nearest[0]}'?")

    def get(self, name: str) -> Any:
        return next((self._values[word] for word in _words(name) if word in self._values), None)

    def has(self, name: str) -> bool:
        return self.get(name) is not None

    def word(self, name: str) -> str:
        return str(self.get(name) or "").strip().lower()

    def matrix(self, name: str, count: int | None = None, default: Array | None = None) -> Array:
        value = self.get(name)
        if value is None and default is not None:
            return default
        if value is None:
            raise InputError(
                f"there is no {name}: use a calibration from ROS, OpenCV, Kalibr or Open3D, or fx, fy, cx, cy"
            )
        cells = (
            keyed(value, name, ("rows", "cols", "dt", "type_id", "data")).get("data")
            if isinstance(value, dict)
            else value
        )
        values = np.array([number(cell, f"a value of {name}") for cell in flat(cells)])
        if values.size and np.abs(values).max() > LARGEST_VALUE:
            raise InputError(f"{name} holds {np.abs(values).max():g}, which fits no camera: calibrate again")
        if count is not None and values.size != count:
            raise InputError(f"{name} has {values.size} numbers, not {count}: copy it again from the calibration")
        return values


def read_entries(path: FilePath) -> list[Entries]:
    """Those of each camera in a file. Call it inside `naming`."""
    return [_entries(content) for content in _contents(path)]


def read_depth_unit_m(path: FilePath) -> float | None:
    """The metres in one count of depth, where the file says. Call it inside `naming`."""
    return depth_unit_m(_contents(path)[0])


def _contents(path: FilePath) -> list[dict[str, Any]]:
    if (file := Path(path).expanduser()).suffix.lower() in numpy_files.SUFFIXES:
        arrays = numpy_files.small_arrays(file, MOST_NUMBERS)
        named = {"intrinsics" if name in ("", "arr_0") else name: each.tolist() for name, each in arrays.items()}
        return [keyed(named, "the calibration")]
    text = read_text(path)
    if text.lstrip().startswith("<"):
        return [keyed(_parse_xml(text), "the calibration")]
    if parts := re.split(r"(?im)^[ \t]*\[image\]", text)[1:3]:
        return [_parse_ost(part) for part in parts]
    text = re.sub(r"(?m)^[ \t]*//.*", "", text)  # people put such comments into JSON
    content = keyed((len(text) < LONGEST_PLAIN_TEXT and parse_plain(text)) or parse_yaml(text), "the calibration")
    return [keyed(content[name], name) for name in ("cam0", "cam1") if name in content] or [content]


def _entries(content: dict[str, Any]) -> Entries:
    """A file that has the matrix under one of the usual names, or is Kalibr's, is taken as it is."""
    kalibr = isinstance(content.get("intrinsics"), list) and len(flat(content["intrinsics"])) < 9
    words = {*_words("camera_matrix"), *_words("right_matrix")}
    # K1 is OpenCV's left matrix, but k1 is a single number.
    matrices = (value for key, value in content.items() if key.replace("_", "") in words)
    usual = kalibr or any(
        len(flat(each)) > 1 or (isinstance(each, dict) and "data" in map(plain_key, each)) for each in matrices
    )
    if not usual and (ours := in_our_names(content)):
        placing = {*_words("rotation"), *_words("translation"), "tcncnm1", "tbs"}
        return Entries({key: value for key, value in content.items() if key.replace("_", "") in placing} | ours)
    return Entries(content)


def _words(name: str) -> tuple[str, ...]:
    return name.replace("_", "").lower(), *_NAMES[name]


def _parse_xml(text: str) -> dict[str, Any]:
    if "<!ENTITY" in text:
        raise InputError("the XML defines entities: use a file as OpenCV writes it")
    try:
        root = ElementTree.fromstring(text.lstrip())
    except ElementTree.ParseError as error:
        raise InputError(f"the XML is not valid ({error}): save it again") from None
    return {node.tag: node.findtext("data") or node.text for node in root}


def _parse_ost(text: str) -> dict[str, Any]:
    """ROS's ost.txt, in which a name has a line of its own above its numbers."""
    return keyed(dict(re.findall(r"(?m)^[ \t]*([A-Za-z][A-Za-z ]*)\n([-+.\deE\s]+)$", text)), "the calibration")
