"""Reads motion capture."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.errors import InputError
from msbp_ros.training.rendering.bvh import read_bvh
from msbp_ros.training.rendering.rotations import Y, turn

_SIDE = ("hip", "knee", "ankle", "toe", "shoulder", "elbow", "wrist", "fingers")
JOINTS = ("hips", "neck", "head", *(side + name for side in ("l_", "r_") for name in _SIDE))
_BVH_SIDE = ("UpLeg", "Leg", "Foot", "ToeBase", "Arm", "ForeArm", "Hand", "HandIndex1")
_BVH_JOINTS = ("Hips", "Neck1", "Head", *(side + name for side in ("Left", "Right") for name in _BVH_SIDE))
_MIRRORED = [0, 1, 2, *range(11, 19), *range(3, 11)]
# The upper body is scored on renders of these.
HELD_OUT = ("02_10", "13_26", "13_30", "14_20")


class Recordings:
    """Every frame of the recordings in a folder. A walk is one whose name, or whose folder's, starts with `walking`."""

    def __init__(self, folder: Path) -> None:
        files = {file: dict(_from_npz(file)) for file in sorted(folder.rglob("*.npz"))}
        files |= {file: dict([read_take(file)]) for file in sorted(folder.rglob("*.bvh"))}
        takes = {name: take for own in files.values() for name, take in own.items() if not name.endswith(HELD_OUT)}
        self.files, self.takes = [file for file, own in files.items() if own.keys() & takes], list(takes)
        walks = [take for name, take in takes.items() if name.startswith("walking") or "/walking" in name]
        if not walks:
            raise InputError(f"{folder} holds no recorded walks: put some of CMU's .bvh files in {folder / 'walking'}")
        self._all, self._walks = np.concatenate(list(takes.values())), np.concatenate(walks)

    def draw(self, random: np.random.Generator, walking: bool) -> Array:
        """One frame's `JOINTS`, facing +z, mirrored half of the time."""
        frames = self._walks if walking else self._all
        joints = frames[random.integers(len(frames))]
        if random.random() < 0.5:
            joints = joints[_MIRRORED] * (-1, 1, 1)
        left = joints[JOINTS.index("l_hip")] - joints[JOINTS.index("r_hip")]
        return np.asarray((joints - joints[0]) @ turn(Y * np.arctan2(left[2], left[0])).T)


def _from_npz(path: Path) -> Iterator[tuple[str, Array]]:
    """Each array is a take of (frames, joints, 3) millimetres, and `names` lists the joints."""
    with np.load(path) as file:
        if "names" in file and set(JOINTS) <= set(file["names"]):
            order = [list(file["names"]).index(name) for name in JOINTS]
            yield from ((name, file[name][:, order] / 1000) for name in file if name != "names")


def read_take(path: Path) -> tuple[str, Array]:
    """Only the bones' directions are used, so the unit does not matter."""
    places = read_bvh(path)
    if missing := [name for name in _BVH_JOINTS if name not in places]:
        raise InputError(f"{path} has no joint {missing[0]}: use CMU's recordings with MotionBuilder's joint names")
    return f"{path.parent.name}/{path.stem}", np.stack([places[name] for name in _BVH_JOINTS], axis=1)
