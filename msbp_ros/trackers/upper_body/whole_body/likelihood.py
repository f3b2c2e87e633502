"""How well a part agrees with the depth.

A part gains the surface that it explains better than the rest of the body does, and pays for standing
where the camera sees through (Ganapathi et al. 2012). The unit is a square decimetre.

A cloud is a float32 array with a column per point, padded with weightless points to whole vectors.
"""

import math
from typing import NamedTuple

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.jit import inline_kernel, leaf_kernel
from msbp_ros.trackers.upper_body.whole_body.anatomy import (
    COLLAR_ABOVE_NECK_M,
    COLLAR_FORWARD_M,
    HEAD,
    HEAD_ABOVE_NECK_M,
    HEAD_FORWARD_M,
    HIPS_BELOW_NECK_M,
    R_HAND,
    SHOULDER_RADIUS_M,
    SLAB_FORWARD_M,
    SLAB_TOP_M,
    THROAT_RADIUS_M,
    TRUNK,
    Capsule,
    Trunk,
    on_body,
    part_of,
    shoulder_out,
    trunk_of,
)
from msbp_ros.trackers.upper_body.whole_body.vectors import Vector, along, between, distance, dot, minus, ramp, unit

X, Y, Z, WEIGHT, FIT = range(5)  # the rows of a cloud; FIT is how well other parts explain the point
CLOUD_ROWS = 5
LANES = 32
DEPTH, CERTAINTY, SKIN = range(3)  # the channels of a view's cells

# A point this far from a surface is not explained by it at all. Clothes make the trunk the less exact.
LIMB_TOLERANCE_M = 0.055
TRUNK_TOLERANCE_M = 0.073
# Per square decimetre of a limb that is seen through, or hidden by the body.
SEEN_THROUGH_COST = 1.1
HIDDEN_COST = 0.12
SELF_HIDING_M = 0.5  # what stands farther in front than this is not the person, and hides a limb for free
SEEN_THROUGH_RAMP_M = 0.05
# Per probe that is seen through.
TRUNK_OUTLINE_COST = 0.23
HEAD_OUTLINE_COST = 0.25
THIGH_SHARE = 0.15  # thighs are often under a desk or out of view
LIMB_PROBES = 6

F = np.float32


class View(NamedTuple):
    """The depth around a person on a coarse grid, and the pinhole camera that sees that grid."""

    cells: Array  # (rows, columns, 3): depth, how sure it is that the space before it is empty, and skin
    fx: float
    fy: float
    cx: float
    cy: float


@inline_kernel
def _fit(gap: np.float32, inverse_tolerance: np.float32) -> np.float32:
    """Tukey's biweight: 1 on the surface, falling smoothly to 0 at the tolerance."""
    share = gap * inverse_tolerance
    rest = max(F(1) - share * share, F(0))
    return rest * rest


@leaf_kernel
def _capsule_terms(part: Capsule) -> tuple[np.float32, ...]:
    a, axis = part.start, minus(part.end, part.start)
    inverse = 1.0 / (dot(axis, axis) + 1e-9)
    taper = part.end_radius - part.start_radius
    return F(a[0]), F(a[1]), F(a[2]), F(axis[0]), F(axis[1]), F(axis[2]), F(inverse), F(part.start_radius), F(taper)


@inline_kernel
def _capsule_gap(cloud: Array, i: int, terms: tuple[np.float32, ...]) -> np.float32:
    ax, ay, az, dx, dy, dz, inverse, radius, taper = terms
    x, y, z = cloud[X, i] - ax, cloud[Y, i] - ay, cloud[Z, i] - az
    t = min(max((x * dx + y * dy + z * dz) * inverse, F(0)), F(1))
    x, y, z = x - t * dx, y - t * dy, z - t * dz
    return F(np.sqrt(x * x + y * y + z * z) - radius - t * taper)


@leaf_kernel
def capsule_gaps(cloud: Array, count: int, part: Capsule, gaps: Array) -> None:
    """The distance of each point from the part's surface."""
    terms = _capsule_terms(part)
    for i in range(count):
        gaps[i] = _capsule_gap(cloud, i, terms)


@leaf_kernel
def capsule_gain(cloud: Array, count: int, part: Capsule) -> float:
    """The surface that `part` adds to what the cloud's FIT row explains."""
    terms, inverse, gain = _capsule_terms(part), F(1 / LIMB_TOLERANCE_M), F(0)
    for i in range(count):
        gain += cloud[WEIGHT, i] * max(_fit(_capsule_gap(cloud, i, terms), inverse) - cloud[FIT, i], F(0))
    return float(gain)


