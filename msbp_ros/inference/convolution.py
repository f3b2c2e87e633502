"""Messages between grids of one spacing, for links that depend only on the difference of their states.

Such a link needs no table: Park's equation 7 is a convolution with a filter over the differences, and for
a Gaussian link it is one short filter along each axis. Grids are kept as whole boxes, flattened, so that
every loop is long enough to vectorise. Indices are unsigned, which spares numba's test for negative ones.
"""

from typing import NamedTuple

import numpy as np
from numpy import float32, uint64

from msbp_ros.core.arrays import Array
from msbp_ros.core.fastmath import exp_negative
from msbp_ros.core.jit import inline_kernel, kernel
from msbp_ros.inference.tables import WEIGHT_SCALE

# The least value of a message, on the scale of the weights: what `exp_negative` drops is below it.
LEAST_MESSAGE = 1e-8
# The log-likelihood of the cells that hold no sample.
EMPTY = -1e30


class Layout(NamedTuple):
    """Where a grid's samples lie in its flattened box, which is padded to a whole number of vectors."""

    cells: Array  # (k,) of each sample
    coordinates: Array  # (d, cells) float32 offsets of each cell
    radii: Array  # (d,)
    strides: Array  # (d,) of the box
    spots: Array  # (k,) of each sample in a filter over all differences; empty if the filters are by axis


class Network(NamedTuple):
    """The messages of a graph, numbered as in `tables.Tables`."""

    order: Array  # (nodes,)
    inbox_starts: Array
    inbox: Array
    inward: Array  # (2 links,) whether a message goes towards the start of `order`
    slots: Array  # (2 links,) the row of `messages` to write: a spare one if another block reads the message
    filters: Array  # (links, differences), or (links, d * differences along an axis)
    messages: Array  # (rows, cells) logarithms


@kernel
def sweep(network: Network, layout: Layout, log_unary: Array, low: int, high: int, max_product: bool) -> None:
    """One pass, in and then out, over the nodes `order[low:high]`."""
    messages, size = network.messages, layout.coordinates.shape[1]
    margin = 2 * layout.radii[0] * layout.strides[0]
    total, sent = np.empty(size, float32), np.empty(size, float32)
    weights, bits = np.zeros(size + 2 * margin, float32), sent.view(np.int32)
    taps, wide = np.empty(network.filters.shape[1], float32), np.empty(network.filters.shape[1], float32)
    for turn in range(2 * (high - low)):
        inward = turn < high - low
        node = network.order[high - 1 - turn if inward else turn + 2 * low - high]
        _total(network, layout, log_unary, node, total)
        for entry in range(network.inbox_starts[node], network.inbox_starts[node + 1]):
            received = network.inbox[entry]
            message = received ^ 1
            if network.inward[message] != inward:
                continue
            for cell in range(size):
                sent[cell] = messages[received, cell] - total[cell]
            least = _least(sent, bits)
            for cell in range(size):
                weights[uint64(margin) + uint64(cell)] = exp_negative(least - sent[cell]) * float32(WEIGHT_SCALE)
            if len(layout.spots):
                for tap in range(len(taps)):
                    taps[tap] = network.filters[message >> 1, len(taps) - 1 - tap if message & 1 else tap]
                _convolve(layout, taps, weights, margin, max_product, wide, sent)
            else:
                _convolve_axes(layout, network.filters, message, weights, margin, max_product, sent)
            slot = network.slots[message]
            for cell in range(size):
                messages[slot, cell] = _log(sent[cell] * float32(1 / WEIGHT_SCALE))


@kernel
def collect(network: Network, layout: Layout, log_unary: Array, low: int, high: int, log_beliefs: Array) -> None:
    """Equation 8 for the nodes from `low` to `high`, with a maximum of 0 at each."""
    total = np.empty(layout.coordinates.shape[1], float32)
    for node in range(low, high):
        _total(network, layout, log_unary, node, total)
        highest = float32(-np.inf)
        for cell in layout.cells:
            highest = max(highest, total[cell])
        for sample in range(len(layout.cells)):
            log_beliefs[node, sample] = total[layout.cells[sample]] - highest


@inline_kernel
def _total(network: Network, layout: Layout, log_unary: Array, node: int, total: Array) -> None:
    for cell in range(len(total)):
        total[cell] = EMPTY
    for sample in range(len(layout.cells)):
        total[layout.cells[sample]] = log_unary[node, sample]
    for entry in range(network.inbox_starts[node], network.inbox_starts[node + 1]):
        message = network.inbox[entry]
        for cell in range(len(total)):
            total[cell] += network.messages[message, cell]


@inline_kernel
def _least(values: Array, bits: Array) -> float32:
    """The minimum, by integers that are ordered like the floats: only theirs vectorises."""
    least = np.int32(0x7FFFFFFF)
    for index in range(len(values)):
        least = min(least, np.int32(bits[index] ^ ((bits[index] >> 31) & 0x7FFFFFFF)))
    found: float32 = np.int32(least ^ ((least >> 31) & 0x7FFFFFFF)).view(float32)
    return found


@inline_kernel
def _convolve_axes(
    layout: Layout, filters: Array, message: int, weights: Array, margin: int, max_product: bool, sent: Array
) -> None:
    length, coordinates = filters.shape[1] // len(layout.radii), layout.coordinates
    for axis in range(len(layout.radii)):
        radius = layout.radii[axis]
        for cell in range(len(sent)):
            sent[cell] = LEAST_MESSAGE
        for shift in range(-2 * radius, 2 * radius + 1):
            tap = filters[message >> 1, axis * length + length // 2 + (-shift if message & 1 else shift)]
            if tap == 0:
                continue
            source, moved, edge = uint64(margin - shift * layout.strides[axis]), float32(shift), float32(radius)
            for cell in range(len(sent)):
                inside = abs(coordinates[axis, cell] - moved) <= edge
                term = weights[source + uint64(cell)] * (tap if inside else float32(0))
                sent[cell] = max(sent[cell], term) if max_product else sent[cell] + term
        for cell in range(len(sent)):
            weights[uint64(margin) + uint64(cell)] = sent[cell]


@kernel
def _convolve(
    layout: Layout, taps: Array, weights: Array, margin: int, max_product: bool, wide: Array, sent: Array
) -> None:
    span = len(taps) // 2 + 1
    for spot in range(span):
        wide[spot] = LEAST_MESSAGE
    for sample in range(len(layout.cells)):
        weight, source = weights[uint64(margin) + layout.cells[sample]], uint64(span - 1) - layout.spots[sample]
        if weight > 0:
            for spot in range(span):
                term = weight * taps[source + uint64(spot)]
                wide[spot] = max(wide[spot], term) if max_product else wide[spot] + term
    for cell in range(len(sent)):
        sent[cell] = LEAST_MESSAGE
    for sample in range(len(layout.cells)):
        sent[layout.cells[sample]] = wide[layout.spots[sample]]


@inline_kernel
def _log(value: float32) -> float32:
    """The logarithm of a normal float above 0, to 1e-5, in a form that vectorises."""
    bits = float32(value).view(np.int32)
    mantissa = np.int32((bits & 0x007FFFFF) | 0x3F800000).view(float32)
    ratio = (mantissa - float32(2**0.5)) / (mantissa + float32(2**0.5))
    square = ratio * ratio
    series = ratio * (float32(2) + square * (float32(2 / 3) + square * float32(2 / 5)))
    found: float32 = (float32(np.int32(bits >> 23)) - float32(126.5)) * float32(0.6931471805599453) + series
    return found
