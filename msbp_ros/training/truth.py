"""A rendered scene as the tracker would meet it, perhaps with its picture cut short, and who shows in it."""

from functools import cache
from typing import NamedTuple

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.jit import kernel
from msbp_ros.trackers.body import anatomy
from msbp_ros.trackers.body.anatomy import OTHER_PART
from msbp_ros.trackers.body.networks.crop import anchor_of
from msbp_ros.trackers.body.networks.patches import Grid, grid_of
from msbp_ros.trackers.body.sensing.lens import Lens, within_margins
from msbp_ros.training.rendering.poses import Random
from msbp_ros.training.rendering.raster import CX, CY, HEIGHT, WIDTH
from msbp_ros.training.rendering.scenes import MOST_PEOPLE
from msbp_ros.training.rendering.sensor import PART_LABELS
from msbp_ros.vision.camera import Camera

Margins = tuple[int, int, int, int]  # pixels that are cut off at the left, top, right and bottom
UNCUT = (0, 0, 0, 0)
SIDE_SHARES = (0.15, 0.4, 0.15, 0.3)
# Somebody must be found if this much of them has readings, or if they fill this share of the picture.
IN_SIGHT_M2, IN_SIGHT_SHARE = 0.075, 0.06
HIDDEN_SHARE = 0.3  # with less than this share of that, they are not there

_NO_TABLE = np.zeros((0, 0, 2), np.float32)


class Picture(NamedTuple):
    """`anchors` and `exposures` have a row for each of `people`. From an exposure of 1 on, a person must be found."""

    scene: np.void
    depth: Array
    lens: Lens
    people: Array
    anchors: Array
    exposures: Array

    @property
    def grid(self) -> Grid:
        return _grid(round(self.lens.fx))

    def top(self, number: int) -> Array:
        """The direction that is at the top of a person's crop."""
        joints = self.people["joints"][number].astype(np.float64)
        return np.asarray(anatomy.axis_of(joints) + anatomy.LEAN_M * self.scene["up"])


def picture_of(scene: np.void, margins: Margins = UNCUT) -> Picture:
    depth, focal, people = metres(scene["depth"]), float(scene["focal"]), scene["people"]
    lens = within_margins(Lens(focal, focal, CX, CY, _NO_TABLE, 0.0), depth)
    lens, people = Lens(*lens[:6], *map(max, lens[6:], map(int, margins))), people[people["size"] > 0]
    anchors = np.array([anchor_of(pose, depth, lens) for pose in people["joints"].astype(np.float64)]).reshape(-1, 3)
    areas_m2, shares = _coverage(depth, scene["labels"], lens)[:, : len(people)]
    exposures = np.maximum(areas_m2 / (IN_SIGHT_M2 * people["size"] ** 2), shares / IN_SIGHT_SHARE)
    return Picture(scene, depth, lens, people, anchors, exposures)


def cut_through(random: Random, scene: np.void, number: int | None = None) -> Margins:
    """An edge of the picture through a person, or anywhere."""
    u, v = random.uniform(0.2, 0.8, 2) * (WIDTH, HEIGHT)
    if number is not None:
        x, y, z = random.dirichlet(np.full(anatomy.NODE_COUNT, 0.15)) @ scene["people"]["joints"][number]
        u, v = scene["focal"] * np.array([x, y]) / max(z, 0.1) + (CX, CY)
    side, cuts = random.choice(4, p=SIDE_SHARES), np.clip([u, v, WIDTH - u, HEIGHT - v], 0, 2 * [240, 190])
    left, top, right, bottom = (int(cut) * (index == side) for index, cut in enumerate(cuts))
    return left, top, right, bottom


@cache
def _grid(focal: int) -> Grid:
    return grid_of(Camera.pinhole(WIDTH, HEIGHT, focal, focal, CX, CY))


@kernel
def metres(millimetres: Array) -> Array:
    depth = np.empty(millimetres.shape, np.float32)
    for row in range(HEIGHT):
        for column in range(WIDTH):
            value = np.float32(millimetres[row, column]) * np.float32(0.001)
            depth[row, column] = value if value > 0 else np.float32(np.nan)
    return depth


@kernel
def _coverage(depth: Array, labels: Array, lens: Lens) -> Array:
    """Each person's area with readings, and their share of the picture, from every second row and column."""
    sums = np.zeros((2, MOST_PEOPLE))
    for row in range(lens.top, HEIGHT - lens.bottom, 2):
        for column in range(lens.left, WIDTH - lens.right, 2):
            label = labels[row, column]
            if label >= PART_LABELS and label % PART_LABELS != OTHER_PART and depth[row, column] > 0:
                sums[0, label // PART_LABELS - 1] += 4 * (depth[row, column] / lens.fx) ** 2
                sums[1, label // PART_LABELS - 1] += 4 / depth.size
    return sums
