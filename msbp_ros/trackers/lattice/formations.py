"""Who is linked to whom, and the smooth motion that a formation's targets share."""

from typing import NamedTuple

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.jit import kernel

# Links are sought among this many nearest targets.
LINK_CANDIDATES = 12
# A link is dropped if a third target is this much nearer to both ends: a square's diagonals go, a triangle's sides stay.
DETOUR = 0.85
# A gap of more than this many spacings divides two formations.
WIDEST_GAP = 3.0
# Enough to reach past an occluder three targets wide.
NEIGHBOURS = 24
# A neighbour's weight falls as a Gaussian of this many spacings.
NEIGHBOURHOOD = 1.3
# The weights, in seen neighbours, with which a local shift and a local stretch are held at the formation's own.
SHIFT_RIDGE, STRETCH_RIDGE = 0.05, 0.3


class Formations(NamedTuple):
    """The targets' first positions and their groups. A formation is a set of targets that links connect."""

    origins: Array  # (n, 2)
    links: Array  # (m, 2)
    ids: Array  # (n,) the formation of each target, from 0
    sizes: Array  # (formations,)
    spacing: float  # the usual distance to the nearest target, in pixels
    neighbours: Array  # (n, NEIGHBOURS) the nearest in the same formation
    closeness: Array  # (n, NEIGHBOURS) their weights; 0 where the formation has too few

    def sums(self, values: Array) -> Array:
        """The sum of `values` (n,) over each formation."""
        return np.bincount(self.ids, values, len(self.sizes))


def make_formations(origins: Array, links: Array, box_px: float) -> Formations:
    """Group the targets by `links`. `box_px` stands in for the spacing where there is none."""
    _, ids, sizes = np.unique(_lowest_connected(len(origins), links), return_inverse=True, return_counts=True)
    neighbours, distances = nearest(origins, ids, NEIGHBOURS)
    gaps = nearest(origins, np.zeros_like(ids), 1)[1]
    spacing = max(float(np.median(gaps)), box_px / 2) if len(origins) > 1 else 2 * box_px
    own = np.clip(distances[:, 1:2], spacing, WIDEST_GAP * spacing)
    closeness = np.exp(-0.5 * (distances / (NEIGHBOURHOOD * own)) ** 2)
    return Formations(origins, links, ids, sizes, spacing, neighbours, closeness)


def find_links(points: Array) -> Array:
    """Links (m, 2) between next-door `points`: a relative neighbourhood graph, without its long links."""
    others, lengths = nearest(points, np.zeros(len(points), np.int64), LINK_CANDIDATES)
    keep = np.isfinite(lengths) & (lengths <= WIDEST_GAP * np.minimum(lengths[:, :1], lengths[others, 0]))
    for third in range(LINK_CANDIDATES):
        onward = np.linalg.norm(points[others] - points[others[:, third], None], axis=2)
        keep &= np.maximum(lengths[:, third, None], onward) >= DETOUR * lengths
    pairs = np.column_stack([np.nonzero(keep)[0], others[keep]])
    links: Array = np.unique(np.sort(pairs, axis=1), axis=0)
    return links


def nearest(points: Array, groups: Array, count: int) -> tuple[Array, Array]:
    """The `count` nearest others in each point's group, and their distances; itself and infinity where it has none."""
    along = int(np.ptp(points, axis=0).argmax())
    others = np.repeat(np.arange(len(points))[:, None], count, axis=1)
    distances = np.full(others.shape, np.inf)
    _scan(points, groups, np.lexsort((points[:, along], groups)), along, others, distances)
    return others, distances


def affine_fits(formations: Formations, vectors: Array, weights: Array) -> tuple[Array, Array]:
    """The affine field over each formation's origins that best fits `vectors` (n, 2).

    Returns its value (n, 2) at each target and its gradient (formations, 2, 2).
    """
    values, gradients = np.empty_like(vectors), np.empty((len(formations.sizes), 2, 2))
    _fit_formations(formations, vectors, weights, values, gradients)
    return values, gradients


def as_neighbours_have_it(formations: Formations, vectors: Array, weights: Array) -> Array:
    """Each target's vector (n, 2) as the others give it: its formation's affine field, corrected by a local one."""
    values, _ = affine_fits(formations, vectors, weights)
    _add_local_fits(formations, vectors - values, weights, values)
    return values


