"""Which square of the picture to search next. The finder misses small people in a large one."""

import math

import numpy as np

from msbp_ros.trackers.body.colour.motion import Motion

# For each size of square: its share of the picture's longer side, and how often it is due while nothing moves.
SIZES = ((1.0, 0.25), (0.42, 0.13))
OVERLAP, LOW_SHARE = 0.25, 0.4  # few faces are in the lower half, so its squares are due less often
# Motion that nobody known explains makes a square due so often, if it fills this share of it.
MOVED_HZ, MOVED_SHARE = 3.0, 0.03


class Tiles:
    def __init__(self, shape: tuple[int, ...]) -> None:
        self.shape, (height, width) = shape, shape[:2]
        squares = [
            (x, y, side, hz * (LOW_SHARE if y > height / 2 + 1 else 1))
            for share, hz in SIZES
            for side in [share * max(height, width)]
            for y in _centres(height, side)
            for x in _centres(width, side)
        ]
        self._squares = np.array(squares)
        self._needs, self._moved = 1 + self._squares[:, 3], np.zeros(len(squares))

    @property
    def due(self) -> bool:
        return bool(self._needs.max() >= 1)

    def take(self) -> tuple[complex, float]:
        """The centre and side of the square that is needed most."""
        x, y, side, _ = self._squares[best := self._needs.argmax()].tolist()
        self._needs[best] = 0
        return complex(x, y), side

    def update(self, motion: Motion | None, dt: float, pace: float) -> None:
        """`motion` is given when it is new, and `pace` speeds up the sweep."""
        if motion:
            for square, (x, y, side, _) in enumerate((motion.zoom * self._squares).tolist()):
                inside = motion.moved[
                    max(int(y - side / 2), 0) : int(y + side / 2), max(int(x - side / 2), 0) : int(x + side / 2)
                ]
                self._moved[square] = min(np.count_nonzero(inside) / side**2 / MOVED_SHARE, 1)
        self._needs += dt * (pace * self._squares[:, 3] + MOVED_HZ * self._moved)


def _centres(length: int, side: float) -> list[float]:
    count = math.ceil((length - side) / (side * (1 - OVERLAP)) - 0.1) + 1
    return np.linspace(side / 2, length - side / 2, count).tolist() if count > 1 else [length / 2]
