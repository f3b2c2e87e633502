"""Spoils true depth as sensors do: structured light, block matching, smoothed stereo and time of flight."""

from functools import cache
from typing import SupportsInt

import cv2
import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.jit import kernel
from msbp_ros.trackers.body.anatomy import OTHER_PART, PARTS
from msbp_ros.training.rendering.poses import Random
from msbp_ros.training.rendering.raster import HEIGHT, WIDTH

GRAINS_PX = (0.6, 1.2, 2.5, 5.0, 12.0)
PART_LABELS = 16  # a person's label is their number from 1 times this, plus the part
_COLUMNS, _ROWS = np.meshgrid(np.arange(WIDTH, dtype=np.float32), np.arange(HEIGHT, dtype=np.float32))
_CLOTHES = [
    [index for index, part in enumerate(PARTS) if part.endswith(ends)]
    for ends in (("head",), ("thigh", "shin"), ("trunk", "arm"), ("trunk", "arm", "thigh", "shin"))
]


def sense(random: Random, inverse: Array, labels: Array, focal: float, things: Array) -> tuple[Array, Array]:
    """Millimetres with 0 for no reading, and labels to match. `things` numbers the furniture's pixels."""
    kind = random.choice(["light", "blocks", "smooth", "flight"], p=(0.4, 0.25, 0.25, 0.1))
    inverse = _crumpled(random, inverse, things)
    holes: Array = _dark_cloth(random, labels) | _dark_things(random, things)
    if random.random() < 0.6:
        holes |= _weak_returns(random, inverse) & (labels == 0)
    if random.random() < 0.09:  # the background is cut away, and the soles with it
        holes |= (labels == 0) | (labels % PART_LABELS == OTHER_PART)
    if kind != "flight" and random.random() < 0.8:
        turns = random.choice([0, 0, 2, 2, 1, 3])
        shadows = _shadows(np.ascontiguousarray(np.rot90(inverse, turns)), focal * random.uniform(0.025, 0.11))
        holes |= np.rot90(shadows, -turns) & (kind != "smooth" or random.random() < 0.4)
    swell = {"light": (1, 1, 2), "blocks": (1, 2, 3, 3, 4), "smooth": (1, 2, 3), "flight": (1,)}[kind]
    if (side := random.choice(swell)) > 1:
        inverse, labels = _swollen(inverse, labels, side)
    if kind != "smooth":
        edges = cv2.morphologyEx(inverse, cv2.MORPH_GRADIENT, np.ones((2, 2) if random.random() < 0.6 else (3, 3)))
        holes |= (edges > random.uniform(0.004, 0.03) + 0.05 * inverse**2) & (_noise(random, 1) > random.normal(0.5, 1))
    ragged, grain = random.uniform(0.1, 0.5 if kind == "flight" else 0.9), random.integers(1, 3)
    maps = _COLUMNS + ragged * _noise(random, grain), _ROWS + ragged * _noise(random, grain)
    inverse, labels, holes = (
        cv2.remap(image, *maps, cv2.INTER_NEAREST, borderMode=cv2.BORDER_REPLICATE)
        for image in (inverse, labels, holes.view(np.uint8))
    )
    inverse = _unsure(random, inverse, kind)
    holes = holes.view(bool) | _dropouts(random, inverse)
    if random.random() < 0.1:
        inverse, holes = _filtered(random, inverse, holes)
    millimetres = 1000 / np.maximum(inverse, np.float32(1 / 60))
    if random.random() < 0.5:
        millimetres += np.float32(random.uniform(0, 6)) * _noise(random, random.integers(3))
    return np.where(holes | (inverse <= 0), 0, millimetres).astype(np.uint16), labels


def _filtered(random: Random, inverse: Array, holes: Array) -> tuple[Array, Array]:
    """A driver fills holes from their neighbours, or cuts the range and holds old readings, which leaves trails."""
    if random.random() < 0.6:
        return _filled(np.where(holes, np.float32(0), inverse), random.random() < 0.5), inverse < 0
    holes = holes | (inverse < 1 / random.uniform(3, 6))
    step = random.choice([-1, 1]) * random.integers(2, 7)
    for _ in range(random.integers(1, 4)):
        inverse, holes = np.where(holes, np.roll(inverse, step, 1), inverse), holes & np.roll(holes, step, 1)
    return inverse, holes


@kernel
def _filled(inverse: Array, nearest: bool) -> Array:
    """Each 0 takes the nearest or the farthest reading above it, before it and below it."""
    for row in range(1, len(inverse) - 1):
        for column in range(1, inverse.shape[1]):
            if inverse[row, column] == 0:
                for down, back in ((-1, 0), (-1, 1), (0, 1), (1, 1), (1, 0)):
                    here, other = inverse[row, column], inverse[row + down, column - back]
                    if other > 0 and (here == 0 or (other > here) == nearest):
                        inverse[row, column] = other
    return inverse


