"""When to fuse, and whose news count: at the fastest camera's rate, as soon as an instant is complete."""

import math
from collections import deque
from dataclasses import dataclass, field

# A camera is left out once it has been silent for this long, or lags the most punctual one by this much.
PATIENCE_S = 1.0
ASSUMED_PERIOD_S, SHORTEST_PERIOD_S = 1 / 30, 0.01
# Stamps this close are of one instant.
SAME_S = 0.002
# Cameras that take their images together are waited for until another is this many periods further on.
WAIT_PERIODS = 0.5
# A stamp this far after its own arrival proves that the camera's clock is ahead.
CLOCK_SLACK_S = 0.05
# Such a camera is taken to be as punctual as the best of the others, but no later than this.
LONGEST_ASSUMED_DELAY_S = 0.2


@dataclass
class _Camera:
    stamp: float = -math.inf
    heard_s: float = -math.inf
    delay_s: float = 0.0
    ahead_s: float = 0.0
    period_s: float = ASSUMED_PERIOD_S
    steps_s: deque[float] = field(default_factory=lambda: deque(maxlen=8))


class Rounds:
    """Each `now_s` is on the clock that the stamps should be on."""

    def __init__(self, cameras: int) -> None:
        self._cameras = [_Camera() for _ in range(cameras)]
        self._fused_s = -math.inf
        self._opened_s: float | None = None

    def corrected(self, index: int, stamp: float, now_s: float) -> float:
        """`stamp`, less what its camera's clock is ahead. Left as it is, it would make all others' news look old."""
        camera, early_s = self._cameras[index], stamp - now_s
        if not (0 if camera.ahead_s else CLOCK_SLACK_S) < early_s < PATIENCE_S:
            camera.ahead_s = 0.0
            return stamp
        others = (each for each in self._cameras if each is not camera and not each.ahead_s)
        delays_s = (each.delay_s for each in others if each.delay_s >= 0 and abs(now_s - each.heard_s) < PATIENCE_S)
        ahead_s = early_s + min(min(delays_s, default=0.0), LONGEST_ASSUMED_DELAY_S)
        # Held, so that the stamps keep their even steps.
        if not camera.ahead_s or abs(ahead_s - camera.ahead_s) > CLOCK_SLACK_S:
            camera.ahead_s = ahead_s
        return stamp - camera.ahead_s

    def ahead_s(self, index: int) -> float:
        """What `corrected` last took off."""
        return self._cameras[index].ahead_s

    def note(self, index: int, stamp: float, now_s: float) -> None:
        camera = self._cameras[index]
        if 0 < stamp - camera.stamp < PATIENCE_S:
            camera.steps_s.append(stamp - camera.stamp)
            # The shortest, since a tracker may skip frames.
            camera.period_s = max(min(camera.steps_s), SHORTEST_PERIOD_S)
        camera.stamp, camera.heard_s, camera.delay_s = stamp, now_s, now_s - stamp

    def lags_s(self, now_s: float) -> dict[int, float]:
        """How far each camera that is not silent is behind the one nearest to the present."""
        delays = {at: each.delay_s for at, each in enumerate(self._cameras) if abs(now_s - each.heard_s) < PATIENCE_S}
        least = min(delays.values(), key=abs, default=0.0)
        return {at: delay - least for at, delay in delays.items()}

    def due(self, now_s: float) -> tuple[float, list[int]] | None:
        """If it is time to fuse: the stamp, and the cameras to use."""
        used = [at for at, lag in self.lags_s(now_s).items() if abs(lag) < PATIENCE_S]
        if not (cameras := [self._cameras[at] for at in used]):
            return None
        newest, period_s = max(each.stamp for each in cameras), min(each.period_s for each in cameras)
        # Time that goes back by more, as when a bag loops, starts a round too.
        if -PATIENCE_S < newest - self._fused_s < period_s - SAME_S:
            return None
        opened = self._opened_s = newest if self._opened_s is None else min(self._opened_s, newest)
        awaited = any(abs(each.stamp + each.period_s - opened) < SAME_S for each in cameras)
        if awaited and newest - opened < WAIT_PERIODS * period_s:
            return None
        self._fused_s, self._opened_s = newest, None
        return newest, [at for at in used if newest - self._cameras[at].stamp < PATIENCE_S]
