"""The body model on colour alone: its cost beside MediaPipe, and its scores."""

from importlib.util import find_spec
from itertools import islice

import cv2
import numpy as np

from msbp_ros.api import create_tracker, open_source
from msbp_ros.bench.harness import Bench, cpu_ms
from msbp_ros.bench.pose_peer import MISSING, mediapipe_ms
from msbp_ros.bench.scoring import FIGURES, score_sets
from msbp_ros.proposals.detectors import NO_EXTRA
from msbp_ros.trackers.result import Result, State
from msbp_ros.vision.frame import Frame

SUMMARY = "body on colour alone: CPU beside MediaPipe for one person and five; scores"
ROUNDS, CONFIG = 3, {"detector": "mediapipe"}


def run(bench: Bench) -> None:
    if not find_spec("ai_edge_litert"):
        bench.note(NO_EXTRA)
        return
    for clip in bench.clips("upper_body", "rgbd_traffic"):
        frames = islice(open_source(clip), 6 if bench.quick else None)
        _speed(bench, [Frame(frame.stamp, frame.image, camera=frame.camera) for frame in frames])
    if clips := [clip for clip in bench.clips("body", "still_five" if bench.quick else "*") if any(clip.glob("rgb*"))]:
        sets = score_sets(clips, config=CONFIG, depth=False)
        columns = [figure for figure in FIGURES if any(figure in figures for figures in sets.values())]
        rows = [(name, *map(figures.get, columns)) for name, figures in sets.items()]
        bench.table("Body on colour alone: scores (error in mm)", ("set", *columns), rows)


def _speed(bench: Bench, alone: list[Frame]) -> None:
    rows, tracker = [], create_tracker("body", config=CONFIG)
    tracker.warm_up()
    for name, frames in (("one person", alone), ("five copies of them", _fivefold(alone))):
        results, ours, theirs = list[Result](), [], []
        for _ in range(1 if bench.quick else ROUNDS):
            tracker.reset()
            ours.append(cpu_ms(lambda frame, kept=results: kept.append(tracker.update(frame)), frames))  # type: ignore[misc]
            theirs.append(np.nan if (times := mediapipe_ms(alone[:60])) is None else times.mean())
        people = np.mean([sum(person.state != State.LOST for person in result.people) for result in results])
        rows.append(
            (name, people, np.mean(ours), np.percentile(ours, 99), np.mean(theirs), np.mean(ours) / np.mean(theirs))
        )
    header = (
        "rgbd_traffic, 30 Hz",
        "people followed",
        "ours, mean",
        "slowest 1%",
        "MediaPipe on one person",
        "ours / peer",
    )
    bench.table("Body on colour alone: CPU ms a frame", header, rows)
    if times is None:
        bench.note(MISSING)


def _fivefold(frames: list[Frame]) -> list[Frame]:
    """Three small copies above two, each at another moment of the clip."""
    images, copies = [frame.image for frame in frames if frame.image is not None], []
    height, width = images[0].shape[0] // 2, images[0].shape[1] // 3
    small = [
        cv2.resize(image[:, width // 2 : -width // 2], (width, height), interpolation=cv2.INTER_AREA)
        for image in images
    ]
    there_and_back = small + small[::-1]
    for index, frame in enumerate(frames):
        image = np.zeros_like(images[0])
        for copy in range(5):
            top, left = copy // 3 * height, copy % 3 * width
            image[top : top + height, left : left + width] = there_and_back[(index + 17 * copy) % len(there_and_back)]
        copies.append(Frame(frame.stamp, image, camera=frame.camera))
    return copies
