"""Semi-global matching (Hirschmüller, 2008), laid out so that every inner loop runs along a row in bytes.

A volume is (rows, labels, columns). Paths run down and up, straight and on both diagonals: a path along
a row would depend on its own last pixel, and could not be vectorised. Indices are unsigned where they are
computed, because numba's test for a negative index would also stop the vectoriser.
"""

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.jit import inline_kernel, kernel

# Costs are capped, so that a highlight or a hidden pixel has a bounded say, and three paths fit in a byte.
COLOUR_CAP, SLOPE_CAP = 13, 18
SMALL_PENALTY = 7  # for a change of one label
JUMP_PENALTY, EDGE_JUMP_PENALTY = 54, 14  # for any larger change: on plain colour, and across an edge
OUTSIDE = 200  # the path cost of the labels beyond the first and last
UNIQUE_MARGIN = 10  # the best summed cost must beat every label that is not its neighbour by this
NEIGHBOURS = 2  # labels this close describe the same surface
SURFACE_STEP_PX = 1.6  # disparities this close are averaged


@inline_kernel
def _gap(a: np.uint8, b: np.uint8) -> np.uint8:
    return np.uint8(max(a, b) - min(a, b))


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


@kernel
def match_costs(left: Array, right: Array, phases: Array, offsets: Array, costs: Array) -> None:
    """Fill `costs` from planes of blue, green, red and two slopes: `left` (5, h, w), `right` (phases, 5, h, w').

    Label k compares column x with column x + offsets[k] of phase phases[k].
    """
    rows, labels, columns = costs.shape
    for y in range(rows):
        for k in range(labels):
            phase, offset = np.uint64(phases[k]), np.uint64(offsets[k])
            for x in range(columns):
                at = np.uint64(x) + offset
                blue = _gap(left[0, y, x], right[phase, 0, y, at])
                green = _gap(left[1, y, x], right[phase, 1, y, at])
                red = _gap(left[2, y, x], right[phase, 2, y, at])
                colour = min(np.uint8(max(blue, max(green, red)) >> 1), np.uint8(COLOUR_CAP))
                across = min(_gap(left[3, y, x], right[phase, 3, y, at]), np.uint8(SLOPE_CAP))
                down = min(_gap(left[4, y, x], right[phase, 4, y, at]), np.uint8(SLOPE_CAP))
                costs[y, k, x] = colour + min(np.uint8(across + down), np.uint8(SLOPE_CAP))


@kernel
def _advance(costs: Array, before: Array, after: Array, shift: int, jumps: Array, lowest: Array, sums: Array) -> None:
    """Take one path a row further, and add it to `sums`.

    `before` and `after` are (labels + 3, columns + 2): a border all round, and a last row with each column's least.
    """
    labels, columns = costs.shape
    one, start = np.uint64(1), np.uint64(shift)
    for x in range(columns):
        lowest[x] = 255
    for k in range(labels):
        for x in range(columns):
            at = np.uint64(x) + start
            near = np.uint8(min(before[k, at], before[k + 2, at]) + SMALL_PENALTY)
            rise = np.uint8(min(before[k + 1, at], near) - before[labels + 2, at])
            cost = np.uint8(costs[k, x] + min(rise, jumps[x]))
            after[k + 1, np.uint64(x) + one] = cost
            lowest[x] = min(lowest[x], cost)
            sums[k, x] += cost
    for x in range(columns):
        after[labels + 2, np.uint64(x) + one] = lowest[x]


@kernel
def sweep(costs: Array, grey: Array, downwards: bool, sums: Array) -> None:
    """Fill `sums` with the three paths that run down, or up. `grey` has a border of one pixel."""
    rows, labels, columns = costs.shape
    paths = np.zeros((2, 3, labels + 3, columns + 2), np.uint8)
    for turn in range(2):
        for shift in range(3):
            for x in range(columns + 2):
                paths[turn, shift, 0, x] = paths[turn, shift, labels + 1, x] = OUTSIDE
    jumps, lowest = np.empty(columns, np.uint8), np.empty(columns, np.uint8)
    for count in range(rows):
        y = count if downwards else rows - 1 - count
        here, last, row = grey[y + 1], grey[y if downwards else y + 2], sums[y].reshape(-1)
        for x in range(len(row)):
            row[x] = 0
        for shift in range(3):
            for x in range(columns):
                edge = _gap(here[np.uint64(x + 1)], last[np.uint64(x + shift)])
                jumps[x] = JUMP_PENALTY - 2 * min(edge, np.uint8((JUMP_PENALTY - EDGE_JUMP_PENALTY) // 2))
            _advance(costs[y], paths[count % 2, shift], paths[1 - count % 2, shift], shift, jumps, lowest, sums[y])


@kernel
def choose(down: Array, up: Array, disparities: Array, offsets: Array, found: Array) -> None:
    """Fill `found` with each pixel's disparity, or NaN where it is ambiguous or a better match claims its pixel."""
    rows, labels, columns = down.shape
    # A key holds a summed cost above its label's seven bits, so one minimum finds both.
    best, rival = np.empty(columns, np.uint16), np.empty(columns, np.uint16)
    claims = np.empty(columns + offsets[0], np.uint16)
    numbers = np.empty(labels, np.uint16)  # read from memory, a label is known to need only 16-bit lanes
    for k in range(labels):
        numbers[k] = k
    for y in range(rows):
        for x in range(columns):
            best[x] = rival[x] = 0xFFFF
        for x in range(len(claims)):
            claims[x] = 0xFFFF
        for k in range(labels):
            offset, label = np.uint64(offsets[k]), numbers[k]
            for x in range(columns):
                key = np.uint16(np.uint16(down[y, k, x] + up[y, k, x]) << 7 | label)
                best[x] = min(best[x], key)
                claims[np.uint64(x) + offset] = min(claims[np.uint64(x) + offset], key)
        for k in range(labels):
            for x in range(columns):
                apart = np.uint16((best[x] & 127) + NEIGHBOURS - k) > np.uint16(2 * NEIGHBOURS)
                total = np.uint16(down[y, k, x] + up[y, k, x])
                rival[x] = min(rival[x], total if apart else np.uint16(0xFFFF))
        for x in range(columns):
            won, least = np.int64(best[x] & 127), np.int64(best[x] >> 7)
            claim = np.int64(claims[x + offsets[won]] & 127)
            if rival[x] < least + UNIQUE_MARGIN or abs(claim - won) > NEIGHBOURS or won == labels - 1:
                found[y, x] = np.nan
            elif won == 0:
                found[y, x] = disparities[0]
            else:
                # Absolute differences make a V around the best label, not a parabola.
                below = np.float32(down[y, won - 1, x]) + np.float32(up[y, won - 1, x]) - np.float32(least)
                above = np.float32(down[y, won + 1, x]) + np.float32(up[y, won + 1, x]) - np.float32(least)
                part = (below - above) / max(below, above, np.float32(1))
                found[y, x] = disparities[won] + part * np.float32(disparities[won + 1] - disparities[won - 1]) / 4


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
