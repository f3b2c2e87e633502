"""A posed avatar of a random build, in random clothes."""

from dataclasses import dataclass

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.jit import kernel
from msbp_ros.trackers.body import anatomy
from msbp_ros.trackers.body.anatomy import OTHER_PART, PARTS, TRUNK_PART, UNIT_HEIGHT_M, unit
from msbp_ros.training.rendering.avatar import BONES, PARENTS, Avatar
from msbp_ros.training.rendering.poses import Pose, Random
from msbp_ros.training.rendering.raster import BALL, BOX, TUBE, Solid, rod
from msbp_ros.training.rendering.rotations import X, Y, Z, basis, swing, turn

HEAD_PART = PARTS.index("head")


@dataclass
class Figure:
    vertices: Array
    faces: Array
    parts: Array  # of each vertex
    joints: Array  # of `anatomy.NODES`
    size: float
    worn: list[tuple[Solid, int]]  # hair, skirts and bags, each with its part

    def move(self, turned: Array, shift: Array) -> None:
        self.vertices, self.joints = self.vertices @ turned.T + shift, self.joints @ turned.T + shift
        self.worn = [(solid.moved(turned, shift), part) for solid, part in self.worn]


def make_figure(random: Random, avatar: Avatar, pose: Pose) -> Figure:
    """With the middle of its trunk at the origin."""
    child = random.random() < 0.1
    size = random.uniform(0.58, 0.85) if child else float(np.clip(random.normal(1, 0.055), 0.86, 1.17))
    turns, shapes = _turns(random, avatar, pose), _shapes(random, avatar, size)
    moves, pivots = turns @ shapes, np.zeros((len(BONES), 3))
    for bone, parent in list(enumerate(PARENTS))[1:]:
        pivots[bone] = pivots[parent] + moves[parent] @ (avatar.pivots[bone] - avatar.pivots[parent])
    shifts = pivots - np.einsum("bij,bj->bi", moves, avatar.pivots)
    vertices = _skin(_clothed(random, avatar), avatar.bones, avatar.weights, moves, shifts)
    joints = [moves[BONES["head"]] @ avatar.head + shifts[BONES["head"]]]
    for side in ("l_", "r_"):
        arm, forearm, hand, fingers, thigh, shin, foot = pivots[BONES[side + "arm"] : BONES[side + "foot"] + 1]
        joints += [arm, forearm, 0.25 * hand + 0.75 * fingers, thigh, shin, foot]
    figure = Figure(vertices, avatar.faces, avatar.parts, np.array(joints), size, [])
    _dress(figure, random, turns)
    figure.move(np.eye(3), -anatomy.centre_of(figure.joints))
    return figure


def _turns(random: Random, avatar: Avatar, pose: Pose) -> Array:
    turns = np.empty((len(BONES), 3, 3))
    waist = basis(pose.pelvis[:, 0] + pose.chest[:, 0], pose.pelvis[:, 1] + pose.chest[:, 1])
    neck = pose.chest @ turn(X * random.normal(0.08, 0.16))
    turns[:5] = pose.pelvis, waist, pose.chest, neck, pose.chest @ pose.head
    shrug, droop = random.uniform(0, 0.45) * (random.random() < 0.7), random.normal(-0.03, 0.07)
    for side, (prefix, out) in enumerate((("l_", 1), ("r_", -1))):
        collar, raised = BONES[prefix + "collar"], unit(pose.arms[side, 0])
        lift, forward = droop + shrug * max(raised[1] + 0.3, 0), shrug * 0.6 * raised[2] + random.normal(0, 0.06)
        turns[collar] = pose.chest @ turn(out * (Z * lift - Y * forward))
        aims = [*(pose.arms[side] @ pose.chest.T), None, *pose.legs[side]]
        for bone, aim in enumerate(aims, collar + 1):
            parent = turns[PARENTS[bone]]
            if aim is None:  # the fingers curl towards the palm
                turns[bone] = parent @ turn(-out * Z * random.uniform(0, 1) ** 2 * 2)
                continue
            twist = {2: 0.5, 3: 0.6}.get(bone - collar, 0.1) * random.normal()
            turns[bone] = turn(unit(aim) * twist) @ swing(parent @ avatar.directions[bone], aim) @ parent
    return turns


def _shapes(random: Random, avatar: Avatar, size: float) -> Array:
    """Each bone's stretch along and across itself."""
    fat = float(np.clip(random.normal(0.02, 0.08) + random.exponential(0.2) * (random.random() < 0.2), -0.14, 0.5))
    lengths, girths = np.exp(random.normal(0, 0.04, 13)), np.exp(random.normal(0.8 * fat, 0.05, 13))
    girths[:3] = np.exp(random.normal(fat * np.array([0.8, 1, 0.6]), 0.035))
    girths[3:5] = lengths[4] = np.exp(random.normal(0.01, 0.055)) * min(size, 1) ** -0.55
    girths[8:10] = lengths[8:10] = np.exp(random.normal(0.03, 0.07))
    both = [*range(13), *range(5, 13)]
    along = avatar.directions / np.linalg.norm(avatar.directions, axis=1, keepdims=True)
    along[:5] = Y
    outer = along[:, :, None] * along[:, None]
    shapes = lengths[both, None, None] * outer + girths[both, None, None] * (np.eye(3) - outer)
    shapes[:3, 2] *= np.exp(random.normal(0.4 * fat, 0.06))
    return np.asarray(shapes * size * UNIT_HEIGHT_M / avatar.height_m)


