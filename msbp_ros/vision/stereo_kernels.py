"""Semi-global matching (Hirschmüller, 2008), laid out so that every inner loop runs along a row in bytes.

A volume has the shape (rows, labels, columns), but lies in memory as (rows, columns / LANES, labels, LANES), in the
order in which it is read. Paths run down and up, straight and on both diagonals: a path along a row would depend on
its own last pixel, and could not be vectorised.
Indices are unsigned where they are computed, because numba's test for a negative index would stop the vectoriser.
"""

from typing import Any

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.jit import inline_kernel, kernel, leaf_kernel
from msbp_ros.vision.integer_lanes import (
    LANES,
    full_up_to,
    least,
    load,
    minus,
    most,
    plus,
    shifted_down,
    shifted_up,
    store,
    widened,
)

# Costs are capped, so that a highlight or a hidden pixel has a bounded say, and three paths fit in a byte.
COLOUR_CAP, SLOPE_CAP = 13, 18
SMALL_PENALTY = 7  # for a change of one label
JUMP_PENALTY, EDGE_JUMP_PENALTY = 54, 14  # for any larger change: on plain colour, and across an edge
OUTSIDE = 200  # the path cost of the labels beyond the first and last
UNIQUE_MARGIN = 10  # the best summed cost must beat every label that is not its neighbour by this
NEIGHBOURS = 2  # labels this close describe the same surface
SURFACE_STEP_PX = 1.6  # disparities this close are averaged


@inline_kernel
def _gap(a: Any, b: Any) -> Any:
    return minus(most(a, b), least(a, b))


@kernel
def shrink(image: Array, step: int, gains: Array, planes: Array) -> None:
    """Fill the colours of `planes` (phases, 5, h, w) with means of `step` x `step` pixels, times `gains`.

    `image` is BGR, as (rows, 3 x columns). Phase p begins at column p.
    """
    phases, _, rows, columns = planes.shape
    length = 3 * ((columns - 1) * step + phases)
    strip, sums = np.empty(length + 3 * (step - 1), np.uint16), np.empty(length, np.uint16)
    for y in range(rows):
        for x in range(len(strip)):
            strip[x] = image[np.uint64(y * step), x]
        for line in range(1, step):
            for x in range(len(strip)):
                strip[x] += image[np.uint64(y * step + line), x]
        for x in range(length):
            sums[x] = strip[x]
        for shift in range(1, step):
            for x in range(length):
                sums[x] += strip[np.uint64(x + 3 * shift)]
        for phase in range(phases):
            for channel in range(3):
                gain = np.uint32(gains[channel] * 65536 / step**2)
                for x in range(columns):
                    total = sums[np.uint64(3 * (x * step + phase) + channel)]
                    planes[phase, channel, y, x] = min((total * gain + 32768) >> 16, 255)


@leaf_kernel
def match_costs(left: Array, right: Array, phases: Array, offsets: Array, costs: Array) -> None:
    """Fill `costs` from planes of blue, green, red and two slopes: `left` (5, h, w), `right` (phases, 5, h, w').

    Label k compares column x with column x + offsets[k] of phase phases[k].
    """
    rows, labels, columns = costs.shape
    ours, theirs = rows * columns, rows * right.shape[3]
    for y in range(rows):
        for x in range(0, columns, LANES):
            at = y * columns + x
            blue, green, red = load(left, at), load(left, at + ours), load(left, at + 2 * ours)
            across, down = load(left, at + 3 * ours), load(left, at + 4 * ours)
            for k in range(labels):
                at = 5 * theirs * phases[k] + y * right.shape[3] + x + offsets[k]
                colour = most(_gap(blue, load(right, at)), _gap(green, load(right, at + theirs)))
                colour = least(shifted_down(most(colour, _gap(red, load(right, at + 2 * theirs))), 1), COLOUR_CAP)
                slope = least(_gap(across, load(right, at + 3 * theirs)), SLOPE_CAP)
                slope = plus(slope, least(_gap(down, load(right, at + 4 * theirs)), SLOPE_CAP))
                store(costs, (y * columns + x) * labels + k * LANES, plus(colour, least(slope, SLOPE_CAP)))


