"""Where MediaPipe's two pose networks come from.

Release 0.10.21 is the last that carries them. It does not install on ARM or on Python 3.13, but its wheel can be
downloaded anywhere, and the networks in it run anywhere.
"""

import hashlib
import logging
import subprocess
import sys
import tempfile
import zipfile
import zlib
from importlib.util import find_spec
from pathlib import Path

from msbp_ros.core.cache import cache_candidates, cache_folder
from msbp_ros.core.errors import InputError

# The finder and the reader: in MediaPipe's package, and in a pose landmarker's .task bundle.
IN_PACKAGE = (
    "mediapipe/modules/pose_detection/pose_detection.tflite",
    "mediapipe/modules/pose_landmark/pose_landmark_full.tflite",
)
IN_BUNDLE = ("pose_detector.tflite", "pose_landmarks_detector.tflite")
DIGESTS = (
    "9ba9dd3d42efaaba86b4ff0122b06f29c4122e756b329d89dca1e297fd8f866c",
    "e9a5c5cb17f736fafd4c2ec1da3b3d331d6edbe8a0d32395855aeb2cdfd64b9f",
)
KEPT_NAME = "mediapipe_pose_0.10.21.task"
DOWNLOAD = (
    "download mediapipe==0.10.21 --no-deps --only-binary :all: --platform manylinux_2_28_x86_64 --python-version 3.11"
)
DOWNLOAD_S = 600
LARGEST_MODEL_BYTES = 256 * 2**20


def default_models() -> list[bytes]:
    """From an installed MediaPipe that has them, or the cache, or else by pip, once."""
    if (package := find_spec("mediapipe")) and package.origin:
        files = [Path(package.origin).parents[1] / name for name in IN_PACKAGE]
        if all(file.is_file() for file in files):
            return [file.read_bytes() for file in files]
    for folder in cache_candidates():
        try:
            return _verified(models_in(folder / KEPT_NAME))
        except InputError:
            continue
    models = _downloaded()
    if kept := cache_folder():
        _keep(models, kept)
    return models


def fetch_models() -> Path:
    """Put the networks in the cache, wherever they come from, and give their file."""
    if not (folder := cache_folder()):
        raise InputError("there is no folder to keep the pose model in: set MSBP_CACHE to one of your own")
    return _keep(default_models(), folder)


def _keep(models: list[bytes], folder: Path) -> Path:
    with tempfile.NamedTemporaryFile(dir=folder, delete=False) as file, zipfile.ZipFile(file, "w") as bundle:
        for name, model in zip(IN_BUNDLE, models, strict=True):
            bundle.writestr(name, model)
    Path(file.name).chmod(0o644)
    return Path(file.name).replace(folder / KEPT_NAME)


def models_in(path: Path) -> list[bytes]:
    """From a .task bundle, or a wheel of MediaPipe. Both are zip files."""
    try:
        with zipfile.ZipFile(path) as archive:
            sizes = {entry.filename: entry.file_size for entry in archive.infolist()}
            for names in (IN_BUNDLE, IN_PACKAGE):
                if all(0 < sizes.get(name, 0) <= LARGEST_MODEL_BYTES for name in names):
                    return [archive.read(name) for name in names]
    except (OSError, EOFError, zipfile.BadZipFile, zlib.error):
        pass
    raise InputError(f"{path} holds no pose model: name a whole pose_landmarker_*.task, or MediaPipe 0.10.21's wheel")


def _downloaded() -> list[bytes]:
    logging.getLogger("msbp_ros").warning("fetching MediaPipe's pose model with pip (36 MB, once)")
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "pip", *DOWNLOAD.split(), "--retries", "1", "--dest", folder]
        try:
            said = subprocess.run(command, capture_output=True, text=True, timeout=DOWNLOAD_S, check=False).stderr
        except subprocess.TimeoutExpired:
            said = "it took too long"
        for wheel in Path(folder).glob("*.whl"):
            return _verified(models_in(wheel))
    raise InputError(
        f"MediaPipe's pose model could not be fetched ({(said.strip().splitlines() or ['pip failed'])[-1]}): "
        f"on any computer run `pip {DOWNLOAD}`, and set detector to that wheel or to a pose_landmarker_*.task"
    )


def _verified(models: list[bytes]) -> list[bytes]:
    if tuple(hashlib.sha256(model).hexdigest() for model in models) != DIGESTS:
        raise InputError("the pose model that pip fetched is not MediaPipe 0.10.21's: check pip's index")
    return models
