"""The likelihood of a limb: how well a capsule agrees with the depth in a person's crop.

A limb gains the person's surface that nothing else explains, and pays for standing where the camera sees through
(Ganapathi et al. 2012). Places are along the crop's axes, in sizes of the person. Gains are in square decimetres.
"""

from typing import NamedTuple

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.fastmath import exp_negative
from msbp_ros.core.jit import inline_kernel, kernel, leaf_kernel
from msbp_ros.trackers.body import anatomy
from msbp_ros.trackers.body.anatomy import HEAD, L_HIP, L_KNEE, L_SHOULDER, PARTS, R_HIP, R_KNEE, R_SHOULDER
from msbp_ros.trackers.body.networks.crop import BLOCK, CELLS, REACH_M, SAMPLE_M, SIDE
from msbp_ros.trackers.body.networks.outputs import FIRST_PART, NO_PART
from msbp_ros.trackers.body.vectors import (
    Vector,
    along,
    between,
    cross,
    distance,
    dot,
    from_segment,
    minus,
    ramp,
    row,
    unit,
)

X, Y, Z, WEIGHT, FIT = range(5)  # the rows of a cloud; FIT is how well another limb explains the point
# A sample's channels: how sure it is that the space before it is empty, its weight, and how much it looks like skin.
DEPTH, FREE, OWN, SKIN = range(4)
ARM_PARTS = np.array([part.endswith(("arm", "hand")) for part in PARTS])
LANES = 8

TOLERANCE_M = 0.055  # a point this far from a limb's surface is not explained by it at all
TRUNK_RADIUS_M, HEAD_RADIUS_M, THIGH_RADIUS_M = 0.105, 0.1, 0.08
STANDS_OUT_M = (0.015, 0.055)  # from the trunk, the head or a thigh, to be an arm's surface
BEHIND_EDGE_M = (0.2, 0.1)  # a sample this far behind its neighbour may be the background
OTHER_PART_WEIGHT = 0.45  # of surface that the maps give to the person, but not to an arm
TAKEN_M, TAKEN_WEIGHT = 0.07, 0.3
HOLE_FREE = 0.75
SEEN_THROUGH_COST, HIDDEN_COST = 1.1, 0.12  # for each square decimetre
SELF_HIDING_M = 0.5  # what stands farther in front than this is not the person, and hides a limb for free
PROBES = 5

F = np.float32


class Capsule(NamedTuple):
    start: Vector
    end: Vector
    start_radius: float
    end_radius: float


class Trunk(NamedTuple):
    """A rounded slab."""

    top: Vector
    down: Vector
    left: Vector
    length: float
    flat: float  # half its width, less its radius


class Surface(NamedTuple):
    samples: Array  # (side, side, 4)
    cloud: Array  # (5, points) those with a weight
    focal: float  # in samples
    trunk: Trunk


