"""How much the rest of the scene looks like an object, and so how good a match must be to bring the object back.

An orange toy among green leaves can be known again from a poor match, and one deer in a herd only from a fine one.
"""

from collections import deque

# While the object is in plain view, the likeliest other place is tried this often, and at once for the first few.
PROBE_EVERY_S = 0.4
FIRST_PROBES = 4
REMEMBERED = 12
# Stands in for the clutter until it has been measured.
ASSUMED = 0.5
# A few probes miss the worst of the scene, so a match must beat them by a margin; by more if it could be anywhere.
MARGIN = 0.12
LOST_MARGIN = 0.06
# Below the first a match may be the occluder, which no probe has seen. Above the second even the object would fail.
PROOF_LIMITS = (0.52, 0.7)


class Clutter:
    """The identities of the latest places that were certainly not the object."""

    def __init__(self) -> None:
        self._identities: deque[float] = deque(maxlen=REMEMBERED)
        self._wait_s = -FIRST_PROBES * PROBE_EVERY_S

    def due(self, dt: float) -> bool:
        """Whether to probe in this frame, which comes `dt` after the last."""
        self._wait_s -= dt
        if self._wait_s > 0:
            return False
        self._wait_s = min(self._wait_s + PROBE_EVERY_S + dt, PROBE_EVERY_S)
        return True

    def add(self, identity: float) -> None:
        self._identities.append(identity)

    def proof(self, lost: bool) -> float:
        """The quality that a match needs, near the track or, if `lost`, anywhere."""
        worst = max(self._identities, default=ASSUMED)
        return min(max(worst + MARGIN, PROOF_LIMITS[0]), PROOF_LIMITS[1]) + (LOST_MARGIN if lost else 0)
