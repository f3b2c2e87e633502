"""Many small grey templates, matched by normalised cross-correlation (Park 2008, equation 11).

A template is a grid of samples. Sample (row, column), counted from the middle, lies in the image at
`centre + axes @ (column, row)`, so that a pair of `axes` (2, 2) gives it any size, turn and shear.
"""

from typing import NamedTuple

import numpy as np
from numpy import float32, uint64

from msbp_ros.core.arrays import Array
from msbp_ros.core.jit import kernel, leaf_kernel

# A patch with less than this share of the template's contrast is scaled as if it had this much, or noise would match.
FAINTEST_CONTRAST = 0.25
# In grey levels: below this a patch is flat.
FLAT_CONTRAST = 0.5
ALIGN_ITERATIONS = 4
# In samples: a step this small ends the alignment, and none is longer than the range in which gradients hold.
SMALLEST_STEP, LONGEST_STEP = 0.03, 0.7
# Central differences flatten sharp edges, so that a whole Gauss-Newton step would overshoot.
STEP_SHARE = 0.85
# Keeps the step along a straight edge finite.
LEAST_CURVATURE = 1e-3


class Templates(NamedTuple):
    """A look per target. A sample's weight is that of its row times that of its column; they sum to 1."""

    looks: Array  # (n, rows, columns) float32, with a weighted mean of 0 and variance of 1
    contrasts: Array  # (n,) the deviation of each in grey levels
    row_weights: Array
    column_weights: Array


class Matches(NamedTuple):
    """Where each template fits best, and how well."""

    centres: Array  # (n, 2)
    correlations: Array  # (n,)
    contrasts: Array  # (n,) of the image there
    curvatures: Array  # (n, 2, 2) how fast the squared difference from the look grows, per square pixel
    looks: Array  # (n, rows, columns) the image there, in the form of `Templates.looks`


def cut(image: Array, centres: Array, axes: Array, row_weights: Array, column_weights: Array) -> Templates:
    """Templates from a grey uint8 `image` at `centres` (n, 2), with `axes` (n, 2, 2)."""
    rows, columns = ((weights / weights.sum()).astype(float32) for weights in (row_weights, column_weights))
    looks = patches(image, centres, axes, len(rows), len(columns))
    contrasts = np.array([_normalise(look, rows, columns) for look in looks])
    return Templates(looks, contrasts, rows, columns)


@kernel
def patches(image: Array, centres: Array, axes: Array, rows: int, columns: int) -> Array:
    """Grey levels (n, rows, columns) around `centres`."""
    found = np.empty((len(centres), rows, columns), float32)
    for target in range(len(centres)):
        _sample(image, centres[target, 0], centres[target, 1], axes[target], found[target])
    return found


