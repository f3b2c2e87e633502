"""The default method's kernels, each against a naive version."""

import cv2
import numpy as np
import pytest

from msbp_ros.trackers.color import colors, features, fourier, scale
from msbp_ros.trackers.color.layout import LayoutFilter
from msbp_ros.trackers.color.modes import climb
from msbp_ros.trackers.color.patches import sample

IMAGE = cv2.resize(np.random.default_rng(0).integers(0, 256, (30, 40, 3), np.uint8), (240, 180))


def patch(u=120.0, v=90.0, side=32):
    return sample(IMAGE, u, v, np.array([[side, side]], float), side)


def stack(seed, pairs=3):
    return np.random.default_rng(seed).normal(size=(8, 2, pairs, 8)).astype(np.float32)


@pytest.mark.parametrize("centre", [(100.3, 70.8), (2.5, 178.0), (-500.0, 900.0)])
def test_sampling_is_bilinear_and_repeats_the_edge(centre):
    extents = np.array([[12.0, 30.0], [40.0, 16.0]])
    tiles = []
    for extent in extents:
        x, y = np.meshgrid(*(c + (np.arange(16) - 7.5) * e / 16 for c, e in zip(centre, extent, strict=True)))
        x, y = np.clip(x, 0, 239).astype("f"), np.clip(y, 0, 179).astype("f")
        tiles.append(cv2.remap(IMAGE.astype("f"), x, y, cv2.INTER_LINEAR))
    assert np.abs(sample(IMAGE, *centre, extents, 16) - np.hstack(tiles).transpose(2, 0, 1)).max() < 1.5


def test_features_equal_a_naive_hog_with_colour():
    planes = patch()
    padded = np.pad(planes, ((0, 0), (1, 1), (1, 1)), "edge")
    gradients = padded[:, 1:-1, 2:] - padded[:, 1:-1, :-2] + 1j * (padded[:, 2:, 1:-1] - padded[:, :-2, 1:-1])
    steepest = np.take_along_axis(gradients, np.abs(gradients).argmax(axis=0)[None], 0)[0]
    steepest[:, [0, -1]] = 0
    gaps = (np.angle(steepest) * 6 / np.pi - np.arange(12)[:, None, None] + 6) % 12 - 6
    pool = np.maximum(1 - np.abs((np.arange(32) + 0.5) / 4 - 0.5 - np.arange(8)[:, None]), 0)
    signed = pool @ (np.abs(steepest) * np.maximum(1 - np.abs(gaps), 0)) @ pool.T
    unsigned = signed[:6] + signed[6:]
    taps = np.array([0.5, 1, 0.5])
    energy = cv2.sepFilter2D((unsigned**2).sum(axis=0), -1, taps, taps, borderType=cv2.BORDER_REPLICATE)
    edges = np.minimum(np.vstack([signed, unsigned]) / np.sqrt(energy + features.NOISE_ENERGY), features.CLIP)
    blue, green, red = planes.reshape(3, 8, 4, 8, 4).mean(axis=(2, 4))
    hues = np.array([red - green, (red + green) / 2 - blue])
    values = [(blue + green + red) / 384 - 1, *(hues / (np.hypot(*hues) + features.HALF_HUE))]
    tints = [features.COLOR_GAIN * np.maximum(sign * value, 0) for value in values for sign in (1, -1)]
    assert np.abs(features.describe(planes, 32) - np.vstack([edges, tints]).transpose(1, 0, 2)).max() < 0.01


def test_the_fft_equals_numpys_and_inverts():
    values = stack(0)
    expected = np.fft.fft2(values[:, 0] + 1j * values[:, 1], axes=(0, 2)).transpose(2, 1, 0)
    spectrum = fourier.transform(values, False)
    assert spectrum[:, 0] + 1j * spectrum[:, 1] == pytest.approx(expected, abs=1e-4)
    assert fourier.transform(spectrum, True) == pytest.approx(values, abs=1e-5)


def test_correlations_equal_sums_over_every_shift():
    filters, values, signal = stack(1), stack(2), stack(3, pairs=1)
    signal[:, 1] = 0
    spectra = [fourier.transform(each, False) for each in (filters, values, signal)]
    summed = fourier.transform(fourier.correlate(spectra[0], spectra[1]), True)
    fourier.add_correlated(*spectra)
    added = fourier.transform(spectra[0], True) - filters
    for y, x in np.ndindex(8, 8):
        shifted = np.roll(values, (-y, -x), axis=(0, 3))
        assert summed[y, :, 0, x] == pytest.approx([(filters * shifted).sum(), 0], abs=1e-3)
        assert added[y, :, :, x] == pytest.approx((signal[:, :1] * shifted).sum(axis=(0, 3)), abs=1e-3)


def test_the_layout_filter_peaks_where_the_object_has_moved():
    layout = LayoutFilter.first(features.describe(patch(side=128), 128), np.array([10.0, 10.0]))
    response = layout.respond(features.describe(patch(120.0 - 10, 90.0 + 6, 128), 128))
    _, x, y, _ = climb(response - response.max() / 2, 17.0, 15.0, 0.8)
    assert (x, y) == pytest.approx((15.5 + 2.5, 15.5 - 1.5), abs=0.2)


@pytest.mark.parametrize("step", [scale.GROW, scale.WIDEN])
@pytest.mark.parametrize("rungs", [-1.5, 0, 1])
def test_the_scale_filter_measures_a_wrong_box(step, rungs):
    centre, size = np.array([120.0, 90.0]), np.array([40.0, 50.0])
    learnt = scale.ScaleFilter.first(scale.ladder(IMAGE, centre, size, step))
    assert learnt.shift(scale.ladder(IMAGE, centre, size * np.exp(-rungs * step), step)) == pytest.approx(
        rungs, abs=0.3
    )


def test_colour_histograms_and_their_back_projection_equal_naive_ones():
    planes = patch()
    bins = np.tensordot((256, 16, 1), planes.astype(int) // 16, 1)
    y, x = np.abs(np.mgrid[:32, :32] - 15.5)
    inside = np.maximum(1 - (x / 8) ** 2 - (y / 4.5) ** 2, 0)
    around = ((x > 8) | (y > 4.5)) & (x <= 14) & (y <= 10.5)
    found = colors.Colors.of(planes, np.array([16.0, 9.0]))
    for histogram, votes in zip(found.histograms, (inside, around), strict=True):
        assert histogram == pytest.approx(np.bincount(bins.ravel(), votes.ravel(), 4096) / votes.sum(), abs=1e-6)
    expected = found.weights[bins].reshape(8, 4, 8, 4).mean(axis=(1, 3))
    assert colors.back_project(planes, found.weights, 4) == pytest.approx(expected, abs=1e-5)


def test_mean_shift_reaches_the_nearer_mode_between_cells():
    y, x = np.mgrid[:20, :20]
    weights = sum(np.exp(-((x - u) ** 2 + (y - v) ** 2) / 2) for u, v in ((5.3, 6.7), (14, 14))).astype("f")
    assert climb(weights, 7.0, 8.0, 0.8)[1:3] == pytest.approx((5.3, 6.7), abs=0.05)
