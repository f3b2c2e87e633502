"""The cue with spatial layout: a correlation filter on the cells of a window around the object.

As in BACF (Galoogahi, 2017) the filter is no larger than the object, so the rest of the window teaches it what
the object is not. Each frequency is damped by how much it has varied, so the filter leans on what stays the same.
"""

from dataclasses import dataclass, replace

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.jit import kernel
from msbp_ros.trackers.color.fourier import add_correlated, correlate, transform

# The width of the wanted peak, as a share of the object's side.
LABEL_SIGMA = 0.08
# ADMM's penalty, as a share of the mean energy of a frequency.
PENALTY = 1.0
# ADMM goes on from the last answer, so single steps are enough after these.
FIRST_STEPS = 8
# The first view keeps this share of the memory. A filter that learns only from its own answers slides off its
# object by a few pixels a minute, for as long as it runs.
ANCHOR_SHARE = 0.2


@dataclass(frozen=True, eq=False)
class LayoutFilter:
    """Never changed in place, so an earlier filter can be kept at no cost. Stacks are as in `fourier`."""

    support: Array  # 1 at the offsets that the object covers
    label: Array  # the spectrum of the wanted response
    mean: Array  # the running mean of the features' spectra
    anchor: Array  # the first of them
    energy: Array  # and of their energy, by frequency
    weights: Array  # the filter's spectrum
    dual: Array
    gain: float = 1.0  # scales the response to the mean to 1

    @classmethod
    def first(cls, features: Array, span: Array) -> "LayoutFilter":
        """The filter for an object that covers `span` cells, across and down, in the middle of `features`."""
        side, mean = len(features), _spectrum(features)
        bump = np.exp(-0.5 * (np.arange(side) - (side - 1) / 2) ** 2 / (LABEL_SIGMA**2 * span.prod()))
        label = np.zeros((side, 2, 1, side), np.float32)
        label[:, 0, 0] = np.outer(bump, bump)
        across, down = np.clip(span[:, None] / 2 + 0.5 - np.abs(np.fft.fftfreq(side, 1 / side)), 0, 1)
        support = (np.outer(down, across)[:, None, None] * np.ones(mean.shape)).astype(np.float32)
        nothing = np.zeros_like(mean)
        made = cls(support, transform(label, False), mean, mean, _energy(mean), nothing, nothing)
        for _ in range(FIRST_STEPS):
            made = made._stepped()
        return made

    def respond(self, features: Array) -> Array:
        """The match at each cell: 1 for the mean of what was learnt."""
        return transform(correlate(self.weights, _spectrum(features)), True)[:, 0, 0] * np.float32(self.gain)

    def peak(self, response: Array) -> float:
        """The height of a response's peak, from its energy, which is the same wherever between cells it falls."""
        y, x = divmod(int(np.argmax(response)), len(response))
        top = response[max(y - 1, 0) : y + 2, max(x - 1, 0) : x + 2]
        return float(len(response) * np.sqrt((top * top).sum() / np.vdot(self.label, self.label)))

    def learnt(self, features: Array, rate: float) -> "LayoutFilter":
        """The filter after one more window around the object."""
        seen, share = _spectrum(features), np.float32(rate)
        energy = self.energy + share * (_energy(seen) - self.energy)
        mean = self.mean + share * (seen + np.float32(ANCHOR_SHARE) * (self.anchor - seen) - self.mean)
        return replace(self, mean=mean, energy=energy)._stepped()

    def _stepped(self) -> "LayoutFilter":
        """One step of ADMM: fit each frequency in closed form (Sherman-Morrison), then cut to the support."""
        energy, unit = _energy(self.mean), np.float32(self.energy.mean() + 1e-6)
        damping = PENALTY + np.maximum(self.energy - energy, 0) / unit
        free = (self.weights - self.dual) * (PENALTY / damping)
        add_correlated(free, self.mean, (self.label - correlate(free, self.mean)) / (energy + damping * unit))
        free += self.dual
        weights = transform(transform(free, True) * self.support, False)
        free -= weights
        own = np.vdot(correlate(weights, self.mean), self.label) / np.vdot(self.label, self.label)
        return replace(self, weights=weights, dual=free, gain=1 / max(float(own), 1e-3))


def _energy(spectrum: Array) -> Array:
    return correlate(spectrum, spectrum)[:, :1]


def _spectrum(features: Array) -> Array:
    side = len(features)
    return transform(_tapered(features).reshape(side, 2, -1, side), False)


@kernel
def _tapered(features: Array) -> Array:
    """Each channel less its mean, faded out towards the rim, and all scaled to unit energy."""
    side, channels = features.shape[:2]
    fade = np.empty(side, np.float32)
    for cell in range(side):
        fade[cell] = np.sin(np.pi * (cell + 0.5) / side)
    tapered = np.empty_like(features)
    energy = np.float32(1)  # not 0, so that a blank window stays blank
    for channel in range(channels):
        mean = np.float32(0)
        for row in range(side):
            for column in range(side):
                mean += features[row, channel, column]
        mean /= np.float32(side * side)
        for row in range(side):
            for column in range(side):
                value = (features[row, channel, column] - mean) * fade[row] * fade[column]
                tapered[row, channel, column] = value
                energy += value * value
    flat, gain = tapered.reshape(-1), np.float32(1) / np.sqrt(energy)
    for each in range(len(flat)):
        flat[each] *= gain
    return tapered
