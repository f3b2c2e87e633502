"""The shift that a whole formation has made. Look-alikes would let each target slip by a cell on its own."""

import cv2
import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.jit import kernel
from msbp_ros.trackers.lattice.appearance import Appearance
from msbp_ros.trackers.lattice.formations import Formations
from msbp_ros.vision.affine_patches import patches

# Targets that vote for a formation's shift in each frame.
VOTERS = 16
# That search covers this many spacings, within these numbers of cells.
REACH_SPACINGS, LEAST_REACH, MOST_REACH = 0.6, 3, 12
# What a shift to the end of the reach costs each voter, in correlation: among equal cells, the nearest wins.
FARTHEST_COST = 0.1

# A hidden target is sought within this many of its deviations, but never as far as a neighbour's place.
RECALL_DEVIATIONS, RECALL_SPACINGS = 3.0, 0.45
# Nearer than this, the solver finds it without help.
LEAST_RECALL_CELLS = 2.0

# A review looks this many spacings around, within this many cells. For an unseen formation it takes all of those.
REVIEW_SPACINGS, MOST_REVIEW_CELLS = 2.5, 32
# A formation with a smaller share in view counts as unseen; it is found where this share of this many voters match.
UNSEEN_SHARE, FOUND_SHARE, FINDERS = 0.2, 0.4, 64
# A slip leaves one side of a formation on the background: about the square root of its size. Half that is evidence.
RIM_SHARE = 0.5
SMALLEST_REVIEWED = 6
# While targets stay hidden, the pause between reviews doubles from the first of these to the second.
SHORTEST_PAUSE_S, LONGEST_PAUSE_S = 0.1, 2.0
# In a review, a vote grows from nothing to one between these correlations.
NO_VOTE, FULL_VOTE = 0.55, 0.8
# A vote counts for the shifts within this many spacings, up to this many cells.
SLACK_SPACINGS, MOST_SLACK_CELLS = 0.25, 3
# A place within this many spacings of a target is that target's.
OWN_SPACINGS = 0.35
# Maps that are held at once.
BATCH = 256


