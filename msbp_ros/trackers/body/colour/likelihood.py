"""From a sighting to a detection in metres.

A body's apparent size gives its distance, as far as its true size is known. Depth on its trunk, or feet on a known
floor, fix that distance, and so give the size.
"""

import math
from collections.abc import Sequence

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.trackers.body import anatomy
from msbp_ros.trackers.body.anatomy import L_ANKLE, MIRRORED, NODE_COUNT, R_ANKLE, SIZES, TRUNK
from msbp_ros.trackers.body.colour.sighting import Sighting
from msbp_ros.trackers.body.networks.crop import view_of
from msbp_ros.trackers.body.networks.lifter import framed, lift
from msbp_ros.trackers.body.networks.pose_net import Classification
from msbp_ros.trackers.body.people.appearance import SIZE_SPREAD, Appearance, colours_at
from msbp_ros.trackers.body.people.detection import Detection, Picture, Scene
from msbp_ros.trackers.body.pose.limbs import Belief
from msbp_ros.trackers.body.sensing.depth_input import DepthInput
from msbp_ros.trackers.body.sensing.lens import OUTSIDE, pixel_of
from msbp_ros.vision.floor import PICTURE_UP

Estimate = tuple[float, float]  # a logarithm and its deviation

SEEN_TRUST = 0.4
FACING_ODDS = 3.0  # that a detector's left is the left
# The ankle of a foot that stands is this high, give or take the second, which holds the floor's own error too.
ANKLE_M, ANKLE_ERROR_M = 0.09, 0.04
# The error of up, in radians: from the caller, and from the people in view.
GIVEN_UP_ERROR, VOTED_UP_ERROR = 0.008, 0.07
SKIN_M, DEPTH_ERROR = 0.09, 0.02
# Depth or a floor that gives a size beyond so many deviations of `SIZES` is that of something else.
PLAUSIBLE = 2.5
_NOTHING, _NO_RIVALS = np.empty(0), np.zeros((NODE_COUNT, 3, 3))


def detect(sighting: Sighting, sensor: DepthInput, scene: Scene) -> Detection:
    rays, trust, hints = sensor.rays_of(sighting.pixels), sighting.trust, sighting.hints
    # The second row has front and back confused: the sides are swapped, and what was near is far.
    rows = np.array([rays, rays[MIRRORED]]), np.array([trust, trust[MIRRORED]]), np.array([hints, -hints[MIRRORED]])
    given = sensor.up is not None
    lifted = lift(
        framed(
            *rows,
            np.array(2 * [sensor.up if given else scene.up if scene.floor and not sensor.blind else PICTURE_UP]),
            np.full(2, given),
        )
    )
    pose, error, up = lifted.poses[0], float(lifted.range_errors[0]), lifted.ups[0]
    found = _by_depth(pose, trust, scene), _by_floor(pose, trust, scene, given)
    low, high = math.log(SIZES[0]) - PLAUSIBLE * error, math.log(SIZES[1]) + PLAUSIBLE * error
    fixes = [fix for fix in found if fix and low < fix[0] < high]
    prior = _prior(fixes, error)
    size, size_error = _fused([prior, *((fix, math.hypot(own, error)) for fix, own in fixes)])
    scale, range_error = _scale(prior, error, fixes)
    # A joint that the detector did not see is a guess, however narrow.
    sights = np.clip(0.5 + 2 * (trust - SEEN_TRUST), 0, 1)
    belief, twin = (
        Belief(math.exp(scale) * lifted.poses[row], lifted.variances[row], _NO_RIVALS, own)
        for row, own in enumerate((sights, sights[MIRRORED]))
    )
    centre = anatomy.centre_of(belief.pose)
    twin.pose[:] *= math.hypot(*centre) / math.hypot(*anatomy.centre_of(twin.pose))
    whole = Classification(sighting.logit, math.exp(size), up, math.exp(scale) * float(lifted.heights_m[0]), _NOTHING)
    colours = colours_at(sensor.picture if scene.settings.use_color else None, sighting.pixels, sights)
    picture = Picture(twin, math.exp(scale), error, fixes, range_error, size_error)
    view = view_of(centre, scene.up, whole.size)
    return Detection(view, sighting.logit, _NOTHING, whole, belief, FACING_ODDS, centre, colours, picture)


def of_size(picture: Picture, known: Appearance) -> Picture:
    """With the scale and its error for somebody whose size is `known`."""
    scale, range_error = _scale((math.log(known.size), known.size_error), picture.noise, picture.fixes)
    return picture._replace(scale=math.exp(scale), range_error=range_error)


def _scale(size: Estimate, error: float, fixes: Sequence[Estimate]) -> Estimate:
    return _fused([(size[0], math.hypot(size[1], error)), *fixes])


def _prior(fixes: Sequence[Estimate], error: float) -> Estimate:
    """Of a size. It has heavy tails, for children."""
    surprise = max((fix**2 - 4 * (own**2 + error**2) for fix, own in fixes), default=0.0)
    return 0.0, math.sqrt(max(SIZE_SPREAD**2, 4 * surprise))


def _fused(estimates: Sequence[Estimate]) -> Estimate:
    precision = sum(error**-2 for _, error in estimates)
    return sum(value / error**2 for value, error in estimates) / precision, precision**-0.5


def _by_depth(pose: Array, trust: Array, scene: Scene) -> Estimate | None:
    """By how much to scale `pose`, if most of its trunk has depth."""
    (height, width), points = scene.depth.shape, (pose[TRUNK] + anatomy.centre_of(pose))[trust[TRUNK] > SEEN_TRUST] / 2
    pixels = [(pixel_of(scene.lens, x, y, z, width, height), z) for x, y, z in points.tolist()]
    scales = [(float(scene.depth.flat[pixel]) + SKIN_M) / z for pixel, z in pixels if pixel != OUTSIDE]
    scales = sorted(filter(math.isfinite, scales))
    return (math.log(scales[len(scales) // 2]), DEPTH_ERROR) if len(scales) > 2 else None


def _by_floor(pose: Array, trust: Array, scene: Scene, levelled: bool) -> Estimate | None:
    """By how much to scale `pose` to put its lower foot on the floor."""
    if not (floor := scene.floor) or min(trust[L_ANKLE], trust[R_ANKLE]) < SEEN_TRUST:
        return None
    foot = min(pose[[L_ANKLE, R_ANKLE]], key=floor.up.dot)
    below_m, drop_m = -float(floor.up.dot(foot)), floor.height_m - ANKLE_M
    if min(below_m, drop_m) < ANKLE_ERROR_M or anatomy.uprightness(pose, floor.up) < 0.5:
        return None
    tilt = GIVEN_UP_ERROR if levelled else VOTED_UP_ERROR
    return math.log(drop_m / below_m), math.hypot(ANKLE_ERROR_M, tilt * math.hypot(*foot)) / drop_m