@kernel
def correlate(image: Array, templates: Templates, targets: Array, centres: Array, axes: Array, maps: Array) -> None:
    """Write into `maps[i]` (side, side) the correlation of `targets[i]`, shifted by whole samples from its centre.

    The patch is taken as one long row, so that each of the template's samples is one loop that vectorises.
    """
    (_, rows, columns), side = templates.looks.shape, maps.shape[1]
    width, height = side + columns - 1, side + rows - 1
    span = (side * width + 31) // 32 * 32
    flat = np.zeros(span + rows * width + columns, float32)
    patch = flat[: height * width].reshape((height, width))
    products, sums, squares = np.empty(span, float32), np.empty(span, float32), np.empty(span, float32)
    tall_sums, tall_squares = np.empty(span + width, float32), np.empty(span + width, float32)
    for index in range(len(targets)):
        target = targets[index]
        _sample(image, centres[target, 0], centres[target, 1], axes[target], patch)
        for at in range(span + width):
            tall_sums[at] = tall_squares[at] = 0
        for at in range(span):
            products[at] = sums[at] = squares[at] = 0
        for row in range(rows):
            start, weight = uint64(row * width), templates.row_weights[row]
            for at in range(span + width):
                value = flat[start + uint64(at)]
                tall_sums[at] += weight * value
                tall_squares[at] += weight * value * value
            for column in range(columns):
                tap = weight * templates.column_weights[column] * templates.looks[target, row, column]
                for at in range(span):
                    products[at] += tap * flat[start + uint64(column) + uint64(at)]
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

    Gauss-Newton on the template's gradient, which is taken inside its outermost samples.
    """
    _, rows, columns = templates.looks.shape
    slopes = np.zeros((2, rows, columns), float32)
    for target in range(low, high):
        look, patch, own = templates.looks[target], matches.looks[target], axes[target]
        xx, xy, yy = _slopes(look, templates.row_weights, templates.column_weights, slopes)
        x, y = matches.centres[target, 0], matches.centres[target, 1]
        for _ in range(ALIGN_ITERATIONS):
            _sample(image, x, y, own, patch)
            matches.contrasts[target] = _normalise(patch, templates.row_weights, templates.column_weights)
            correlation = across = down = float32(0)
            for row in range(rows):
                for column in range(columns):
                    weight = templates.row_weights[row] * templates.column_weights[column]
                    correlation += weight * look[row, column] * patch[row, column]
                    across += slopes[0, row, column] * (look[row, column] - patch[row, column])
                    down += slopes[1, row, column] * (look[row, column] - patch[row, column])
            matches.correlations[target] = correlation
            right, lower = (
                (yy * across - xy * down) / (xx * yy - xy * xy),
                (xx * down - xy * across) / (xx * yy - xy * xy),
            )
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


@leaf_kernel
def _slopes(look: Array, row_weights: Array, column_weights: Array, slopes: Array) -> tuple[float, float, float]:
    """Write the weighted gradient of `look`, and return the sums of its squares: xx, xy and yy."""
    xx, xy, yy = LEAST_CURVATURE, 0.0, LEAST_CURVATURE
    for row in range(1, look.shape[0] - 1):
        for column in range(1, look.shape[1] - 1):
            weight = row_weights[row] * column_weights[column]
            across = (look[row, column + 1] - look[row, column - 1]) * float32(0.5)
            down = (look[row + 1, column] - look[row - 1, column]) * float32(0.5)
            slopes[0, row, column], slopes[1, row, column] = weight * across, weight * down
            xx, xy, yy = xx + weight * across * across, xy + weight * across * down, yy + weight * down * down
    return xx, xy, yy


@leaf_kernel
def _normalise(patch: Array, row_weights: Array, column_weights: Array) -> float:
    """Give `patch` a weighted mean of 0 and variance of 1, and return the deviation that it had."""
    mean = square = 0.0
    for row in range(patch.shape[0]):
        for column in range(patch.shape[1]):
            share = row_weights[row] * column_weights[column] * patch[row, column]
            mean, square = mean + share, square + share * patch[row, column]
    contrast = np.sqrt(max(square - mean * mean, 0.0))
    scale = float32(1 / contrast if contrast > FLAT_CONTRAST else 0)
    for row in range(patch.shape[0]):
        for column in range(patch.shape[1]):
            patch[row, column] = (patch[row, column] - float32(mean)) * scale
    return float(contrast)


@leaf_kernel
def _sample(image: Array, x: float, y: float, axes: Array, patch: Array) -> None:
    """Fill `patch` by bilinear interpolation. Beyond the image, which is at least 2 x 2, its edge goes on."""
    rows, columns = patch.shape
    right, bottom = float32(image.shape[1] - 1.001), float32(image.shape[0] - 1.001)
    dx, dy, one = float32(axes[0, 0]), float32(axes[1, 0]), uint64(1)
    for row in range(rows):
        first_x = float32(x + axes[0, 1] * (row - (rows - 1) / 2) - dx * (columns - 1) / 2)
        first_y = float32(y + axes[1, 1] * (row - (rows - 1) / 2) - dy * (columns - 1) / 2)
        for column in range(columns):
            u, v = first_x + dx * float32(column), first_y + dy * float32(column)
            # Written so that NaN, too, ends up inside the image.
            u, v = min(u, right) if u > 0 else float32(0), min(v, bottom) if v > 0 else float32(0)
            left, top = np.int32(u), np.int32(v)
            u, v, i, j = u - float32(left), v - float32(top), uint64(top), uint64(left)
            upper = float32(image[i, j]) + u * (float32(image[i, j + one]) - float32(image[i, j]))
            lower = float32(image[i + one, j]) + u * (float32(image[i + one, j + one]) - float32(image[i + one, j]))
            patch[row, column] = upper + v * (lower - upper)
