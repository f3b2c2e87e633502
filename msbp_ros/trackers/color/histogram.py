"""Kernel-weighted histograms, and mean shift on their Bhattacharyya coefficient (Comaniciu, sections 2 and 3).

The kernel is Epanechnikov's, whose derivative g is constant. `radii` is the bandwidth (hx, hy).
"""

import math
from typing import NamedTuple

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.jit import inline_kernel, kernel

# 32 x 32 x 32 bins of RGB, as in the paper's experiments.
BINS = 32**3
# A larger object is read at every second or third pixel and so on, so that it costs no more.
MAX_SAMPLES_A_SIDE = 48
MAX_ITERATIONS = 20
# The paper stops once a step stays within one pixel.
EPSILON_PX = 0.5


class Samples(NamedTuple):
    """Room for the pixels under the kernel. `histogram` is all zero between calls."""

    bins: Array
    points: Array  # x, y and the kernel's weight
    histogram: Array


def new_samples() -> Samples:
    count = (MAX_SAMPLES_A_SIDE + 1) ** 2
    return Samples(np.zeros(count, np.int64), np.zeros((count, 3)), np.zeros(BINS))


@inline_kernel
def _color_bin(blue: int, green: int, red: int) -> np.int64:
    return (np.int64(blue) >> 3 << 10) | (np.int64(green) >> 3 << 5) | (np.int64(red) >> 3)


@kernel
def _gather(image: Array, u: float, v: float, radii: Array, samples: Samples) -> tuple[int, float]:
    """Fill `samples` around (u, v) (equation 6). Returns their count and the sum of their weights."""
    step_x, step_y = math.ceil(2 * radii[0] / MAX_SAMPLES_A_SIDE), math.ceil(2 * radii[1] / MAX_SAMPLES_A_SIDE)
    # The lattice is fixed to the image, so that the coefficient is smooth in (u, v).
    left = max(math.ceil((u - radii[0]) / step_x), 0) * step_x
    top = max(math.ceil((v - radii[1]) / step_y), 0) * step_y
    count, total = 0, 0.0
    for y in range(top, min(math.floor(v + radii[1]) + 1, image.shape[0]), step_y):
        for x in range(left, min(math.floor(u + radii[0]) + 1, image.shape[1]), step_x):
            weight = 1 - ((x - u) / radii[0]) ** 2 - ((y - v) / radii[1]) ** 2
            if weight > 0:
                color = _color_bin(image[y, x, 0], image[y, x, 1], image[y, x, 2])
                samples.bins[count] = color
                samples.points[count, 0], samples.points[count, 1], samples.points[count, 2] = x, y, weight
                samples.histogram[color] += weight
                count += 1
                total += weight
    return count, total


def weighted_histogram(image: Array, centre: Array, radii: Array, samples: Samples) -> Array:
    """The colours under the kernel, summing to 1 (equation 4), or to 0 outside the image."""
    _, total = _gather(image, centre[0], centre[1], radii, samples)
    histogram = samples.histogram / max(total, 1e-12)
    samples.histogram.fill(0)
    return histogram


@kernel
def similarity(
    image: Array, model: Array, u: float, v: float, radii: Array, samples: Samples
) -> tuple[float, float, float]:
    """The Bhattacharyya coefficient at (u, v) (equation 2), and the place that mean shift goes to next (step 3)."""
    count, total = _gather(image, u, v, radii, samples)
    rho = mass = x = y = 0.0
    for sample in range(count):
        color = samples.bins[sample]
        weight = math.sqrt(model[color] * total / samples.histogram[color])  # equation 10
        rho += weight * samples.points[sample, 2] / total
        mass += weight
        x += weight * samples.points[sample, 0]
        y += weight * samples.points[sample, 1]
    for sample in range(count):
        samples.histogram[samples.bins[sample]] = 0
    return (rho, x / mass, y / mass) if mass > 0 else (0.0, u, v)


@kernel
def mean_shift(
    image: Array, model: Array, u: float, v: float, radii: Array, samples: Samples
) -> tuple[float, float, float, int, int]:
    """Steps 1 to 5 from (u, v). Returns the coefficient, the place, and the counts of iterations and halvings."""
    rho, x, y = similarity(image, model, u, v, radii, samples)
    iterations = halvings = 0
    while iterations < MAX_ITERATIONS:
        iterations += 1
        new_rho, next_x, next_y = similarity(image, model, x, y, radii, samples)
        while new_rho < rho and math.hypot(x - u, y - v) >= EPSILON_PX:
            halvings += 1
            x, y = (x + u) / 2, (y + v) / 2
            new_rho, next_x, next_y = similarity(image, model, x, y, radii, samples)
        step = math.hypot(x - u, y - v)
        if new_rho >= rho:
            rho, u, v, x, y = new_rho, x, y, next_x, next_y
        if step < EPSILON_PX:
            break
    return rho, u, v, iterations, halvings
