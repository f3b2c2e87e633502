"""Places that look like a head above shoulders, in depth alone. A fit of the whole body confirms them."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.jit import kernel, leaf_kernel
from msbp_ros.trackers.upper_body.depth_input import Depth
from msbp_ros.trackers.upper_body.whole_body.anatomy import HEAD_RADIUS_M
from msbp_ros.trackers.upper_body.whole_body.vectors import ramp

# Probes as metres right of and below the middle of an adult's face.
ON_HEAD = ((-0.045, 0.0), (0.045, 0.0), (0.0, -0.065), (0.0, 0.07))
ABOVE_HEAD = ((-0.11, -0.13), (0.11, -0.13), (0.0, -0.18))
BESIDE_HEAD = ((0.14, -0.02), (0.12, 0.07))
ON_BODY = ((0.0, 0.16), (-0.12, 0.27), (0.12, 0.27), (0.0, 0.3), (-0.08, 0.42), (0.08, 0.42))
SCALES = (1.0, 0.75)
HEAD_SPAN_M = 0.19  # with hair, and with the fringe that sensors add
SHOULDER_SPAN_M = 0.45
LEANS_RAD = (0.0, -0.3, 0.3)
NEAREST_HEAD_M, FARTHEST_HEAD_M = 0.45, 5.0
SEARCH_PITCH_RAD = 0.008  # four samples across a head at five metres
MIN_SCORE = 0.58
MAX_SIGHTINGS = 8


class Sighting(NamedTuple):
    head: Array
    scale: float
    lean_rad: float
    chest_m: float  # the depth of the chest's surface
    score: float


def find_heads(depth: Depth) -> list[Sighting]:
    """The likeliest first, no two within a head's width."""
    camera = depth.camera
    found = _scan(depth.metres, camera.fx, max(round(camera.fx * SEARCH_PITCH_RAD), 1))
    found = found[np.argsort(-found[:, 5], kind="stable")]
    heads = camera.back_project(found[:, :2], found[:, 2] + HEAD_RADIUS_M * found[:, 3])
    sightings: list[Sighting] = []
    while len(found) and len(sightings) < MAX_SIGHTINGS:
        apart = np.linalg.norm(heads - heads[0], axis=1)
        peak = (apart < 0.1) & (found[:, 5] > found[0, 5] - 0.05)
        scale, lean, _ = found[peak, 3:].mean(axis=0)
        u, v, z = found[peak, :3].mean(axis=0)
        chest_m = _chest_depth(depth.metres, u, v, z, scale * camera.fx / z, lean)
        scale = _first_scale(depth.metres, u, v, z, camera.fx / z)
        sightings.append(Sighting(heads[peak].mean(axis=0), scale, lean, chest_m, found[0, 5]))
        found, heads = found[apart > 0.22], heads[apart > 0.22]
    return sightings


@kernel
def _scan(depth: Array, focal_px: float, stride: int) -> Array:
    """Rows of u, v, depth, scale, lean and score."""
    found, count = np.empty((4096, 6)), 0
    for v in range(0, depth.shape[0], stride):
        for u in range(0, depth.shape[1], stride):
            z = depth[v, u]
            if not NEAREST_HEAD_M < z < FARTHEST_HEAD_M or count == len(found):
                continue
            best, zoom = MIN_SCORE, focal_px / z
            if not _may_be_head(depth, u, v, zoom):
                continue
            for scale in SCALES:
                for lean in LEANS_RAD:
                    score = _score(depth, u, v, scale * zoom * math.cos(lean), scale * zoom * math.sin(lean))
                    score *= 1.0 - 0.2 * abs(lean) - 0.2 * abs(scale - 1.0)
                    if score > best:
                        best = score
                        for index, value in enumerate((float(u), float(v), np.float64(z), scale, lean, score)):
                            found[count, index] = value
            count += best > MIN_SCORE
    return found[:count]


