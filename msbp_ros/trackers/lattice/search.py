"""The shift that a whole formation has made. Look-alikes would let each target slip by a cell on its own."""

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.trackers.lattice.appearance import Appearance
from msbp_ros.trackers.lattice.formations import Formations

# Targets that vote for a formation's shift, and for that of a lost one, where its rim has to tell the cells apart.
VOTERS, VOTERS_WHEN_LOST = 16, 128
# The search covers this many spacings, within these numbers of cells.
REACH_SPACINGS, LEAST_REACH, MOST_REACH = 0.6, 3, 12
REACH_WHEN_LOST = 32
# What a shift to the end of the reach costs each voter, in correlation: among equal cells, the nearest wins.
FARTHEST_COST, FARTHEST_COST_WHEN_LOST = 0.1, 0.02


def common_shifts(
    appearance: Appearance, formations: Formations, centres: Array, seen: Array, floor: float, threads: int
) -> Array:
    """The shift (n, 2) from `centres` at which each target's formation matches best."""
    reach = int(np.clip(np.ceil(REACH_SPACINGS * formations.spacing / appearance.cell_px), LEAST_REACH, MOST_REACH))
    # Multiples of the golden ratio spread the voters over a formation however it is numbered.
    scatter = np.arange(len(centres)) * 0.6180339887 % 1
    order = np.lexsort((scatter - seen, formations.ids))
    places = np.arange(len(order)) - (formations.sizes.cumsum() - formations.sizes)[formations.ids[order]]
    voters = order[places < VOTERS]
    counts = np.minimum(formations.sizes, VOTERS)
    maps = np.maximum(appearance.correlations(voters, centres, reach, threads), floor)
    votes = np.add.reduceat(maps.reshape(len(maps), -1), counts.cumsum() - counts) / counts[:, None]
    cells = np.indices(maps.shape[1:])[::-1].reshape(2, -1).T - reach
    best = cells[(votes - FARTHEST_COST * (cells**2).sum(axis=1) / reach**2).argmax(axis=1)]
    axes = appearance.axes[voters[counts.cumsum() - counts]]
    shifts: Array = (axes @ best[:, :, None])[formations.ids, :, 0]
    return shifts
