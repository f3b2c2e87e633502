"""Products of matrices in 16-bit integers: half the memory of floats, and twice as many in each instruction.

Weights are rounded once, and each batch of rows as it comes, to the scale that its own largest number allows. So
nothing is calibrated, and no sum can overflow. The error is about a ten-thousandth of a batch's largest result.
"""

from typing import NamedTuple

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.jit import leaf_kernel
from msbp_ros.trackers.body.networks.lanes import (
    LANES,
    add_pairs,
    load,
    no_sums,
    plus,
    scaled,
    store,
    store_rounded,
    widest,
    zeros,
)

ROWS = 4  # by `LANES` columns: what fills the registers of AVX2
LARGEST_INPUT, LARGEST_WEIGHT, LARGEST_SUM = 2**14, 2**15 - 1, 2**31 - 1


class Rounded(NamedTuple):
    shorts: Array  # in the order in which they are read
    scales: Array  # of each column


def rounded(matrices: Array) -> Rounded:
    """Of `matrices` (n, inputs, columns). Both sides are multiples of `LANES`."""
    sizes, (count, inputs, columns) = np.abs(matrices), matrices.shape
    # Rounding may add a half to each weight.
    room = LARGEST_SUM / LARGEST_INPUT - inputs
    scales = np.maximum(sizes.max(axis=1) / LARGEST_WEIGHT, sizes.sum(axis=1) / room) + 1e-30
    shorts = np.rint(matrices / scales[:, None]).astype(np.int16).reshape(count, -1, 2, columns // LANES, LANES)
    return Rounded(shorts.transpose(0, 3, 1, 4, 2).ravel(), scales.astype(np.float32).ravel())


@leaf_kernel
def round_rows(flat: Array, start: int, step: int, rows: int, inputs: int, shorts: Array) -> float:
    """Write the `rows` that begin at `start` and lie `step` apart to `shorts`, and give their scale.

    The first `LANES` numbers of `flat` are written over.
    """
    first = second = zeros()
    for row in range(rows):
        for at in range(start + row * step, start + row * step + inputs, LANES):
            first, second = widest(second, load(flat, at)), first
    store(flat, 0, widest(first, second))
    largest = np.float32(1e-20)
    for lane in range(LANES):
        largest = flat[lane] if flat[lane] > largest else largest
    for row in range(rows):
        for index in range(0, inputs, LANES):
            store_rounded(shorts, row * inputs + index, LARGEST_INPUT / largest, load(flat, start + row * step + index))
    return float(largest / LARGEST_INPUT)


@leaf_kernel
def multiply(
    shorts: Array,
    scale: float,
    shape: tuple[int, int, int],
    weights: Rounded,
    starts: tuple[int, int],
    flat: Array,
    to: int,
    step: int,
) -> None:
    """Write the product of rounded rows and the matrix at `starts`, with room for whole sets of `ROWS`.

    `shape` is their rows, inputs and columns.
    """
    (rows, inputs, columns), matrices = shape, weights.shorts
    for lane in range(0, columns, LANES):
        scales = plus(zeros(), scale, load(weights.scales, starts[1] + lane))
        for row in range(0, rows, ROWS):
            a = b = c = d = no_sums()
            at = starts[0] + lane * inputs
            for index in range(row * inputs, (row + 1) * inputs, 2):
                a = add_pairs(shorts, index, matrices, at, a)
                b = add_pairs(shorts, index + inputs, matrices, at, b)
                c = add_pairs(shorts, index + 2 * inputs, matrices, at, c)
                d = add_pairs(shorts, index + 3 * inputs, matrices, at, d)
                at += 2 * LANES
            store(flat, to + row * step + lane, scaled(a, scales))
            store(flat, to + (row + 1) * step + lane, scaled(b, scales))
            store(flat, to + (row + 2) * step + lane, scaled(c, scales))
            store(flat, to + (row + 3) * step + lane, scaled(d, scales))
