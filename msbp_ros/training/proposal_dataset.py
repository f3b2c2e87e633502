"""Examples for the proposal network, and its loss."""

import numpy as np
import torch
from torch.nn import functional

from msbp_ros.core.arrays import Array
from msbp_ros.core.jit import kernel
from msbp_ros.trackers.body.networks import outputs
from msbp_ros.trackers.body.networks.crop import aim
from msbp_ros.trackers.body.networks.patches import PATCH, cut_patches, find_seeds
from msbp_ros.training.networks import ProposalNet
from msbp_ros.training.optimizer import Dataset, Losses
from msbp_ros.training.rendering.poses import Random
from msbp_ros.training.rendering.rotations import Z, turn
from msbp_ros.training.rendering.sensor import PART_LABELS
from msbp_ros.training.truth import UNCUT, Picture, cut_through, picture_of

SCENES, EMPTY_SEEDS, PERSON_SEEDS = 28, 30, 9  # in a step; in a scene; on a person
VOTING_M = 0.75  # seeds farther from the anchor teach nothing
CUT_SHARE = 0.2


class ProposalDataset(Dataset[list[Array]]):
    def __init__(self, network: ProposalNet, scenes: list[np.void]) -> None:
        self._network, self._scenes = network, scenes

    def batch(self, random: Random) -> list[Array]:
        batches = [_examples(random, self._scenes[index]) for index in random.integers(len(self._scenes), size=SCENES)]
        return [np.concatenate(each) for each in zip(*batches, strict=True)]

    def losses(self, batch: list[Array]) -> Losses:
        patches, wanted = map(torch.from_numpy, batch)
        said, person = self._network(patches), wanted[:, 0] > 0
        found = functional.binary_cross_entropy_with_logits(said[:, outputs.FOUND], wanted[:, 0])
        said, wanted = said[person], wanted[person]
        # The top of somebody who is seen along their length is short, and says little of the roll.
        rolls = (8 * wanted[:, 6:] * torch.cos(wanted[:, 5:6] - torch.from_numpy(outputs.ROLLS_RAD).float())).softmax(1)
        return {
            "found": 3 * found,
            "step": 4 * (said[:, outputs.STEP : outputs.FOUND_SIZE] - wanted[:, 1:4]).abs().mean(),
            "size": (said[:, outputs.FOUND_SIZE] - wanted[:, 4]).abs().mean(),
            "roll": 0.4 * functional.cross_entropy(said[:, outputs.ROLL :], rolls),
        }


def _examples(random: Random, scene: np.void) -> tuple[Array, Array]:
    """Patches, and for each: whether it is on a person, the step to their anchor, their log size, and their top."""
    picture = picture_of(scene, cut_through(random, scene) if random.random() < CUT_SHARE else UNCUT)
    seeds, pixels = find_seeds(picture.depth, picture.lens, picture.grid, int(random.integers(4)))
    owners = scene["labels"].ravel()[pixels].astype(int) // PART_LABELS - 1
    # Seeds on nobody have the owner -1, which is an added last row.
    tops = np.array([*map(picture.top, range(len(picture.people))), Z])
    steps, sizes = np.vstack([picture.anchors, Z])[owners] - seeds, np.append(picture.people["size"], 1)[owners]
    voting = (np.append(picture.exposures, 0)[owners] >= 1) & (np.linalg.norm(steps, axis=1) < VOTING_M * sizes)
    order = random.permutation(len(seeds))
    # Everybody counts alike, however many seeds they have.
    on = [order[(voting & (owners == owner))[order]][:PERSON_SEEDS] for owner in np.unique(owners[voting])]
    kept, up = np.concatenate([order[owners[order] < 0][:EMPTY_SEEDS], *on]), _believed_up(random, scene)
    patches = cut_patches(picture.depth, picture.lens, seeds[kept], up)
    wanted = _wanted(seeds[kept], up, steps[kept], tops[owners[kept]])
    wanted[:, 0], wanted[:, 4] = owners[kept] >= 0, np.log(sizes[kept])
    if random.random() < 0.5:
        patches = patches.reshape(-1, PATCH, PATCH, 2)[:, :, ::-1].reshape(patches.shape)
        wanted[:, [1, 5]] *= -1
    return patches, wanted


def _believed_up(random: Random, scene: np.void) -> Array:
    """The true one, the picture's top, or any."""
    if random.random() < 0.35:
        return np.asarray(scene["up"] + random.normal(0, 0.05, 3))
    roll = random.normal(0, 0.12) if random.random() < 0.5 else random.uniform(0, 2 * np.pi)
    return np.asarray(turn(Z * roll) @ (0, -1, 0))


@kernel
def _wanted(seeds: Array, up: Array, steps: Array, tops: Array) -> Array:
    wanted, axes = np.zeros((len(seeds), 7), np.float32), np.empty((3, 3))
    for seed in range(len(seeds)):
        aim(seeds[seed, 0], seeds[seed, 1], seeds[seed, 2], up, axes)
        for axis in range(3):
            wanted[seed, 1 + axis] = (axes[axis] * steps[seed]).sum()
        right, top = (axes[0] * tops[seed]).sum(), -(axes[1] * tops[seed]).sum()
        wanted[seed, 5], wanted[seed, 6] = np.arctan2(right, top), min(2 * np.hypot(right, top), 1)
    return wanted


def false_alarms(network: ProposalNet, picture: Picture, most: int) -> Array:
    """Rows of a centre, a top and a size, where the network most suspects somebody in vain."""
    up = np.array([0.0, -1, 0])
    seeds, pixels = find_seeds(picture.depth, picture.lens, picture.grid, 0)
    seeds = seeds[picture.scene["labels"].ravel()[pixels] == 0]
    seeds = seeds[:: len(seeds) // 250 + 1].copy()
    with torch.no_grad():
        said = network(torch.from_numpy(cut_patches(picture.depth, picture.lens, seeds, up))).numpy()
    rows, axes = [], np.empty((3, 3))
    for seed in np.argsort(-said[:, outputs.FOUND])[:most]:
        aim(seeds[seed, 0], seeds[seed, 1], seeds[seed, 2], up, axes)
        roll = outputs.ROLLS_RAD[said[seed, outputs.ROLL :].argmax()]
        centre = seeds[seed] + said[seed, outputs.STEP : outputs.FOUND_SIZE] @ axes
        rows.append(
            [*centre, *(np.sin(roll) * axes[0] - np.cos(roll) * axes[1]), np.exp(said[seed, outputs.FOUND_SIZE])]
        )
    return np.array(rows).reshape(-1, 7)
