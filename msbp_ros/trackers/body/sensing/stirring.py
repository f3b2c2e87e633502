"""Where in the picture something has moved of late. Elsewhere nobody can have come, so the search spares it."""

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.jit import leaf_kernel

HISTORY = 8  # a reading that is like one of so many earlier ones is no change: edges and holes flicker
LINGER = 4  # a place stays stirred for so many searches, which between them try each of its seeds
REACH = 3  # and so do so many samples each way


class Stirring:
    def __init__(self, shape: tuple[int, ...]) -> None:
        self._earlier, self._searches = np.full((*shape, HISTORY), np.nan, np.float32), 0
        self._left = np.full(shape, LINGER + 1, np.uint8)

    def update(self, readings: Array, tolerance: float) -> Array:
        """Nonzero where it has stirred. A reading of NaN says nothing."""
        self._searches += 1
        _stir(readings, tolerance, self._earlier, self._searches % HISTORY, self._left)
        return self._left


@leaf_kernel
def _stir(readings: Array, tolerance: float, earlier: Array, slot: int, left: Array) -> None:
    rows, columns = left.shape
    for index in range(left.size):
        left.flat[index] -= left.flat[index] > 0
    for row in range(rows):
        for column in range(columns):
            reading, known = readings[row, column], False
            for age in range(HISTORY):
                known |= abs(reading - earlier[row, column, age]) < tolerance
            earlier[row, column, slot] = reading
            if not (known or np.isnan(reading)):
                for line in range(max(row - REACH, 0), min(row + REACH + 1, rows)):
                    for near in range(max(column - REACH, 0), min(column + REACH + 1, columns)):
                        left[line, near] = LINGER
