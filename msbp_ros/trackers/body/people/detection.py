"""One close look at a place: whether it shows a person, and their pose as this frame alone has it."""

import math
from typing import NamedTuple

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.trackers.body import anatomy
from msbp_ros.trackers.body.anatomy import SIZES, TOP
from msbp_ros.trackers.body.networks.crop import View, view_of_body
from msbp_ros.trackers.body.networks.layers import Weights
from msbp_ros.trackers.body.networks.pose_net import Classification, PoseNet
from msbp_ros.trackers.body.people.appearance import colours_of
from msbp_ros.trackers.body.pose import joints, limbs
from msbp_ros.trackers.body.pose.arms import FARTHEST_M, ArmFitter
from msbp_ros.trackers.body.pose.facing import left_near, likeliest_left
from msbp_ros.trackers.body.pose.limbs import Belief, Prediction
from msbp_ros.trackers.body.pose.skin import Skin
from msbp_ros.trackers.body.pose.surface import Surface, surface_of
from msbp_ros.trackers.body.sensing.lens import Lens, blind_outside, uncovered_share
from msbp_ros.trackers.body.settings import PeopleSettings
from msbp_ros.vision.floor import Floor

# A newcomer is reported from the first log-odds on, and followed on trial if they lack less than the second.
REPORTED_LOGIT, HOPE = 1.2, 1.5
# Of the network's own logit: under the first a crop is given up, and under the others its mirror image is asked too,
# for a newcomer and for somebody who is followed.
HOPELESS_LOGIT, SURE_LOGITS = -2.0, (4.0, 2.5)
# Little shows of somebody who steps in close by. That something has is evidence, which fades between these distances.
STEPPED_IN_ODDS, CLOSE_M = 3.6, (1.1, 1.5)
CLOSE_ODDS = 1.3  # with no step, since little shows of somebody who stands there already
LEGS_ALONE_ODDS = -0.7  # farther off, where real rooms have more stools and stands than the renders
# Far off, a strip of a post beside somebody or at the picture's edge looks like a person. But it does not walk.
HALF_HIDDEN_ODDS, HALF_HIDDEN_M, WALKING_M_S = -1.2, 3.0, 0.8
# A crop is moved onto what it found, at most so many times, while that is farther than this from its centre.
FOLLOWING, FINDING = (1, 0.17), (2, 0.06)
SMALLER = 0.85
# What the calibration weighs. The last two count only where the floor is known.
CUES = ("bias", "logit", "distance", "proposed", "floor", "lift")
USUAL_SCORE = 4.0  # of the proposal network, for a person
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
    stepped_in: bool = False  # whether something has just done so close by

    def stepping_odds(self, view: View) -> float:
        closeness = min(max((CLOSE_M[1] - view.distance_m) / (CLOSE_M[1] - CLOSE_M[0]), 0), 1)
        return closeness * (STEPPED_IN_ODDS if self.stepped_in else CLOSE_ODDS)

    def view_of(self, pose: Array, size: float, seen_up: Array) -> View:
        """`seen_up` is the network's, for a camera that is not levelled yet."""
        return view_of_body(pose, size, self.up if self.levelled else seen_up, self.depth, self.lens)


class Prior(NamedTuple):
    """What is known of somebody who is followed."""

    prediction: Prediction
    left: Array
    skin: Skin
    neighbours: Array  # (arms, 3, 3) where other people's arms are expected
    speed_m_s: float = 0.0


class Picture(NamedTuple):
    """What a detection from colour has besides. Errors are shares of the distance and of the size."""

    twin: Belief  # if the detector has confused front and back
    scale: float  # the size that would look like this at the detection's distance
    noise: float  # of that apparent size
    fixes: list[tuple[float, float]]  # the logarithms of the scale that depth and the floor give, and their errors
    range_error: float
    size_error: float


class Detection(NamedTuple):
    view: View
    logit: float  # the calibrated log-odds of a person
    cues: Array  # that those are made of
    whole: Classification
    belief: Belief
    facing: float  # the log-odds that the belief's left is the left
    centre: Array
    colours: Array
    picture: Picture | None = None

    @property
    def range_error(self) -> float:
        """The share of their distance by which all joints may be off together."""
        return self.picture.range_error if self.picture else 0.0

    def gap_m(self, place: Array, stray_m: float, last: "Detection") -> float:
        """How far it is from the `place` of somebody who strays so much, and whose detection was `last`.

        Along the ray, a gap counts as far as distance is known, and not if they look as large as they should.
        """
        gap_m, error_m = (
            math.dist(self.centre.tolist(), place.tolist()),
            max(self.range_error, last.range_error) * self.view.distance_m,
        )
        if not error_m:
            return gap_m
        along_m = float((self.centre - place).dot(self.view.axes[2]))
        rescaled_m = (
            (last.picture.scale / self.picture.scale - 1) * self.view.distance_m
            if self.picture and last.picture
            else 0.0
        )
        least_m = min(abs(along_m), abs(along_m + rescaled_m))
        return math.sqrt(max(gap_m**2 - along_m**2, 0) + (least_m * stray_m) ** 2 / (error_m**2 + stray_m**2))

    @property
    def score(self) -> float:
        """Of the proposal that it began with."""
        return USUAL_SCORE * (1.0 if self.picture else math.exp(self.cues[CUES.index("proposed")]))

    @property
    def hopeful(self) -> bool:
        return self.logit > REPORTED_LOGIT - HOPE


