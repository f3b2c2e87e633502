"""The message from the previous frame: resampling, time coherence and steering (Bernier, sections 3.2 and 4.2)."""

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.jit import kernel
from msbp_ros.trackers.upper_body.paper.limbs import ANGLE, DOWN, L_ARM, L_FOREARM, L_HAND, TILT, TORSO, TURN, X, Y, Z
from msbp_ros.trackers.upper_body.paper.proposals import Draws

# The paper's deviations, by limb and parameter, for one frame. It had 10 a second.
SIGMAS = np.array(
    [
        [0.05, 0.05, 0.05, 0, 0, 0],
        [0.05, 0.05, 0.05, np.pi / 8, np.pi / 8, np.pi / 8],
        *[[0.05, 0.05, 0.05, np.pi / 8, np.pi / 8, 0]] * 2,
        *[[0.05, 0.05, 0.05, np.pi / 4, np.pi / 4, 0]] * 2,
        *[[0.10, 0.10, 0.10, 0, 0, 0]] * 2,
    ],
    np.float32,
)
PAPER_STEP_S = 0.1
# The starting pose is a guess, so the arms search wider by this share at first.
START_SPREAD, START_FRAMES = 1.2, 10
TORSO_LIMIT_RAD = np.pi / 4
NEAREST_M = 0.2
MAX_REJECTIONS = 100
WIDENING = 1.02  # of the variances, after each rejection
TRUE_MAX_REJECTIONS = 20_000  # even true rejection sampling must end, where a map has nothing near a sample


def deviations(dt: float, age: int) -> Array:
    """The deviations of the time coherence functions over `dt` seconds, as (limbs, parameters).

    Those of head and torso shrink at a faster rate. The arms keep theirs, which they need to recover from errors,
    and have wider ones while the track's `age` in frames is low.
    """
    sigmas = SIGMAS.copy()
    sigmas[:L_ARM] *= min(max(dt / PAPER_STEP_S, 1 / 3), 1)
    sigmas[L_ARM:] *= 1 + START_SPREAD * max(1 - age / START_FRAMES, 0)
    return sigmas


def resample(samples: Array, weights: Array, rng: np.random.Generator) -> Array:
    """Systematic resampling of each limb, in a random order."""
    count = samples.shape[2]
    strata = rng.permutation(np.arange(count) + rng.random()) / count
    chosen = np.minimum([np.searchsorted(cumulative, strata) for cumulative in weights.cumsum(axis=1)], count - 1)
    return np.take_along_axis(samples, chosen[:, None], axis=2)


def coherence_centres(parents: Array, velocities: Array, dt: float) -> Array:
    """Each sample's Gaussian: on its parent, or for half the forearms and hands, moved on at the limb's speed."""
    centres = parents.copy()
    centres[L_FOREARM:, :, ::2] += (velocities[L_FOREARM:] * dt)[:, :, None]
    return centres


def diffuse(centres: Array, sigmas: Array, rng: np.random.Generator) -> Array:
    """The basic method: draw from the time coherence functions alone."""
    samples = centres + sigmas[:, :, None] * rng.standard_normal(centres.shape, np.float32)
    samples[:, Z] = np.maximum(samples[:, Z], NEAREST_M)
    upright = np.array([[DOWN], [0], [0]], np.float32)
    samples[TORSO, ANGLE : TURN + 1] = upright + _reflect(samples[TORSO, ANGLE : TURN + 1] - upright, TORSO_LIMIT_RAD)
    arms = samples[L_ARM:L_HAND]
    arms[:, ANGLE] += np.pi * (np.cos(arms[:, TILT]) < 0)  # past the line of sight, an arm points the other way
    arms[:, TILT] = _reflect(arms[:, TILT], np.pi / 2)
    return samples


def steer(
    samples: Array, centres: Array, sigmas: Array, draws: Draws, true_rejection: bool, rng: np.random.Generator
) -> Array:
    """Redraw one limb's position and angle in the image from the map times the time coherence. Returns log weights."""
    widening, limit = (1.0, TRUE_MAX_REJECTIONS) if true_rejection else (WIDENING, MAX_REJECTIONS)
    return _reject(samples, centres, sigmas, draws, widening, limit, int(rng.integers(1, 2**62)))


def _reflect(angles: Array, limit: float) -> Array:
    return np.asarray(limit - np.abs((angles + limit) % (4 * limit) - 2 * limit))


@kernel
def _reject(
    samples: Array, centres: Array, sigmas: Array, draws: Draws, widening: float, limit: int, seed: int
) -> Array:
    log_weights, state = np.empty(samples.shape[1], np.float32), np.uint64(seed)
    for sample in range(samples.shape[1]):
        z, narrowing = samples[Z, sample], 1.0
        for rejections in range(limit + 1):
            # Knuth's linear congruential generator: its upper bits choose the draw, and its middle bits judge it.
            state = state * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
            draw = ((state >> np.uint64(44)) * np.uint64(len(draws.x))) >> np.uint64(20)
            uniform = ((state >> np.uint64(20)) & np.uint64(0xFFFFFF)) / 2.0**24
            dx, dy, turn = draws.x[draw] * z - centres[X, sample], draws.y[draw] * z - centres[Y, sample], 0.0
            cost = 0.5 * (dx * dx + dy * dy) / sigmas[X] ** 2
            if len(draws.angles):
                turn = draws.angles[draw] - centres[ANGLE, sample]
                turn -= np.pi * np.rint(turn / np.pi)  # a rectangle has no direction: take the nearer one
                cost += 0.5 * (turn / sigmas[ANGLE]) ** 2
            # The first test is a bound on the second, and spares most of its exponentials.
            eased = cost * narrowing
            if rejections == limit or (uniform * (1 + eased + eased * eased / 2) < 1 and uniform < np.exp(-eased)):
                break
            narrowing *= 1 / widening
        samples[X, sample], samples[Y, sample] = centres[X, sample] + dx, centres[Y, sample] + dy
        samples[ANGLE, sample] = centres[ANGLE, sample] + turn
        # Equation 4, times the true Gaussian over the widened one.
        widened = eased - (1.5 if len(draws.angles) else 1.0) * np.log(narrowing)
        log_weights[sample] = widened - cost - np.log(draws.values[draw])
    return log_weights
