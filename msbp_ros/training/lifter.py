"""`python -m msbp_ros.training.lifter ASSETS`: trains the network that lifts a picture's joints into space."""

import argparse
import json
import math
import sys
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn

from msbp_ros.core.arrays import Array
from msbp_ros.core.errors import InputError
from msbp_ros.formats.text import naming
from msbp_ros.trackers.body.anatomy import NODE_COUNT, TRUNK
from msbp_ros.trackers.body.networks import lifter
from msbp_ros.trackers.body.networks.lifter import BLOCKS, DISTANCE, USUAL_ERROR, USUAL_SPREAD_M, WIDTH
from msbp_ros.training.networks import exported
from msbp_ros.training.optimizer import Dataset, Losses, train
from msbp_ros.training.recipe import claim, recipe_of
from msbp_ros.training.sightings import draw_sightings, draw_skeletons

RATE, BATCH = 0.01, 768
TAILS = 4.0  # errors follow Student's t with so many degrees of freedom
REFERENCE_ROWS = 4


Batch = tuple[lifter.Framing, Array, Array, Array]


class LifterNet(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.first, self.out_pose = nn.Linear(lifter.INPUTS, WIDTH), nn.Linear(WIDTH, lifter.OUTPUTS)
        nn.init.zeros_(self.out_pose.weight)
        for block in range(BLOCKS):
            self.add_module(f"widen{block}", nn.Linear(WIDTH, WIDTH))
            self.add_module(f"narrow{block}", nn.Linear(WIDTH, WIDTH))

    def forward(self, features: Tensor) -> Tensor:
        values = self.first(features)
        for block in range(BLOCKS):
            widen, narrow = self.get_submodule(f"widen{block}"), self.get_submodule(f"narrow{block}")
            values = values + narrow(widen(values.relu()).relu())
        outputs: Tensor = self.out_pose(values)
        return outputs


class LifterDataset(Dataset[Batch]):
    def __init__(self, network: LifterNet, skeletons: Array) -> None:
        self._network, self._skeletons = network, skeletons

    def batch(self, random: np.random.Generator) -> Batch:
        return draw_sightings(random, self._skeletons, BATCH)

    def losses(self, batch: Batch) -> Losses:
        framing, poses, ups, heights_m = batch
        local, spreads = poses @ framing.axes.transpose(0, 2, 1), framing.spreads[:, None, None]
        distances_m = local[:, TRUNK, 2].mean(axis=1)
        shifts = local[..., :2] / np.maximum(local[..., 2:], 0.1) / spreads - framing.flat
        outputs = self._network(_tensor(framing.features))
        nodes = outputs[:, :DISTANCE].view(-1, NODE_COUNT, lifter.NODE_OUTPUTS)
        across_m = (nodes[..., :2] - _tensor(shifts)) * _tensor(spreads * distances_m[:, None, None])
        along_m = nodes[..., 2] - _tensor(local[..., 2] - distances_m[:, None])
        ranges = outputs[:, DISTANCE] - _tensor(np.log(distances_m * framing.spreads / USUAL_SPREAD_M))
        return {
            "across": 2 * _surprise(across_m, nodes[..., 3:4]),
            "along": 2 * _surprise(along_m, nodes[..., 4]),
            "range": _surprise(ranges, outputs[:, lifter.DISTANCE_ERROR]),
            "up": 3
            * (outputs[:, lifter.UP : lifter.HEIGHT] - _tensor((framing.axes @ ups[..., None])[..., 0])).abs().mean(),
            "height": (outputs[:, lifter.HEIGHT] - _tensor(heights_m)).abs().mean(),
        }


def _surprise(errors: Tensor, logs: Tensor) -> Tensor:
    """`logs` are of the errors' deviations, which their heavy tails make wider than their scales."""
    squares = (errors / (USUAL_ERROR * math.sqrt(1 - 2 / TAILS) * logs.exp())) ** 2
    return (logs + (TAILS + 1) / 2 * torch.log1p(squares / TAILS)).mean()


def _tensor(values: Array) -> Tensor:
    return torch.from_numpy(values.astype(np.float32))


def main() -> int:
    parser = argparse.ArgumentParser("python -m msbp_ros.training.lifter", description=__doc__)
    add = parser.add_argument
    add("assets", type=Path, help="a folder with avatars (.glb) and motion capture (.bvh or .npz), at any depth")
    add("--work", type=Path, default="out/lifter", help="for the checkpoint and lifter.npz; a stopped run goes on")
    add("--seed", type=int, default=1, help="of the skeletons, the first weights and the batches")
    add("--skeletons", type=int, default=20000)
    add("--steps", type=int, default=5000)
    args = parser.parse_args()
    try:
        if min(args.skeletons, args.steps) < 1 or args.seed < 0:
            raise InputError("give at least one skeleton, one step, and a seed from 0 up")
        recipe = recipe_of(args.assets, None, seed=args.seed, skeletons=args.skeletons, steps=args.steps)
        claim(args.work, recipe)
        random = np.random.default_rng(args.seed)
        skeletons = draw_skeletons(random, args.assets, args.skeletons)
        torch.manual_seed(args.seed)
        network = LifterNet()
        network = train(
            network, LifterDataset(network, skeletons), args.steps, RATE, args.seed, args.work / "lifter.pt"
        )
        features = draw_sightings(random, skeletons, REFERENCE_ROWS)[0].features
        reference = {"reference_in": features, "reference_out": network(_tensor(features)).detach().numpy()}
        with naming(out := args.work / "lifter.npz"):
            np.savez(out, **exported(network), **reference, recipe=json.dumps(recipe).encode())  # type: ignore[arg-type]
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    print(f"wrote {out}")
    return 0


if __name__ == "__main__":
    sys.exit(main())