class Detector:
    """The working memory of one thread. `passes` counts the work, as runs through one half of the network."""

    def __init__(self, weights: Weights, hopeless_logit: float = HOPELESS_LOGIT) -> None:
        self._hopeless_logit = hopeless_logit
        self._net, self._tables, self._arms = PoseNet(weights), limbs.limb_tables(), ArmFitter()
        self._calibration, self.passes = weights["calibration"].astype(np.float64), 0

    def classify(self, scene: Scene, view: View) -> Classification:
        self.passes += 1
        return self._net.classify(scene.depth, scene.lens, view)

    def detect(
        self, scene: Scene, view: View, prior: Prior | None = None, score: float = USUAL_SCORE
    ) -> Detection | None:
        """What is found from `view`, if it may be somebody. `score` is that of the proposal that led there."""
        moves, near_m = FOLLOWING if prior else FINDING
        while True:
            # Each move must bring a newcomer nearer to the bar. A child in an adult's crop starts from further below.
            whole = self.classify(scene, view)
            resized = moves == FINDING[0] and whole.size < SMALLER * view.size
            least = self._hopeless_logit + (0 if prior or resized else (1 - moves / (FINDING[0] + 2)) * REPORTED_LOGIT)
            if whole.logit + scene.stepping_odds(view) / 2 < least:
                return None
            size = view.size if prior else min(max(whole.size, SIZES[0]), SIZES[1])
            prediction = prior.prediction if prior else joints.predict(joints.joints_at(view.centre, size), 0.0)
            left = prior.left if prior else likeliest_left(whole.left_logs, view.axes)
            facing, left = left_near(whole.left_logs, view.axes, left)
            candidates = self._net.propose(view, left, prediction.pose, scene.settings.hypotheses + 1)
            belief, self.passes = limbs.infer(self._tables, candidates, prediction), self.passes + 1
            better = scene.view_of(belief.pose, size, whole.up)
            if not moves or (better.gap_m(view) < near_m and (prior or moves < FINDING[0])):
                break
            view, moves = better, moves - 1
        net = self._net
        if view.distance_m < FARTHEST_M:
            self._arms.refine(belief, candidates, prediction, view, self._surface(scene, view, belief, left, prior))
        blind_outside(scene.depth, scene.lens, belief.pose, belief.sights)
        image = _NO_IMAGE if scene.image is None else scene.image.reshape(-1, 3)
        colours = colours_of(image, net.pixels, net.relief, net.maps)
        mirrored = self.classify(scene, view.mirrored) if whole.logit < SURE_LOGITS[bool(prior)] else whole
        cues = _cues(scene, view, (whole.logit + mirrored.logit) / 2, whole.height_m, score)
        logit = float(cues.dot(self._calibration)) + _hidden_odds(scene, view, belief, prior.speed_m_s if prior else 0)
        # Else a shin that steps in would pass for the raised arm of somebody who lies on the bare floor.
        if (odds := scene.stepping_odds(view)) and anatomy.uprightness(belief.pose, scene.up) > anatomy.UPRIGHT_COSINE:
            logit += odds
        return Detection(view, logit, cues, whole, belief, facing, anatomy.centre_of(belief.pose), colours)

    def _surface(self, scene: Scene, view: View, belief: Belief, left: Array, prior: Prior | None) -> Surface:
        net, scale = self._net, view.axes.T / view.size
        pose, taken = belief.pose.dot(scale), prior.neighbours.dot(scale) if prior else NO_ARMS
        faces_us = scene.image is not None and bool(left.dot(view.axes[0]) > 0.3)
        surface = surface_of(net.relief, net.maps, pose, taken, view.distance_m / view.size, faces_us)
        if scene.image is not None and faces_us:
            (prior.skin if prior else Skin()).mark(surface, pose, scene.image, net.pixels, scene.dt)
        return surface


def _hidden_odds(scene: Scene, view: View, belief: Belief, speed_m_s: float) -> float:
    """What counts against somebody whose head and shoulders are out of sight, wholly or in part."""
    if max(belief.sights[TOP].tolist()) < 0.5:
        return LEGS_ALONE_ODDS * (view.distance_m > CLOSE_M[1])
    if view.distance_m < HALF_HIDDEN_M or speed_m_s > WALKING_M_S:
        return 0.0
    # All at the depth of the nearest, so that in profile one shoulder does not count as hiding the other.
    top = belief.pose[TOP]
    top = top * (top[:, 2].min() / np.maximum(top[:, 2:], 1e-3))
    hidden = uncovered_share(scene.depth, scene.lens, top, np.ones(len(TOP))) < 0.9
    return HALF_HIDDEN_ODDS * hidden * (1 - (speed_m_s / WALKING_M_S) ** 2)


def _cues(scene: Scene, view: View, logit: float, height_m: float, score: float) -> Array:
    """Beside the logit: how far away, its proposal, and how far off the network puts the floor."""
    own = [1.0, logit, view.distance_m / 5, math.log(score / USUAL_SCORE)]
    if scene.floor is None or not scene.levelled:
        return np.array([*own, 0, 0])
    lift_m = scene.floor.height_m + view.height_along(scene.floor.up) - height_m
    return np.array([*own, 1, min(abs(lift_m), 1)])
