"""The template cue: normalised correlation with a patch that turns with the limb (Park 2008, section 4.2.2)."""

import math
from typing import NamedTuple

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.jit import inline_kernel, kernel
from msbp_ros.trackers.articulated.anatomy.limbs import FRONT, LENGTH, X, Y, axes_of

# The patch's half width in radii: it takes in the limb's outline.
SURROUND = 1.5
# Cells along and across a patch, per pixel of the body's size.
CELLS_PER_PX = (0.2, 0.15)
# Added to each variance, in squared levels, so that noise on a plain limb does not correlate.
NOISE_VARIANCE = 60.0
RECENT_SHARE = 0.4


class Templates(NamedTuple):
    """Each limb's first and recent look (n, 2, 3, cells), less its mean, and the gain of each colour channel."""

    looks: Array
    rows: int
    gains: Array


def first_templates(
    limbs: Array, poses: Array, image: Array, covered: Array, size: float, chroma_gain: float
) -> Templates:
    rows, columns = (round(size * density) for density in CELLS_PER_PX)
    gains = np.array([1, chroma_gain, chroma_gain], np.float32)
    templates = Templates(np.zeros((len(limbs), 2, 3, rows * columns), np.float32), rows, gains)
    adapt(limbs, poses, image, covered, templates, np.ones(len(limbs)))
    templates.looks[:, 0] = templates.looks[:, 1]
    return templates


@kernel
def adapt(limbs: Array, poses: Array, image: Array, covered: Array, templates: Templates, rates: Array) -> None:
    """Move each recent look towards what lies under its limb, but for the cells where another is in front."""
    looks = templates.looks
    patch, places = np.empty(looks.shape[2:], np.float32), np.empty((looks.shape[3], 2), np.uint32)
    for index in range(len(limbs)):
        _read(limbs, index, poses, index, image, templates.rows, patch, places)
        for channel in range(3):
            total, count = 0.0, 1e-9
            for cell in range(len(places)):
                clear = limbs[index].in_front or covered[places[cell, 0], places[cell, 1]] != FRONT
                total, count = total + clear * patch[channel, cell], count + clear
            for cell in range(len(places)):
                clear = limbs[index].in_front or covered[places[cell, 0], places[cell, 1]] != FRONT
                seen = clear * templates.gains[channel] * (patch[channel, cell] - total / count)
                looks[index, 1, channel, cell] += rates[index] * (seen - looks[index, 1, channel, cell])


@kernel
def correlations(limbs: Array, index: int, templates: Templates, image: Array, poses: Array) -> Array:
    """The correlation (k, 2) of one limb's first and recent look with the image at `poses` (k, 6)."""
    looks, gains, cells = templates.looks[index], templates.gains, templates.looks.shape[3]
    first_energy = recent_energy = NOISE_VARIANCE * cells
    for channel in range(3):
        for cell in range(cells):
            first_energy += looks[0, channel, cell] ** 2
            recent_energy += looks[1, channel, cell] ** 2
    found, patch = np.empty((len(poses), 2)), np.empty((3, cells), np.float32)
    places = np.empty((cells, 2), np.uint32)
    for row in range(len(poses)):
        _read(limbs, index, poses, row, image, templates.rows, patch, places)
        energy, first, recent = NOISE_VARIANCE * cells, 0.0, 0.0
        for channel in range(3):
            total = squares = with_first = with_recent = np.float32(0)
            for cell in range(cells):
                value = patch[channel, cell]
                total += value
                squares += value * value
                with_first += value * looks[0, channel, cell]
                with_recent += value * looks[1, channel, cell]
            energy += gains[channel] ** 2 * max(squares - total * total / cells, 0.0)
            first += gains[channel] * with_first
            recent += gains[channel] * with_recent
        found[row, 0] = first / math.sqrt(energy * first_energy)
        found[row, 1] = recent / math.sqrt(energy * recent_energy)
    return found


@inline_kernel
def _read(
    limbs: Array, index: int, poses: Array, row: int, image: Array, rows: int, patch: Array, places: Array
) -> None:
    """The pixels (3, cells) under a limb, about mid-grey so that float32 keeps their variance, and their y and x."""
    limb, columns = limbs[index], patch.shape[1] // rows
    cos, sin, across_x, across_y = axes_of(poses, row)
    length, right, bottom = poses[row, LENGTH], image.shape[1] - 1.0, image.shape[0] - 1.0
    stride = ((max(limb.last, 1.0) - limb.first) * length + limb.tip + limb.tip_radius) / rows
    pitch = 2 * SURROUND * max(limb.radius, limb.tip_radius) / columns
    cell = np.uint32(0)
    for station in range(rows):
        ahead, aside = (limb.first - limb.pivot) * length + (station + 0.5) * stride, (1 - columns) / 2 * pitch
        u = poses[row, X] + ahead * cos + aside * across_x + 0.5
        v = poses[row, Y] + ahead * sin + aside * across_y + 0.5
        for _ in range(columns):
            x, y = np.uint32(min(max(u, 0.0), right)), np.uint32(min(max(v, 0.0), bottom))
            places[cell, 0], places[cell, 1] = y, x
            for channel in range(3):
                patch[channel, cell] = np.float32(image[y, x, channel]) - np.float32(128)
            u, v, cell = u + pitch * across_x, v + pitch * across_y, np.uint32(cell + 1)
