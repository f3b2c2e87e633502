"""How well each sample of each limb lies on the observed points (Bernier, section 3.3, equation 1).

A score is the sum over the points of a shape's Gaussian times the point's confidence. It is divided by the
area of the shape, so that a limb in full view scores about 1 at any distance and block size.
"""

from typing import NamedTuple

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.fastmath import exp_negative
from msbp_ros.core.jit import inline_kernel, kernel
from msbp_ros.trackers.upper_body.paper import limbs
from msbp_ros.trackers.upper_body.paper.limbs import HEAD, L_ARM, L_FOREARM, L_HAND, LIMBS, TORSO, Placed
from msbp_ros.vision.blocks import Blocks, Lens
from msbp_ros.vision.camera import Camera

F = np.float32
SPHERE, CYLINDERS, PATCH, DISK = range(4)


class Shape(NamedTuple):
    """A limb's visible surface, in metres."""

    kind: int
    half_width: float
    half_length: float
    relief: float  # how far the surface is in front of the centre
    sigma: float  # of the distance to the surface in depth
    rim: float = 0.0  # the width of the strips or the ring
    rim_score: float = 0.0
    plain: float = 1.0  # what a point without skin colour counts for


_ARM = Shape(PATCH, 0.035, limbs.ARM_LENGTH_M / 2, 0.04, 0.03, 0.04, -0.6)
_FOREARM = Shape(PATCH, 0.028, limbs.FOREARM_LENGTH_M / 2, 0.03, 0.03, 0.04, -0.7)
_HAND = Shape(DISK, 0.04, 0.04, 0.02, 0.03, 0.04, -0.2, 0.15)
SHAPES = [
    Shape(SPHERE, limbs.HEAD_RADIUS_M, limbs.HEAD_RADIUS_M, limbs.HEAD_RADIUS_M, 0.02, plain=0.4),
    Shape(CYLINDERS, limbs.TORSO_HALF_WIDTH_M, limbs.TORSO_LENGTH_M / 2, limbs.TORSO_HALF_DEPTH_M, 0.035),
    *(_ARM, _ARM, _FOREARM, _FOREARM, _HAND, _HAND),
]
# The log-likelihood of a score of 1. The paper gives no scale; a sharper one leaves too few samples alive.
WEIGHTS = np.array([20, 25, 10, 10, 10, 10, 12, 12], F)
EDGE_SIGMA_M = 0.012  # of the distance beyond a shape's outline, which is known better than depth
RIM_GAP_M = 0.02  # between a shape and its strips or ring: room for thicker limbs and for sleeves
# The upper cylinder of the torso, which joins the shoulders.
YOKE_HALF_WIDTH_M, YOKE_HALF_HEIGHT_M, YOKE_RELIEF_M = 0.19, 0.045, 0.06
# An arm that points more steeply than this along the line of sight shows no patch, and has the fixed score.
STEEPEST_RAD = np.radians(65)
UNSEEN_SCORE = 0.35


class Points(NamedTuple):
    """The blocks that have depth, row by row. `areas` is each one's confidence times its area in square metres."""

    x: Array
    y: Array
    z: Array
    areas: Array
    skin: Array
    row_starts: Array
    lens: Lens


def observed_points(blocks: Blocks) -> Points:
    """The observations of section 3.3."""
    rows, columns = np.nonzero(blocks.confidence)
    z, lens = blocks.depth[rows, columns], blocks.lens
    x, y = ((columns - lens.cx) / lens.fx * z).astype(F), ((rows - lens.cy) / lens.fy * z).astype(F)
    areas = blocks.confidence[rows, columns] * z * z / F(lens.fx * lens.fy)
    row_starts = np.searchsorted(rows, np.arange(len(blocks.depth) + 1))
    return Points(x, y, z, areas, blocks.skin[rows, columns], row_starts, lens)


def limb_scores(samples: Array, placed: Placed, points: Points, camera: Camera) -> tuple[Array, Array]:
    """Each sample's score (limbs, samples), and the share of it that the camera cannot see."""
    scores = np.empty((len(LIMBS), samples.shape[2]), F)
    for limb, shape in enumerate(SHAPES):
        axes = np.stack([placed.centres[limb], placed.across[limb], placed.along[limb], placed.back[limb]])
        _score(shape, axes, points, scores[limb])
    arms = slice(L_ARM, L_HAND)
    scores[arms] /= np.maximum(np.cos(samples[arms, limbs.TILT]), np.cos(STEEPEST_RAD)) ** FORESHORTEN
    unseen = sum(_outside(ends, camera) for ends in (placed.starts, placed.centres, placed.ends)) / F(3)
    steep = np.abs(samples[arms, limbs.TILT]) > STEEPEST_RAD
    scores[arms][steep], unseen[arms][steep] = 0, 1
    return scores, unseen


