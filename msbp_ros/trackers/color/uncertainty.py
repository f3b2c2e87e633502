"""From the similarity surface to the error of the place, by a Monte Carlo table (Comaniciu, section 3.3).

The paper does not print its table, so it is made here from the three causes that the paper names:
image noise, clutter of the object's colours, and occlusion.
"""

from functools import cache

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.trackers.color.histogram import Samples, mean_shift, new_samples, similarity, weighted_histogram

# The table's rows are the peak's height, and its columns the peak's curvature, in units of the bandwidth.
PEAK_EDGES = np.array([0.3, 0.45, 0.6, 0.7, 0.8, 0.9])
CURVATURE_EDGES = np.array([0.05, 0.15, 0.3, 0.5, 0.8])
# The curvature is taken over this share of the bandwidth: narrower would measure the histogram's noise.
PROBE = 0.5
TRIALS = 1200
RADIUS_PX = 12
SCENE_PX = 60
BLOCK_PX = 6


def curvatures(image: Array, model: Array, rho: float, centre: Array, radii: Array, samples: Samples) -> Array:
    """How sharply the coefficient falls from its peak `rho` at `centre`, along x and along y."""
    sides = [
        sum(similarity(image, model, u, v, radii, samples)[0] for u, v in (centre - step, centre + step))
        for step in np.diag(PROBE * radii)
    ]
    return (2 * rho - np.array(sides)) / PROBE**2


def location_sigmas(rho: float, curvature: Array) -> Array:
    """The RMS error along each axis, as a share of the bandwidth."""
    return error_table()[np.searchsorted(PEAK_EDGES, rho), np.searchsorted(CURVATURE_EDGES, curvature)]


@cache
def error_table() -> Array:
    """The RMS error of simulated trials, by height and curvature of the peak."""
    random, samples = np.random.default_rng(0), new_samples()
    shape = (len(PEAK_EDGES) + 1, len(CURVATURE_EDGES) + 1)
    squares, counts = np.zeros(shape), np.zeros(shape)
    for _ in range(TRIALS):
        rho, curvature, error = trial(random, samples)
        cells = np.searchsorted(PEAK_EDGES, [rho, rho]), np.searchsorted(CURVATURE_EDGES, curvature)
        np.add.at(squares, cells, error**2)
        np.add.at(counts, cells, 1)
    # A lower or flatter peak is never surer. That also fills the cells that few trials reach.
    table = np.where(counts >= 5, np.sqrt(squares / np.maximum(counts, 1)), 0)[::-1, ::-1]
    table = np.maximum.accumulate(np.maximum.accumulate(table, axis=0), axis=1)[::-1, ::-1]
    return np.maximum(table, table[table > 0].min())


def trial(random: np.random.Generator, samples: Samples) -> tuple[float, Array, Array]:
    """Find a random object in a random scene. Returns the peak, its curvatures, and the errors in bandwidths."""
    radii, centre = np.full(2, float(RADIUS_PX)), np.full(2, (SCENE_PX - 1) / 2)
    blocks = (SCENE_PX // BLOCK_PX,) * 2
    palette = random.uniform(20, 235, (12, 3))  # the object's four colours, and eight others
    clutter = np.where(random.random(blocks) < random.uniform(0, 0.8), 0, 8) + random.integers(0, 4, blocks)
    y, x = np.ogrid[:SCENE_PX, :SCENE_PX]
    inside = (x - centre[0]) ** 2 + (y - centre[1]) ** 2 <= RADIUS_PX**2
    scene = np.where(inside, random.integers(0, 4, blocks)[y // BLOCK_PX, x // BLOCK_PX], 0)
    scene = np.where(inside, scene, clutter[y // BLOCK_PX, x // BLOCK_PX])
    noise = random.uniform(-1, 1, (SCENE_PX, SCENE_PX, 3))
    model = weighted_histogram((palette[scene] + 4 * noise).astype(np.uint8), centre, radii, samples)

    angle, reach = random.uniform(0, 2 * np.pi), RADIUS_PX * (1.5 - 2.5 * random.random() ** 2)
    scene[(x - centre[0]) * np.cos(angle) + (y - centre[1]) * np.sin(angle) > reach] = 4
    image = (palette[scene] + random.uniform(3, 10) * noise[::-1, ::-1]).astype(np.uint8)
    start = centre + random.normal(0, RADIUS_PX / 4, 2)
    rho, u, v, *_ = mean_shift(image, model, start[0], start[1], radii, samples)
    found = np.array([u, v])
    return rho, curvatures(image, model, rho, found, radii, samples), (found - centre) / radii
