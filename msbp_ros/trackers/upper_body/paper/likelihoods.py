"""How well each sample of each limb lies on the observed points (Bernier, section 3.3, equation 1).

A score is the sum over the points of a shape's Gaussian times the point's confidence. It is divided by the
area of the shape, so that a limb in full view scores about 1 at any distance and block size.
"""

from typing import NamedTuple, TypeAlias

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.fastmath import exp_negative
from msbp_ros.core.jit import inline_kernel, kernel
from msbp_ros.trackers.upper_body.paper import limbs
from msbp_ros.trackers.upper_body.paper.limbs import L_ARM, L_HAND, LIMBS, Placed
from msbp_ros.vision.blocks import Blocks, Lens
from msbp_ros.vision.camera import Camera

F: TypeAlias = np.float32
Vector = tuple[F, F, F]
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
    rim_sigma: float = 0.045  # wider than `sigma`, so that the curved side of the torso still fills a strip


_ARM = Shape(PATCH, 0.035, limbs.ARM_LENGTH_M / 2, 0.04, 0.025, rim=0.04, rim_score=-0.85)
_FOREARM = Shape(PATCH, 0.028, limbs.FOREARM_LENGTH_M / 2, 0.03, 0.025, rim=0.04, rim_score=-0.9)
_HAND = Shape(DISK, 0.04, 0.04, 0.02, 0.03, rim=0.04, rim_score=-0.55, plain=0.3, rim_sigma=0.03)
SHAPES = [
    Shape(SPHERE, limbs.HEAD_RADIUS_M, limbs.HEAD_RADIUS_M, limbs.HEAD_RADIUS_M, 0.02, plain=0.2),
    Shape(CYLINDERS, limbs.TORSO_HALF_WIDTH_M, limbs.TORSO_LENGTH_M / 2, limbs.TORSO_HALF_DEPTH_M, 0.035),
    *(_ARM, _ARM, _FOREARM, _FOREARM, _HAND, _HAND),
]
# The log-likelihood of a score of 1. The paper gives no scale; a sharper one leaves too few samples alive.
# The head outweighs the hands, or one of them would take the face and push the head away.
WEIGHTS = np.array([100, 35, 13, 13, 18, 18, 22, 22], F)
EDGE_SIGMA_M = 0.012  # of the distance beyond a shape's outline, which is known better than depth
RIM_GAP_M = F(0.02)  # between a shape and its strips or ring: room for thicker limbs and for sleeves
# The upper cylinder of the torso, which joins the shoulders: its half width, half height and relief.
YOKE_M = (F(0.19), F(0.045), F(0.08))
# An arm that points more steeply than this along the line of sight shows no patch, and has the fixed score.
STEEPEST_RAD = np.radians(65)
UNSEEN_SCORE = 0.04  # also for what is out of view; any higher, and limbs hide there from a poor image
LANES = 32  # points are summed in whole vectors, so the list ends with this many of no area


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
    skin = blocks.skin[rows, columns]
    row_starts = np.searchsorted(rows, np.arange(len(blocks.depth) + 1))
    x, y, z, areas, skin = (np.concatenate([each, np.zeros(LANES, F)]) for each in (x, y, z, areas, skin))
    return Points(x, y, z, areas, skin, row_starts, lens)


def limb_scores(samples: Array, placed: Placed, points: Points, camera: Camera) -> tuple[Array, Array]:
    """Each sample's score (limbs, samples), and the share of it that the camera cannot see."""
    scores = np.empty((len(LIMBS), samples.shape[2]), F)
    for limb, shape in enumerate(SHAPES):
        axes = np.stack([placed.centres[limb], placed.across[limb], placed.along[limb], placed.back[limb]])
        _score(shape, axes, points, scores[limb])
    arms = slice(L_ARM, L_HAND)
    unseen = np.mean([_outside(ends, camera) for ends in (placed.starts, placed.centres, placed.ends)], axis=0)
    steep = np.abs(samples[arms, limbs.TILT]) > STEEPEST_RAD
    scores[arms][steep], unseen[arms][steep] = 0, 1
    return scores, unseen


def log_likelihoods(scores: Array, unseen: Array) -> Array:
    """The logarithm of equation 1."""
    return np.asarray(WEIGHTS[:, None] * (scores + unseen * np.maximum(F(UNSEEN_SCORE) - scores, 0)))


def _outside(points: Array, camera: Camera) -> Array:
    u, v = camera.fx * points[:, 0] / points[:, 2] + camera.cx, camera.fy * points[:, 1] / points[:, 2] + camera.cy
    return ((u < 0) | (u > camera.width) | (v < 0) | (v > camera.height)).astype(F)


