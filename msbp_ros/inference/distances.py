"""Gaussian belief propagation on points in space that keep their distances.

A link is linearised along the line between its two points' own means. Its messages then say something along that line
alone, so each is two numbers, and goes into a belief or out of it by one update of rank one.
"""

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.jit import kernel, leaf_kernel


@kernel
def keep_distances(means: Array, covariances: Array, links: Array, lengths: Array, slacks: Array, passes: int) -> None:
    """Turn each point's own mean (n, 3) and covariance (n, 3, 3) into its belief, in place.

    The two points of each of `links` are `lengths` apart, with the variances `slacks`. Passes go out and back in turn.
    """
    lines, messages = np.empty((len(links), 3)), np.zeros((len(links), 2, 2))
    for link in range(len(links)):
        squared = 1e-12
        for axis in range(3):
            lines[link, axis] = means[links[link, 1], axis] - means[links[link, 0], axis]
            squared += lines[link, axis] ** 2
        for axis in range(3):
            lines[link, axis] /= np.sqrt(squared)
    for turn in range(passes * len(links)):
        link = turn % len(links) if turn // len(links) % 2 == 0 else len(links) - 1 - turn % len(links)
        first, second, line, sent = links[link, 0], links[link, 1], lines[link], messages[link]
        ours, our_variance = _absorb(means[first], covariances[first], line, -sent[0, 0], sent[0, 1])
        theirs, their_variance = _absorb(means[second], covariances[second], line, -sent[1, 0], sent[1, 1])
        sent[0, 0], sent[0, 1] = 1 / (their_variance + slacks[link]), theirs - lengths[link]
        sent[1, 0], sent[1, 1] = 1 / (our_variance + slacks[link]), ours + lengths[link]
        _absorb(means[first], covariances[first], line, sent[0, 0], sent[0, 1])
        _absorb(means[second], covariances[second], line, sent[1, 0], sent[1, 1])


@leaf_kernel
def _absorb(mean: Array, covariance: Array, line: Array, precision: float, place: float) -> tuple[float, float]:
    """Take in a message about the `place` along `line`, or take it out with a negative `precision`.

    Gives the new mean and variance along the line.
    """
    c, x, y, z = covariance, line[0], line[1], line[2]
    spread = (
        c[0, 0] * x + c[0, 1] * y + c[0, 2] * z,
        c[1, 0] * x + c[1, 1] * y + c[1, 2] * z,
        c[2, 0] * x + c[2, 1] * y + c[2, 2] * z,
    )
    along, variance = mean[0] * x + mean[1] * y + mean[2] * z, spread[0] * x + spread[1] * y + spread[2] * z
    gain = precision / (1 + precision * variance)
    for row in range(3):
        mean[row] += gain * spread[row] * (place - along)
        for column in range(3):
            covariance[row, column] -= gain * spread[row] * spread[column]
    return along + gain * variance * (place - along), variance * (1 - gain * variance)
