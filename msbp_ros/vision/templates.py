"""Many small grey templates, matched by normalised cross-correlation (Park 2008, equation 11).

A template is a grid of samples. Sample (row, column), counted from the middle, lies in the image at
`centre + axes @ (column, row)`, so that a pair of `axes` (2, 2) gives it any size, turn and shear.
Grids are kept flat and padded, so that every loop is long enough to vectorise.
"""

from typing import NamedTuple

import numpy as np
from numpy import float32, uint64

from msbp_ros.core.arrays import Array
from msbp_ros.core.jit import inline_kernel, kernel, leaf_kernel
from msbp_ros.vision.affine_patches import make_sampler, padded, patches, sample

# A patch with less than this share of the template's contrast is scaled as if it had this much, or noise would match.
FAINTEST_CONTRAST = 0.25
# In grey levels: below this a patch is flat.
FLAT_CONTRAST = 0.5
ALIGN_ITERATIONS = 4
# In samples: a step this small ends the alignment, and none is longer than the range in which gradients hold.
SMALLEST_STEP, LONGEST_STEP = 0.05, 0.7
# Central differences flatten sharp edges, so that a whole Gauss-Newton step would overshoot.
STEP_SHARE = 0.85
# Keeps the step along a straight edge finite.
LEAST_CURVATURE = 1e-3


class Templates(NamedTuple):
    """A look per target. A sample's weight is that of its row times that of its column; they sum to 1."""

    looks: Array  # (n, samples) float32, row by row, with a weighted mean of 0 and variance of 1
    contrasts: Array  # (n,) the deviation of each in grey levels
    weights: Array  # (samples,)
    row_weights: Array
    column_weights: Array


class Matches(NamedTuple):
    """Where each template fits best, and how well."""

    centres: Array  # (n, 2)
    correlations: Array  # (n,)
    contrasts: Array  # (n,) of the image there
    curvatures: Array  # (n, 2, 2) how fast the squared difference from the look grows, per square pixel


def cut(image: Array, centres: Array, axes: Array, row_weights: Array, column_weights: Array) -> Templates:
    """Templates from a grey uint8 `image` at `centres` (n, 2), with `axes` (n, 2, 2)."""
    rows, columns = ((weights / weights.sum()).astype(float32) for weights in (row_weights, column_weights))
    weights = np.outer(rows, columns).ravel()
    looks = patches(image, centres, axes, len(rows), len(columns)).reshape(len(centres), -1)
    looks -= (looks @ weights)[:, None]
    contrasts = np.sqrt(looks**2 @ weights)
    looks /= np.where(contrasts > FLAT_CONTRAST, contrasts, np.inf)[:, None]
    padding = (0, padded(len(weights)) - len(weights))
    return Templates(np.pad(looks, ((0, 0), padding)), contrasts.astype(float), np.pad(weights, padding), rows, columns)


@kernel
def correlate(image: Array, templates: Templates, targets: Array, centres: Array, axes: Array, maps: Array) -> None:
    """Write into `maps[i]` (side, side) the correlation of `targets[i]`, shifted by whole samples from its centre."""
    rows, columns, side = len(templates.row_weights), len(templates.column_weights), maps.shape[1]
    width, height = side + columns - 1, side + rows - 1
    span, sampler = padded(side * width - columns + 1), make_sampler(height, width)
    tall_span = padded(span + columns)
    patch, taps = np.zeros(padded(tall_span + rows * width), float32), np.zeros(columns + 2, float32)
    products, sums, squares = np.empty(span, float32), np.empty(span, float32), np.empty(span, float32)
    tall_sums, tall_squares = np.empty(tall_span, float32), np.empty(tall_span, float32)
    for index in range(len(targets)):
        target = targets[index]
        sample(image, centres[target, 0], centres[target, 1], axes[target], sampler, patch)
        for at in range(tall_span):
            tall_sums[at] = tall_squares[at] = 0
        for at in range(span):
            products[at] = sums[at] = squares[at] = 0
        for row in range(rows):
            start, weight = uint64(row * width), templates.row_weights[row]
            for at in range(tall_span):
                value = patch[start + uint64(at)]
                tall_sums[at] += weight * value
                tall_squares[at] += weight * value * value
            for column in range(columns):
                taps[column] = (
                    weight * templates.column_weights[column] * templates.looks[target, row * columns + column]
                )
            for column in range(0, columns, 3):
                _add_three(patch, start + uint64(column), taps[column], taps[column + 1], taps[column + 2], products)
        for column in range(columns):
            weight = templates.column_weights[column]
            for at in range(span):
                sums[at] += weight * tall_sums[uint64(column) + uint64(at)]
                squares[at] += weight * tall_squares[uint64(column) + uint64(at)]
        least = float32(max(FAINTEST_CONTRAST * templates.contrasts[target], FLAT_CONTRAST) ** 2)
        for at in range(span):
            products[at] /= np.sqrt(max(squares[at] - sums[at] * sums[at], least))
        for row in range(side):
            for column in range(side):
                maps[index, row, column] = products[uint64(row * width + column)]