@kernel
def surface_of(relief: Array, maps: Array, pose: Array, taken: Array, centre_m: float, coloured: bool) -> Surface:
    """What the arms of a body at `pose` may explain, in a crop whose centre is `centre_m` away.

    Surface on the arms of neighbours, `taken` (arms, 3, 3), counts less. If it is `coloured`, all that may be the
    person starts as skin, for `skin.py` to judge.
    """
    chances, trunk, focal = _chances(maps), _trunk_of(pose), centre_m / SAMPLE_M
    samples, cloud = np.zeros((SIDE, SIDE, 4), np.float32), np.empty((5, SIDE * SIDE), np.float32)
    count, girth, girth_weight = 0, 0.0, 1.0
    for line in range(1, SIDE - 1):
        for column in range(1, SIDE - 1):
            z = centre_m + relief[line, column]
            samples[line, column, DEPTH], samples[line, column, FREE] = 0 if z < 0 else z if z < 99 else 99, 1
            if abs(relief[line, column]) >= REACH_M:
                continue
            own = _between_cells(chances, line, column, 0)
            if np.isnan(z):
                samples[line, column, FREE] = HOLE_FREE * (1 - own)
            if own < 0.05 or np.isnan(z):
                continue
            nearest, samples[line, column, SKIN] = relief[line, column], coloured
            for other in (
                relief[line - 1, column],
                relief[line + 1, column],
                relief[line, column - 1],
                relief[line, column + 1],
            ):
                nearest = other if -REACH_M < other < nearest else nearest
            arm = _between_cells(chances, line, column, 1)
            weight = OTHER_PART_WEIGHT * ramp(own, 0.05, 0.5) + (1 - OTHER_PART_WEIGHT) * ramp(arm, 0.02, 0.35)
            weight *= ramp(relief[line, column] - nearest, BEHIND_EDGE_M[0], BEHIND_EDGE_M[1])
            point = ((column - (SIDE - 1) / 2) * z / focal, (line - (SIDE - 1) / 2) * z / focal, z)
            cloud[X, count], cloud[Y, count], cloud[Z, count], cloud[WEIGHT, count] = point[0], point[1], z, weight
            cloud[FIT, count] = gap = clearance(trunk, point)
            if abs(gap) < 0.06:
                girth, girth_weight = girth + (own - arm) ** 2 * gap, girth_weight + (own - arm) ** 2
            count += 1
    kept = 0
    for index in range(count):
        point = point_of(cloud, index)
        gap = min(cloud[FIT, index] - girth / girth_weight, distance(point, row(pose, HEAD)) - HEAD_RADIUS_M)
        gap = min(gap, from_segment(point, trunk.top, row(pose, HEAD)) - 0.06)
        for hip, knee in ((L_HIP, L_KNEE), (R_HIP, R_KNEE)):
            gap = min(gap, from_segment(point, row(pose, hip), row(pose, knee)) - THIGH_RADIUS_M)
        weight = cloud[WEIGHT, index] * ramp(gap, STANDS_OUT_M[0], STANDS_OUT_M[1])
        gap = np.inf
        for other_arm in range(len(taken)):
            for joint in range(2):
                gap = min(gap, from_segment(point, row(taken[other_arm], joint), row(taken[other_arm], joint + 1)))
        weight *= TAKEN_WEIGHT if gap < TAKEN_M else 1.0
        if weight > 0.03:
            u, v = _project(focal, point)
            samples[int(v + 0.5), int(u + 0.5), OWN] = weight
            cloud[X, kept], cloud[Y, kept], cloud[Z, kept] = point
            cloud[WEIGHT, kept], cloud[FIT, kept] = weight * 100 * (point[2] / focal) ** 2, 0
            kept += 1
    return Surface(samples, cloud[:, :kept].copy(), focal, trunk)


@kernel
def _chances(maps: Array) -> Array:
    """For each cell: that it shows the person, and that it shows one of their arms."""
    chances = np.zeros((CELLS, CELLS, 2), np.float32)
    for line in range(CELLS):
        for column in range(CELLS):
            top = none = maps[line, column, FIRST_PART + NO_PART]
            for part in range(NO_PART):
                top = max(top, maps[line, column, FIRST_PART + part])
            own = arm = F(0)
            for part in range(NO_PART):
                if maps[line, column, FIRST_PART + part] > top - 6:
                    chance = exp_negative(maps[line, column, FIRST_PART + part] - top)
                    own += chance * F(part != anatomy.OTHER_PART)
                    arm += chance * F(ARM_PARTS[part])
            total = own + exp_negative(none - top) + F(1e-6)
            chances[line, column, 0], chances[line, column, 1] = own / total, arm / total
    return chances


@inline_kernel
def _between_cells(chances: Array, line: int, column: int, channel: int) -> float:
    top, left = (line - 1) // BLOCK, (column - 1) // BLOCK
    bottom, right = min(top + 1, CELLS - 1), min(left + 1, CELLS - 1)
    down, across = (line - 1) % BLOCK / BLOCK, (column - 1) % BLOCK / BLOCK
    upper = (1 - across) * chances[top, left, channel] + across * chances[top, right, channel]
    lower = (1 - across) * chances[bottom, left, channel] + across * chances[bottom, right, channel]
    return float((1 - down) * upper + down * lower)


@leaf_kernel
def _trunk_of(pose: Array) -> Trunk:
    neck = between(row(pose, L_SHOULDER), row(pose, R_SHOULDER), 0.5)
    hips, left = between(row(pose, L_HIP), row(pose, R_HIP), 0.5), minus(row(pose, L_SHOULDER), row(pose, R_SHOULDER))
    down = unit(minus(hips, neck))
    flat = max(0.46 * np.sqrt(dot(left, left)) - TRUNK_RADIUS_M, 0.02)
    left = unit(along(left, down, -dot(left, down)))
    forward = cross(down, left)
    return Trunk(along(along(neck, down, 0.05), forward, 0.025), down, left, distance(neck, hips) - 0.05, flat)


@leaf_kernel
def clearance(trunk: Trunk, point: Vector) -> float:
    """The distance of `point` from the trunk, negative inside."""
    offset = minus(point, trunk.top)
    offset = along(offset, trunk.down, -min(max(dot(offset, trunk.down), 0.0), trunk.length))
    offset = along(offset, trunk.left, -min(max(dot(offset, trunk.left), -trunk.flat), trunk.flat))
    return float(np.sqrt(dot(offset, offset)) - TRUNK_RADIUS_M)


