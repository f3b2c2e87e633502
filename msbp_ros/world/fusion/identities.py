"""Which sightings are of one person. A camera's own ids are trusted for as long as they agree with the others."""

from collections.abc import Collection, Sequence

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.trackers.result import LOST, TRACKED
from msbp_ros.world.person_rows import HEIGHT, PERSON_STATE, VELOCITY

NOBODY = -1
# A new sighting is of a known person if it lies this near to where they should be, and more while they were unseen.
JOIN_M, DRIFT_M_S = 0.5, 0.4
# Somebody unseen for longer than a few frames must also have their height, and is not looked for beyond the gap.
UNSEEN_S, HEIGHT_SLACK_M, LONGEST_GAP_S = 0.25, 0.2, 3.0
# A camera's id has passed to somebody else if it lies this far from its person, beyond where they could have run.
SPLIT_M, RUN_M_S = 0.8, 2.0
# Two people in one place for this many rounds, of whom no camera sees both, are one.
MERGE_M, MERGE_ROUNDS = 0.35, 5
KEPT_S = 30.0
# Where no camera gives a velocity, it is the motion over about this long.
SMOOTHING_S = 0.3

Key = tuple[int, int]  # a camera, and its id of somebody


class Identities:
    """The known people, as rows in the order of their ids."""

    def __init__(self, cameras: int) -> None:
        self._links: dict[Key, int] = {}
        self._streaks: dict[tuple[int, int], int] = {}
        self._next_id = 0
        fields = [("id", "i8"), ("place", "f8", 3), ("velocity", "f8", 3), ("height_m", "f8"), ("seen_s", "f8")]
        self._known = np.zeros(0, [*fields, ("witnesses", "?", (cameras,))])

    def keep_only(self, camera: int, ids: Collection[int]) -> None:
        """The camera has dropped its other ids."""
        self._links = {key: owner for key, owner in self._links.items() if key[0] != camera or key[1] in ids}

    def restart(self, camera: int, stamp: float) -> None:
        """The camera's ids mean nothing any more. Those whom it alone saw are looked for where they were."""
        self.keep_only(camera, ())
        witnesses = self._known["witnesses"]
        orphans = witnesses[:, camera] & (witnesses.sum(axis=1) == 1)
        orphans &= self._known["seen_s"] >= self._known["seen_s"][orphans].max(initial=-np.inf) - UNSEEN_S
        self._known["velocity"][orphans & (self._known["seen_s"] < stamp - LONGEST_GAP_S)] = 0
        self._known["seen_s"][orphans & (self._known["seen_s"] < stamp - LONGEST_GAP_S)] = stamp

    def assign(self, keys: Sequence[Key], people: Array, ages_s: Array, stamp: float) -> Array:
        """The id of each sighting in `people`, or `NOBODY`."""
        if (forgotten := np.abs(stamp - self._known["seen_s"]) > KEPT_S).any():
            self._replace(dict.fromkeys(self._known["id"][forgotten].tolist(), NOBODY))
        owners = np.array([self._links.get(key, NOBODY) for key in keys], np.int64)
        owners[people[:, PERSON_STATE] == LOST] = NOBODY
        rows = np.flatnonzero(owners != NOBODY)
        expected, gaps_s = self._expected(stamp)
        slots = np.searchsorted(self._known["id"], owners[rows])
        misses_m = np.linalg.norm(people[rows, :3] - expected[slots], axis=1)
        for row in rows[misses_m > SPLIT_M + RUN_M_S * (gaps_s[slots] + ages_s[rows])].tolist():
            owners[row] = NOBODY
            del self._links[keys[row]]
        if len(new := np.flatnonzero((owners == NOBODY) & (people[:, PERSON_STATE] == TRACKED))):
            self._place(new, owners, keys, people, ages_s, stamp)
        return owners

    def update(self, ids: Array, people: Array, witnesses: Array, stamp: float) -> None:
        """Take the fused `people`, and which cameras see each. Fills in the velocities that they lack."""
        slots, known = np.searchsorted(self._known["id"], ids), self._known
        if (unknown := np.isnan(people[:, VELOCITY])).any():
            steps_s = np.maximum(stamp - known["seen_s"][slots], 0)[:, None]
            moves = people[:, :3] - known["place"][slots]
            smoothed = (SMOOTHING_S * known["velocity"][slots] + moves * (steps_s > 0)) / (SMOOTHING_S + steps_s)
            people[unknown, VELOCITY:HEIGHT] = smoothed[unknown]
        seen = people[:, PERSON_STATE] == TRACKED
        slots, people = slots[seen], people[seen]
        known["place"][slots], known["velocity"][slots] = people[:, :3], people[:, VELOCITY:HEIGHT]
        known["height_m"][slots], known["seen_s"][slots] = people[:, HEIGHT], stamp
        known["witnesses"][slots] = witnesses[seen]
        self._merge(ids[seen], np.ascontiguousarray(people[:, :3]), witnesses[seen])

    def _expected(self, stamp: float) -> tuple[Array, Array]:
        gaps_s = np.maximum(stamp - self._known["seen_s"], 0)
        return self._known["place"] + self._known["velocity"] * np.minimum(gaps_s, LONGEST_GAP_S)[:, None], gaps_s

    def _place(
        self, rows: Array, owners: Array, keys: Sequence[Key], people: Array, ages_s: Array, stamp: float
    ) -> None:
        """A camera at a time, so that somebody new to two of them becomes one person. The nearest pairs go first."""
        cameras, tracked = np.array([key[0] for key in keys]), people[:, PERSON_STATE] == TRACKED
        for camera in np.unique(cameras[rows]).tolist():
            own, known = rows[cameras[rows] == camera], self._known
            expected, gaps_s = self._expected(stamp)
            costs = np.linalg.norm(people[own, None, :3] - expected, axis=2)
            costs /= JOIN_M + DRIFT_M_S * (gaps_s + ages_s[own, None])
            unseen = gaps_s > UNSEEN_S
            costs[unseen & (np.abs(people[own, None, HEIGHT] - known["height_m"]) > HEIGHT_SLACK_M)] = np.inf
            # The camera that saw somebody last, and still keeps their id, has judged this to be a stranger.
            held = np.isin(known["id"], [owner for key, owner in self._links.items() if key[0] == camera])
            held &= known["witnesses"][:, camera] & (unseen | (known["witnesses"].sum(axis=1) == 1))
            held &= ~np.isin(known["id"], owners[tracked])
            taken = np.isin(known["id"], owners[tracked & (cameras == camera)])
            costs[:, held | taken | (gaps_s > LONGEST_GAP_S)] = np.inf
            while costs.size and costs.min() < 1:
                at, slot = np.unravel_index(costs.argmin(), costs.shape)
                owners[own[at]], costs[at], costs[:, slot] = known["id"][slot], np.inf, np.inf
            for row in own.tolist():
                if owners[row] == NOBODY:
                    owners[row] = self._add(people[row], stamp)
                self._links[keys[row]] = int(owners[row])

    def _add(self, person: Array, stamp: float) -> int:
        new = np.zeros(1, self._known.dtype)
        new["id"], new["place"], new["height_m"], new["seen_s"] = self._next_id, person[:3], person[HEIGHT], stamp
        self._known, self._next_id = np.concatenate([self._known, new]), self._next_id + 1
        return self._next_id - 1

    def _merge(self, ids: Array, places: Array, witnesses: Array) -> None:
        """The older id stays."""
        squares = np.einsum("ij,ij->i", places, places)
        first, second = np.nonzero(squares[:, None] + squares - 2 * places @ places.T < MERGE_M**2)
        apart = (first < second) & ~(witnesses[first] & witnesses[second]).any(axis=1)
        pairs = zip(ids[first[apart]].tolist(), ids[second[apart]].tolist(), strict=True)
        self._streaks = {pair: self._streaks.get(pair, 0) + 1 for pair in pairs}
        for (older, newer), rounds in self._streaks.items():
            if rounds >= MERGE_ROUNDS:
                self._replace({newer: older})
                break

    def _replace(self, heirs: dict[int, int]) -> None:
        links = {key: heirs.get(owner, owner) for key, owner in self._links.items()}
        self._links = {key: owner for key, owner in links.items() if owner != NOBODY}
        self._known = self._known[~np.isin(self._known["id"], list(heirs))]