@kernel
def _score(shape: Shape, axes: Array, points: Points, scores: Array) -> None:
    """`axes` is (centre, across, along, back; 3; samples). Each shape has a loop of its own, so that it vectorises."""
    width, length, relief, rim = F(shape.half_width), F(shape.half_length), F(shape.relief), F(shape.rim)
    sharpness, rim_score, plain = F(-0.5 / shape.sigma**2), F(shape.rim_score), F(shape.plain)
    area = (np.pi if shape.kind in (SPHERE, DISK) else 4.0) * shape.half_width * shape.half_length
    rim_sharpness = F(-0.5 / shape.rim_sigma**2)
    xs, ys, zs, areas, skin, row_starts, lens = points
    for sample in range(len(scores)):
        x, y, z = axes[0, 0, sample], axes[0, 1, sample], axes[0, 2, sample]
        frame = (_axis(axes, 1, sample), _axis(axes, 2, sample), _axis(axes, 3, sample))
        first, last = _rows_near(shape, row_starts, lens, y, z, frame)
        total = F(0)
        if shape.kind == SPHERE:
            for i in range(first, last):
                a, b, c = _local(frame, xs[i] - x, ys[i] - y, zs[i] - z)
                # Only the half that faces the camera can be seen.
                off = _square(np.sqrt(a * a + b * b + _square(min(c, F(0)))) - width) + _square(max(c, F(0)))
                total += exp_negative(sharpness * off) * (plain + (F(1) - plain) * skin[i]) * areas[i]
        elif shape.kind == CYLINDERS:
            for i in range(first, last):
                a, b, c = _local(frame, xs[i] - x, ys[i] - y, zs[i] - z)
                trunk = _cylinder(abs(a), abs(b), c, (width, length, relief), sharpness)
                yoke = _cylinder(abs(a), abs(b + length), c, YOKE_M, sharpness)
                total += exp_negative(max(trunk, yoke)) * areas[i]
        elif shape.kind == PATCH:
            for i in range(first, last):
                a, b, c = _local(frame, xs[i] - x, ys[i] - y, zs[i] - z)
                out = abs(a) - width
                steep = rim_sharpness if out > RIM_GAP_M else sharpness
                exponent = steep * _square(c + relief) + _edge(abs(b) - length) + _edge_or_rim(out, rim)
                total += exp_negative(exponent) * (rim_score if out > RIM_GAP_M else F(1)) * areas[i]
        else:
            for i in range(first, last):
                a, b, c = _local(frame, xs[i] - x, ys[i] - y, zs[i] - z)
                out, colour = np.sqrt(a * a + b * b) - width, plain + (F(1) - plain) * skin[i]
                steep = rim_sharpness if out > RIM_GAP_M else sharpness
                exponent = steep * _square(c + relief) + _edge_or_rim(out, rim)
                total += exp_negative(exponent) * (rim_score if out > RIM_GAP_M else colour) * areas[i]
        scores[sample] = total / area


@inline_kernel
def _axis(axes: Array, which: int, sample: int) -> Vector:
    return axes[which, 0, sample], axes[which, 1, sample], axes[which, 2, sample]


@inline_kernel
def _local(frame: tuple[Vector, Vector, Vector], x: F, y: F, z: F) -> Vector:
    a, b, c = frame
    return a[0] * x + a[1] * y + a[2] * z, b[0] * x + b[1] * y + b[2] * z, c[0] * x + c[1] * y + c[2] * z


@inline_kernel
def _square(x: F) -> F:
    return x * x


@inline_kernel
def _edge(beyond: F) -> F:
    return F(-0.5 / EDGE_SIGMA_M**2) * _square(max(beyond, F(0)))


@inline_kernel
def _edge_or_rim(beyond: F, rim: F) -> F:
    return _edge(beyond - RIM_GAP_M - rim if beyond > RIM_GAP_M else beyond)


@inline_kernel
def _cylinder(a: F, b: F, c: F, size: Vector, sharpness: F) -> F:
    """The exponent for the front of a cylinder of elliptical section: half width, half length and relief."""
    surface = -size[2] * np.sqrt(max(F(1) - _square(a * (F(1) / size[0])), F(0)))
    return sharpness * _square(c - surface) + _edge(a - size[0]) + _edge(b - size[1])


@inline_kernel
def _rows_near(
    shape: Shape, row_starts: Array, lens: Lens, y: F, z: F, frame: tuple[Vector, Vector, Vector]
) -> tuple[np.uint64, np.uint64]:
    """The range of the points in the rows that a shape covers."""
    rim = RIM_GAP_M + shape.rim + 2 * EDGE_SIGMA_M
    reach = shape.half_width + rim
    if shape.kind in (PATCH, CYLINDERS):
        across, along, back = _local(frame, F(0), F(1), -y / z)
        reach = reach * abs(across) + (shape.half_length + rim) * abs(along) + (shape.relief + shape.sigma) * abs(back)
    row, rows, last = float(lens.fy * y / z + lens.cy), float(lens.fy * reach / z), len(row_starts) - 1
    top, bottom = int(min(max(row - rows, 0), last)), int(min(max(row + rows + 2, 0), last))
    count = (row_starts[bottom] - row_starts[top] + LANES - 1) // LANES * LANES
    return np.uint64(row_starts[top]), np.uint64(row_starts[top] + count)
