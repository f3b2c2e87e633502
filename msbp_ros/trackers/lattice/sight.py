"""Which targets are seen, and how far each match can be trusted."""

from typing import NamedTuple

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.trackers.lattice.appearance import inverses
from msbp_ros.trackers.lattice.fields import local_means
from msbp_ros.trackers.lattice.formations import Formations
from msbp_ros.vision.templates import Matches

# A mismatch is 1 - correlation. Each limit on it is a margin plus a multiple of the formation's usual one.
# Among seen neighbours a fair match will do. Among hidden ones it must be clear: what hides them has patterns too.
FAIR_MARGIN, FAIR_MULTIPLE = 0.2, 5.0
CLEAR_MARGIN, CLEAR_MULTIPLE = 0.05, 2.0
# Support is the square of the share of neighbours that are seen. Without this much, no match is beyond doubt.
LEAST_SUPPORT = 0.25
# A hidden target is put down to a look-alike that covers this share of its box.
EXPLAINING_OVERLAP = 0.1
# The share of a frame in the usual mismatch and in each target's usual contrast, and that mismatch at the start.
LEARNING_RATE = 0.2
FIRST_MISMATCH = 0.02
# If this share of a formation matches at all, then it is blur or noise that has changed, and nothing hides it.
NEARLY_ALL = 0.9
# A target whose contrast has changed by more than this factor, against its formation's, is hidden.
CONTRAST_CHANGE = 2.0
# A mismatch is no white noise: it moves the peak as if the template had only this many independent samples.
INDEPENDENT_SAMPLES = 8.0
LEAST_MISMATCH = 0.005
# Beyond this margin and multiple, the cause is something in front, which moves the peak further still.
ODD_MARGIN, ODD_MULTIPLE = 0.06, 2.0


class Sightings(NamedTuple):
    """What one frame shows of each target."""

    centres: Array  # (n, 2)
    noises: Array  # (n, 2, 2) their covariances
    correlations: Array
    contrasts: Array  # logarithms, against the usual
    seen: Array
    clear: Array  # seen beyond doubt
    support: Array  # from 0 among hidden neighbours to 1 among seen ones


class Sight:
    """Judges matches against what is usual for their formation."""

    def __init__(self, formations: Formations, contrasts: Array) -> None:
        self._formations, self._contrasts = formations, np.log1p(contrasts)
        self._usual = np.full(len(formations.sizes), FIRST_MISMATCH)
        self.seen, self.support = np.ones(len(contrasts), bool), np.ones(len(contrasts))

    def limits(self, min_correlation: float) -> Array:
        """The correlation (n,) that each target needs, given which were seen in the last frame."""
        usual = self._usual[self._formations.ids]
        fair, clear = FAIR_MARGIN + FAIR_MULTIPLE * usual, CLEAR_MARGIN + CLEAR_MULTIPLE * usual
        limits: Array = np.maximum(
            1 - clear - self.support * (np.minimum(fair, 1 - min_correlation) - clear), min_correlation
        )
        return limits

    def judge(self, matches: Matches, limits: Array, size: tuple[int, int]) -> Sightings:
        """Compare `matches` in an image of `size` with `limits`."""
        formations, usual = self._formations, self._usual[self._formations.ids]
        x, y = matches.centres.T
        seen = (matches.correlations > limits) & (x > -0.5) & (y > -0.5) & (x < size[0] - 0.5) & (y < size[1] - 0.5)
        contrasts = np.log1p(matches.contrasts) - self._contrasts
        seen &= np.abs(contrasts - formations.means(contrasts, seen)[formations.ids]) < np.log(CONTRAST_CHANGE)
        mismatches = np.maximum(1 - matches.correlations, LEAST_MISMATCH)
        oddness = np.maximum(mismatches / (ODD_MARGIN + ODD_MULTIPLE * usual), 1)
        noises = inverses(matches.curvatures) * (mismatches * oddness * (2 / INDEPENDENT_SAMPLES))[:, None, None]
        clear = seen & (mismatches < CLEAR_MARGIN + CLEAR_MULTIPLE * usual) & (self.support > LEAST_SUPPORT)
        return Sightings(matches.centres, noises, matches.correlations, contrasts, seen, clear, self.support)

    def learn(self, sightings: Sightings, covered: Array, min_correlation: float) -> None:
        """Remember a frame. A target that another has `covered` is no sign of a foreign thing in front."""
        formations, self.seen = self._formations, sightings.seen
        self.support = local_means(formations, (self.seen | (covered > EXPLAINING_OVERLAP)).astype(float)) ** 2
        matched = sightings.correlations > min_correlation
        in_view = formations.sums(matched) >= NEARLY_ALL * formations.sizes
        counted = np.where(in_view[formations.ids], matched, self.seen)
        # The mean of square roots is swayed little by a few targets that are half hidden.
        now = formations.means(np.sqrt(np.abs(1 - sightings.correlations)), counted) ** 2
        self._usual += LEARNING_RATE * (formations.sums(counted) > 0) * (now - self._usual)
        lighting = formations.means(sightings.contrasts, self.seen)[formations.ids]
        self._contrasts += LEARNING_RATE * np.where(self.seen, sightings.contrasts, lighting)
