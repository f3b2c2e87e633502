"""Two-dimensional FFTs of many small channels at once, and correlation between them.

A stack has the shape (side, 2, pairs, side): two real channels ride in one complex one, as its real and imaginary
parts. Each butterfly then works on one long row, which vectorises, where a library's FFT would take
each small square by itself. A spectrum has its two axes swapped.
"""

import math

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.jit import kernel


@kernel
def transform(stack: Array, inverse: bool) -> Array:
    """The FFT of a stack, or its inverse. The side is a power of two."""
    side, pairs = stack.shape[0], stack.shape[2]
    sign, scale = (1.0, np.float32(1 / side**2)) if inverse else (-1.0, np.float32(1))
    half = _along_rows(stack.reshape(side, 2, pairs * side), sign).reshape(side, 2 * pairs, side)
    turned = np.empty_like(half)
    for channel in range(2 * pairs):
        for x in range(side):
            for y in range(side):
                turned[x, channel, y] = half[y, channel, x] * scale
    return _along_rows(turned.reshape(side, 2, pairs * side), sign).reshape(stack.shape)


@kernel
def _along_rows(rows: Array, sign: float) -> Array:
    """Stockham's FFT along the first axis."""
    half = len(rows) // 2
    source, target, spare = rows, np.empty_like(rows), np.empty_like(rows)
    done = 1
    while done <= half:
        for k in range(done):
            angle = sign * math.pi * k / done
            cos, sin = np.float32(math.cos(angle)), np.float32(math.sin(angle))
            for at in range(k, half, done):
                a, b, plus, minus = source[at], source[at + half], target[2 * at - k], target[2 * at - k + done]
                for i in range(rows.shape[2]):
                    real, imaginary = cos * b[0, i] - sin * b[1, i], cos * b[1, i] + sin * b[0, i]
                    first_real, first_imaginary = a[0, i], a[1, i]
                    plus[0, i], plus[1, i] = first_real + real, first_imaginary + imaginary
                    minus[0, i], minus[1, i] = first_real - real, first_imaginary - imaginary
        source, target, spare = target, spare, target
        done *= 2
    return source


@kernel
def correlate(filters: Array, features: Array) -> Array:
    """The spectrum of the correlation of two stacks, summed over their real channels, from their spectra."""
    side = len(features)
    total = np.zeros((side, 2, 1, side), np.float32)
    for x in range(side):
        for pair in range(features.shape[2]):
            for y in range(side):
                a, b = filters[x, 0, pair, y], filters[x, 1, pair, y]
                c, d = features[x, 0, pair, y], features[x, 1, pair, y]
                total[x, 0, 0, y] += a * c + b * d
                total[x, 1, 0, y] += a * d - b * c
    # The correlation's imaginary part mixes the two channels of a pair; its real part is the spectrum's even half.
    even = np.empty_like(total)
    for x in range(side):
        for y in range(side):
            far_x, far_y = side - x if x else 0, side - y if y else 0
            even[x, 0, 0, y] = np.float32(0.5) * (total[x, 0, 0, y] + total[far_x, 0, 0, far_y])
            even[x, 1, 0, y] = np.float32(0.5) * (total[x, 1, 0, y] - total[far_x, 1, 0, far_y])
    return even


@kernel
def add_correlated(filters: Array, features: Array, signal: Array) -> None:
    """Add to `filters` each channel of `features`, correlated with the one real `signal`. All are spectra."""
    for x in range(len(features)):
        for pair in range(features.shape[2]):
            for y in range(len(features)):
                a, b = signal[x, 0, 0, y], signal[x, 1, 0, y]
                c, d = features[x, 0, pair, y], features[x, 1, pair, y]
                filters[x, 0, pair, y] += a * c + b * d
                filters[x, 1, pair, y] += a * d - b * c