def _clothed(random: Random, avatar: Avatar) -> Array:
    """The vertices at rest, pushed out by a coat and trousers with folds."""
    coat = random.uniform(0.01, 0.06) if random.random() < 0.4 else random.uniform(0, 0.008)
    trousers = random.uniform(0, 0.025) * (random.random() < 0.5)
    limbs = (0.7 * coat, 0.6 * coat, 0, trousers + 0.3 * coat, trousers)
    thickness = np.array([0, coat, *limbs, 0, *limbs])[avatar.parts]
    folds = np.sin(avatar.vertices.astype(np.float32) @ random.normal(0, 16, (3, 3)).astype(np.float32)).sum(axis=1)
    return np.asarray(avatar.vertices + avatar.normals * (thickness * (1 + 0.25 * folds) + 0.002 * folds)[:, None])


def _dress(figure: Figure, random: Random, turns: Array) -> None:
    joints, size, chest, head = figure.joints, figure.size, turns[BONES["chest"]], turns[BONES["head"]]

    def wear(kind: int, frame: Array, at: Array, offset: Array, half: Array, part: int) -> None:
        figure.worn.append((Solid(kind, frame * half * size, at + frame @ offset * size), part))

    if random.random() < 0.3:  # long hair, a hood or a hat
        drop = random.uniform(-0.06, 0.1)
        half = np.array([random.uniform(0.09, 0.13), 0.11 + drop, random.uniform(0.09, 0.12)])
        wear(BALL, head, joints[anatomy.HEAD], np.array([0, 0.03 - drop, -0.04]), half, HEAD_PART)
    if random.random() < 0.12:  # a hood that is down, or a scarf
        neck, half = (
            joints[[anatomy.L_SHOULDER, anatomy.R_SHOULDER]].mean(axis=0),
            random.uniform(0.07, (0.17, 0.1, 0.14)),
        )
        wear(BALL, chest, neck, np.array([0, 0.04, random.uniform(-0.12, 0)]), half, TRUNK_PART)
    if random.random() < 0.17:
        half = random.uniform((0.13, 0.17, 0.07), (0.19, 0.28, 0.14))
        offset = np.array([0, random.uniform(-0.05, 0.08), -0.1 - 0.8 * half[2]])
        wear(BALL if random.random() < 0.6 else BOX, chest, anatomy.centre_of(joints), offset, half, TRUNK_PART)
    if random.random() < 0.22:  # a skirt or a long coat
        hips, knees = joints[[anatomy.L_HIP, anatomy.R_HIP]], joints[[anatomy.L_KNEE, anatomy.R_KNEE]]
        start, length = hips.mean(axis=0), random.uniform(0.3, 1.3)
        frame = basis(knees[0] - knees[1] + hips[0] - hips[1], start - knees.mean(axis=0))
        wide = max(random.uniform(0.18, 0.22), 0.07 + 0.35 * length * np.linalg.norm(knees[0] - knees[1]) / size)
        half = np.array([wide, 0.22 * length, random.uniform(0.12, 0.16)])
        wear(TUBE, frame, start, -Y * 0.2 * length, half, TRUNK_PART)
    hand = joints[anatomy.L_HAND if random.random() < 0.5 else anatomy.R_HAND]
    carried = random.random()
    if carried < 0.07:
        half = random.uniform((0.04, 0.1, 0.1), (0.1, 0.2, 0.22))
        wear(BOX, turn(Y * random.normal(0, 0.5)), hand, -Y * (half[1] + random.uniform(0, 0.12)), half, OTHER_PART)
    elif carried < 0.12:
        half = random.uniform(0.01, (0.05, 0.12, 0.12))
        wear(BOX, turn(random.normal(0, 2, 3)), hand, random.normal(0, 0.04, 3), half, OTHER_PART)
    elif carried < 0.17:  # over the shoulder
        half, offset = random.uniform((0.04, 0.1, 0.1), (0.08, 0.18, 0.2)), random.normal((0.22, -0.22, 0), 0.05)
        wear(BALL, chest, anatomy.centre_of(joints), offset * (random.choice([-1, 1]), 1, 1), half, OTHER_PART)
    elif carried < 0.185:
        figure.worn.append((rod(hand, hand + random.normal(0, 0.35, 3), 0.015), OTHER_PART))


@kernel
def _skin(vertices: Array, bones: Array, weights: Array, moves: Array, shifts: Array) -> Array:
    moved = np.zeros_like(vertices)
    for vertex in range(len(vertices)):
        x, y, z = vertices[vertex, 0], vertices[vertex, 1], vertices[vertex, 2]
        for slot in range(bones.shape[1]):
            bone, weight = bones[vertex, slot], weights[vertex, slot]
            for axis in range(3):
                turned = moves[bone, axis, 0] * x + moves[bone, axis, 1] * y + moves[bone, axis, 2] * z
                moved[vertex, axis] += weight * (turned + shifts[bone, axis])
    return moved
