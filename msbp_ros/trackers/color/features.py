"""What each cell of a patch looks like: its edges by direction (Felzenszwalb's HOG), lightness and hue."""

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.jit import inline_kernel, kernel

CELL_PX = 4
DIRECTIONS = 12
# The directions, the same without their sign, and six of colour. An even count, since they are paired for the FFT.
EDGE_CHANNELS = DIRECTIONS + DIRECTIONS // 2
CHANNELS = EDGE_CHANNELS + 6
# Edges are measured against those around them and then clipped, so that contrast does not matter.
CLIP = 0.25
# Keeps the noise of a flat area from being stretched into edges: a gradient of about one grey level.
NOISE_ENERGY = 400.0
# Colour differences, in grey levels, at which a hue counts half.
HALF_HUE = 24.0
# Makes the colour channels about as strong as the edges.
COLOR_GAIN = 0.4

_F = np.float32


def describe(patch: Array, side: int) -> Array:
    """The features (rows, CHANNELS, columns) of a patch whose tiles are `side` pixels wide."""
    edges = _edge_histograms(patch, side)
    features = np.empty((edges.shape[0], CHANNELS, edges.shape[2]), np.float32)
    _normalise(edges, features)
    _colors(patch, features)
    return features


@inline_kernel
def _direction(x: np.float32, y: np.float32) -> np.float32:
    """atan2 in bins from 0 to DIRECTIONS, to a hundredth of a bin, in a form that vectorises."""
    ratio = min(abs(x), abs(y)) / (max(abs(x), abs(y)) + _F(1e-6))
    turn = ratio * (_F(0.125) + _F(0.0434) * (_F(1) - ratio))
    turn = _F(0.25) - turn if abs(y) > abs(x) else turn
    turn = _F(0.5) - turn if x < 0 else turn
    return (_F(1) - turn if y < 0 else turn) * _F(DIRECTIONS)


@kernel
def _gradients(patch: Array, row: int, strengths: Array, directions: Array) -> None:
    """One row's gradients, each from the colour plane in which it is steepest, leaving out the two end pixels."""
    up, down, count = max(row - 1, 0), min(row + 1, patch.shape[1] - 1), patch.shape[2] - 2
    for x in range(count):
        strengths[x + 1] = -1
    for plane in range(3):
        above, here, below = patch[plane, up], patch[plane, row], patch[plane, down]
        for x in range(count):
            dx, dy = here[x + 2] - here[x], below[x + 1] - above[x + 1]
            strength, direction = np.sqrt(dx * dx + dy * dy), _direction(dx, dy)
            best, known = strengths[x + 1], directions[x + 1]
            directions[x + 1] = direction if strength > best else known
            strengths[x + 1] = max(strength, best)


@kernel
def _edge_histograms(patch: Array, side: int) -> Array:
    """Gradient strength by cell and direction, shared linearly between neighbours in both."""
    height, width = patch.shape[1:]
    rows, columns = height // CELL_PX, width // CELL_PX
    strengths, directions = np.zeros(width, np.float32), np.zeros(width, np.float32)
    # Pooled down the image first, where whole rows can be added at once, with a spare cell's margin all round.
    tall = np.zeros((rows + 2, DIRECTIONS, width + 2 * CELL_PX), np.float32)
    for y in range(height):
        _gradients(patch, y, strengths, directions)
        for seam in range(0, width, side):
            strengths[seam] = strengths[seam + side - 1] = 0
        place = (y + 0.5) / CELL_PX + 0.5
        share = _F(place - int(place))
        for each in range(DIRECTIONS):
            upper, lower = tall[int(place), each, CELL_PX:], tall[int(place) + 1, each, CELL_PX:]
            for x in range(width):
                gap = abs(directions[x] - _F(each))
                vote = strengths[x] * max(_F(1) - min(gap, _F(DIRECTIONS) - gap), _F(0))
                upper[x] += vote - vote * share
                lower[x] += vote * share
    edges = np.empty((rows, DIRECTIONS, columns), np.float32)
    for row in range(rows):
        for each in range(DIRECTIONS):
            line, out = tall[row + 1, each, CELL_PX // 2 :], edges[row, each]
            for column in range(columns):
                total = _F(0)
                for tap in range(2 * CELL_PX):
                    total += line[CELL_PX * column + tap] * _F(1 - abs(tap + 0.5 - CELL_PX) / CELL_PX)
                out[column] = total
    return edges


@kernel
def _normalise(edges: Array, features: Array) -> None:
    rows, columns, half = edges.shape[0], edges.shape[2], DIRECTIONS // 2
    energy = np.zeros((rows, columns), np.float32)
    for row in range(rows):
        for each in range(half):
            for column in range(columns):
                energy[row, column] += (edges[row, each, column] + edges[row, each + half, column]) ** 2
    gains = np.empty(columns, np.float32)
    for row in range(rows):
        above, here, below = energy[max(row - 1, 0)], energy[row], energy[min(row + 1, rows - 1)]
        for column in range(columns):
            left, right = max(column - 1, 0), min(column + 1, columns - 1)
            sides = above[left] + above[right] + below[left] + below[right]
            cross = above[column] + below[column] + here[left] + here[right]
            gains[column] = _F(1) / np.sqrt(here[column] + _F(0.5) * cross + _F(0.25) * sides + _F(NOISE_ENERGY))
        for each in range(DIRECTIONS):
            for column in range(columns):
                features[row, each, column] = min(edges[row, each, column] * gains[column], _F(CLIP))
        for each in range(half):
            for column in range(columns):
                both = edges[row, each, column] + edges[row, each + half, column]
                features[row, DIRECTIONS + each, column] = min(both * gains[column], _F(CLIP))


@kernel
def _colors(patch: Array, features: Array) -> None:
    """Light, dark, red, green, yellow and blue, each from 0 upwards."""
    sums = np.empty((3, patch.shape[2]), np.float32)
    for row in range(features.shape[0]):
        for plane in range(3):
            for x in range(patch.shape[2]):
                total = _F(0)
                for y in range(CELL_PX):
                    total += patch[plane, CELL_PX * row + y, x]
                sums[plane, x] = total / _F(CELL_PX**2)
        for column in range(features.shape[2]):
            blue = green = red = _F(0)
            for tap in range(CELL_PX):
                x = CELL_PX * column + tap
                blue, green, red = blue + sums[0, x], green + sums[1, x], red + sums[2, x]
            warm, yellow = red - green, _F(0.5) * (red + green) - blue
            gain = _F(COLOR_GAIN) / (np.sqrt(warm * warm + yellow * yellow) + _F(HALF_HUE))
            light = _F(COLOR_GAIN) * ((blue + green + red) / _F(384) - _F(1))
            for pair, value in enumerate((light, gain * warm, gain * yellow)):
                features[row, EDGE_CHANNELS + 2 * pair, column] = max(value, _F(0))
                features[row, EDGE_CHANNELS + 2 * pair + 1, column] = max(-value, _F(0))
