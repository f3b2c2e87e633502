import numpy as np
import pytest

from msbp_ros.vision import stereo_kernels as kernels

ROWS, LABELS, COLUMNS = 5, 9, 64
DISPARITIES = np.arange(LABELS)
OFFSETS = 4 - (DISPARITIES + 1) // 2


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def packed(volume):
    """In the order in which the kernels keep it."""
    return volume.reshape(len(volume), LABELS, -1, kernels.LANES).swapaxes(1, 2).reshape(volume.shape)


def test_costs_are_capped_differences_of_colour_and_slope(rng):
    left = rng.integers(100, 125, (5, ROWS, COLUMNS), np.uint8)
    right = rng.integers(100, 135, (2, 5, ROWS, COLUMNS + 4), np.uint8)
    right[:, :, 0] = 255
    costs = np.empty((ROWS, LABELS, COLUMNS), np.uint8)
    kernels.match_costs(left, right, DISPARITIES % 2, OFFSETS, costs)
    naive = np.empty_like(costs)
    for k, offset in enumerate(OFFSETS):
        gaps = np.abs(left.astype(int) - right[k % 2, :, :, offset : offset + COLUMNS])
        colour = np.minimum(gaps[:3].max(0) // 2, kernels.COLOUR_CAP)
        naive[:, k] = colour + np.minimum(gaps[3:].sum(0), kernels.SLOPE_CAP)
    np.testing.assert_array_equal(costs, packed(naive))


@pytest.mark.parametrize("downwards", [True, False])
def test_a_sweep_sums_three_paths_without_overflow(rng, downwards):
    rows, highest = 12, kernels.COLOUR_CAP + kernels.SLOPE_CAP
    costs = rng.integers(0, highest + 1, (rows, LABELS, COLUMNS), np.uint8)
    costs[:, 0, :30], costs[:, 1:, :30] = 0, highest
    grey = rng.integers(0, 40, (rows + 2, COLUMNS + 2), np.uint8)
    grey[:, :30] = 0
    sums, naive, way = np.empty_like(costs), np.zeros(costs.shape, int), 1 if downwards else -1
    kernels.sweep(packed(costs), grey, downwards, sums)
    apart = np.abs(DISPARITIES[:, None] - DISPARITIES)
    for dx in (-1, 0, 1):
        path = costs.astype(int)
        for y in list(range(rows))[::way][1:]:
            for x in range(max(-dx, 0), COLUMNS - max(dx, 0)):
                edge = abs(int(grey[y + 1, x + 1]) - int(grey[y + 1 - way, x + 1 + dx]))
                jump = max(kernels.JUMP_PENALTY - 2 * edge, kernels.EDGE_JUMP_PENALTY)
                penalties = np.select([apart == 0, apart == 1], [0, kernels.SMALL_PENALTY], jump)
                before = path[y - way, :, x + dx]
                path[y, :, x] += (before + penalties).min(axis=1) - before.min()
        naive += path
    np.testing.assert_array_equal(sums, packed(naive))


def test_the_choice_is_the_unique_unclaimed_minimum_between_labels(rng):
    down, up = rng.integers(0, 256, (2, ROWS, LABELS, COLUMNS), np.uint8)
    found, total = np.empty((ROWS, COLUMNS), np.float32), down.astype(int) + up
    kernels.choose(packed(down), packed(up), DISPARITIES, OFFSETS, found)
    naive = np.full_like(found, np.nan)
    for y, x in np.ndindex(ROWS, COLUMNS):
        costs = total[y, :, x]
        k = costs.argmin()
        rivals = [
            (total[y, j, x + OFFSETS[k] - o], j) for j, o in enumerate(OFFSETS) if 0 <= x + OFFSETS[k] - o < COLUMNS
        ]
        unique = costs[abs(DISPARITIES - k) > kernels.NEIGHBOURS].min() >= costs[k] + kernels.UNIQUE_MARGIN
        if unique and abs(min(rivals)[1] - k) <= kernels.NEIGHBOURS and k < LABELS - 1:
            below, above = costs[k - 1] - costs[k], costs[k + 1] - costs[k]
            naive[y, x] = k and k + (below - above) / (2 * max(below, above, 1))
    assert 0.2 < np.isnan(naive).mean() < 0.8
    np.testing.assert_allclose(found, naive, atol=1e-4)


def test_smoothing_stays_on_each_surface(rng):
    disparity = rng.choice([10, 20, np.nan], (ROWS, COLUMNS)) + rng.random((ROWS, COLUMNS))
    padded, smoothed = np.pad(disparity, 2, constant_values=np.nan).astype(np.float32), np.empty((ROWS, COLUMNS), "f4")
    kernels.smooth(padded, smoothed)
    np.testing.assert_array_equal(np.isnan(smoothed), np.isnan(disparity))
    for y, x in np.argwhere(np.isfinite(disparity)):
        near = padded[y : y + 5, x : x + 5]
        assert smoothed[y, x] == pytest.approx(near[abs(near - disparity[y, x]) < 2].mean(), abs=1e-4)


@pytest.mark.parametrize(("step", "phases"), [(1, 1), (2, 1), (2, 2), (4, 4)])
def test_shrinking_is_a_box_mean_at_each_phase_with_gains(rng, step, phases):
    image, gains = rng.integers(0, 256, (ROWS * step, (COLUMNS + 1) * step, 3), np.uint8), np.array([0.5, 1, 3])
    planes = np.empty((phases, 5, ROWS, COLUMNS), np.uint8)
    kernels.shrink(image.reshape(len(image), -1), step, gains, planes)
    for phase in range(phases):
        means = image[:, phase : phase + COLUMNS * step].reshape(ROWS, step, COLUMNS, step, 3).mean(axis=(1, 3))
        np.testing.assert_allclose(planes[phase, :3], np.minimum(means * gains, 255).transpose(2, 0, 1), atol=0.51)
