"""What a pose detector might give for a posed skeleton: the lifter's examples."""

from pathlib import Path

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.trackers.body.anatomy import MIRRORED, NODE_COUNT, NODES, centre_of
from msbp_ros.trackers.body.networks.lifter import Framing, framed
from msbp_ros.training.rendering.figures import make_figure
from msbp_ros.training.rendering.poses import Random, draw_pose
from msbp_ros.training.rendering.rotations import Y
from msbp_ros.training.rendering.scenes import lay
from msbp_ros.training.rendering.shards import read_assets

ACTIVITIES = {"walk": 28.0, "stand": 14, "gesture": 18, "move": 14, "sit": 11, "crouch": 3, "bend": 3, "kick": 1}
ACTIVITIES |= {"ground": 1.5, "lie": 4, "exercise": 1.5, "fall": 1}
# A detector's error in the picture, for a joint that it trusts fully, and what is added as it trusts it less.
SURE_ERROR_M, UNSURE_ERROR_M = 0.013, 0.22
# Its own depths: each joint errs by this much more than the one before it on its limb, and the whole body leans.
HINT_ERRORS_M = np.array([0.045, *2 * (0.035, 0.05, 0.08, 0.025, 0.055, 0.08)])
HINT_LEAN, HINTED_SHARE = 0.13, 0.65
HINT_PULLS_M = np.array([0.04, *2 * (0.01, 0, 0.045, 0, 0.03, 0.07)])  # MediaPipe puts the ends of limbs too near
_BEFORE = {"elbow": ("shoulder",), "hand": ("shoulder", "elbow"), "knee": ("hip",), "ankle": ("hip", "knee")}
_CHAINS = np.array([[b == a or (b[:2] == a[:2] and b[2:] in _BEFORE.get(a[2:], ())) for a in NODES] for b in NODES])


def draw_skeletons(random: Random, assets: Path, count: int) -> Array:
    """(count, nodes, 3) of size 1, with y up from the floor."""
    avatars, recordings = read_assets(assets)
    shares, skeletons = np.array([*ACTIVITIES.values()]), np.empty((count, NODE_COUNT, 3))
    for skeleton, activity in zip(skeletons, random.choice([*ACTIVITIES], count, p=shares / shares.sum()), strict=True):
        pose = draw_pose(random, recordings, activity)
        figure = make_figure(random, avatars[random.integers(len(avatars))], pose)
        if pose.down is not None:
            lay(random, figure, pose.down, random.uniform(0.2, 0.9) if activity == "fall" else 1)
        skeleton[:] = (figure.joints - Y * figure.vertices[:, 1].min()) / figure.size
    return skeletons


def draw_sightings(random: Random, skeletons: Array, count: int) -> tuple[Framing, Array, Array, Array]:
    """The network's input, and the true joints, up, and height of the trunk. The frame's y is truly down."""
    poses = skeletons[random.integers(len(skeletons), size=count)]
    poses[::2] = poses[::2, MIRRORED] * (-1, 1, 1)
    heights_m, yaws = centre_of(poses)[:, 1], np.exp(1j * random.uniform(0, 2 * np.pi, (count, 1)))
    distances_m = np.exp(random.uniform(np.log(0.9), np.log(9), (count, 1)))
    mounts = random.uniform((0.15, 0.7, 1.7), (0.7, 1.7, 3.2), (count, 3))
    mounts_m = np.take_along_axis(mounts, random.choice(3, (count, 1), p=(0.18, 0.67, 0.15)), axis=1)
    ground = (poses[..., 0] + 1j * poses[..., 2]) * yaws
    poses = np.stack([ground.real, mounts_m - poses[..., 1], np.maximum(distances_m - ground.imag, 0.15)], axis=-1)
    trust = _trust(random, poses, distances_m)
    errors_m = (SURE_ERROR_M + UNSURE_ERROR_M * (1 - trust) ** 2) * np.exp(random.normal(0, 0.25, (count, 1)))
    rays = poses + errors_m[..., None] * random.standard_t(3.5, poses.shape)
    rays /= np.linalg.norm(rays, axis=-1, keepdims=True)
    # A camera that is not levelled is mostly near to it, or else turned towards the people.
    levelled, aimed = random.random(count) < 0.35, random.random(count) < 0.3
    towards = np.arctan2(mounts_m[:, 0] - heights_m, distances_m[:, 0])
    tilts = random.normal(0, (0.05, 0.1), (count, 2)) * (1 + aimed[:, None]) + np.outer(aimed * towards, (0, 1))
    rolls, pitches = np.where(levelled[:, None], random.normal(0, 0.02, (count, 2)), tilts).T
    ups = np.column_stack([np.sin(rolls), -np.cos(rolls) * np.cos(pitches), np.cos(rolls) * np.sin(pitches)])
    return framed(rays, trust, _hints(random, poses, trust), ups, levelled), poses, np.tile(-Y, (count, 1)), heights_m


def _trust(random: Random, poses: Array, distances_m: Array) -> Array:
    """An edge of the picture or a desk cuts off some joints, mostly the lowest, and mostly of those who are near."""
    count = len(poses)
    trust = (
        1
        - random.random((count, NODE_COUNT)) ** 4 * random.uniform(0.2, 1, (count, 1))
        - random.normal(0, 0.1, (count, 1))
    )
    ways = np.where(
        random.random((count, 1)) < 0.75, random.normal(0, 0.15, (count, 1)), random.uniform(0, 7, (count, 1))
    )
    order = (
        ((poses[..., 1] * np.cos(ways) + poses[..., 0] * np.sin(ways)) / poses[..., 2]).argsort(axis=1).argsort(axis=1)
    )
    kept = np.where(
        random.random((count, 1)) < 0.2 + 0.7 / distances_m**2, random.integers(3, 13, (count, 1)), NODE_COUNT
    )
    trust = np.where(order < 3, np.maximum(trust, 0.3), trust)
    return np.asarray(np.clip(trust, 0, 1) * (order < kept))


def _hints(random: Random, poses: Array, trust: Array) -> Array:
    count, offsets = len(poses), poses - centre_of(poses)[:, None]
    rays = centre_of(poses) / np.linalg.norm(centre_of(poses), axis=1, keepdims=True)
    hints = (offsets @ rays[..., None])[..., 0] * random.normal(0.88, 0.17, (count, 1))
    hints -= HINT_PULLS_M * random.normal(1, 0.7, (count, 1))
    hints += (random.standard_t(4, trust.shape) * HINT_ERRORS_M * (2 - 1.3 * trust)) @ _CHAINS
    hints += (offsets[..., :2] @ random.normal(0, HINT_LEAN, (count, 2, 1)))[..., 0]
    return np.asarray(hints * (random.random((count, 1)) < HINTED_SHARE))
