"""One close look at a place: whether it shows a person, and their pose as this frame alone has it."""

import math
from typing import NamedTuple

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.jit import kernel
from msbp_ros.trackers.body import anatomy
from msbp_ros.trackers.body.anatomy import LEAN_M, NODE_COUNT, SIZES
from msbp_ros.trackers.body.networks.crop import View, anchor_of, view_of
from msbp_ros.trackers.body.networks.layers import Weights
from msbp_ros.trackers.body.networks.pose_net import Classification, PoseNet
from msbp_ros.trackers.body.people.appearance import colours_of
from msbp_ros.trackers.body.pose import joints, limbs
from msbp_ros.trackers.body.pose.arms import FARTHEST_M, ArmFitter
from msbp_ros.trackers.body.pose.facing import left_near, likeliest_left
from msbp_ros.trackers.body.pose.limbs import Belief, Prediction
from msbp_ros.trackers.body.pose.skin import Skin
from msbp_ros.trackers.body.pose.surface import Surface, surface_of
from msbp_ros.trackers.body.sensing.lens import Lens, blind_outside
from msbp_ros.trackers.body.settings import PeopleSettings
from msbp_ros.vision.floor import Floor

# The log-odds at which a newcomer is reported. A miss costs most close by, so the bar comes down between these distances.
REPORTED_LOGIT, CLOSE_LOGIT, CLOSE_M = 1.7, 0.0, (1.1, 1.6)
HOPE = 1.5  # a newcomer who lacks less is followed on trial
# The network's own logit. A crop under the first is given up, and for one under the second its mirror image is asked too.
HOPELESS_LOGIT, SURE_LOGIT = -2.0, 4.0
# A crop is moved onto what it found, at most so many times, while that is farther than this from its centre.
FOLLOWING, FINDING = (1, 0.17), (2, 0.06)
# What the calibration weighs. The last three count only where the floor is known.
CUES = ("bias", "logit", "vagueness", "shown", "smallness", "distance", "floor", "tilt", "lift")
NO_ARMS = np.empty((0, 3, 3))
_NO_IMAGE = np.empty((0, 3), np.uint8)


class Scene(NamedTuple):
    """One frame, as the detector reads it."""

    depth: Array
    lens: Lens
    image: Array | None  # of the depth's size
    up: Array
    levelled: bool  # whether `up` is more than a guess
    floor: Floor | None
    grounded: bool  # whether speeds are over the ground
    dt: float
    settings: PeopleSettings

    def view_of(self, pose: Array, size: float, seen_up: Array) -> View:
        """`seen_up` is the network's, for a camera that is not levelled yet."""
        top = anatomy.axis_of(pose) + LEAN_M * (self.up if self.levelled else seen_up)
        return view_of(anchor_of(pose, self.depth, self.lens), top, size)


class Prior(NamedTuple):
    """What is known of somebody who is followed."""

    prediction: Prediction
    left: Array
    skin: Skin
    neighbours: Array  # (arms, 3, 3) where other people's arms are expected


class Detection(NamedTuple):
    view: View
    logit: float  # the calibrated log-odds of a person
    cues: Array  # that those are made of
    whole: Classification
    belief: Belief
    facing: float  # the log-odds that the belief's left is the left
    centre: Array
    colours: Array

    @property
    def hopeful(self) -> bool:
        return self.logit > bar_for(self.view) - HOPE


def farness(view: View) -> float:
    return min(max((view.distance_m - CLOSE_M[0]) / (CLOSE_M[1] - CLOSE_M[0]), 0), 1)


def bar_for(view: View) -> float:
    return CLOSE_LOGIT + farness(view) * (REPORTED_LOGIT - CLOSE_LOGIT)