@leaf_kernel
def _may_be_head(depth: Array, u: int, v: int, zoom: float) -> bool:
    """A few probes rule out most of an image: wide surfaces, their edges, and things with nothing below."""
    z = depth[v, u]
    left, right = _free(depth, u - 0.14 * zoom, v, z), _free(depth, u + 0.14 * zoom, v, z)
    return (
        left + right > 0.5
        and left + right + _free(depth, u, v - 0.18 * zoom, z) > 1.4
        and _within(depth, u, v + 0.27 * zoom, z - 0.35, z + 0.3) > 0
        and _within(depth, u - 0.03 * zoom, v, z - 0.1, z + 0.13)
        * _within(depth, u + 0.03 * zoom, v, z - 0.1, z + 0.13)
        > 0.9
    )


@leaf_kernel
def _score(depth: Array, u: int, v: int, cos: float, sin: float) -> float:
    z, head, above, body = depth[v, u], 0.0, 0.0, 0.0
    for x, y in ON_HEAD:
        head += _within(depth, u + x * cos - y * sin, v + x * sin + y * cos, z - 0.1, z + 0.13) / len(ON_HEAD)
    if head < MIN_SCORE:
        return 0.0
    for x, y in ON_BODY:
        body += _within(depth, u + x * cos - y * sin, v + x * sin + y * cos, z - 0.35, z + 0.3) / len(ON_BODY)
    if head * body < MIN_SCORE:
        return 0.0
    for x, y in ABOVE_HEAD:
        above += _free(depth, u + x * cos - y * sin, v + x * sin + y * cos, z) / len(ABOVE_HEAD)
    left = right = 0.0
    for x, y in BESIDE_HEAD:
        left += _free(depth, u - x * cos - y * sin, v - x * sin + y * cos, z) / len(BESIDE_HEAD)
        right += _free(depth, u + x * cos - y * sin, v + x * sin + y * cos, z) / len(BESIDE_HEAD)
    # The corner of a cupboard is free on one side too.
    return head * body * body * (above + 2 * min(left, right) + 0.5 * max(left, right)) / 3.5


@leaf_kernel
def _first_scale(depth: Array, u: float, v: float, z: float, zoom: float) -> float:
    """An adult's, unless the shoulders and the head are both too narrow for that."""
    scale = 0.6
    for below, span in ((0.0, HEAD_SPAN_M), (0.2, SHOULDER_SPAN_M), (0.28, SHOULDER_SPAN_M)):
        width = 0.0
        for side in (1.0, -1.0):
            for index in range(30):
                if _free(depth, u + side * 0.01 * index * zoom, v + below * zoom, z + below / 2) > 0.8 and index > 3:
                    break
                width += 0.01
        scale = max(scale, width / span)
    return min(scale, 1.0)


def _chest_depth(depth: Array, u: float, v: float, z: float, zoom: float, lean: float) -> float:
    """Arms may be in front of the chest, so the farther readings count."""
    x, y = (np.array(ON_BODY[1:]) * zoom).T
    columns, lines = u + x * np.cos(lean) - y * np.sin(lean), v + x * np.sin(lean) + y * np.cos(lean)
    readings = sorted(d for d in map(partial(_reading, depth), columns, lines) if abs(d - z) < 0.35)
    return float(readings[len(readings) * 3 // 5] if readings else z)


@leaf_kernel
def _reading(depth: Array, u: float, v: float) -> float:
    """The depth at a pixel, or -1 outside the image."""
    return (
        np.float64(depth[int(v + 0.5), int(u + 0.5)])
        if 0 <= u < depth.shape[1] - 1 and 0 <= v < depth.shape[0] - 1
        else -1.0
    )


@leaf_kernel
def _within(depth: Array, u: float, v: float, near: float, far: float) -> float:
    """Whether a surface lies in this range. Half where that cannot be seen."""
    z = _reading(depth, u, v)
    return 1.0 if near < z < far else 0.6 if z <= near else 0.0


@leaf_kernel
def _free(depth: Array, u: float, v: float, head: float) -> float:
    """Whether the space beside a head is empty. Half where that cannot be seen."""
    z = _reading(depth, u, v)
    if math.isnan(z):
        return 0.9
    return 0.55 if z < head - 0.12 else ramp(z - head, 0.12, 0.22)