class Search:
    """Each frame, a short search. When targets go missing, a wide one, in which the rim tells the cells apart."""

    def __init__(self, appearance: Appearance, formations: Formations) -> None:
        self._appearance, self._formations = appearance, formations
        cells = formations.spacing / appearance.cell_px
        self._reach = int(np.clip(np.ceil(REACH_SPACINGS * cells), LEAST_REACH, MOST_REACH))
        self._review_reach = min(int(np.ceil(REVIEW_SPACINGS * cells)), MOST_REVIEW_CELLS)
        self._slack = int(np.clip(round(SLACK_SPACINGS * cells), 1, MOST_SLACK_CELLS))
        # Multiples of the golden ratio spread the voters over a formation however it is numbered.
        self._scatter = np.arange(len(formations.ids)) * (5**0.5 - 1) / 2 % 1
        places = np.arange(len(formations.ids)) - np.repeat(
            formations.sizes.cumsum() - formations.sizes, formations.sizes
        )
        self.rims = RIM_SHARE * np.sqrt(formations.sizes)
        self._voting = places < VOTERS
        self._pauses_s, self._waits_s = np.zeros(len(formations.sizes)), np.zeros(len(formations.sizes))
        # Look-alikes that nobody asked for would also fill a rim, so a slip has to gain more than they could.
        taken = self._taken(formations.origins)
        self._strangers = {
            int(own): self._votes(
                np.flatnonzero(formations.ids == own), formations.origins, self._review_reach, taken, 1
            )[0]
            for own in np.flatnonzero(formations.sizes >= SMALLEST_REVIEWED)
        }

    def common_shifts(self, centres: Array, weights: Array, floor: float, threads: int) -> Array:
        """The shift (n, 2) from `centres` at which each target's formation matches best. Weighty targets vote."""
        ids = self._formations.ids
        voters = np.lexsort((self._scatter - 4 * weights, ids))[self._voting]
        maps = self._appearance.correlations(voters, centres, self._reach, threads)
        cells = _elect(maps, ids[voters], weights[voters], floor)[ids]
        shifts: Array = (self._appearance.axes @ cells[:, :, None])[:, :, 0]
        return shifts

    def recall(self, centres: Array, covariances: Array, hidden: Array, limits: Array, threads: int) -> Array:
        """`centres`, with each `hidden` target moved to a match above its limit, if one lies where it might be."""
        cell_px = self._appearance.cell_px
        reaches = RECALL_DEVIATIONS * np.sqrt(covariances[:, 0, 0] + covariances[:, 1, 1]) / cell_px
        targets = np.flatnonzero(hidden & (reaches > LEAST_RECALL_CELLS))
        if not len(targets):
            return centres
        cells = np.indices((2 * self._reach + 1,) * 2)[::-1].reshape(2, -1).T - self._reach
        allowed = np.hypot(*cells.T) <= np.minimum(
            reaches[targets, None], RECALL_SPACINGS * self._formations.spacing / cell_px
        )
        maps = self._appearance.correlations(targets, centres, self._reach, threads).reshape(allowed.shape) * allowed
        moves = cells[maps.argmax(axis=1)] * (maps.max(axis=1) > limits[targets])[:, None]
        recalled = centres.copy()
        recalled[targets] += (self._appearance.axes[targets] @ moves[:, :, None])[:, :, 0]
        return recalled

    def review(self, centres: Array, seen: Array, dt: float, threads: int) -> Array:
        """The shifts (n, 2) that may undo a slip or find an unseen formation; mostly zeros."""
        formations = self._formations
        counts = formations.sums(seen)
        troubled = (formations.sizes - counts >= self.rims) & (formations.sizes >= SMALLEST_REVIEWED)
        self._pauses_s *= troubled
        self._waits_s = (self._waits_s - dt) * troubled
        shifts = np.zeros_like(centres)
        for own in np.flatnonzero(troubled & (self._waits_s <= 0)):
            members, taken = np.flatnonzero(formations.ids == own), self._taken(centres[formations.ids != own])
            if unseen := counts[own] < UNSEEN_SHARE * len(members):
                cells = self._find(members, centres, taken, threads)
            else:
                cells = self._undo_slip(own, members, centres, taken, threads)
            shifts[members] = self._appearance.axes[members] @ cells
            pause_s = min(max(2 * self._pauses_s[own], SHORTEST_PAUSE_S), LONGEST_PAUSE_S)
            self._pauses_s[own] = self._waits_s[own] = 0 if unseen else pause_s
        return shifts

    def _find(self, members: Array, centres: Array, taken: Array, threads: int) -> Array:
        voters = members[np.argsort(self._scatter[members])[:FINDERS]]
        votes, staying = self._votes(voters, centres, MOST_REVIEW_CELLS, taken, threads)
        return _best_cell(votes, max(FOUND_SHARE * len(voters), staying))

    def _undo_slip(self, own: int, members: Array, centres: Array, taken: Array, threads: int) -> Array:
        votes, staying = self._votes(members, centres, self._review_reach, taken, threads)
        return _best_cell(votes - self._strangers[own], staying + self.rims[own] / 2)

    def _votes(self, voters: Array, centres: Array, reach: int, taken: Array, threads: int) -> tuple[Array, float]:
        """How many `voters` match near each shift in a place that is not `taken`, and how many match unshifted."""
        side, axes = 2 * reach + 1, self._appearance.axes
        votes, staying, near = np.zeros((side, side)), 0.0, slice(reach - self._slack, reach + self._slack + 1)
        for batch in np.array_split(voters, -(-len(voters) // BATCH)):
            maps = self._appearance.correlations(batch, centres, reach, threads)
            maps = np.clip((maps - NO_VOTE) / (FULL_VOTE - NO_VOTE), 0, 1)
            staying += maps[:, near, near].max(axis=(1, 2)).sum()
            if taken.any():
                maps *= patches(taken, centres[batch], axes[batch], side, side) == 0
            # A deformed formation does not match itself exactly, so a vote counts for the cells around it too.
            maps[:, : self._slack] = maps[:, side - self._slack :] = 0
            around = np.ones((2 * self._slack + 1,) * 2, np.uint8)
            votes += cv2.dilate(maps.reshape(-1, side), around).reshape(maps.shape).sum(axis=0)
        return votes, staying

    def _taken(self, centres: Array) -> Array:
        """An image that is not 0 near `centres`."""
        taken = np.zeros(self._appearance.size[::-1], np.uint8)
        radius = int(np.ceil(OWN_SPACINGS * self._formations.spacing))
        for x, y in np.rint(centres).clip(-(2**20), 2**20).astype(int).tolist():
            cv2.circle(taken, (x, y), radius, (255,), cv2.FILLED)
        return taken


def _best_cell(votes: Array, needed: float) -> Array:
    """The shift (2,) in cells with the most `votes`, if it has more than `needed`. Half a vote favours the near."""
    reach = len(votes) // 2
    cells = np.indices(votes.shape)[::-1] - reach
    # The slack makes each peak a plateau, and blurring finds its middle.
    blurred = cv2.GaussianBlur(votes, (5, 5), 0)
    row, column = np.unravel_index((blurred - np.hypot(*cells) / (2 * reach)).argmax(), votes.shape)
    best: Array = cells[:, row, column] * (votes[row, column] > needed)
    return best


@kernel
def _elect(maps: Array, ids: Array, weights: Array, floor: float) -> Array:
    """Each formation's best shift (formations, 2) in cells, from its voters' `maps`, which follow one another."""
    side, reach, first = maps.shape[1], maps.shape[1] // 2, 0
    cells = np.zeros((ids[-1] + 1, 2))
    for end in range(1, len(ids) + 1):
        if end < len(ids) and ids[end] == ids[first]:
            continue
        best = -np.inf
        for row in range(side):
            for column in range(side):
                votes = -FARTHEST_COST * (end - first) * ((row - reach) ** 2 + (column - reach) ** 2) / reach**2
                for voter in range(first, end):
                    votes += weights[voter] * max(maps[voter, row, column], floor)
                if votes > best:
                    best, cells[ids[first], 0], cells[ids[first], 1] = votes, column - reach, row - reach
        first = end
    return cells