@kernel
def _fit_formations(formations: Formations, vectors: Array, weights: Array, values: Array, gradients: Array) -> None:
    origins, ids = formations.origins, formations.ids
    totals, means = np.full(len(gradients), 1e-12), np.zeros((len(gradients), 4))
    for target in range(len(ids)):
        totals[ids[target]] += weights[target]
    for target in range(len(ids)):
        for axis in range(2):
            means[ids[target], axis] += weights[target] * origins[target, axis] / totals[ids[target]]
            means[ids[target], 2 + axis] += weights[target] * vectors[target, axis] / totals[ids[target]]
    moments = np.zeros((len(gradients), 4, 2))
    for target in range(len(ids)):
        own = ids[target]
        for column in range(2):
            lever = weights[target] * (origins[target, column] - means[own, column])
            for row in range(2):
                moments[own, row, column] += lever * (origins[target, row] - means[own, row])
                moments[own, 2 + row, column] += lever * (vectors[target, row] - means[own, 2 + row])
    ridge = STRETCH_RIDGE * formations.spacing**2
    for own in range(len(gradients)):
        # What a single row of targets leaves open is settled by taking it to turn and grow as a whole.
        extent = moments[own, 0, 0] + moments[own, 1, 1] + 1e-6 * ridge
        grow, turn = (
            (moments[own, 2, 0] + moments[own, 3, 1]) / extent,
            (moments[own, 3, 0] - moments[own, 2, 1]) / extent,
        )
        xx, xy, yy = moments[own, 0, 0] + ridge, moments[own, 0, 1], moments[own, 1, 1] + ridge
        for row in range(2):
            x = moments[own, 2 + row, 0] + ridge * (turn if row else grow)
            y = moments[own, 2 + row, 1] + ridge * (grow if row else -turn)
            gradients[own, row, 0] = (yy * x - xy * y) / (xx * yy - xy * xy)
            gradients[own, row, 1] = (xx * y - xy * x) / (xx * yy - xy * xy)
    for target in range(len(ids)):
        own = ids[target]
        x, y = origins[target, 0] - means[own, 0], origins[target, 1] - means[own, 1]
        for row in range(2):
            values[target, row] = means[own, 2 + row] + gradients[own, row, 0] * x + gradients[own, row, 1] * y


@kernel
def _add_local_fits(formations: Formations, vectors: Array, weights: Array, values: Array) -> None:
    origins, ridge = formations.origins, STRETCH_RIDGE * formations.spacing**2
    for target in range(len(origins)):
        total, xx, yy = SHIFT_RIDGE, ridge, ridge
        x = y = xy = u = ux = uy = v = vx = vy = 0.0
        for index in range(formations.neighbours.shape[1]):
            other = formations.neighbours[target, index]
            weight = formations.closeness[target, index] * weights[other]
            dx, dy = origins[other, 0] - origins[target, 0], origins[other, 1] - origins[target, 1]
            du, dv = weight * vectors[other, 0], weight * vectors[other, 1]
            total, x, y = total + weight, x + weight * dx, y + weight * dy
            xx, xy, yy = xx + weight * dx * dx, xy + weight * dx * dy, yy + weight * dy * dy
            u, ux, uy, v, vx, vy = u + du, ux + du * dx, uy + du * dy, v + dv, vx + dv * dx, vy + dv * dy
        # The first row of the inverse of the normal equations gives the fit's value at the target.
        a, b, c = xx * yy - xy * xy, y * xy - x * yy, x * xy - y * xx
        determinant = total * a + x * b + y * c
        values[target, 0] += (a * u + b * ux + c * uy) / determinant
        values[target, 1] += (a * v + b * vx + c * vy) / determinant


@kernel
def _scan(points: Array, groups: Array, order: Array, along: int, others: Array, distances: Array) -> None:
    """Look both ways along `order`, which is sorted by group and one coordinate, until nothing can be nearer."""
    last = others.shape[1] - 1
    for place in range(len(order)):
        own = order[place]
        for direction in (-1, 1):
            for at in range(place + direction, len(order) if direction > 0 else -1, direction):
                other = order[at]
                if (
                    groups[other] != groups[own]
                    or abs(points[other, along] - points[own, along]) >= distances[own, last]
                ):
                    break
                distance = np.sqrt((points[other, 0] - points[own, 0]) ** 2 + (points[other, 1] - points[own, 1]) ** 2)
                if distance < distances[own, last]:
                    slot = last
                    while slot > 0 and distances[own, slot - 1] > distance:
                        others[own, slot], distances[own, slot] = others[own, slot - 1], distances[own, slot - 1]
                        slot -= 1
                    others[own, slot], distances[own, slot] = other, distance


def _lowest_connected(count: int, links: Array) -> Array:
    """The lowest target that links connect each to."""
    lowest = np.arange(count)
    while ((ends := lowest[links])[:, 0] != ends[:, 1]).any():
        np.minimum.at(lowest, ends.max(axis=1), ends.min(axis=1))
        while (lowest[lowest] != lowest).any():
            lowest = lowest[lowest]
    return lowest
