"""Wu's observation model (section 7.1): edges on measurement lines, and a Gaussian on each limb's intensity."""

import math

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.jit import kernel
from msbp_ros.trackers.articulated.anatomy.limbs import LENGTH, X, Y, axes_of, paint

# Measurement lines on each side of a limb, and the samples on each side of the outline.
LINES = 5
REACH = 4
# In radii: the spacing of those samples, and how far an edge may lie from the outline.
SPACING = 0.2
EDGE_SIGMA = 0.35
# A step of this many levels between the neighbours of a sample is an edge.
EDGE_LEVELS = 10
# An edge further off than this many sigmas is clutter, and costs the same as none.
CLUTTER_SIGMAS = 2.0
# Neighbouring pixels are far from independent: all of a limb's count as this many.
INTENSITY_SAMPLES = 4.0
LEAST_SIGMA_LEVELS = 8.0
OUTLIER_SIGMAS = 3.0
# Lines across a limb say nothing of its length, and would let it shrink to its clearest stretch.
LENGTH_SIGMA = 0.05


def intensities(limbs: Array, poses: Array, grey: Array) -> Array:
    """The mean and standard deviation (n, 2) of the middle of each limb."""
    limb, _, y, x = paint(limbs, poses, -0.4 * limbs["radius"], *grey.shape).T
    levels, counts = grey[y, x].astype(float), np.maximum(np.bincount(limb, minlength=len(limbs)), 1)
    means = np.bincount(limb, levels, len(limbs)) / counts
    variances = np.bincount(limb, (levels - means[limb]) ** 2, len(limbs)) / counts
    return np.column_stack([means, np.sqrt(variances + LEAST_SIGMA_LEVELS**2)])


@kernel
def add_edges(
    limbs: Array, index: int, gaussians: Array, image: Array, weight: float, poses: Array, scores: Array
) -> None:
    """Add the log-likelihood of one limb at `poses` (k, 6) in a YCrCb `image` to `scores` (k,)."""
    limb, right, bottom = limbs[index], image.shape[1] - 1.0, image.shape[0] - 1.0
    line = np.empty(2 * REACH + 3, np.int64)
    for row in range(len(poses)):
        cos, sin, across_x, across_y = axes_of(poses, row)
        edges = shades = 0.0
        for station in range(LINES):
            ahead = (limb.first + (limb.last - limb.first) * (station + 0.5) / LINES - limb.pivot) * poses[row, LENGTH]
            u, v = poses[row, X] + ahead * cos + 0.5, poses[row, Y] + ahead * sin + 0.5
            for side in (-limb.radius, limb.radius):
                for sample in range(len(line)):
                    aside = side * (1 + SPACING * (sample - REACH - 1))
                    x, y = min(max(u + aside * across_x, 0.0), right), min(max(v + aside * across_y, 0.0), bottom)
                    line[sample] = image[np.uint32(y), np.uint32(x), 0]
                nearest = CLUTTER_SIGMAS
                for sample in range(1, len(line) - 1):
                    step = abs(line[sample + 1] - line[sample - 1])
                    before = abs(line[sample] - line[max(sample - 2, 0)])
                    after = abs(line[min(sample + 2, len(line) - 1)] - line[sample])
                    if step >= max(EDGE_LEVELS, before, after):
                        nearest = min(nearest, abs(sample - REACH - 1) * SPACING / EDGE_SIGMA)
                edges += nearest**2
                # This sample lies well inside the limb.
                shades += min(math.fabs(line[2] - gaussians[index, 0]) / gaussians[index, 1], OUTLIER_SIGMAS) ** 2
        stretch = (poses[row, LENGTH] / limb.rest - 1) / LENGTH_SIGMA
        misfit = limb.band_weight * (edges + shades * INTENSITY_SAMPLES / (2 * LINES)) + stretch**2
        scores[row] -= weight * misfit / 2
