"""The network that looks closely at one person, and draws a proposal map for each joint (Bernier 2006, section 4).

Its way down classifies the crop as a whole. Only then is it told which side is believed to be the left.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.jit import kernel, leaf_kernel
from msbp_ros.trackers.body.networks import crop, outputs
from msbp_ros.trackers.body.networks.crop import CELLS, CHANNELS, SIDE, View
from msbp_ros.trackers.body.networks.layers import Convolution, Layer, Memory, Plane, Stack, Weights
from msbp_ros.trackers.body.networks.outputs import HINTS
from msbp_ros.trackers.body.networks.peaks import MOST_VOTERS, Candidates, Voters, count_votes, find_peaks
from msbp_ros.trackers.body.sensing.lens import Lens

# Channels at 24, 12 and 6 cells a side; of the whole crop, before and after the hints; and of what it tells each cell.
FINE, MIDDLE, COARSE, WHOLE, TOLD, SPREAD = 32, 64, 96, 192, 128, 16


class Classification(NamedTuple):
    """What a crop shows as a whole."""

    logit: float  # of a person
    size: float
    up: Array  # in the optical frame
    height_m: float  # of the crop's centre above the floor
    left_logs: Array  # the log-probability of each of `outputs.LEFTS`, up to a constant


class PoseNet:
    """`classify` a crop, then `propose` its joints. `relief`, `pixels` and `maps` are those of the last crop."""

    def __init__(self, weights: Weights) -> None:
        self.relief, self.pixels = np.empty((SIDE, SIDE), np.float32), np.empty((SIDE, SIDE), np.int32)
        self._memory, self._weights = Memory(340_000), weights
        self._layers: list[Layer | Convolution] = []
        plane = self._memory.plane

        inputs = plane(CELLS, CELLS, CHANNELS)
        fine = self._steps(self._add("stem", inputs, plane(24, 24, FINE)), "fine")
        middle = self._steps(self._add("to_middle", fine, plane(12, 12, MIDDLE)), "middle", "middle_again")
        coarse = self._steps(self._add("to_coarse", middle, plane(6, 6, COARSE)), "coarse", "coarse_again")
        gathered = self._add("gather", self._add("to_whole", coarse, plane(3, 3, COARSE)), plane(1, 1, WHOLE))
        whole = self._add("whole", gathered, plane(1, 1, WHOLE + HINTS), [gathered])
        said = self._add("out_whole", whole, plane(1, 1, outputs.WHOLE_OUTPUTS), relu=False)
        self._down = self._finished()

        told = self._add("told", whole, plane(1, 1, TOLD + HINTS))
        bias = self._add("bias", told, plane(1, 1, COARSE + MIDDLE), relu=False)
        spread, join = plane(6, 6, SPREAD), weights["join"]
        self._add("spread", told, spread._replace(places=spread.places[:1, :1]), relu=False)
        spread = self._add(join[COARSE:], spread, plane(6, 6, COARSE), [bias], relu=False)
        join = np.pad(join[:COARSE], ((0, 1), (0, 0)))
        coarse = self._steps(self._add(join, coarse, plane(6, 6, COARSE), [spread]), "coarse_up")
        middle = self._double("from_coarse", coarse, middle, [bias.channels(COARSE, COARSE + MIDDLE)])
        middle = self._steps(middle, "middle_up", "middle_up_again")
        fine = self._steps(self._double("from_middle", middle, fine, []), "fine_up")
        self.maps = self._add("out_maps", fine, plane(CELLS, CELLS, outputs.MAPS), relu=False).values
        self._up = self._finished()

        voters = plane(MOST_VOTERS, 1, FINE + MIDDLE + CHANNELS)
        hidden = self._add("vote", voters, plane(MOST_VOTERS, 1, 96))
        votes = self._add("out_vote", hidden, plane(MOST_VOTERS, 1, outputs.VOTE_OUTPUTS), relu=False)
        self._vote = self._finished()

        self.features, self._said = inputs.values, said.values[0, 0]
        self._hints = whole.values[0, 0, -HINTS:], told.values[0, 0, -HINTS:]
        self._padded, self._votes = inputs.padded, votes.values[:, 0]
        self._gathered = fine.values, middle.values, inputs.padded, voters.padded

    def __reduce__(self) -> tuple[type["PoseNet"], tuple[Weights]]:
        """Its arrays are views of one memory, which a copy would part. It keeps nothing from frame to frame."""
        return PoseNet, (self._weights,)

    def classify(self, depth: Array, lens: Lens, view: View) -> Classification:
        _show(depth, lens, view, self.relief, self.pixels, self._padded)
        said = self.go_down().astype(np.float64)
        size, up = view.size * math.exp(min(said[outputs.SIZE], 9)), said[outputs.UP].dot(view.axes)
        return Classification(float(said[outputs.PERSON]), size, up, float(said[outputs.HEIGHT]), said[outputs.LEFT])

    def propose(self, view: View, left: Array, expected: Array, peaks: int) -> Candidates:
        """Up to `peaks` places for each joint from its map, and one where it is `expected`."""
        self.go_up((*(3 * each for each in view.axes.dot(left).tolist()), crop.nearness(view)))
        voters = _call_voters(view, self.maps, expected, peaks, *self._gathered)
        self._vote(len(voters.rows))
        return count_votes(view, voters, self._votes)

    def go_down(self) -> Array:
        self._down()
        return self._said

    def go_up(self, hints: Sequence[float]) -> None:
        self._hints[0][:] = self._hints[1][:] = hints
        self._up()

    def votes(self, rows: Array, columns: Array) -> Array:
        """Where these cells say that each joint is."""
        _gather(rows, columns, *self._gathered)
        self._vote(len(rows))
        return self._votes[: len(rows)]

    def _finished(self) -> Stack:
        layers, self._layers = self._layers, []
        return Stack(self._memory, layers)

    def _add(
        self, matrix: str | Array, source: Plane, target: Plane, added: list[Plane] | None = None, relu: bool = True
    ) -> Plane:
        weights = self._weights[matrix] if isinstance(matrix, str) else matrix
        self._layers.append(Layer(weights, source, target, added or [], relu))
        return target

    def _steps(self, source: Plane, *names: str) -> Plane:
        for name in names:
            target = self._memory.plane(*source.values.shape)
            self._layers.append(Convolution(self._weights[name], source, target))
            source = target
        return source

    def _double(self, name: str, source: Plane, skipped: Plane, added: list[Plane]) -> Plane:
        """Each cell becomes four, which are added to those of the way down."""
        target = self._memory.plane(*skipped.values.shape)
        for corner, matrix in enumerate(np.split(self._weights[name], 4, axis=1)):
            every = np.s_[corner // 2 :: 2, corner % 2 :: 2]
            ours, theirs = (each._replace(places=each.places[every]) for each in (target, skipped))
            self._add(matrix, source, ours, [theirs, *added])
        return target


@leaf_kernel
def _show(depth: Array, lens: Lens, view: View, relief: Array, pixels: Array, features: Array) -> None:
    crop.cut(depth, lens, view, relief, pixels)
    crop.encode(relief, features)


@kernel
def _call_voters(
    view: View, maps: Array, expected: Array, peaks: int, fine: Array, middle: Array, features: Array, inputs: Array
) -> Voters:
    voters = find_peaks(maps, crop.to_cells(view, expected), peaks)
    _gather(voters.rows, voters.columns, fine, middle, features, inputs)
    return voters


@leaf_kernel
def _gather(rows: Array, columns: Array, fine: Array, middle: Array, features: Array, voters: Array) -> None:
    for voter in range(len(rows)):
        row, column = rows[voter], columns[voter]
        for channel in range(FINE):
            voters[voter, 0, channel] = fine[row, column, channel]
        for channel in range(MIDDLE):
            voters[voter, 0, FINE + channel] = middle[row // 2, column // 2, channel]
        for channel in range(CHANNELS):
            voters[voter, 0, FINE + MIDDLE + channel] = features[row, column, channel]
