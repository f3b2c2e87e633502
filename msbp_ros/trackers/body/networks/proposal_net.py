"""Says where in the whole image people may be. A small dense network looks at each seed, and the seeds vote."""

from typing import NamedTuple

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.jit import kernel
from msbp_ros.trackers.body.networks.crop import aim
from msbp_ros.trackers.body.networks.layers import Layer, Memory, Stack, Weights
from msbp_ros.trackers.body.networks.outputs import FOUND, FOUND_SIZE, PROPOSAL_OUTPUTS, ROLL, ROLLS_RAD, STEP
from msbp_ros.trackers.body.networks.patches import FEATURES, Grid, cut_patches, find_seeds
from msbp_ros.trackers.body.sensing.lens import Lens

BATCH = 48  # seeds whose patches stay in the cache together
LEAST_CHANCE = 0.25  # of a seed that votes
GROUP_M = 0.3  # votes this near are for one person
KNOWN_M = 0.3  # a seed this near to a joint of somebody known is theirs
LEAST_SCORE = 0.45
MOST_SEEDS = 720  # in one search; of more, an even share is taken


class Proposal(NamedTuple):
    """Somebody who may be there."""

    centre: Array
    tops: Array  # (2, 3) where their head may be, the likelier first
    size: float
    score: float  # about the number of seeds that are sure of them


class ProposalNet:
    def __init__(self, weights: Weights) -> None:
        self._weights, memory = weights, Memory(BATCH * 1024)
        planes = [memory.plane(BATCH, 1, width) for width in (FEATURES, 128, 96, 96, PROPOSAL_OUTPUTS)]
        patches, first, second, third, said = planes
        self._patches, self._said = patches.values[:, 0], said.values[:, 0]
        layers = (
            Layer(weights["first"], patches, first),
            Layer(weights["second"], first, second),
            Layer(weights["third"], second, third, [second]),
            Layer(weights["out_seed"], third, said, relu=False),
        )
        self._stack = Stack(memory, layers)

    def __reduce__(self) -> tuple[type["ProposalNet"], tuple[Weights]]:
        """Its arrays are views of one memory, which a copy would part. It keeps nothing from frame to frame."""
        return ProposalNet, (self._weights,)

    def search(self, depth: Array, lens: Lens, grid: Grid, up: Array, known: Array, phase: int) -> list[Proposal]:
        """The proposals, best first, of people other than those whose joints are `known` (n, 3)."""
        seeds = _unknown(find_seeds(depth, lens, grid, phase)[0], known)
        if len(seeds) > MOST_SEEDS:
            seeds = seeds[np.linspace(phase, len(seeds) - 1, MOST_SEEDS).astype(int)]
        said = np.empty((len(seeds), PROPOSAL_OUTPUTS), np.float32)
        for start in range(0, len(seeds), BATCH):
            patches = cut_patches(depth, lens, seeds[start : start + BATCH], up)
            said[start : start + BATCH] = self.run(patches)
        rows = _gather_votes(seeds, said, up)
        found = [Proposal(row[:3], row[3:9].reshape(2, 3), float(row[9]), float(row[10])) for row in rows]
        return sorted(found, key=lambda proposal: -proposal.score)

    def run(self, patches: Array) -> Array:
        """What the network says of up to `BATCH` patches."""
        self._patches[: len(patches)] = patches
        self._stack(len(patches))
        return self._said[: len(patches)]


@kernel
def _unknown(seeds: Array, known: Array) -> Array:
    count = 0
    for seed in range(len(seeds)):
        free = True
        for joint in range(len(known)):
            free &= _gap(seeds, seed, known, joint) > KNOWN_M**2
        for axis in range(3):
            seeds[count, axis] = seeds[seed, axis]
        count += free
    return seeds[:count]


@kernel
def _gap(first: Array, row: int, second: Array, other: int) -> float:
    x, y, z = first[row, 0] - second[other, 0], first[row, 1] - second[other, 1], first[row, 2] - second[other, 2]
    return float(x * x + y * y + z * z)


@kernel
def _gather_votes(seeds: Array, said: Array, up: Array) -> Array:
    """A row for each group of votes: its centre, two tops, its size and its score."""
    votes, weights, axes = np.empty((len(seeds), 3)), np.zeros(len(seeds)), np.empty((3, 3))
    for seed in range(len(seeds)):
        chance = 1 / (1 + np.exp(-said[seed, FOUND]))
        weights[seed] = chance * chance if chance > LEAST_CHANCE else 0.0
        aim(seeds[seed, 0], seeds[seed, 1], seeds[seed, 2], up, axes)
        for axis in range(3):
            votes[seed, axis] = seeds[seed, axis]
            for along in range(3):
                votes[seed, axis] += said[seed, STEP + along] * axes[along, axis]
    rows, count = np.zeros((len(seeds), 11)), 0
    while len(seeds) and weights.max() > 0:
        best, rolls, row = int(weights.argmax()), np.zeros(len(ROLLS_RAD)), np.zeros(11)
        for seed in range(len(seeds)):
            if weights[seed] > 0 and _gap(votes, seed, votes, best) < GROUP_M**2:
                for axis in range(3):
                    row[axis] += weights[seed] * votes[seed, axis]
                for roll in range(len(rolls)):
                    rolls[roll] += weights[seed] * said[seed, ROLL + roll]
                row[9] += weights[seed] * said[seed, FOUND_SIZE]
                row[10] += weights[seed]
                weights[seed] = 0
        weights[best] = 0  # a vote for no place is not even near itself
        if row[10] < LEAST_SCORE:
            continue
        aim(row[0], row[1], row[2], up, axes)
        for rank in range(2):
            roll = int(rolls.argmax())
            for axis in range(3):
                rows[count, axis] = row[axis] / row[10]
                top = np.sin(ROLLS_RAD[roll]) * axes[0, axis] - np.cos(ROLLS_RAD[roll]) * axes[1, axis]
                rows[count, 3 + 3 * rank + axis] = top
            rolls[roll - 1] = rolls[roll] = rolls[(roll + 1) % len(rolls)] = -np.inf
        rows[count, 9], rows[count, 10] = np.exp(row[9] / row[10]), row[10]
        count += 1
    return rows[:count]
