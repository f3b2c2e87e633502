"""A whole formation from one example box."""

import cv2
import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.limits import MAX_TARGETS
from msbp_ros.trackers.lattice.formations import LINK_CANDIDATES, find_links, make_formations, nearest
from msbp_ros.vision.affine_patches import patches
from msbp_ros.vision.templates import FAINTEST_CONTRAST

# Two targets lie at least this share of a box apart.
NEAREST = 0.6
# The example's negative counts too, as on a chessboard, where it matches to within this of the example's like.
NEGATIVE_MARGIN = 0.05
# A match that is this much poorer still counts where it fills a gap in the formation.
GAP_MARGIN = 0.25
# In spacings: how far a gap is from any target, and how near the middle of it the match must lie.
GAP_CLEARANCE, GAP_TOLERANCE = 0.8, 0.15
# Matches in smaller groups than this, away from the example, are taken for clutter.
SMALLEST_FORMATION = 4


def find_look_alikes(grey: Array, centre: Array, size: Array, threshold: float) -> Array:
    """The centres (n, 2) of what looks like the box of `size` at `centre`: that one, then the others from the top."""
    columns, rows = (int(side) for side in np.clip(np.rint(size), 3, grey.shape[::-1]))
    look = _looks(grey, centre[None], rows, columns)[0]
    first, _ = _peaks(grey, look, threshold)
    if not len(first):
        return centre[None]
    # The mean of the first matches is free of the example's own noise and background.
    look = _looks(grey, first, rows, columns).mean(axis=0)
    found, scores = _peaks(grey, look, threshold)
    negatives, negative_scores = _peaks(grey, -look, threshold)
    if len(found) and len(negatives) and np.median(negative_scores) > np.median(scores) - NEGATIVE_MARGIN:
        found = np.concatenate([found, negatives])
    found = np.concatenate([found, _in_gaps(found, _peaks(grey, look, threshold - GAP_MARGIN)[0])])
    found = found[(np.abs(found - centre) >= NEAREST * size).any(axis=1)][: MAX_TARGETS - 1]
    centres = np.concatenate(
        [centre[None], found[np.lexsort((found[:, 0], np.rint((found[:, 1] - centre[1]) / size[1])))]]
    )
    formations = make_formations(centres, find_links(centres), size.max())
    kept: Array = centres[(formations.ids == 0) | (formations.sizes[formations.ids] >= SMALLEST_FORMATION)]
    return kept


def _in_gaps(found: Array, candidates: Array) -> Array:
    """The `candidates` that stand in a free place, halfway between two that are `found`."""
    if len(found) < SMALLEST_FORMATION:
        return candidates[:0]
    points, count = np.concatenate([found, candidates]), len(found)
    spacing = np.median(nearest(found, np.zeros(count, np.int64), 1)[1])
    others, distances = (each[count:] for each in nearest(points, np.zeros(len(points), np.int64), LINK_CANDIDATES))
    offsets = np.where((others < count)[..., None], points[others] - candidates[:, None], np.nan)
    free = ~((others < count) & (distances < GAP_CLEARANCE * spacing)).any(axis=1)
    halfway = np.linalg.norm(offsets[:, :, None] + offsets[:, None], axis=3) < 2 * GAP_TOLERANCE * spacing
    filling: Array = candidates[free & halfway.any(axis=(1, 2))]
    return filling


def _looks(grey: Array, centres: Array, rows: int, columns: int) -> Array:
    return patches(grey, centres, np.tile(np.eye(2), (len(centres), 1, 1)), rows, columns)


def _peaks(grey: Array, look: Array, threshold: float) -> tuple[Array, Array]:
    """The centres (n, 2) and correlations of the best matches of `look`, the best first."""
    rows, columns = look.shape
    image = grey.astype(np.float32)
    scores = cv2.matchTemplate(image, look, cv2.TM_CCOEFF_NORMED)
    means, squares = (cv2.blur(each, (columns, rows), anchor=(0, 0)) for each in (image, image**2))
    variances = (squares - means**2)[: scores.shape[0], : scores.shape[1]]
    scores[variances <= max(FAINTEST_CONTRAST * look.std(), 1.0) ** 2] = 0
    reach = np.ceil(NEAREST * np.array(look.shape)).astype(int) - 1
    ys, xs = np.nonzero((scores >= threshold) & (scores >= cv2.dilate(scores, np.ones(2 * reach + 1, np.uint8))))
    taken, found = np.zeros(scores.shape, bool), []
    for index in np.argsort(-scores[ys, xs], kind="stable")[:MAX_TARGETS]:
        # Equal neighbours are all maxima, and only one of them is a target.
        y, x = ys[index], xs[index]
        if not taken[y, x]:
            taken[max(y - reach[0], 0) : y + reach[0] + 1, max(x - reach[1], 0) : x + reach[1] + 1] = True
            found.append(index)
    ys, xs = ys[found], xs[found]
    padded = np.pad(scores, 1, mode="reflect")
    peak = scores[ys, xs]
    across = _vertex(padded[ys + 1, xs], peak, padded[ys + 1, xs + 2])
    down = _vertex(padded[ys, xs + 1], peak, padded[ys + 2, xs + 1])
    return np.column_stack([xs + across + (columns - 1) / 2, ys + down + (rows - 1) / 2]), peak


def _vertex(before: Array, peak: Array, after: Array) -> Array:
    shifts: Array = (after - before) / np.maximum(2 * (2 * peak - before - after), 1e-6)
    return shifts
