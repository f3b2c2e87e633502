"""Frames saved as a clip folder."""

from contextlib import ExitStack
from io import FileIO
from pathlib import Path

import cv2

from msbp_ros.core.arrays import Array
from msbp_ros.core.errors import InputError
from msbp_ros.formats.calibration import save_calibration
from msbp_ros.formats.targets import save_targets
from msbp_ros.formats.text import FilePath, naming
from msbp_ros.formats.writing import append_whole, write_whole
from msbp_ros.intake.encodings import to_millimetres
from msbp_ros.trackers.targets import Targets
from msbp_ros.vision.frame import Frame


class ClipWriter:
    """Writes a file for each image, so that the clip is whole after every frame."""

    def __init__(self, folder: FilePath, targets: Targets | None = None, jpeg: bool = False) -> None:
        self.folder = Path(folder).expanduser()
        self.frames = 0
        self._targets, self._suffix = targets, ".jpg" if jpeg else ".png"
        self._size = (0, 0)
        with naming(self.folder):
            if self.folder.exists() and any(self.folder.iterdir()):
                raise InputError("the folder is not empty: give a new one")

    def write(self, frame: Frame) -> None:
        with naming(self.folder):
            if self.frames == 0:
                self._begin(frame)
            if frame.size != self._size:
                raise InputError(f"the image size changed after {self.frames} frames: record the rest separately")
            depth = None if frame.depth is None else to_millimetres(frame.depth)
            views = ("rgb", self._suffix, frame.image), ("right", self._suffix, frame.right), ("depth", ".png", depth)
            with ExitStack() as undo:
                for name, suffix, image in views:
                    if image is not None:
                        undo.callback(self._save(name, suffix, image).unlink)
                with FileIO(self.folder / "times.txt", "a") as times:
                    append_whole(times, f"{float(frame.stamp)!r}\n".encode())
                undo.pop_all()
        self.frames += 1

    def _begin(self, frame: Frame) -> None:
        self.folder.mkdir(parents=True, exist_ok=True)
        self._size = frame.size
        for name, camera in (("camera.yaml", frame.camera), ("right.yaml", frame.right_camera)):
            if camera is not None:
                save_calibration(self.folder / name, camera)
        if self._targets:
            save_targets(self.folder / "targets.yaml", self._targets)

    def _save(self, name: str, suffix: str, image: Array) -> Path:
        file = self.folder / name / f"{self.frames:06d}{suffix}"
        file.parent.mkdir(exist_ok=True)
        write_whole(file, cv2.imencode(suffix, image)[1].tobytes())
        return file
