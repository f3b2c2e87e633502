"""The object's size and shape, by a correlation filter along a ladder of boxes (DSST; Danelljan, 2014)."""

from dataclasses import dataclass

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.trackers.color.features import CELL_PX, describe
from msbp_ros.trackers.color.layout import ANCHOR_SHARE
from msbp_ros.trackers.color.patches import sample

# The logarithm of the factor on width and height from one rung to the next.
GROW = np.array([0.045, 0.045])
WIDEN = np.array([0.045, -0.045])
RUNGS = 13
CELLS = 6
# A little more than the box is looked at, since the outline says most about the size.
CONTEXT = 1.15
LABEL_SIGMA_RUNGS = 0.8
RIDGE = 1e-3
# A response lower than this moves the box only part of the way: a poor match is mostly noise.
SURE_RESPONSE = 0.6

_RUNGS = np.arange(RUNGS) - RUNGS // 2
_FREQUENCIES = 2 * np.pi * np.arange(1, RUNGS // 2 + 1) / RUNGS
_TAPERED = np.exp(-1j * np.outer(_FREQUENCIES, _RUNGS)) * np.cos(np.pi * _RUNGS / (RUNGS + 1)) ** 2
_FORWARD = np.vstack([_TAPERED.real, _TAPERED.imag]).astype(np.float32) @ (np.eye(RUNGS, dtype=np.float32) - 1 / RUNGS)
_LABEL = np.exp(-0.5 * (_FREQUENCIES * LABEL_SIGMA_RUNGS) ** 2)
_SHIFTS = np.linspace(-4, 4, 257)
_BACK = np.exp(1j * np.outer(_SHIFTS, _FREQUENCIES)) * _LABEL / _LABEL.sum()


def ladder(image: Array, centre: Array, size: Array, step: Array) -> Array:
    """The spectrum, along the rungs, of the features of boxes that differ from `size` by multiples of `step`."""
    side = CELLS * CELL_PX
    features = describe(
        sample(image, centre[0], centre[1], CONTEXT * size * np.exp(np.outer(_RUNGS, step)), side), side
    )
    parts = _FORWARD @ features.reshape(-1, RUNGS, CELLS).transpose(1, 0, 2).reshape(RUNGS, -1)
    return np.asarray(parts[: RUNGS // 2] + np.complex64(1j) * parts[RUNGS // 2 :])


def centred(spectrum: Array, shift: float) -> Array:
    """A ladder as it would be around the rung `shift`."""
    return spectrum * np.exp(1j * shift * _FREQUENCIES).astype(np.complex64)[:, None]


@dataclass(frozen=True, eq=False)
class ScaleFilter:
    """The running means of ladders and of their energy, and the first ladder."""

    mean: Array
    energy: Array
    anchor: Array

    @classmethod
    def first(cls, spectrum: Array) -> "ScaleFilter":
        return cls(spectrum, _energy(spectrum), spectrum)

    def shift(self, spectrum: Array) -> float:
        """The rung, with its fraction, that the box should move to."""
        match = _products(self.mean, spectrum) / (self.energy + RIDGE * self.energy.mean() + 1e-6)
        response = (_BACK @ match).real
        best = np.argmax(response)
        return float(_SHIFTS[best] * min(max(response[best] / SURE_RESPONSE, 0), 1))

    def learnt(self, spectrum: Array, rate: float) -> "ScaleFilter":
        seen = spectrum + np.float32(ANCHOR_SHARE) * (self.anchor - spectrum)
        mean = self.mean + np.float32(rate) * (seen - self.mean)
        return ScaleFilter(mean, self.energy + rate * (_energy(seen) - self.energy), self.anchor)


def _energy(spectrum: Array) -> Array:
    return _products(spectrum, spectrum).real


def _products(first: Array, second: Array) -> Array:
    return np.array([np.vdot(a, b) for a, b in zip(first, second, strict=True)])
