"""A yes or no that does not flicker."""


class Latch:
    """Goes on once a condition has held for `on_s`, and off once it has failed for `off_s`."""

    def __init__(self, on_s: float, off_s: float) -> None:
        self.on, self._level, self._on_s, self._off_s = False, 0.0, on_s, off_s

    def update(self, holds: bool, dt: float) -> bool:
        # No one frame decides, however slow the camera is.
        step = min(dt / (self._on_s if holds else self._off_s), 0.5)
        self._level = min(self._level + step, 1.0) if holds else max(self._level - step, 0.0)
        self.on = self._level > 1e-6 if self.on else self._level > 1 - 1e-6
        return self.on