@leaf_kernel
def point_of(cloud: Array, index: int) -> Vector:
    return np.float64(cloud[X, index]), np.float64(cloud[Y, index]), np.float64(cloud[Z, index])


@leaf_kernel
def explain(cloud: Array, count: int, part: Capsule, tolerance: float, fits: Array) -> float:
    """Write how well `part` explains each point (Tukey's biweight), and give what that adds to the cloud's own fits."""
    axis = minus(part.end, part.start)
    ax, ay, az, dx, dy, dz = F(part.start[0]), F(part.start[1]), F(part.start[2]), F(axis[0]), F(axis[1]), F(axis[2])
    inverse, radius, taper = (
        F(1 / (dot(axis, axis) + 1e-9)),
        F(part.start_radius),
        F(part.end_radius - part.start_radius),
    )
    sharpness, gain = F(1 / tolerance), F(0)
    for i in range(count):
        x, y, z = cloud[X, i] - ax, cloud[Y, i] - ay, cloud[Z, i] - az
        t = min(max((x * dx + y * dy + z * dz) * inverse, F(0)), F(1))
        x, y, z = x - t * dx, y - t * dy, z - t * dz
        gap = (np.sqrt(x * x + y * y + z * z) - radius - t * taper) * sharpness
        rest = max(F(1) - gap * gap, F(0))
        fits[i] = rest * rest
        gain += cloud[WEIGHT, i] * max(rest * rest - cloud[FIT, i], F(0))
    return float(gain)


@leaf_kernel
def _project(focal: float, point: Vector) -> tuple[float, float]:
    """Where `point` falls on the crop, kept far enough inside to have four samples around it."""
    scale = focal / max(point[2], 0.05)
    return (
        min(max(scale * point[0] + (SIDE - 1) / 2, 0.0), SIDE - 1.001),
        min(max(scale * point[1] + (SIDE - 1) / 2, 0.0), SIDE - 1.001),
    )


@leaf_kernel
def probe(samples: Array, focal: float, point: Vector, radius: float) -> tuple[float, float]:
    """What a ball at `point` pays for being seen through or hidden, and the weight of the surface that it meets."""
    u, v = _project(focal, point)
    column, line = np.uint32(u), np.uint32(v)
    right, down, front = F(u - column), F(v - line), F(point[2] - radius)
    cost = met = F(0)
    for corner in range(4):
        j, i = np.uint32(corner & 1), np.uint32(corner >> 1)
        share = (right if j else F(1) - right) * (down if i else F(1) - down)
        behind = samples[line + i, column + j, DEPTH] - front
        through = samples[line + i, column + j, FREE] * min(max(F(20) * (behind - F(0.6 * radius)), F(0)), F(1))
        hidden = min(max(F(20) * min(F(-0.04) - behind, behind + F(SELF_HIDING_M)), F(0)), F(1))
        cost += share * (F(SEEN_THROUGH_COST) * through + F(HIDDEN_COST) * hidden)
        met += share * samples[line + i, column + j, OWN] * max(F(1) - F(150) * behind * behind, F(0))
    return float(cost), float(met)


@leaf_kernel
def skin_at(samples: Array, focal: float, palm: Vector) -> float:
    """How much the surface that a palm would show looks like skin, from 0 to 1."""
    u, v = _project(focal, palm)
    column, line, skin = int(u), int(v), 0.0
    for i in range(2):
        for j in range(2):
            share = abs(1 - j - (u - column)) * abs(1 - i - (v - line))
            near = max(1 - 120 * (samples[line + i, column + j, DEPTH] - palm[2] + 0.02) ** 2, 0.0)
            skin += share * near * samples[line + i, column + j, SKIN]
    return skin


@leaf_kernel
def probe_limb(samples: Array, focal: float, part: Capsule) -> tuple[float, float]:
    """`probe` along a capsule, in square decimetres."""
    cost = met = 0.0
    for index in range(PROBES):
        share = (index + 0.7) / PROBES
        radius = part.start_radius + share * (part.end_radius - part.start_radius)
        paid, found = probe(samples, focal, between(part.start, part.end, share), radius)
        cost, met = cost + paid, met + found
    axis, area = minus(part.end, part.start), 100 * (part.start_radius + part.end_radius) / PROBES
    squared = dot(axis, axis)
    return cost * area * np.sqrt(squared), met * area * np.sqrt(max(squared - dot(axis, unit(part.end)) ** 2, 0.005))
