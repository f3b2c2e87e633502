"""What a few hundred pixels tell over time: that something has stepped in, or that the driver leaves trails."""

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.jit import leaf_kernel

# Something has stepped in if this share of the picture is this near, and this much nearer than in the last frame.
INTRUDING_SHARE, INTRUDING_M, STEP_M = 0.01, 1.3, 0.4
# Unless this share of the rest has shifted by more than noise, a + b z + c z^2: then it is the camera that has moved.
SHIFTED_SHARE, NOISE_M = 0.25, (0.02, 0.01, 0.012)
# A driver that holds old readings repeats each exactly before it drops it. Else those repeat least of all.
LEAST_DROPS, HELD_MORE = 60, 0.25
TRAILS = (
    "the depth holds old readings, so people who move leave trails and their joints are less sure than they seem: "
    "turn off the persistence of the driver's temporal filter"
)
DROPPED, KEPT = 0, 1


class Changes:
    def __init__(self, pixels: Array) -> None:
        self.intruded, self._pixels = False, pixels
        self._before, self._counts = np.full((2, len(pixels)), np.nan, np.float32), np.zeros((2, 2), np.int64)

    @property
    def trails(self) -> bool:
        (dropped, held), (kept, repeated) = self._counts.tolist()
        return bool(dropped > LEAST_DROPS and held * kept > (repeated + HELD_MORE * kept) * dropped)

    def update(self, depth: Array) -> None:
        intruding, shifted = _compare(depth, self._pixels, self._before, self._counts)
        self.intruded = intruding > INTRUDING_SHARE and shifted < SHIFTED_SHARE


@leaf_kernel
def _compare(depth: Array, pixels: Array, before: Array, counts: Array) -> tuple[float, float]:
    """Count the readings that are dropped and kept, and those of each that had repeated.

    Gives the share that intrude, and the share of the rest that have shifted.
    """
    intruding = shifted = rest = 0
    for index in range(len(pixels)):
        now, last = depth.flat[pixels[index]], before[0, index]
        intruding += now < INTRUDING_M and now < last - STEP_M
        if now > 0 and last > 0 and not (min(now, last) < INTRUDING_M and abs(now - last) > STEP_M):
            rest += 1
            shifted += abs(now - last) > NOISE_M[0] + last * (NOISE_M[1] + last * NOISE_M[2])
        if last > 0:
            fate = KEPT if now > 0 else DROPPED
            counts[fate, 0] += 1
            counts[fate, 1] += last == before[1, index]
        before[0, index], before[1, index] = now, last
    return intruding / max(len(pixels), 1), shifted / max(rest, 1)