def _crumpled(random: Random, inverse: Array, things: Array) -> Array:
    """Cloth, foliage and piles are not smooth, or anything lumpy would be a person."""
    heights_m = np.where(random.random(256) < random.uniform(-0.2, 0.6), random.uniform(0.005, 0.05, 256), 0)
    heights_m[[0, 255]] = 0
    lumps = _noise(random, random.integers(2, 5)) * cv2.LUT(things, heights_m.astype(np.float32))
    return np.asarray(inverse / (1 + np.clip(inverse * lumps, -0.2, 0.2)))


def _swollen(inverse: Array, labels: Array, side: int) -> tuple[Array, Array]:
    """What is near grows over what is well behind it."""
    grown = cv2.dilate(inverse, np.ones((side, side)))
    over = grown - inverse > 0.12 * grown**2
    return np.where(over, grown, inverse), np.where(over, cv2.dilate(labels, np.ones((side, side))), labels)


def _unsure(random: Random, inverse: Array, kind: str) -> Array:
    """Triangulation errs evenly in inverse depth."""
    if kind == "smooth":
        inverse = cv2.GaussianBlur(cv2.medianBlur(inverse, 5), (0, 0), random.uniform(0.4, 2.0))
        waves = random.uniform(0.001, 0.006)
        ripples = waves * random.uniform(0.3, 1.5) * _noise(random, random.integers(1, 3))
        return np.asarray(inverse + waves * _noise(random, 3) + ripples, np.float32)
    if kind == "flight":
        return cv2.GaussianBlur(
            inverse, (3, 3), random.uniform(0.1, 0.8)
        )  # pixels fly between the two sides of an edge
    if kind == "blocks":
        inverse = cv2.medianBlur(inverse, 3) + np.float32(random.uniform(0.001, 0.005)) * _noise(random, 1)
        step = random.choice([0.0014, 0.003, 0.006], p=(0.7, 0.2, 0.1))
    else:
        inverse = inverse + np.float32(random.uniform(0.0003, 0.0018)) * _noise(random, random.integers(2))
        step = random.uniform(0.002, 0.0036)
    return np.asarray(np.rint(inverse / np.float32(step)) * np.float32(step))


def _dropouts(random: Random, inverse: Array) -> Array:
    """Both ends of the range, stray holes, and the margin that alignment leaves."""
    holes = inverse + np.float32(0.006) * _noise(random, 2) < 1 / random.uniform(6, 14)
    holes |= inverse + np.float32(0.02) * _noise(random, 2) > 1 / random.uniform(
        0.1, 0.6 + 0.2 * (random.random() < 0.2)
    )
    if random.random() < 0.35:
        holes |= _noise(random, random.integers(4)) > random.uniform(1.5, 3)
    if random.random() < 0.3:
        top, left, right, bottom = random.integers(1, (32, 24, 28, 8))
        holes[:top] = holes[-bottom:] = holes[:, :left] = holes[:, -right:] = True
    return np.asarray(holes)


def _weak_returns(random: Random, inverse: Array) -> Array:
    """Blinds, windows and dark walls break up into islands, the more so the farther they are."""
    regions = cv2.resize(random.standard_normal((4, 6), np.float32), (WIDTH, HEIGHT), interpolation=cv2.INTER_CUBIC)
    islands = _noise(random, random.integers(1, 3)) + 0.7 * _noise(random, 3)
    return np.asarray(islands + 1.2 * regions > 14 * (inverse - 1 / random.uniform(5, 10)) + 0.7)


def _dark_cloth(random: Random, labels: Array) -> Array:
    limits = np.full(256, np.inf, np.float32)
    for person in range(1, labels.max() // PART_LABELS + 1):
        for parts, share in zip(_CLOTHES, (0.12, 0.04, 0.02, 0.04), strict=True):
            if random.random() < share:
                limits[person * PART_LABELS + np.array(parts)] = random.uniform(-0.5, 1.2)
    return np.asarray(_noise(random, random.integers(4)) > cv2.LUT(labels, limits))


def _dark_things(random: Random, things: Array) -> Array:
    """Screens, gloss and black plastic, and a floor that is seen too flatly."""
    limits = np.where(random.random(256) < random.uniform(-0.1, 0.3), random.uniform(-2, 1, 256), np.inf)
    limits[255] = np.inf
    return np.asarray(_noise(random, random.integers(2, 5)) > cv2.LUT(things, limits.astype(np.float32)))


@kernel
def _shadows(inverse: Array, disparity_px: float) -> Array:
    """What the projector or the second camera cannot see."""
    hidden = np.zeros(inverse.shape, np.bool_)
    for row in range(len(inverse)):
        reached = -np.inf
        for column in range(inverse.shape[1]):
            there = column + disparity_px * inverse[row, column]
            hidden[row, column] = there < reached - 0.3
            reached = max(reached, there)
    return hidden


def _noise(random: Random, grain: SupportsInt) -> Array:
    """Smooth noise with a deviation of 1."""
    field = _field(int(grain))
    row, column = random.integers(len(field) - HEIGHT), random.integers(len(field) - WIDTH)
    return field[row : row + HEIGHT, column : column + WIDTH]


@cache
def _field(grain: int) -> Array:
    white = np.random.default_rng(grain).standard_normal((1500, 1500), np.float32)
    smooth = cv2.GaussianBlur(white, (0, 0), GRAINS_PX[grain])
    return np.asarray(smooth / smooth.std())
