"""The last second of frames, in which late proposals are looked up, and from which they are carried forward."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import cv2
import numpy as np

from msbp_ros.core.arrays import Array

# A proposal may be a second old when it is sent, and then waits for the next frame.
KEPT_S = 1.5
# Beyond either, frames are thinned out evenly.
MOST_BYTES, MOST_FRAMES = 48 * 2**20, 64
FLOW_SIDE_PX, FLOW_WINDOW_PX, FLOW_LEVELS = 400, 11, 3


@dataclass(eq=False)
class Moment:
    """A frame, and what the tracker made of it. A pixel of `image` is `scale` pixels of the caller's."""

    stamp: float
    clock_s: float  # runs on where stamps stand still
    image: Array
    scale: Array
    tracks: dict[int, Any] = field(default_factory=dict)

    @cached_property
    def grey(self) -> Array:
        zoom = min(FLOW_SIDE_PX / max(self.image.shape), 1)
        size = [max(round(zoom * side), 1) for side in self.image.shape[1::-1]]
        return cv2.resize(cv2.cvtColor(self.image, cv2.COLOR_BGR2GRAY), size, interpolation=cv2.INTER_AREA)


class History:
    """`moments` are oldest first, and all of one size."""

    def __init__(self) -> None:
        self.moments: list[Moment] = []

    def add(self, moment: Moment) -> None:
        if self.moments and (moment.stamp < self.now.stamp or moment.image.shape != self.now.image.shape):
            self.moments = []
        self.moments.append(moment)
        while len(self.moments) > 2 and self.moments[1].clock_s < moment.clock_s - KEPT_S:
            del self.moments[0]
        if len(self.moments) > max(min(MOST_BYTES // moment.image.nbytes, MOST_FRAMES), 4):
            clocks = [each.clock_s for each in self.moments]
            del self.moments[min(range(1, len(clocks) - 1), key=lambda at: clocks[at + 1] - clocks[at - 1])]

    @property
    def now(self) -> Moment:
        return self.moments[-1]

    def nearest(self, stamp: float) -> Moment:
        return min(reversed(self.moments), key=lambda moment: abs(moment.stamp - stamp))

    def since(self, then: Moment, most: int = MOST_FRAMES) -> list[Moment]:
        """Up to `most` of the moments after `then`, evenly spread and ending with the present one."""
        later = [moment for moment in self.moments if moment.clock_s > then.clock_s]
        count = min(most, len(later))
        return [later[(step + 1) * len(later) // count - 1] for step in range(count)]

    def carried(self, points: Array, then: Moment, expected: Array | None = None) -> Array:
        """Where the `points` (n, 2) of `then` are now, by optical flow. One that loses it moves with the others.

        The search starts from their `expected` steps.
        """
        later = self.since(then)
        if not later:
            return points
        zoom = np.divide(then.grey.shape[::-1], then.image.shape[1::-1])
        places, before = ((points + 0.5) * zoom - 0.5).astype(np.float32), then
        step = np.float32(0) if expected is None else (expected * zoom / len(later)).astype(np.float32)
        for after in later:
            moved, status, _ = cv2.calcOpticalFlowPyrLK(
                before.grey,
                after.grey,
                places,
                places + step,
                winSize=(FLOW_WINDOW_PX,) * 2,
                maxLevel=FLOW_LEVELS,
                flags=cv2.OPTFLOW_USE_INITIAL_FLOW,
            )
            if (found := status.ravel() > 0).any():
                places = np.where(found[:, None], moved, places + np.median((moved - places)[found], axis=0))
            before = after
        return np.asarray((places + 0.5) / zoom - 0.5)