@leaf_kernel
def trunk_gaps(cloud: Array, count: int, trunk: Trunk, gaps: Array) -> None:
    """The distance of each point from the union of the slab, the slope of the shoulders and the throat."""
    s, (nx, ny, nz) = trunk.scale, _single(trunk.neck)
    (lx, ly, lz), (ux, uy, uz), (fx, fy, fz) = _single(trunk.left), _single(trunk.up), _single(trunk.forward)
    flat, radius, ahead = F(trunk.half_width - trunk.radius), F(trunk.radius), F(SLAB_FORWARD_M * s)
    top, bottom = F(SLAB_TOP_M * s), F(-HIPS_BELOW_NECK_M * s)
    span, collar, shoulder = F(shoulder_out(trunk) * s), F(COLLAR_ABOVE_NECK_M * s), F(SHOULDER_RADIUS_M * s)
    chin, throat, slope = F(0.6 * HEAD_ABOVE_NECK_M * s), F(THROAT_RADIUS_M * s), collar / span
    throat_ahead, collar_ahead = F(0.6 * HEAD_FORWARD_M * s), F(COLLAR_FORWARD_M * s)
    for i in range(count):
        px, py, pz = cloud[X, i] - nx, cloud[Y, i] - ny, cloud[Z, i] - nz
        x, y, z = abs(px * lx + py * ly + pz * lz), px * ux + py * uy + pz * uz, px * fx + py * fy + pz * fz
        a, b, c = max(x - flat, F(0)), max(max(y - top, bottom - y), F(0)), z - ahead
        gap = np.sqrt(a * a + b * b + c * c) - radius
        a, b, c = max(x - span, F(0)), y - collar + slope * min(x, span), z - collar_ahead
        gap = min(gap, np.sqrt(a * a + b * b + c * c) - shoulder)
        b, c = max(max(y - chin, -y), F(0)), z - throat_ahead
        gaps[i] = min(gap, np.sqrt(x * x + b * b + c * c) - throat)


@leaf_kernel
def _single(v: Vector) -> tuple[np.float32, np.float32, np.float32]:
    return F(v[0]), F(v[1]), F(v[2])


@leaf_kernel
def trunk_gain(cloud: Array, count: int, trunk: Trunk, scratch: Array) -> float:
    trunk_gaps(cloud, count, trunk, scratch)
    inverse, gain = F(1 / TRUNK_TOLERANCE_M), F(0)
    for i in range(count):
        gain += cloud[WEIGHT, i] * max(_fit(scratch[i], inverse) - cloud[FIT, i], F(0))
    return float(gain)


@leaf_kernel
def measure_part(cloud: Array, pose: Array, node: int, gaps: Array, fits: Array) -> None:
    """Each point's distance from the part that ends at `node`, and how well that part explains it."""
    trunk, count = trunk_of(pose), cloud.shape[1]
    if node == TRUNK:
        trunk_gaps(cloud, count, trunk, gaps)
    else:
        capsule_gaps(cloud, count, part_of(pose, trunk, node), gaps)
    inverse = F(1 / (TRUNK_TOLERANCE_M if node == TRUNK else LIMB_TOLERANCE_M))
    for i in range(count):
        fits[i] = _fit(gaps[i], inverse)


@leaf_kernel
def gather(cloud: Array, gaps: Array, within_m: float, fits: Array, near: Array) -> int:
    """Copy to `near` the points within reach that `fits` leaves something to explain, and count them."""
    count = 0
    for i in range(cloud.shape[1]):
        if gaps[i] < within_m and cloud[WEIGHT, i] * (1 - fits[i]) > 1e-3:
            near[X, count], near[Y, count], near[Z, count] = cloud[X, i], cloud[Y, i], cloud[Z, i]
            near[WEIGHT, count], near[FIT, count] = cloud[WEIGHT, i], fits[i]
            count += 1
    padded = (count + LANES - 1) // LANES * LANES
    for i in range(count, padded):
        near[X, i] = near[Y, i] = near[Z, i] = near[WEIGHT, i] = near[FIT, i] = 0
    return padded


@leaf_kernel
def _project(view: View, point: Vector) -> tuple[float, float]:
    """Where `point` falls on the grid, kept far enough inside to have four cells around it."""
    inverse = 1.0 / max(point[2], 0.05)
    u = min(max(view.fx * point[0] * inverse + view.cx, 0.0), view.cells.shape[1] - 1.001)
    v = min(max(view.fy * point[1] * inverse + view.cy, 0.0), view.cells.shape[0] - 1.001)
    return u, v


