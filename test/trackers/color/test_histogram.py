import numpy as np
import pytest

from msbp_ros.trackers.color import histogram, uncertainty
from msbp_ros.trackers.color.paper import HistogramAppearance
from msbp_ros.trackers.color.settings import ColorSettings

RADII = np.array([12.0, 9.0])


def noise(seed):
    return np.random.default_rng(seed).integers(0, 3, (40, 50, 3), np.uint8) * 90


def disc(u, v, radius=12, rim=(0, 0, 250)):
    y, x = np.mgrid[:80, :80]
    distances = np.hypot(x - u, y - v)[:, :, None]
    return np.where(distances < radius / 2, (0, 250, 0), np.where(distances < radius, rim, 90)).astype(np.uint8)


def naive(image, centre):
    """Equation 6, with each pixel's bin, position and kernel weight."""
    points = np.argwhere(np.ones(image.shape[:2]))[:, ::-1]
    kernel = np.maximum(1 - (((points - centre) / RADII) ** 2).sum(axis=1), 0)
    bins = (image.reshape(-1, 3) // 8).astype(int) @ (1024, 32, 1)
    return np.bincount(bins, kernel, 32**3) / kernel.sum(), bins, points, kernel


@pytest.mark.parametrize("centre", [(25.3, 20.6), (2.0, 38.5)])
def test_histogram_coefficient_and_step_equal_the_papers_equations(centre):
    samples = histogram.new_samples()
    model = histogram.weighted_histogram(noise(0), np.array(centre), RADII, samples)
    assert model == pytest.approx(naive(noise(0), centre)[0])
    candidate, bins, points, kernel = naive(noise(1), centre)
    weights = np.sqrt(model[bins[kernel > 0]] / candidate[bins[kernel > 0]])
    expected = (np.sqrt(model * candidate).sum(), *np.average(points[kernel > 0], axis=0, weights=weights))
    assert histogram.similarity(noise(1), model, *centre, RADII, samples) == pytest.approx(expected)


def test_mean_shift_climbs_to_the_object():
    samples, radii = histogram.new_samples(), np.full(2, 12.0)
    model = histogram.weighted_histogram(disc(40, 40), np.full(2, 40.0), radii, samples)
    rho, u, v, *_ = histogram.mean_shift(disc(47, 35), model, 40.0, 40.0, radii, samples)
    assert rho > 0.98 and (u, v) == pytest.approx((47, 35), abs=1.5)


def test_halving_keeps_a_step_from_lowering_the_coefficient():
    samples, halvings = histogram.new_samples(), 0
    for seed in range(30):
        first, image = np.random.default_rng(seed).integers(0, 64, (2, 40, 50, 3), np.uint8)
        model = histogram.weighted_histogram(first, np.array([25.0, 20.0]), RADII, samples)
        rho, *_, halved = histogram.mean_shift(image, model, 25.0, 20.0, RADII, samples)
        assert rho >= histogram.similarity(image, model, 25.0, 20.0, RADII, samples)[0]
        halvings += halved
    assert halvings


def test_the_table_predicts_the_errors_of_trials_that_it_has_not_seen():
    random, samples = np.random.default_rng(1), histogram.new_samples()
    trials = [uncertainty.trial(random, samples) for _ in range(200)]
    sigmas = np.array([uncertainty.location_sigmas(rho, curvature) for rho, curvature, _ in trials])
    errors = np.array([error for *_, error in trials])
    assert 0.7 < np.sqrt(np.mean((errors / sigmas) ** 2)) < 1.2
    assert sigmas.max() > 4 * sigmas.min()


@pytest.mark.parametrize("radius", [9, 16])
def test_the_bandwidth_follows_the_objects_size(radius):
    centre, size = np.full(2, 40.0), np.full(2, 24.0)
    appearance = HistogramAppearance(disc(40, 40), centre, size)
    for _ in range(60):
        size = appearance.find(disc(40, 40, radius), centre, size, ColorSettings()).size
    assert size == pytest.approx(2 * radius, rel=0.12)


def test_the_model_learns_from_a_good_match_but_not_from_a_poor_one():
    centre, size, settings = np.full(2, 40.0), np.full(2, 24.0), ColorSettings()
    slightly, wholly = disc(40, 40), disc(40, 40, rim=(250, 0, 0))
    slightly[30:50, 47:52] = 200
    for image, learns in ((slightly, True), (wholly, False)):
        appearance = HistogramAppearance(disc(40, 40), centre, size)
        before = appearance.find(image, centre, size, settings)
        appearance.learn(before, 0.5, settings)
        assert (appearance.find(image, centre, size, settings).quality > before.quality) == learns
