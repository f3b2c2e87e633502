"""A detector from what a user names: `mediapipe`, a model file, or a function."""

import os
import re
import sys
from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.errors import InputError
from msbp_ros.proposals.proposal import Proposal, checked

# What a user writes: from a BGR image to the proposals in it.
Function = Callable[[Array], Any]
# What a tracker calls: also with the joints of those whom it follows, and whether to look for others too.
Detector = Callable[[Array, Sequence[Mapping[str, Array]], bool], Sequence[Proposal]]

# The pin keeps pip from bringing a NumPy that ROS's own cv_bridge and OpenCV were not built for.
NO_EXTRA = (
    "this detector needs the extra `mediapipe`: "
    f'run pip install "ai-edge-litert>=1.2" "numpy<{int(np.__version__.partition(".")[0]) + 1}"'
)


def open_detector(named: str | Function) -> Detector:
    if callable(named):
        return _whole_image(named)
    path = Path(named).expanduser()
    if names_mediapipe(named):
        return _blazepose(None if named.lower() == "mediapipe" else _existing(path))
    if path.suffix.lower() == ".onnx":
        from msbp_ros.proposals.yolo import Yolo

        return _whole_image(Yolo(_existing(path)))
    if re.fullmatch(r"\w[\w.]*:\w[\w.]*", named):
        return _whole_image(_imported(*named.split(":")))
    raise InputError(f"unknown detector '{named}': use mediapipe, a .task or .onnx file, or module:function")


def names_mediapipe(named: str | Function | None) -> bool:
    return isinstance(named, str) and (named.lower() == "mediapipe" or named.lower().endswith((".task", ".whl")))


def _whole_image(function: Function) -> Detector:
    # The copy is for a function that draws on its image.
    return lambda image, known, search: checked(function(image.copy()), "the detector")


def _existing(path: Path) -> Path:
    if not (path.is_file() and os.access(path, os.R_OK)):
        raise InputError(f"the detector's model {path} cannot be read: check the path")
    return path


def _blazepose(path: Path | None) -> Detector:
    if find_spec("ai_edge_litert") is None:
        raise InputError(NO_EXTRA)
    from msbp_ros.proposals.blazepose import BlazePose
    from msbp_ros.proposals.pose_models import default_models, models_in

    return BlazePose(*(models_in(path) if path else default_models()))


def _imported(module: str, name: str) -> Function:
    """The module may be in the working directory too."""
    sys.path.append(folder := os.getcwd())
    try:
        function: Function = reduce(getattr, name.split("."), import_module(module.removesuffix(".py")))  # type: ignore[assignment]
    except Exception as error:
        raise InputError(
            f"the detector {module}:{name} cannot be loaded ({error!r}): name a function in a module that is "
            "installed, or in this folder"
        ) from error
    finally:
        sys.path.remove(folder)
    if not callable(function):
        raise InputError(f"the detector {module}:{name} is not a function: name one that takes an image")
    return function
