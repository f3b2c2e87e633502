"""Rendered scenes on disk, in files of a few hundred, so that rendering can stop and go on."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from tqdm import tqdm

from msbp_ros.core.arrays import Array
from msbp_ros.core.errors import InputError
from msbp_ros.training.rendering.avatar import Avatar
from msbp_ros.training.rendering.motion import Recordings
from msbp_ros.training.rendering.scenes import SCENE, render_scene

SHARD_SCENES = 250


def read_assets(assets: Path) -> tuple[list[Avatar], Recordings]:
    avatars, recordings = [Avatar(path) for path in sorted(assets.rglob("*.glb"))], Recordings(assets)
    if not avatars:
        raise InputError(f"{assets} holds no avatars: put VALID's .glb files there")
    return avatars, recordings


def render_shards(assets: Path, folder: Path, seed: int, numbers: range) -> None:
    """Render those of the numbered shards that are missing. Each depends on `seed` and its number alone."""
    avatars, recordings = read_assets(assets)
    folder.mkdir(parents=True, exist_ok=True)
    for number in tqdm(numbers, "rendering", disable=None):
        path = _path(folder, number)
        if not path.exists():
            random, scenes = np.random.default_rng([seed, number]), np.zeros(SHARD_SCENES, SCENE)
            for scene in scenes:
                render_scene(random, avatars, recordings, scene)
            with path.with_suffix(".part").open("wb") as file:
                np.save(file, scenes)
            path.with_suffix(".part").rename(path)


def open_scenes(folder: Path, numbers: range) -> Iterator[np.void]:
    for number in numbers:
        shard: Array = np.asarray(np.load(_path(folder, number), mmap_mode="r"))
        yield from shard


def _path(folder: Path, number: int) -> Path:
    return folder / f"scenes_{number:04d}.npy"
