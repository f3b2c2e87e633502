"""The network that looks closely at one person, and draws a proposal map for each joint (Bernier 2006, section 4).

Its way down classifies the crop as a whole. Only then is it told which side is believed to be the left.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.jit import leaf_kernel
from msbp_ros.trackers.body.networks import crop, outputs
from msbp_ros.trackers.body.networks.crop import CELLS, CHANNELS, SIDE, View
from msbp_ros.trackers.body.networks.layers import Layer, Memory, Plane, Stack, Weights
from msbp_ros.trackers.body.networks.outputs import HINTS
from msbp_ros.trackers.body.networks.peaks import MOST_VOTERS, Candidates, count_votes, find_peaks
from msbp_ros.trackers.body.sensing.lens import Lens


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
        self._memory, self._weights = Memory(330_000), weights
        self._layers: list[Layer] = []
        plane = self._memory.plane

        inputs = plane(CELLS, CELLS, CHANNELS)
        fine = self._step("fine", self._add("stem", inputs, plane(24, 24, 32, 1)))
        middle = self._step("middle", self._add("to_middle", fine, plane(12, 12, 48, 1)))
        coarse, joined = self._add("to_coarse", middle, plane(6, 6, 64, 1)), plane(6, 6, 80, 1)
        self._add("coarse", coarse, joined.channels(0, 64), [coarse])
        # That plane's last sixteen channels are written on the way up.
        rows = np.pad(self._weights["to_whole"][:-1].reshape(9, 64, -1), ((0, 0), (0, 16), (0, 0))).reshape(720, -1)
        smallest = self._add(np.vstack([rows, self._weights["to_whole"][-1]]), joined, plane(3, 3, 64))
        gathered, whole = self._add("gather", smallest, plane(1, 1, 192)), plane(1, 1, 192 + HINTS)
        self._add("whole", gathered, whole, [gathered])
        said = self._add("out_whole", whole, plane(1, 1, outputs.WHOLE_OUTPUTS), relu=False)
        self._down = self._stack()

        told = self._add("told", whole, plane(1, 1, 128 + HINTS))
        bias = self._add("bias", told, plane(1, 1, 64 + 48), relu=False)
        spread = self._add("spread", told, plane(1, 1, 36 * 16), relu=False)
        self._turn = self._stack()

        coarse = self._step("coarse_up", self._add("join", joined, plane(6, 6, 64, 1), [bias]))
        middle = self._double("from_coarse", coarse, middle, [bias.channels(64, 112)])
        middle = self._step("middle_again", self._step("middle_up", middle))
        fine = self._step("fine_up", self._double("from_middle", middle, fine, []))
        self.maps = self._add("out_maps", fine, plane(CELLS, CELLS, outputs.MAPS), relu=False).values
        self._up = self._stack()

        voters = plane(MOST_VOTERS, 1, 32 + 48 + CHANNELS)
        hidden = self._add("vote", voters, plane(MOST_VOTERS, 1, 96))
        votes = self._add("out_vote", hidden, plane(MOST_VOTERS, 1, outputs.VOTE_OUTPUTS), relu=False)
        self._vote = self._stack()

        self.features, self._said = inputs.values, said.values[0, 0]
        self._hints = whole.values[0, 0, -HINTS:], told.values[0, 0, -HINTS:]
        self._spread = spread.values.reshape(6, 6, 16), joined.values[:, :, 64:]
        self._fine, self._middle, self._voters, self._votes = fine.values, middle.values, voters.values, votes.values

    def __reduce__(self) -> tuple[type["PoseNet"], tuple[Weights]]:
        """Its arrays are views of one memory, which a copy would part. It keeps nothing from frame to frame."""
        return PoseNet, (self._weights,)

    def classify(self, depth: Array, lens: Lens, view: View) -> Classification:
        crop.cut(depth, lens, view, self.relief, self.pixels)
        crop.encode(self.relief, self.features)
        said = self.go_down().astype(np.float64)
        size, up = view.size * float(np.exp(said[outputs.SIZE])), said[outputs.UP].dot(view.axes)
        return Classification(float(said[outputs.PERSON]), size, up, float(said[outputs.HEIGHT]), said[outputs.LEFT])

    def propose(self, view: View, left: Array, expected: Array, peaks: int) -> Candidates:
        """Up to `peaks` places for each joint from its map, and one where it is `expected`."""
        self.go_up((*(view.axes.dot(left) * 3).tolist(), crop.nearness(view)))
        voters = find_peaks(self.maps, crop.to_cells(view, expected), peaks)
        return count_votes(view, voters, self.votes(voters.rows, voters.columns))

    def go_down(self) -> Array:
        self._down()
        return self._said

    def go_up(self, hints: Sequence[float]) -> None:
        self._hints[0][:] = self._hints[1][:] = hints
        self._turn()
        self._spread[1][:] = self._spread[0]
        self._up()

    def votes(self, rows: Array, columns: Array) -> Array:
        """Where these cells say that each joint is."""
        _gather(rows, columns, self._fine, self._middle, self.features, self._voters)
        self._vote(len(rows))
        return self._votes[: len(rows), 0]

    def _stack(self) -> Stack:
        layers, self._layers = self._layers, []
        return Stack(self._memory, layers)

    def _add(
        self, matrix: str | Array, source: Plane, target: Plane, added: list[Plane] | None = None, relu: bool = True
    ) -> Plane:
        weights = self._weights[matrix] if isinstance(matrix, str) else matrix
        self._layers.append(Layer(weights, source, target, added or [], relu))
        return target

    def _step(self, name: str, source: Plane) -> Plane:
        return self._add(name, source, self._like(source), [source])

    def _double(self, name: str, source: Plane, skipped: Plane, added: list[Plane]) -> Plane:
        """Each cell becomes four, which are added to those of the way down."""
        target = self._like(skipped)
        for corner, matrix in enumerate(np.split(self._weights[name], 4, axis=1)):
            every = np.s_[corner // 2 :: 2, corner % 2 :: 2]
            ours, theirs = (each._replace(places=each.places[every]) for each in (target, skipped))
            self._add(matrix, source, ours, [theirs, *added])
        return target

    def _like(self, plane: Plane) -> Plane:
        rows, columns, channels = plane.values.shape
        return self._memory.plane(rows, columns, channels, 1)


@leaf_kernel
def _gather(rows: Array, columns: Array, fine: Array, middle: Array, features: Array, voters: Array) -> None:
    for voter in range(len(rows)):
        row, column = rows[voter], columns[voter]
        for channel in range(32):
            voters[voter, 0, channel] = fine[row, column, channel]
        for channel in range(48):
            voters[voter, 0, 32 + channel] = middle[row // 2, column // 2, channel]
        for channel in range(CHANNELS):
            voters[voter, 0, 80 + channel] = features[row, column, channel]
