"""The time between frames, from stamps that may stand still, go back, or come in bursts."""

FIRST_PERIOD_S = 1 / 30
# A step under this share of the period is the stamp of a frame's arrival, unless so many come in a row.
SHORT_SHARE, LONGEST_BURST = 0.3, 12
PERIOD_FRAMES = 8  # the period is about the mean of this many steps
PAUSE_PERIODS = 4  # a step that is longer says little of the period


class Clock:
    """Frames that come too soon are a period apart, and the next long step pays that time back."""

    def __init__(self) -> None:
        self._stamp: float | None = None
        self._period_s, self._counted = FIRST_PERIOD_S, 0
        self._early_steps, self._early_s = 0, 0.0

    def step(self, stamp: float) -> float:
        """The seconds since the last frame, above 0."""
        last, self._stamp = self._stamp, stamp
        if last is None or stamp < last:
            self._early_steps, self._early_s = 0, 0.0
            return self._period_s
        steps, span_s = self._early_steps + 1, self._early_s + stamp - last
        quicker = steps > LONGEST_BURST and stamp > last and self._early_s > 0
        if stamp - last < SHORT_SHARE * self._period_s and not quicker:
            self._early_steps, self._early_s = steps, span_s
            return self._period_s
        step_s = max(span_s - self._early_steps * self._period_s, min(stamp - last, self._period_s))
        self._early_steps, self._early_s = 0, 0.0
        self._counted = 1 if quicker else min(self._counted + 1, PERIOD_FRAMES)
        # A clock that stood still and went on from there says nothing of the time in between.
        if quicker or steps <= LONGEST_BURST:
            self._period_s += (min(span_s / steps, PAUSE_PERIODS * self._period_s) - self._period_s) / self._counted
        return step_s
