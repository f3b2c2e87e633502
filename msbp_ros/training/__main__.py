"""`python -m msbp_ros.training ASSETS`: renders scenes, trains the two networks of `body`, and writes their weights."""

import argparse
import json
import math
import os
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from zipfile import BadZipFile

import numpy as np

from msbp_ros.core.allocator import keep_freed_memory
from msbp_ros.core.arrays import Array
from msbp_ros.core.errors import InputError
from msbp_ros.formats.text import naming
from msbp_ros.training.calibration import calibrate
from msbp_ros.training.recipe import claim, recipe_of
from msbp_ros.training.rendering.shards import SHARD_SCENES, open_scenes, render_shards

PROPOSAL_RATE, POSE_RATE = 0.02, 0.006
CALIBRATION_SHARE = 0.08  # so many more shards are rendered, which the networks never see


def main() -> int:
    args = _parser().parse_args()
    out = args.out or args.work / "weights.npz"
    # PyTorch's idle threads would spin on the cores that our own kernels need, which makes a step a third longer.
    os.environ.setdefault("GOMP_SPINCOUNT", "3000")
    try:
        if find_spec("torch") is None:
            raise InputError('training needs PyTorch: pip install ".[train]"')
        counts = {name: getattr(args, name) for name in ("shards", "proposal_steps", "pose_steps")}
        if min(counts.values()) < 1 or args.seed < 0:
            raise InputError("give at least one shard, one step for each network, and a seed from 0 up")
        start = _read(args.start_from) if args.start_from else {}
        recipe = recipe_of(args.assets, args.start_from, seed=args.seed, **counts)
        claim(args.work, recipe)
        held_out = range(args.shards, math.ceil(args.shards * (1 + CALIBRATION_SHARE)))
        _render(args.assets, args.work, args.seed, held_out.stop)
        arrays = _train(args, start)
        arrays["calibration"] = calibrate(arrays, open_scenes(args.work, held_out))
        with naming(out), out.open("wb") as file:
            np.savez(file, **arrays, recipe=json.dumps(recipe).encode())  # type: ignore[arg-type]
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    print(f"wrote {out}")
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("python -m msbp_ros.training", description=__doc__)
    add = parser.add_argument
    add("assets", type=Path, help="a folder with avatars (.glb) and motion capture (.bvh or .npz), at any depth")
    add("--work", type=Path, default="out/training", help="for scenes and checkpoints; a stopped run goes on from it")
    add("--out", type=Path, help="the weights to write (default: weights.npz in the work folder)")
    add("--seed", type=int, default=1, help="of the scenes, the first weights and the batches")
    add("--start-from", type=Path, metavar="WEIGHTS", help="train these further, instead of starting from nothing")
    add("--shards", type=int, default=160, help=f"how many times {SHARD_SCENES} scenes to render")
    add("--proposal-steps", "--finder-steps", type=int, default=8000)
    add("--pose-steps", "--poser-steps", type=int, default=26000)
    return parser


def _read(path: Path) -> dict[str, Array]:
    from msbp_ros.training.networks import PoseNet, ProposalNet, exported

    shapes = {name: each.shape for name, each in (exported(ProposalNet()) | exported(PoseNet())).items()}
    try:
        with naming(path), np.load(path) as found:
            return {name: found[name].reshape(shape) for name, shape in shapes.items()}
    except (ValueError, KeyError, TypeError, EOFError, BadZipFile) as error:
        raise InputError(f"{path} does not hold the two networks: name a file that this command wrote") from error


def _render(assets: Path, work: Path, seed: int, shards: int) -> None:
    jobs = min(len(os.sched_getaffinity(0)), shards)
    with ProcessPoolExecutor(jobs) as pool:
        list(pool.map(partial(render_shards, assets, work, seed), [range(job, shards, jobs) for job in range(jobs)]))


def _train(args: argparse.Namespace, start: dict[str, Array]) -> dict[str, Array]:
    import torch

    from msbp_ros.training.hard_negatives import HardNegatives
    from msbp_ros.training.networks import PoseNet, ProposalNet, exported, reference_outputs, restore
    from msbp_ros.training.optimizer import train
    from msbp_ros.training.pose_dataset import PoseDataset
    from msbp_ros.training.proposal_dataset import ProposalDataset

    torch.manual_seed(args.seed)
    torch.set_flush_denormal(True)
    keep_freed_memory(2**30)
    work, proposals, poses = args.work, ProposalNet(), PoseNet()
    scenes = list(open_scenes(work, range(args.shards)))
    if start:
        restore(proposals, start)
        restore(poses, start)
    dataset = ProposalDataset(proposals, scenes)
    proposals = train(proposals, dataset, args.proposal_steps, PROPOSAL_RATE, args.seed, work / "proposal.pt")
    negatives = HardNegatives(proposals, scenes, work / "false_alarms.npy")
    poses = train(poses, PoseDataset(poses, scenes, negatives), args.pose_steps, POSE_RATE, args.seed, work / "pose.pt")
    arrays = exported(proposals) | exported(poses)
    return arrays | reference_outputs(arrays)


if __name__ == "__main__":
    sys.exit(main())