@leaf_kernel
def probe(view: View, point: Vector, radius: float) -> tuple[float, float]:
    """How far the camera sees through a ball at `point`, and how far the body hides it, each from 0 to 1."""
    cells, (u, v) = view.cells, _project(view, point)
    column, line = np.uint32(u), np.uint32(v)
    right, down = F(u - column), F(v - line)
    front, back, slope = F(point[2] - 0.5 * radius), F(point[2] - radius - 0.04), F(1 / SEEN_THROUGH_RAMP_M)
    through = hidden = F(0)
    for corner in range(4):
        j, i = np.uint32(corner & 1), np.uint32(corner >> 1)
        share = (right if j else F(1) - right) * (down if i else F(1) - down)
        depth = cells[line + i, column + j, DEPTH]
        through += share * cells[line + i, column + j, CERTAINTY] * min(max((depth - front) * slope, F(0)), F(1))
        hidden += share * min(max(min(back - depth, depth - back + F(SELF_HIDING_M)) * slope, F(0)), F(1))
    return float(through), float(hidden)


@leaf_kernel
def part_space_cost(view: View, node: int, part: Capsule) -> float:
    """What a part pays for being seen through, and the little that it pays for being hidden."""
    if node == HEAD:
        return HEAD_OUTLINE_COST * head_outline(view, part)
    # A limb that points at the camera hides itself.
    side_on = 1.0 - dot(unit(minus(part.end, part.start)), unit(part.end)) ** 2
    cost = 0.0
    for index in range(LIMB_PROBES):
        share = (index + 0.7) / LIMB_PROBES
        radius = part.start_radius + share * (part.end_radius - part.start_radius)
        through, hidden = probe(view, between(part.start, part.end, share), radius)
        cost += SEEN_THROUGH_COST * through + HIDDEN_COST * side_on * hidden
    area = 100 * distance(part.start, part.end) * (part.start_radius + part.end_radius)
    return cost * area / LIMB_PROBES * (THIGH_SHARE if node > R_HAND else 1.0)


@leaf_kernel
def head_outline(view: View, head: Capsule) -> float:
    """How many of nine probes, around the head's outline and at its centre, are seen through."""
    centre, radius = between(head.start, head.end, 0.5), head.end_radius
    through, hidden = probe(view, centre, radius)
    cost = through + hidden
    for index in range(8):
        angle = index * math.pi / 4
        point = along(centre, (0.75 * math.cos(angle), math.sin(angle), 0.0), radius)
        cost += probe(view, point, -0.04)[0]
    return cost


@leaf_kernel
def trunk_outline(view: View, trunk: Trunk) -> float:
    """How many probes just inside the trunk's outline are seen through."""
    sight = unit(trunk.neck)
    across = unit(along(trunk.left, sight, -dot(trunk.left, sight)))
    flat, cost = (trunk.half_width - trunk.radius) / trunk.scale, 0.0
    for side in (1.0, -1.0):
        for level in range(6):
            up = SLAB_TOP_M - level * 0.08
            core = on_body(trunk, side * flat, up, SLAB_FORWARD_M)
            cost += probe(view, along(core, across, side * (trunk.radius - 0.02)), -0.04)[0]
            cost += probe(view, core, 0.05)[0]
        for level in range(1, 4):
            up = COLLAR_ABOVE_NECK_M * (1 - level / 3) + SHOULDER_RADIUS_M - 0.02
            cost += probe(view, on_body(trunk, side * shoulder_out(trunk) * level / 3, up, 0.0), -0.04)[0]
        cost += probe(view, on_body(trunk, side * (shoulder_out(trunk) + 0.025), 0.0, 0.0), -0.04)[0]
    return cost


@leaf_kernel
def skin_at(view: View, point: Vector) -> float:
    """How much skin is seen at `point`, at its depth."""
    cells, (u, v) = view.cells, _project(view, point)
    column, line, skin = int(u), int(v), 0.0
    for i in range(2):
        for j in range(2):
            share = (1 - abs(u - column - j)) * (1 - abs(v - line - i))
            near = ramp(abs(point[2] - 0.03 - cells[line + i, column + j, DEPTH]), 0.12, 0.05)
            skin += share * near * cells[line + i, column + j, SKIN]
    return skin


@leaf_kernel
def point_of(cloud: Array, index: int) -> Vector:
    return np.float64(cloud[X, index]), np.float64(cloud[Y, index]), np.float64(cloud[Z, index])
