"""Who is who: an association between newcomers and those who went missing, kept soft until the evidence is in."""

import math
from collections.abc import Sequence

import numpy as np

from msbp_ros.inference.association import associate, likeliest_pairs
from msbp_ros.trackers.body.people.track import Track

PASSES = 4
# Each term is log-odds. Without colour, only somebody who turns up where they were heading reaches zero.
PRIOR_ODDS = -1.7
STRAY_M, STRAY_M_S, ROOM_M = 0.3, 0.6, 2.5  # how far people stray from a straight walk; where a stranger may turn up
FASTEST_M_S = 3.0
FAINT_LOGIT = 2.5
# They get an id once it is this sure, or the likeliest after this long. Until the last, it can still give way.
SURE, PATIENCE_S, SETTLED_S = 0.8, 0.35, 3.0


class Identities:
    """`next_id` has never been given."""

    def __init__(self, next_id: int) -> None:
        self.next_id = next_id
        self._places: dict[Track, dict[Track, float]] = {}  # for each newcomer, the log-odds of where they turned up

    def meet(self, newcomer: Track, tracks: Sequence[Track]) -> None:
        self._places[newcomer] = {each: _place_odds(newcomer, each) for each in tracks if _may_be(newcomer, each)}

    def resolve(self, tracks: Sequence[Track]) -> list[Track]:
        """Name those who are ready. Gives the tracks whose person has turned up under another."""
        if not any(places or newcomer.id < 0 for newcomer, places in self._places.items()):
            self._places.clear()
            return []
        missing = [track for track in tracks if track.id >= 0 and track.unseen_s]
        self._places = {
            newcomer: {each: odds for each, odds in places.items() if each in tracks and _may_be(newcomer, each)}
            for newcomer, places in self._places.items()
            if newcomer in tracks and (newcomer.age_s < SETTLED_S or newcomer.id < 0)
        }
        newcomers = [track for track in self._places if not track.unseen_s]
        log_odds = np.full((len(newcomers), len(missing)), -np.inf)
        for row, newcomer in enumerate(newcomers):
            for column, each in enumerate(missing):
                if (odds := self._places[newcomer].get(each)) is not None:
                    log_odds[row, column] = PRIOR_ODDS + odds + newcomer.appearance.same_odds(each.appearance)
        beliefs, replaced = associate(log_odds, PASSES), []
        # Somebody who may be either of two gets a new id, and not a guess.
        likeliest = likeliest_pairs(beliefs, 0.5).items()
        pairs = {row: column for row, column in likeliest if beliefs[row, column] > SURE * beliefs[row].sum()}
        for row, newcomer in enumerate(newcomers):
            earlier, due = (
                missing[pairs[row]] if row in pairs else None,
                newcomer.id < 0 and newcomer.age_s > PATIENCE_S,
            )
            # Whoever is known to be about needs less evidence than a stranger.
            gain = math.log1p(np.exp(log_odds[row]).sum()) if earlier else 0.0
            if newcomer.margin + min(gain, 1.5) < 0:
                continue
            if earlier and (due or beliefs[row, pairs[row]] > SURE):
                newcomer.id, newcomer.appearance = earlier.id, earlier.appearance
                replaced.append(earlier)
                del self._places[newcomer]
            elif due or (newcomer.id < 0 and beliefs[row].sum() < 1 - SURE):
                newcomer.id, self.next_id = self.next_id, self.next_id + 1
        return replaced


def _may_be(newcomer: Track, earlier: Track) -> bool:
    """A search can find somebody a moment before their own track misses them.

    A fall outruns that track. Or it clings to whoever they have passed behind, and sees them only faintly.
    """
    if earlier.id < 0:
        return False
    if earlier.unseen_s:
        return True
    faint = earlier.detection.logit < FAINT_LOGIT and newcomer.age_s < PATIENCE_S
    return faint or (newcomer.id < 0 and newcomer.down and earlier.down)


def _place_odds(newcomer: Track, earlier: Track) -> float:
    found, last = newcomer.detection, earlier.detection
    if found.gap_m(earlier.last_seen_at, STRAY_M, last) > 1 + FASTEST_M_S * earlier.unseen_s:
        return -math.inf
    stray = min(STRAY_M + STRAY_M_S * earlier.unseen_s, ROOM_M)
    return max(2 * math.log(ROOM_M / stray) - 0.5 * (found.gap_m(earlier.heading_for, stray, last) / stray) ** 2, -1.0)
