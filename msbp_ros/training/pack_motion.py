"""`python -m msbp_ros.training.pack_motion FOLDER OUT.npz`: packs BVH files into one motion file."""

import argparse
import sys
from pathlib import Path

import numpy as np

from msbp_ros.core.errors import InputError
from msbp_ros.formats.text import naming
from msbp_ros.training.rendering.motion import JOINTS, read_take

# Only the bones' directions are used, so every take is scaled to a thigh of this length.
THIGH_MM = 420


def pack(folder: Path, out: Path) -> None:
    takes = {}
    for name, take in map(read_take, sorted(folder.rglob("*.bvh"))):
        thigh = np.linalg.norm(take[0, JOINTS.index("l_knee")] - take[0, JOINTS.index("l_hip")])
        takes[name.replace("/", "_")] = np.rint((take - take[:, :1]) * THIGH_MM / thigh).astype(np.int16)
    if not takes:
        raise InputError(f"{folder} holds no .bvh files: put CMU's there, with the walks in a folder named walking")
    with naming(out), out.open("wb") as file:
        np.savez_compressed(file, names=np.array(JOINTS), **takes)


def main() -> int:
    parser = argparse.ArgumentParser("python -m msbp_ros.training.pack_motion", description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("out", type=Path)
    args = parser.parse_args()
    try:
        pack(args.folder, args.out)
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    return 0


if __name__ == "__main__":
    sys.exit(main())
