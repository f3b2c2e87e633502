"""Reads a BVH file of motion capture into the places of its joints."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.errors import InputError
from msbp_ros.formats.text import read_text

RATE_HZ = 30  # frames closer than this show the same pose


@dataclass
class _Joint:
    name: str
    parent: int
    offset: Array = field(default_factory=lambda: np.zeros(3))
    channels: list[str] = field(default_factory=list)


def read_bvh(path: Path) -> dict[str, Array]:
    """Each joint's places (frames, 3), in the file's unit. The end of a chain is its last joint's name plus `End`."""
    head, _, motion = read_text(path).partition("MOTION")
    try:
        joints, (_, _, _, _, step_s, *numbers) = _joints(head.split()), motion.split()
        values = np.array(numbers, float).reshape(-1, sum(len(joint.channels) for joint in joints))
        # CMU's files start with a T-pose that was not performed.
        return _places(joints, values[1 :: max(round(1 / (RATE_HZ * float(step_s))), 1)])
    except (ValueError, IndexError, ZeroDivisionError) as error:
        raise InputError(f"{path} is no whole BVH file ({error}): download it again, or remove it") from None


def _joints(words: list[str]) -> list[_Joint]:
    joints: list[_Joint] = []
    inside = -1
    for at, word in enumerate(words):
        if word in ("ROOT", "JOINT", "End"):
            joints.append(_Joint(joints[inside].name + word if word == "End" else words[at + 1], inside))
            inside = len(joints) - 1
        elif word == "OFFSET":
            joints[inside].offset = np.array(words[at + 1 : at + 4], float)
        elif word == "CHANNELS":
            joints[inside].channels = words[at + 2 : at + 2 + int(words[at + 1])]
        elif word == "}":
            inside = joints[inside].parent
    return joints


def _places(joints: list[_Joint], values: Array) -> dict[str, Array]:
    columns, still = iter(values.T), np.tile(np.eye(3), (len(values), 1, 1))
    turns, places = {-1: still}, {-1: np.zeros((len(values), 3))}
    for index, joint in enumerate(joints):
        turn, offset = turns[joint.parent], np.tile(joint.offset, (len(values), 1))
        for channel, column in zip(joint.channels, columns, strict=False):
            axis = "XYZ".index(channel[0])
            if channel.endswith("position"):
                offset[:, axis] += column
            else:
                a, b, step = (axis + 1) % 3, (axis + 2) % 3, still.copy()
                step[:, a, a] = step[:, b, b] = np.cos(np.radians(column))
                step[:, b, a], step[:, a, b] = np.sin(np.radians(column)), -np.sin(np.radians(column))
                turn = turn @ step
        turns[index] = turn
        places[index] = places[joint.parent] + np.einsum("fij,fj->fi", turns[joint.parent], offset)
    return {joint.name: places[index] for index, joint in enumerate(joints)}
