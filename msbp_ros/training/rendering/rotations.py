"""Rotations, for posing and placing. The world has y up, and a body at rest faces +z with its left at +x."""

import cv2
import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.jit import kernel

X, Y, Z = np.eye(3)


def turn(vector: Array) -> Array:
    """About `vector`, by its length in radians."""
    return np.asarray(cv2.Rodrigues(vector)[0])


@kernel
def swing(start: Array, end: Array) -> Array:
    """The least turn that takes one direction to another."""
    a, b = start / np.sqrt((start**2).sum()), end / max(np.sqrt((end**2).sum()), 1e-9)
    both, turned = a + b, np.empty((3, 3))
    cosine = max(1 + (a * b).sum(), 1e-6)
    for row in range(3):
        for column in range(3):
            turned[row, column] = (row == column) + 2 * b[row] * a[column] - both[row] * both[column] / cosine
    return turned


@kernel
def basis(left: Array, up: Array) -> Array:
    """The turn that takes y to `up`, and x as near to `left` as that allows."""
    axes = np.empty((3, 3))
    y = up / np.sqrt((up**2).sum())
    x = left - y * (left * y).sum()
    x = x / max(np.sqrt((x**2).sum()), 1e-9)
    for row in range(3):
        axes[row, 0], axes[row, 1] = x[row], y[row]
        axes[row, 2] = x[(row + 1) % 3] * y[(row + 2) % 3] - x[(row + 2) % 3] * y[(row + 1) % 3]
    return axes