class Detector:
    """The working memory of one thread. `passes` counts the work, as runs through one half of the network."""

    def __init__(self, weights: Weights, hopeless_logit: float = HOPELESS_LOGIT) -> None:
        self._hopeless_logit = hopeless_logit
        self._net, self._tables, self._arms = PoseNet(weights), limbs.limb_tables(), ArmFitter()
        self._calibration, self.passes = weights["calibration"].astype(np.float64), 0

    def classify(self, scene: Scene, view: View) -> Classification:
        self.passes += 1
        return self._net.classify(scene.depth, scene.lens, view)

    def detect(self, scene: Scene, view: View, prior: Prior | None = None) -> Detection | None:
        """What is found from `view`, if it may be somebody."""
        moves, near_m = FOLLOWING if prior else FINDING
        while True:
            # Each move must bring a newcomer nearer to the bar.
            least = self._hopeless_logit + (0 if prior else (1 - moves / (FINDING[0] + 2)) * bar_for(view))
            if (whole := self.classify(scene, view)).logit < least:
                return None
            size = view.size if prior else min(max(whole.size, SIZES[0]), SIZES[1])
            prediction = prior.prediction if prior else joints.predict(joints.joints_at(view.centre, size), 0.0)
            left = prior.left if prior else likeliest_left(whole.left_logs, view.axes)
            facing, left = left_near(whole.left_logs, view.axes, left)
            candidates = self._net.propose(view, left, prediction.pose, scene.settings.hypotheses + 1)
            belief, self.passes = limbs.infer(self._tables, candidates, prediction), self.passes + 1
            better = scene.view_of(belief.pose, size, whole.up)
            if not moves or (math.dist(better.centre, view.centre) < near_m and (prior or moves < FINDING[0])):
                break
            view, moves = better, moves - 1
        cues, net = _cues(scene, view, whole, belief), self._net
        if view.distance_m < FARTHEST_M:
            self._arms.refine(belief, candidates, prediction, view, self._surface(scene, view, belief, left, prior))
        blind_outside(scene.depth, scene.lens, belief.pose, belief.sights)
        image = _NO_IMAGE if scene.image is None else scene.image.reshape(-1, 3)
        colours = colours_of(image, net.pixels, net.relief, net.maps)
        if whole.logit < SURE_LOGIT:
            cues[1] = (whole.logit + self.classify(scene, view.mirrored).logit) / 2
        logit = float(cues.dot(self._calibration))
        return Detection(view, logit, cues, whole, belief, facing, anatomy.centre_of(belief.pose), colours)

    def _surface(self, scene: Scene, view: View, belief: Belief, left: Array, prior: Prior | None) -> Surface:
        net, scale = self._net, view.axes.T / view.size
        pose, taken = belief.pose.dot(scale), prior.neighbours.dot(scale) if prior else NO_ARMS
        faces_us = scene.image is not None and bool(left.dot(view.axes[0]) > 0.3)
        surface = surface_of(net.relief, net.maps, pose, taken, view.distance_m / view.size, faces_us)
        if scene.image is not None and faces_us:
            (prior.skin if prior else Skin()).mark(surface, pose, scene.image, net.pixels, scene.dt)
        return surface


def _cues(scene: Scene, view: View, whole: Classification, belief: Belief) -> Array:
    """What the network's own logit leaves out: how sharp a pose it drew, and whether it sees the floor where it is."""
    own = [1.0, whole.logit, *_sharpness(belief, whole.size), max(-math.log(whole.size) - 0.1, 0), view.distance_m / 5]
    if scene.floor is None or not scene.levelled:
        return np.array([*own, 0, 0, 0])
    up, height_m = scene.floor.up, scene.floor.height_m
    tilt, lift_m = math.dist(anatomy.unit(whole.up), up), abs(height_m + up.dot(view.centre) - whole.height_m)
    return np.array([*own, 1, min(tilt, 1), min(lift_m, 1)])


@kernel
def _sharpness(belief: Belief, size: float) -> tuple[float, float]:
    """The mean logarithm of the deviations of the joints in sight, over 5 cm, and the share of those joints."""
    total, logs = 0.0, 0.0
    for node in range(NODE_COUNT):
        rivals = belief.rivals[node, 0, 0] + belief.rivals[node, 1, 1] + belief.rivals[node, 2, 2]
        variance = (2 * belief.variances[node, 0] + belief.variances[node, 1] + rivals) / (0.05 * size) ** 2
        total, logs = total + belief.sights[node] + 0.02, logs + (belief.sights[node] + 0.02) * np.log(variance) / 2
    return logs / total, total / NODE_COUNT
