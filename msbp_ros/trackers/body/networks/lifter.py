"""Lifts the joints of one picture into space (Martinez et al. 2017), and says how sure each is.

It was trained on posed skeletons alone. A picture does not show a body's size, so it gives one of size 1.
"""

from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.trackers.body.anatomy import NODE_COUNT
from msbp_ros.trackers.body.networks.layers import Weights, read_weights

LIFTER_WEIGHTS = Path(__file__).with_name("lifter.npz")
LEAST_TRUST = 0.15  # a joint that is trusted less is left out
INPUTS, WIDTH, BLOCKS = 4 * NODE_COUNT + 4, 192, 2
# For each node: its shift across the view, its depth, and the logarithms of its errors across and along its ray.
NODE_OUTPUTS = 5
# Then the logarithms of the distance and of its error, up in the view's frame, and the height of the trunk.
DISTANCE, DISTANCE_ERROR, UP, HEIGHT, OUTPUTS = (NODE_COUNT * NODE_OUTPUTS + step for step in (0, 1, 2, 5, 6))
USUAL_SPREAD_M, USUAL_ERROR = 0.45, 0.06  # the outputs are relative to these
HINT_GAIN = 4.0


class Framing(NamedTuple):
    """Bodies as the network sees them, one in each row: centred, upright and of one spread."""

    axes: Array  # (n, 3, 3) each view's right, down and forward
    flat: Array  # (n, nodes, 2) in spreads
    spreads: Array  # (n,) in radians
    features: Array


class Lifted(NamedTuple):
    """Bodies of size 1, one in each row, in the frame of their rays."""

    poses: Array
    variances: Array  # (n, nodes, 2) on each axis across the ray, and along it
    range_errors: Array  # as a share of the distance
    ups: Array
    heights_m: Array  # of the trunk above the floor


def framed(rays: Array, trust: Array, hints: Array, ups: Array, levelled: Array) -> Framing:
    """`rays` (n, nodes, 3) have unit length. `hints` are a detector's own depths in metres, or all 0.

    `levelled` says for each of `ups` whether it is measured, or only the picture's.
    """
    trust = trust * (trust >= LEAST_TRUST)
    weights = (trust**2 / (trust**2).sum(axis=1, keepdims=True))[:, None]
    forward = _unit((weights @ rays)[:, 0])
    rises = (forward * ups).sum(axis=1, keepdims=True)
    down = _unit(rises * forward - ups + (0, 1e-4, 0))
    right = down[:, [1, 2, 0]] * forward[:, [2, 0, 1]] - down[:, [2, 0, 1]] * forward[:, [1, 2, 0]]
    axes = np.stack([right, down, forward], axis=1)
    local = rays @ axes.transpose(0, 2, 1)
    flat = local[..., :2] / np.maximum(local[..., 2:], 0.2) * (trust > 0)[..., None]
    spreads = np.sqrt((weights @ flat**2).sum(axis=(1, 2)) + 1e-8)
    flat /= spreads[:, None, None]
    whole = np.column_stack([np.log(spreads) + 2, 3 * rises, levelled, hints.any(axis=1)])
    hints = HINT_GAIN * (hints - (weights @ hints[..., None])[:, 0]) * (trust > 0)
    return Framing(axes, flat, spreads, np.hstack([flat.reshape(len(rays), -1), trust, hints, whole]))


def lift(framing: Framing) -> Lifted:
    outputs = run(_weights(), framing.features)
    nodes = outputs[:, :DISTANCE].reshape(-1, NODE_COUNT, NODE_OUTPUTS)
    distances_m = USUAL_SPREAD_M * np.exp(outputs[:, DISTANCE]) / framing.spreads
    local = np.ones((len(nodes), NODE_COUNT, 3))
    local[..., :2] = (framing.flat + nodes[..., :2]) * framing.spreads[:, None, None]
    local *= np.maximum(distances_m[:, None] + nodes[..., 2], 0.2 * distances_m[:, None])[..., None]
    return Lifted(
        local @ framing.axes,
        (USUAL_ERROR * np.exp(nodes[..., 3:])) ** 2,
        USUAL_ERROR * np.exp(outputs[:, DISTANCE_ERROR]),
        _unit((outputs[:, None, UP:HEIGHT] @ framing.axes)[:, 0]),
        outputs[:, HEIGHT],
    )


def run(weights: Weights, features: Array) -> Array:
    def layer(name: str, values: Array) -> Array:
        return np.asarray(values @ weights[name][:-1] + weights[name][-1])

    values = layer("first", features.astype(np.float32))
    for block in range(BLOCKS):
        values += layer(f"narrow{block}", np.maximum(layer(f"widen{block}", np.maximum(values, 0)), 0))
    return layer("out_pose", values).astype(np.float64)


@cache
def _weights() -> Weights:
    weights = read_weights(LIFTER_WEIGHTS)
    return {name: each.astype(np.float32) for name, each in weights.items() if each.dtype == np.float16}


def _unit(vectors: Array) -> Array:
    return np.asarray(vectors / np.sqrt((vectors**2).sum(axis=-1, keepdims=True) + 1e-18))