@inline_kernel
def _advance(
    costs: Array, start: int, paths: Array, before: int, after: int, edges: Any, sums: Array, add: bool
) -> None:
    """Take one path a row further in the columns from `start` of the volumes, and put it into `sums` or add it."""
    labels, line = costs.shape[1], paths.shape[3]
    softening = least(edges, (JUMP_PENALTY - EDGE_JUMP_PENALTY) // 2)
    jumps = minus(plus(minus(edges, edges), JUMP_PENALTY), plus(softening, softening))
    floor, lowest = load(paths, before + (labels + 2) * line), most(edges, 255)
    below, here = load(paths, before), load(paths, before + line)
    for k in range(labels):
        above, at = load(paths, before + (k + 2) * line), start + k * LANES
        rise = minus(least(here, plus(least(below, above), SMALL_PENALTY)), floor)
        cost = plus(load(costs, at), least(rise, jumps))
        store(paths, after + (k + 1) * line, cost)
        store(sums, at, plus(load(sums, at), cost) if add else cost)
        below, here, lowest = here, above, least(lowest, cost)
    store(paths, after + (labels + 2) * line, lowest)


@kernel
def sweep(costs: Array, grey: Array, downwards: bool, sums: Array) -> None:
    """Fill `sums` with the three paths that run down, or up. `grey` has a border of one pixel."""
    rows, labels, columns = costs.shape
    # For the last row and this one, and each path: a border all round, and a last line with each column's least.
    paths = np.zeros((2, 3, labels + 3, columns + 2 * LANES), np.uint8)
    for turn in range(2):
        for shift in range(3):
            for x in range(paths.shape[3]):
                paths[turn, shift, 0, x] = paths[turn, shift, labels + 1, x] = OUTSIDE
    size = paths.shape[2] * paths.shape[3]
    for count in range(rows):
        y = count if downwards else rows - 1 - count
        here, last = (y + 1) * (columns + 2) + 1, (y if downwards else y + 2) * (columns + 2)
        for x in range(0, columns, LANES):
            for shift in range(3):
                before = (count % 2 * 3 + shift) * size + LANES + x + shift - 1
                after = ((1 - count % 2) * 3 + shift) * size + LANES + x
                edges = _gap(load(grey, here + x), load(grey, last + x + shift))
                _advance(costs, (y * columns + x) * labels, paths, before, after, edges, sums, shift > 0)


@kernel
def choose(down: Array, up: Array, disparities: Array, offsets: Array, found: Array) -> None:
    """Fill `found` with each pixel's disparity, or NaN where it is ambiguous or a better match claims its pixel."""
    (rows, labels, columns), border = down.shape, (offsets[0] // LANES + 1) * LANES
    # A key holds a summed cost above its label's seven bits, so one minimum finds both.
    line = columns + 2 * border
    keys, claims = np.full((labels, line), 0xFFFF, np.uint16), np.empty(columns + border, np.uint16)
    best, rival = np.empty(columns, np.uint16), np.empty(columns, np.uint16)
    none, one, last = load(keys, 0), np.uint64(1), np.uint64(labels - 1)
    for y in range(rows):
        for x in range(0, columns, LANES):
            lowest = other = none
            for k in range(labels):
                at = (y * columns + x) * labels + k * LANES
                key = plus(shifted_up(plus(widened(load(down, at)), widened(load(up, at))), 7), k)
                store(keys, k * line + border + x, key)
                lowest = least(lowest, key)
            last_near = plus(shifted_down(shifted_up(lowest, 9), 9), NEIGHBOURS)
            for k in range(labels):
                near = full_up_to(minus(last_near, k), 2 * NEIGHBOURS)
                other = least(other, most(load(keys, k * line + border + x), near))
            store(best, x, lowest)
            store(rival, x, other)
        for x in range(0, len(claims), LANES):
            lowest = none
            for k in range(labels):
                lowest = least(lowest, load(keys, k * line + border + x - offsets[k]))
            store(claims, x, lowest)
        for x in range(columns):
            won, cost = np.uint64(best[x] & 127), np.int64(best[x] >> 7)
            claim = np.int64(claims[np.uint64(x + offsets[won])] & 127)
            # No branch: the processor could not foresee one.
            sure = (rival[x] >> 7 >= cost + UNIQUE_MARGIN) & (abs(claim - np.int64(won)) <= NEIGHBOURS) & (won < last)
            lower, higher, at = max(won, one) - one, min(won + one, last), np.uint64(border + x)
            # Absolute differences make a V around the best label, not a parabola.
            below, above = np.float32((keys[lower, at] >> 7) - cost), np.float32((keys[higher, at] >> 7) - cost)
            part = np.float32(won > 0) * (below - above) / max(max(below, above), np.float32(1))
            disparity = np.float32(disparities[won] + part * np.float32(disparities[higher] - disparities[lower]) / 4)
            found[y, x] = disparity if sure else np.float32(np.nan)


@kernel
def smooth(padded: Array, out: Array) -> None:
    """Average each disparity with those of its own surface within two pixels; `padded` has that border, of NaN."""
    rows, columns = out.shape
    sums, counts = np.empty(columns, np.float32), np.empty(columns, np.float32)
    for y in range(rows):
        for x in range(columns):
            sums[x] = counts[x] = 0
        for dy in range(5):
            for dx in range(5):
                for x in range(columns):
                    other = padded[np.uint64(y + dy), np.uint64(x + dx)]
                    same = abs(other - padded[np.uint64(y + 2), np.uint64(x + 2)]) < np.float32(SURFACE_STEP_PX)
                    sums[x] += other if same else np.float32(0)
                    counts[x] += np.float32(1) if same else np.float32(0)
        for x in range(columns):
            out[y, x] = sums[x] / counts[x]