FORESHORTEN = 0.5


def log_likelihoods(scores: Array, unseen: Array) -> Array:
    """The logarithm of equation 1."""
    return np.asarray(WEIGHTS[:, None] * (scores + unseen * np.maximum(F(UNSEEN_SCORE) - scores, 0)))


def _outside(points: Array, camera: Camera) -> Array:
    u, v = camera.fx * points[:, 0] / points[:, 2] + camera.cx, camera.fy * points[:, 1] / points[:, 2] + camera.cy
    return ((u < 0) | (u > camera.width) | (v < 0) | (v > camera.height)).astype(F)


@kernel
def _score(shape: Shape, axes: Array, points: Points, scores: Array) -> None:
    """`axes` is (centre, across, along, back; 3; samples)."""
    width, length, relief, rim = F(shape.half_width), F(shape.half_length), F(shape.relief), F(shape.rim)
    sharpness, rim_score, plain = F(-0.5 / shape.sigma**2), F(shape.rim_score), F(shape.plain)
    area = (np.pi if shape.kind in (SPHERE, DISK) else 4.0) * shape.half_width * shape.half_length
    for sample in range(len(scores)):
        x, y, z = axes[0, 0, sample], axes[0, 1, sample], axes[0, 2, sample]
        ax, ay, az = axes[1, 0, sample], axes[1, 1, sample], axes[1, 2, sample]
        bx, by, bz = axes[2, 0, sample], axes[2, 1, sample], axes[2, 2, sample]
        cx, cy, cz = axes[3, 0, sample], axes[3, 1, sample], axes[3, 2, sample]
        total = F(0)
        first, last = _rows_near(shape, points, y, z, abs(ay - az * y / z), abs(by - bz * y / z))
        for point in range(first, last):
            dx, dy, dz = points.x[point] - x, points.y[point] - y, points.z[point] - z
            a, b, c = abs(ax * dx + ay * dy + az * dz), bx * dx + by * dy + bz * dz, cx * dx + cy * dy + cz * dz
            factor = plain + (F(1) - plain) * points.skin[point]
            if shape.kind == SPHERE:
                # Only the half that faces the camera can be seen.
                exponent = sharpness * ((np.sqrt(a * a + b * b + min(c, F(0)) ** 2) - width) ** 2 + max(c, F(0)) ** 2)
            elif shape.kind == CYLINDERS:
                trunk = _cylinder(a, abs(b), c, width, length, relief, sharpness)
                yoke = _cylinder(
                    a, abs(b + length), c, F(YOKE_HALF_WIDTH_M), F(YOKE_HALF_HEIGHT_M), F(YOKE_RELIEF_M), sharpness
                )
                exponent = max(trunk, yoke)
            else:
                out = (np.sqrt(a * a + b * b) if shape.kind == DISK else a) - width
                exponent = sharpness * (c + relief) ** 2 + (F(0) if shape.kind == DISK else _edge(abs(b) - length))
                on_rim = out > F(RIM_GAP_M)
                exponent += _edge(out - F(RIM_GAP_M) - rim if on_rim else out)
                factor = rim_score if on_rim else factor
            total += exp_negative(exponent) * factor * points.areas[point]
        scores[sample] = total / area


@inline_kernel
def _edge(beyond: np.float32) -> np.float32:
    return F(-0.5 / EDGE_SIGMA_M**2) * max(beyond, F(0)) ** 2


@inline_kernel
def _cylinder(a: F, b: F, c: F, half_width: F, half_length: F, relief: F, sharpness: F) -> np.float32:
    """The exponent for the front of a cylinder of elliptical section."""
    surface = -relief * np.sqrt(max(F(1) - (a / half_width) ** 2, F(0)))
    return sharpness * (c - surface) ** 2 + _edge(a - half_width) + _edge(b - half_length)


@kernel
def _rows_near(
    shape: Shape, points: Points, y: float, z: float, across: float, along: float
) -> tuple[np.uint64, np.uint64]:
    """The range of the points in the rows that a shape covers, given how much of its two axes runs down the image."""
    rim = RIM_GAP_M + shape.rim + 2 * EDGE_SIGMA_M
    reach = shape.half_width + rim
    if shape.kind in (PATCH, CYLINDERS):
        reach = reach * across + (shape.half_length + rim) * along + shape.relief / 2
    row, rows, last = points.lens.fy * y / z + points.lens.cy, points.lens.fy * reach / z, len(points.row_starts) - 1
    top, bottom = int(min(max(row - rows, 0), last)), int(min(max(row + rows + 2, 0), last))
    return np.uint64(points.row_starts[top]), np.uint64(points.row_starts[bottom])
