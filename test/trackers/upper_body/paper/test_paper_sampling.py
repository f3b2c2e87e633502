import numpy as np
import pytest

from msbp_ros.trackers.upper_body.paper import limbs, proposals, sampling
from msbp_ros.trackers.upper_body.paper.limbs import ANGLE, L_ARM, L_HAND, TILT, TORSO, TURN, X, Y
from msbp_ros.vision.blocks import Blocks, Lens

LENS = Lens(100.0, 100.0, 29.5, 29.5)
POSE = limbs.starting_pose(np.array([0, -0.3, 2.0]))


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def blocks(confidence, skin=1.0):
    confidence = confidence.astype(np.float32)
    return Blocks(np.full_like(confidence, 2), confidence, np.full_like(confidence, skin), LENS)


def test_the_hough_kernel_is_the_squared_mean_of_its_taps(rng):
    confidence, offsets, votes = rng.random(200, np.float32), rng.integers(0, 50, (3, 7)), np.zeros((3, 150), "f4")
    proposals._hough(confidence, offsets, votes)
    naive = confidence[offsets[:, :, None] + np.arange(150)].mean(axis=1) ** 2 + proposals.ARM_FLOOR
    np.testing.assert_allclose(votes, naive, rtol=1e-5)


@pytest.mark.parametrize("angle_bin", [0, 3, 8])
def test_the_arm_map_peaks_at_a_bar_s_place_and_angle(angle_bin):
    angle, (y, x) = (angle_bin + 0.5) * np.pi / 12, np.mgrid[-20:40, -35:25]
    bar = (abs(x * np.cos(angle) + y * np.sin(angle)) < 6.7) & (abs(y * np.cos(angle) - x * np.sin(angle)) < 1.7)
    votes = proposals.arm_map(blocks(bar), 2.0)
    assert votes[angle_bin, 20, 35] == votes.max() > 3 * votes[(angle_bin + 6) % 12].max()


def test_the_hand_map_is_skin_times_confidence_away_from_the_head():
    proposal = proposals.hand_map(blocks(np.full((60, 60), 0.5), 0.8), np.array([0, 0, 2.0], np.float32))[0]
    assert (proposal[5, 5], proposal[30, 30]) == pytest.approx(np.add((0.4, 0), proposals.HAND_FLOOR))


def test_draws_follow_the_map(rng):
    proposal = rng.random((1, 4, 5), np.float32)
    draws = proposals.draw_cells(proposal, LENS, rng)
    cells = np.rint([draws.y * LENS.fy + LENS.cy, draws.x * LENS.fx + LENS.cx]).astype(int)
    np.testing.assert_array_equal(draws.values, proposal[0, cells[0], cells[1]])
    counts = np.bincount(cells[0] * 5 + cells[1], minlength=20)
    np.testing.assert_allclose(counts, proposals.POOL * proposal.ravel() / proposal.sum(), atol=2)


@pytest.mark.parametrize("true_rejection", [True, False])
def test_steered_samples_crowd_the_map_and_their_weights_undo_it(rng, true_rejection):
    proposal = np.ones((1, 60, 60), np.float32)
    proposal[:, :, 30:] = 4
    centres = np.zeros((6, 4000), np.float32)
    centres[2] = 2
    samples, draws = centres.copy(), proposals.draw_cells(proposal, LENS, rng)
    weights = np.exp(sampling.steer(samples, centres, sampling.SIGMAS[L_HAND], draws, true_rejection, rng))
    assert np.mean(samples[X] > 0) == pytest.approx(0.8, abs=0.03)
    assert np.average(samples[X] > 0, weights=weights) == pytest.approx(0.5, abs=0.04)
    spread = np.sqrt(np.average(samples[Y] ** 2, weights=weights))
    assert spread == pytest.approx(0.1, abs=0.01)


def test_widening_reaches_a_far_peak_and_keeps_an_arm_s_direction(rng):
    proposal = np.zeros((12, 60, 60), np.float32)
    proposal[5, 30, 55] = 1
    centres = np.tile(np.array([0, 0, 2, -np.pi / 2, 0, 0], np.float32)[:, None], 50)
    samples, draws = centres.copy(), proposals.draw_cells(proposal, LENS, rng)
    log_weights = sampling.steer(samples, centres, sampling.SIGMAS[L_ARM], draws, False, rng)
    np.testing.assert_allclose(samples[X], 0.51, atol=0.011)
    np.testing.assert_allclose(samples[ANGLE], 5.5 * np.pi / 12 - np.pi, atol=np.pi / 24)
    assert (log_weights < -3).all()


def test_resampling_copies_each_sample_in_proportion_to_its_weight(rng):
    samples, weights = np.tile(np.arange(50, dtype=np.float32), (8, 6, 1)), rng.dirichlet(np.ones(50), 8)
    for limb, drawn in enumerate(sampling.resample(samples, weights, rng)):
        np.testing.assert_allclose(np.bincount(drawn[0].astype(int), minlength=50), 50 * weights[limb], atol=1)


def test_half_the_forearms_and_hands_move_on_at_their_speed():
    moved = sampling.coherence_centres(np.zeros((8, 6, 10), np.float32), np.ones((8, 6), np.float32), 0.1)
    assert moved[:, X].mean(axis=1) == pytest.approx([0] * 4 + [0.05] * 4)


def test_the_torso_stays_within_its_limits(rng):
    samples = sampling.diffuse(np.repeat(POSE[:, :, None], 500, 2), 5 * sampling.SIGMAS, rng)
    turns = samples[TORSO, [ANGLE, TILT, TURN]] - np.array([[np.pi / 2], [0], [0]])
    assert np.abs(turns).max() == pytest.approx(np.pi / 4, abs=0.01)
