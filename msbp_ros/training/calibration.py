"""Turns the pose network's logit and a few cues into the log-odds of a person (Liang and Meyer 2022).

The tracker's own search runs on scenes that the networks never saw, and a logistic regression is fitted to its finds.
"""

from collections.abc import Iterable, Iterator, Mapping

import numpy as np
from tqdm import tqdm

from msbp_ros.core.arrays import Array
from msbp_ros.trackers.body.people.detection import CUES, Detector, Scene
from msbp_ros.trackers.body.people.search import Search
from msbp_ros.trackers.body.settings import PeopleSettings
from msbp_ros.training.rendering.sensor import PART_LABELS
from msbp_ros.training.truth import Picture, picture_of
from msbp_ros.vision.floor import PICTURE_UP, Floor

UNCALIBRATED = np.eye(len(CUES))[CUES.index("logit")]
FOUND_M = 0.4  # a detection this near to somebody's anchor is of them
PASSES = 60
RIDGE, NEWTON_STEPS = 1.0, 12


def calibrate(weights: Mapping[str, Array], scenes: Iterable[np.void]) -> Array:
    """The weight of each of `CUES`."""
    rows = np.array(list(examples({**weights, "calibration": UNCALIBRATED}, scenes))).reshape(-1, len(CUES) + 1)
    return fit_logistic(rows[:, :-1], rows[:, -1], UNCALIBRATED)


def fit_logistic(cues: Array, labels: Array, prior: Array) -> Array:
    """By Newton's steps, with a Gaussian around `prior`."""
    weights = prior.copy()
    for _ in range(NEWTON_STEPS):
        chances = 1 / (1 + np.exp(-(cues @ weights).clip(-30, 30)))
        curvature = cues.T * (chances * (1 - chances)) @ cues + RIDGE * np.eye(len(prior))
        step = np.linalg.solve(curvature, cues.T @ (labels - chances) - RIDGE * (weights - prior))
        weights += step / max(np.abs(step).max(), 1)
    return weights


def examples(weights: Mapping[str, Array], scenes: Iterable[np.void]) -> Iterator[list[float]]:
    """The cues of each detection, and then whether it is of a person. In half of the scenes the floor is known."""
    detector, search = Detector(weights), Search(weights)
    for index, record in enumerate(tqdm(scenes, "calibrating", disable=None)):
        picture, levelled, up = picture_of(record), index % 2 == 0, record["up"].astype(np.float64)
        floor, up = Floor(up, float(record["height_m"])), up if levelled else PICTURE_UP
        scene = Scene(picture.depth, picture.lens, None, up, levelled, floor, False, 0.1, PeopleSettings())
        # An hour apart, so that no scene's clutter is remembered in the next.
        for detection in search.run(detector, scene, picture.grid, [], PASSES, 3600.0 * index):
            person = (np.linalg.norm(picture.anchors - detection.view.centre, axis=1) < FOUND_M).any()
            if person or not _on_somebody(picture, detection.belief.pose[detection.belief.sights > 0.5]):
                yield [*detection.cues, person]


def _on_somebody(picture: Picture, joints: Array) -> bool:
    """A poor fit to a person is neither right nor a false alarm."""
    lens, labels = picture.lens, picture.scene["labels"]
    columns, rows = (joints[:, :2] / np.maximum(joints[:, 2:], 0.1) * lens.fx + (lens.cx, lens.cy)).astype(int).T
    on = labels[rows.clip(0, len(labels) - 1), columns.clip(0, labels.shape[1] - 1)] >= PART_LABELS
    return bool(on.sum() > len(on) / 2)
