"""Mean shift on a map of scores."""

import math

from msbp_ros.core.arrays import Array
from msbp_ros.core.jit import kernel

MAX_ITERATIONS = 20
# In cells; a cell is about a tenth of the object's side.
EPSILON = 0.02


@kernel
def climb(weights: Array, x: float, y: float, sigma: float) -> tuple[float, float, float, int]:
    """Mean shift with a Gaussian kernel from (x, y). Returns the density at the mode, the mode and the iterations."""
    reach = math.ceil(3 * sigma)
    mass, iterations = 0.0, 0
    while iterations < MAX_ITERATIONS:
        iterations += 1
        mass = shift_x = shift_y = 0.0
        for row in range(max(round(y) - reach, 0), min(round(y) + reach + 1, weights.shape[0])):
            for column in range(max(round(x) - reach, 0), min(round(x) + reach + 1, weights.shape[1])):
                if weights[row, column] > 0:
                    weight = weights[row, column] * math.exp(-((column - x) ** 2 + (row - y) ** 2) / (2 * sigma**2))
                    mass += weight
                    shift_x += weight * (column - x)
                    shift_y += weight * (row - y)
        if mass == 0:
            break
        x, y = x + shift_x / mass, y + shift_y / mass
        if math.hypot(shift_x, shift_y) < EPSILON * mass:
            break
    return mass, x, y, iterations
