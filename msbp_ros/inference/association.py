"""Which track goes with which detection, by belief propagation (Williams and Lau 2014, section 3).

Each track takes at most one detection, and each detection at most one track. These messages always converge.
"""

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.jit import kernel

# Beyond these log-odds a pair is as good as certain, and the sums below would lose their 1.
SUREST = 25.0


@kernel
def associate(log_odds: Array, passes: int) -> Array:
    """The probability of each pair (tracks, detections), from its log-odds against leaving both alone.

    What a row lacks of 1 is the chance that its track was missed, and likewise a column's for a newcomer.
    """
    tracks, detections = log_odds.shape
    odds, offers, replies = np.empty(log_odds.shape), np.empty(log_odds.shape), np.ones(log_odds.shape)
    for track in range(tracks):
        for detection in range(detections):
            odds[track, detection] = np.exp(min(float(log_odds[track, detection]), SUREST))
    for left in range(passes, -1, -1):
        for track in range(tracks):
            total = 1.0
            for detection in range(detections):
                total += odds[track, detection] * replies[track, detection]
            for detection in range(detections):
                own = odds[track, detection] * replies[track, detection]
                offers[track, detection] = odds[track, detection] / (total - own) if left else own / total
        for detection in range(detections):
            total = 1.0
            for track in range(tracks):
                total += offers[track, detection]
            for track in range(tracks):
                replies[track, detection] = 1 / (total - offers[track, detection])
    return offers


def likeliest_pairs(beliefs: Array, least: float) -> dict[int, int]:
    """The column of each row whose belief in one is above `least`. No column is given twice."""
    pairs: dict[int, int] = {}
    cells = ((belief, row, column) for row, own in enumerate(beliefs.tolist()) for column, belief in enumerate(own))
    for _, row, column in sorted((cell for cell in cells if cell[0] > least), reverse=True):
        if row not in pairs and column not in pairs.values():
            pairs[row] = column
    return pairs
