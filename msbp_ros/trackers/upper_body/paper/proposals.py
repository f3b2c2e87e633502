"""Proposal maps: quick stand-ins for the likelihood, over blocks and angles (Bernier, section 4.1)."""

from typing import NamedTuple

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.jit import kernel
from msbp_ros.trackers.upper_body.paper.links import CHIN_M, CHIN_TO_HAND_M
from msbp_ros.vision.blocks import Blocks, Lens

ANGLE_BINS = 12
RECTANGLE_M = (0.24, 0.04)  # the length and width of what the Hough transform seeks
# No cell is impossible, or a hidden limb could not be sampled, and the weights 1 / R would have no bound.
HAND_FLOOR, ARM_FLOOR = 0.0002, 0.02
POOL = 4096  # draws from a map, made once for all the samples that use it


class Draws(NamedTuple):
    """Cells drawn from a map, each with a uniform variation within it, and the map's value there."""

    x: Array  # the line of sight, as x / z
    y: Array
    angles: Array  # from 0 to pi; empty for a map of positions only
    values: Array


def hand_map(blocks: Blocks, head: Array) -> Array:
    """Skin colour times depth confidence, as (1, rows, columns).

    The face and neck are left out: they would draw most of the samples to where a link forbids a hand.
    """
    lens, z = blocks.lens, blocks.depth
    rows, columns = np.ogrid[: z.shape[0], : z.shape[1]]
    x, y = ((columns - lens.cx) / lens.fx).astype(np.float32) * z, ((rows - lens.cy) / lens.fy).astype(np.float32) * z
    chin = head + CHIN_M
    free = (x - chin[0]) ** 2 + (y - chin[1]) ** 2 + (z - chin[2]) ** 2 > CHIN_TO_HAND_M**2
    return np.asarray(blocks.skin * blocks.confidence * free + np.float32(HAND_FLOOR))[None]


def arm_map(blocks: Blocks, distance_m: float) -> Array:
    """How much of an arm-sized rectangle has confident depth, as (angles, rows, columns)."""
    length, width = (side * blocks.lens.fx / distance_m for side in RECTANGLE_M)
    taps = np.meshgrid(np.linspace(-length / 2, length / 2, 9), (-width / 2, width / 2))
    angles = (np.arange(ANGLE_BINS)[:, None] + 0.5) * np.pi / ANGLE_BINS
    along, across, cos, sin = taps[0].ravel(), taps[1].ravel(), np.cos(angles), np.sin(angles)
    offsets = np.rint(np.stack([along * sin + across * cos, along * cos - across * sin], axis=2)).astype(np.int64)
    border = int(np.abs(offsets).max())
    rows, columns = blocks.confidence.shape
    padded = np.pad(blocks.confidence, ((border, border + 1), (border, border)))
    votes = np.zeros((ANGLE_BINS, rows * padded.shape[1]), np.float32)
    _hough(padded.ravel(), (offsets + border) @ (padded.shape[1], 1), votes)
    return np.ascontiguousarray(votes.reshape(ANGLE_BINS, rows, -1)[:, :, :columns])


def draw_cells(proposal: Array, lens: Lens, rng: np.random.Generator) -> Draws:
    """Draw from a map through its cumulative distribution (section 4.2)."""
    cells = _invert(proposal.reshape(-1), rng.random(POOL))
    angle, row, column = np.array(np.unravel_index(cells, proposal.shape)) + rng.random((3, POOL))
    x, y = (column - 0.5 - lens.cx) / lens.fx, (row - 0.5 - lens.cy) / lens.fy
    return Draws(x, y, angle * np.pi / ANGLE_BINS if len(proposal) > 1 else angle[:0], proposal.reshape(-1)[cells])


@kernel
def _hough(confidence: Array, offsets: Array, votes: Array) -> None:
    """Each block votes for the rectangles that hold it. The mean is squared, so that a part of an arm counts little."""
    share = np.float32(1 / offsets.shape[1])
    for angle in range(len(votes)):
        sums = votes[angle]
        for offset in offsets[angle]:
            shifted = confidence[offset:]
            for cell in range(len(sums)):
                sums[cell] += shifted[cell]
        for cell in range(len(sums)):
            sums[cell] = sums[cell] * sums[cell] * share * share + np.float32(ARM_FLOOR)


@kernel
def _invert(values: Array, uniforms: Array) -> Array:
    """One cell from each of as many equal strata of the distribution as there are `uniforms`."""
    total = 0.0
    for cell in range(len(values)):
        total += values[cell]
    cells, cell, reached = np.empty(len(uniforms), np.int64), 0, np.float64(values[0])
    for draw in range(len(cells)):
        wanted = (draw + uniforms[draw]) * total / len(cells)
        while reached < wanted and cell < len(values) - 1:
            cell += 1
            reached += values[cell]
        cells[draw] = cell
    return cells