@kernel
def align(image: Array, templates: Templates, axes: Array, matches: Matches, low: int, high: int) -> None:
    """Move `matches.centres[low:high]` to the nearest peak of correlation, between pixels, and fill in the rest.

    Gauss-Newton on the template's gradient. The outermost samples only serve that, and must have no weight.
    """
    weights, columns = templates.weights, len(templates.column_weights)
    sampler = make_sampler(len(templates.row_weights), columns)
    patch, slopes = np.empty(len(weights), float32), np.zeros((2, len(weights)), float32)
    for target in range(low, high):
        look, own = templates.looks[target], axes[target]
        xx, xy, yy = _slopes(look, weights, columns, slopes)
        x, y = matches.centres[target, 0], matches.centres[target, 1]
        for _ in range(ALIGN_ITERATIONS):
            sample(image, x, y, own, sampler, patch)
            matches.contrasts[target] = _normalise(patch, weights)
            correlation = across = down = float32(0)
            for at in range(len(patch)):
                correlation += weights[at] * look[at] * patch[at]
                across += slopes[0, at] * (look[at] - patch[at])
                down += slopes[1, at] * (look[at] - patch[at])
            matches.correlations[target] = correlation
            right = (yy * across - xy * down) / (xx * yy - xy * xy)
            lower = (xx * down - xy * across) / (xx * yy - xy * xy)
            length = np.sqrt(right * right + lower * lower)
            share = min(STEP_SHARE, LONGEST_STEP / max(length, SMALLEST_STEP))
            x += share * (own[0, 0] * right + own[0, 1] * lower)
            y += share * (own[1, 0] * right + own[1, 1] * lower)
            if length < SMALLEST_STEP:
                break
        matches.centres[target, 0], matches.centres[target, 1] = x, y
        area = own[0, 0] * own[1, 1] - own[0, 1] * own[1, 0]
        a, b, c, d = own[1, 1] / area, -own[0, 1] / area, -own[1, 0] / area, own[0, 0] / area
        matches.curvatures[target, 0, 0] = a * a * xx + 2 * a * c * xy + c * c * yy
        matches.curvatures[target, 1, 1] = b * b * xx + 2 * b * d * xy + d * d * yy
        matches.curvatures[target, 0, 1] = a * b * xx + (a * d + b * c) * xy + c * d * yy
        matches.curvatures[target, 1, 0] = matches.curvatures[target, 0, 1]


@inline_kernel
def _add_three(patch: Array, start: uint64, first: float32, second: float32, third: float32, products: Array) -> None:
    """Three of a template's samples in one loop, which is bound by its stores."""
    for at in range(len(products)):
        here = start + uint64(at)
        products[at] += first * patch[here] + second * patch[here + uint64(1)] + third * patch[here + uint64(2)]


@leaf_kernel
def _slopes(look: Array, weights: Array, columns: int, slopes: Array) -> tuple[float, float, float]:
    """Write the weighted gradient of `look`, and return the sums of its squares: xx, xy and yy."""
    xx = xy = yy = float32(0)
    for above in range(len(look) - 2 * columns):
        at = uint64(above) + uint64(columns)
        across = (look[at + uint64(1)] - look[at - uint64(1)]) * float32(0.5)
        down = (look[at + uint64(columns)] - look[above]) * float32(0.5)
        slopes[0, at], slopes[1, at] = weights[at] * across, weights[at] * down
        xx += weights[at] * across * across
        xy += weights[at] * across * down
        yy += weights[at] * down * down
    return np.float64(xx) + LEAST_CURVATURE, np.float64(xy), np.float64(yy) + LEAST_CURVATURE


@leaf_kernel
def _normalise(patch: Array, weights: Array) -> float32:
    """Give `patch` a weighted mean of 0 and variance of 1, and return the deviation that it had."""
    mean = variance = float32(0)
    for at in range(len(patch)):
        mean += weights[at] * patch[at]
    for at in range(len(patch)):
        variance += weights[at] * (patch[at] - mean) * (patch[at] - mean)
    contrast: float32 = np.sqrt(variance)
    scale = float32(1 / contrast if contrast > FLAT_CONTRAST else 0)
    for at in range(len(patch)):
        patch[at] = (patch[at] - mean) * scale
    return contrast
