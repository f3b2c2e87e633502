"""MediaPipe Pose, the neural tracker that both body models are compared with."""

from collections.abc import Callable, Sequence
from importlib import import_module
from importlib.util import find_spec
from typing import Any

import cv2

from msbp_ros.bench.harness import cpu_ms
from msbp_ros.core.arrays import Array
from msbp_ros.vision.frame import Frame

MISSING = "MediaPipe is not installed, so it was not measured: `make bench` runs in an environment that has it."


def has_mediapipe() -> bool:
    return find_spec("mediapipe") is not None


def mediapipe_pose() -> Callable[[Frame], Any]:
    """A new tracker of model complexity 1, which gives a frame's landmarks or None."""
    pose = import_module("mediapipe").solutions.pose.Pose(model_complexity=1)

    def landmarks(frame: Frame) -> Any:
        assert frame.image is not None
        return pose.process(cv2.cvtColor(frame.image, cv2.COLOR_BGR2RGB)).pose_landmarks

    return landmarks


def mediapipe_ms(frames: Sequence[Frame]) -> Array | None:
    """Its CPU time on each frame, once its model is loaded. None where it is not installed."""
    if not has_mediapipe():
        return None
    landmarks = mediapipe_pose()
    landmarks(frames[0])
    return cpu_ms(landmarks, frames)
