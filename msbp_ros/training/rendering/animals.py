"""Four-legged animals, from a cat to a calf. Each stands on the origin and faces +z."""

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.training.rendering.poses import Random
from msbp_ros.training.rendering.raster import BALL, Solid, rod
from msbp_ros.training.rendering.rotations import X, Y, Z, turn


def animal(random: Random) -> list[Solid]:
    """It walks, sits, or lies on its belly or its side."""
    attitude = random.choice(["walk", "sit", "belly", "side"], p=(0.5, 0.28, 0.12, 0.1))
    girth, length, leg = random.uniform((0.1, 0.38, 0.38), (0.17, 0.6, 0.62))
    hips, chest = Y * leg - Z * length / 2, Y * leg + Z * length / 2
    if attitude == "sit":
        hips, chest = Y * girth - Z * length * random.uniform(0.25, 0.6), Y * leg
    elif attitude == "belly":
        hips[1] = chest[1] = 0.9 * girth
    rise = random.uniform(0.9, 1.5) if attitude == "sit" else random.uniform(-0.5, 1.2)
    head = chest + random.uniform(0.22, 0.36) * np.array([random.normal(0, 0.2), np.sin(rise), np.cos(rise)])
    gaze, skull = turn(random.normal(0, (0.25, 0.6, 0.1))), random.uniform(0.07, 0.11)
    solids = [*_capsule(hips, chest, girth), *_capsule(chest, head, random.uniform(0.06, 0.09)), _ball(head, skull)]
    solids += _capsule(head, head + gaze @ np.array([0, -0.03, random.uniform(0.08, 0.2)]), random.uniform(0.03, 0.05))
    tail = hips - Z * girth
    solids.append(rod(tail, tail + random.normal((0, 0, -0.25), (0.08, 0.12, 0.06)), random.uniform(0.015, 0.04)))
    ear, stride, thick = random.choice([-0.1, 0.1]), random.normal(0, 0.14), random.uniform(0.03, 0.055)
    for side in (-1, 1):
        root = head + gaze @ (side * 0.8 * skull * X + 0.04 * Y)
        solids.append(rod(root, root + ear * Y + side * 0.02 * X, 0.025))
        for top, step in ((chest, side * stride), (hips, -side * stride)):
            top = top + side * 0.6 * girth * X
            folded = top[1] < 0.25
            foot = top * (1, 0, 1) + 0.03 * Y + Z * (0.3 if folded else step * (attitude != "sit"))
            knee = (top + foot) / 2 + random.normal(0, (0.01, 0.01, 0.04))
            solids += [*_capsule(top, knee, thick * (1 + 0.7 * folded)), rod(knee, foot, 0.7 * thick)]
    size = random.uniform(0.8, 1.3) if random.random() < 0.8 else random.uniform(0.45, 0.8)
    if attitude == "side":
        return [solid.moved(size * turn(Z * np.pi / 2), size * (girth * Y + leg * X)) for solid in solids]
    return [solid.moved(size * np.eye(3), np.zeros(3)) for solid in solids]


def _ball(centre: Array, radius_m: float) -> Solid:
    return Solid(BALL, radius_m * np.eye(3), centre)


def _capsule(start: Array, end: Array, radius_m: float) -> list[Solid]:
    return [rod(start, end, radius_m), _ball(start, radius_m), _ball(end, radius_m)]
