"""Draws poses: recorded ones, mirrored and mixed, and invented ones within the joints' limits."""

from dataclasses import dataclass

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.trackers.body.anatomy import unit
from msbp_ros.training.rendering.motion import JOINTS, Recordings
from msbp_ros.training.rendering.rotations import X, Y, Z, basis, turn

Random = np.random.Generator
ARM_M, FOREARM_M = 0.28, 0.33  # the forearm runs to the palm
FLIP = np.array([-1.0, 1, 1])
# Where a left palm goes, from its shoulder in the chest's frame: the middle and the spread.
REACHES = {
    "chest": ((-0.12, -0.12, 0.27), (0.14, 0.13, 0.1)),
    "face": ((-0.1, 0.15, 0.2), (0.1, 0.09, 0.08)),
    "belly": ((-0.1, -0.36, 0.22), (0.12, 0.08, 0.08)),
    "crossed": ((-0.3, -0.2, 0.15), (0.05, 0.07, 0.03)),
    "hip": ((0.02, -0.41, 0.04), (0.03, 0.05, 0.05)),
    "back": ((-0.1, -0.45, -0.17), (0.05, 0.05, 0.02)),
    "wave": ((0.2, 0.15, 0.15), (0.15, 0.15, 0.12)),
    "overhead": ((-0.03, 0.45, 0.06), (0.15, 0.1, 0.12)),
    "forward": ((-0.05, -0.03, 0.5), (0.18, 0.17, 0.1)),
    "anywhere": ((0.15, -0.1, 0.2), (0.35, 0.38, 0.25)),
}
REACH_SHARES = np.array([4.5, 2.5, 2.5, 0.8, 0.8, 0.3, 2, 1.3, 2.2, 4]) / 20.9
LAP, DESK = ((-0.06, -0.42, 0.28), (0.07, 0.04, 0.07)), ((-0.05, -0.24, 0.42), (0.12, 0.05, 0.08))


@dataclass
class Pose:
    """A body that faces +z. Limbs are directions (left and right, three bones, 3), arms in the chest's frame."""

    pelvis: Array
    chest: Array
    head: Array  # in the chest's frame
    arms: Array
    legs: Array
    down: Array | None = None  # roughly where the floor is, for a body that is not on its feet or a seat


def recorded(random: Random, recordings: Recordings, walking: bool) -> Pose:
    at = dict(zip(JOINTS, recordings.draw(random, walking), strict=True))
    spine = unit(at["neck"] - at["hips"])
    chest = basis(at["l_shoulder"] - at["r_shoulder"], spine)
    pelvis = basis(at["l_hip"] - at["r_hip"], Y + (spine - Y) * random.uniform(0, 0.8))
    arms, legs = (
        np.diff([[at[side + name] for name in names] for side in ("l_", "r_")], axis=1)
        for names in (("shoulder", "elbow", "wrist", "fingers"), ("hip", "knee", "ankle", "toe"))
    )
    arms[:, 2] = arms[:, 1]
    return Pose(pelvis, chest, turn(random.normal((0.08, 0, 0), (0.2, 0.35, 0.09))), arms @ chest, legs)


def draw_pose(random: Random, recordings: Recordings, activity: str) -> Pose:
    """A pose for one of: walk, stand, gesture, move, crouch, bend, kick, sit, wheel, ground, lie, exercise, fall."""
    pose = recorded(random, recordings, activity != "move" and (activity != "gesture" or random.random() < 0.6))
    if activity in ("stand", "kick") or (activity == "gesture" and random.random() < 0.75):
        _lean(pose, random, random.normal(0.02, 0.07))
        flexions = np.abs(random.normal(0, 0.05, 2))
        pose.legs = _legs(random, flexions, flexions * random.uniform(0.5, 2.2, 2), random.uniform(-0.03, 0.14))
        if activity == "kick":
            _kick(pose, random)
    elif activity == "bend":
        _lean(pose, random, random.uniform(0.8, 2.25))
        flexions = random.uniform(0, 0.8) + random.normal(0, 0.1, 2)
        pose.legs = _legs(random, flexions, flexions * random.uniform(0.8, 1.6), random.uniform(0, 0.3))
    elif activity in ("lie", "fall"):
        _lie(pose, random)
    elif activity == "exercise":
        _exercise(pose, random)
    elif activity == "crouch":
        _crouch(pose, random)
    elif activity in ("sit", "wheel"):
        _lean(pose, random, random.uniform(-0.35, 0.5))
        flexions = random.uniform(1.25, 1.7) + random.normal(0, 0.07, 2)
        pose.legs = _legs(random, flexions, flexions + random.normal(0, 0.35, 2), random.uniform(-0.1, 0.35))
    elif activity == "ground":
        _lean(pose, random, random.uniform(-0.4, 0.4))
        flexions = random.uniform(1.55, 2.3, 2)
        pose.legs = _legs(random, flexions, 2 * (flexions - 1.55), random.uniform(0, 0.7))
        if random.random() < 0.3:  # crossed legs
            pose.legs[:, :2] = random.normal(((0.8, 0.15, 0.6), (-1, -0.25, -0.25)), 0.12, (2, 2, 3))
            pose.legs[1] *= FLIP
    _choose_arms(pose, random, recordings, activity)
    if activity in ("lie", "fall"):
        _sprawl(pose, random)
    return pose


def _lean(pose: Pose, random: Random, forward: float) -> None:
    pose.pelvis = turn(X * forward * random.uniform(0.35, 1))
    pose.chest = turn(X * forward) @ turn(random.normal(0, (0.02, 0.16, 0.06)))


def _crouch(pose: Pose, random: Random) -> None:
    """A squat, a lunge, a bow, a raised knee or kneeling."""
    kind, depth = random.choice(5, p=(0.4, 0.2, 0.2, 0.13, 0.07)), random.uniform(0.2, 1)
    flexions, bends, lean = (
        ((1.8 * depth, 1.8 * depth), (2.35 * depth, 2.35 * depth), depth * random.uniform(0.2, 0.95)),
        ((1.4 * depth, -0.35 * depth), (1.5 * depth, depth * random.uniform(0.2, 1.3)), random.uniform(0, 0.7)),
        ((0.5 * depth, 0.5 * depth), (0.6 * depth, 0.6 * depth), depth * 1.7),
        ((random.uniform(0, 1.5) * depth, 0), (1.9 * depth, 0.1), random.uniform(0, 0.2)),
        ((depth, depth), (1.6 + depth, 1.6 + depth), random.uniform(0, 0.8)),
    )[kind]
    _lean(pose, random, lean)
    order = random.permutation(2)
    pose.legs = _legs(random, np.array(flexions)[order], np.array(bends)[order], random.uniform(0, 0.4))


def _kick(pose: Pose, random: Random) -> None:
    """One leg goes any way, as high as the head."""
    side, around = random.integers(2), random.uniform(-0.3, 1.8 if random.random() < 0.85 else np.pi)
    way = np.array([np.sin(around) * (1 - 2 * side), 0, np.cos(around)])
    angle = random.uniform(0.5, 2.3 if around < 1.8 else 1.5)
    shin = angle - (random.uniform(0, 2) if random.random() < 0.35 else 0)
    pose.legs[side] = [np.sin(each) * way - np.cos(each) * Y for each in (angle, shin, shin + random.uniform(0.3, 1.3))]
    away = np.cross(way, Y) * angle * max(random.uniform(-0.15, 0.45), 0)
    pose.pelvis, pose.chest = turn(0.8 * away) @ pose.pelvis, turn(away) @ pose.chest


def _lie(pose: Pose, random: Random) -> None:
    """On the back, the front or a side: in mid-stride, stretched out or curled up."""
    roll = random.choice([0, 0, 1.5, -1.5, np.pi]) + random.normal(0, 0.2)
    pose.down = turn(Y * roll) @ -Z
    if random.random() < 0.8:
        curl = random.choice([0.08, 0.5, 1])
        _lean(pose, random, curl * random.uniform(-0.1, 0.7) * abs(np.sin(roll)))
        flexions = curl * (random.uniform(0, 1.2) + random.uniform(0, 0.7, 2))
        pose.legs = _legs(random, flexions, flexions * random.uniform(0.5, 2, 2), random.uniform(-0.03, 0.45))


def _sprawl(pose: Pose, random: Random) -> None:
    """Most limbs of somebody who lies rest on the floor."""
    assert pose.down is not None
    for side, flip in enumerate((np.ones(3), FLIP)):
        if random.random() < 0.5:
            upper, lower = random.uniform(((0.1, -1, -0.3), (-0.5, -1, -0.3)), 1) * flip
            pose.arms[side] = upper, lower, lower
        for limb, down in ((pose.arms[side], pose.chest.T @ pose.down), (pose.legs[side, :2], pose.down)):
            if random.random() < 0.75:
                limb -= np.outer(limb @ down, down) * random.uniform(0.85, 1)


def _exercise(pose: Pose, random: Random) -> None:
    """On all fours, a plank, a sit-up, raised legs, a bridge, or propped on one side."""
    lean, flexion, bend, down = (
        (0, random.uniform(1.2, 2.4), random.uniform(1.4, 2.5), Z),
        (random.uniform(-0.5, 0.2), random.uniform(0, 0.6), 0.1, Z - 0.3 * Y),
        (random.uniform(0.2, 1.3), 0.9, 1.8, -Z),
        (0, random.uniform(0.4, 1.9), random.uniform(0, 1.6), -Z),
        (0, -0.1, 1.7, 0.4 * Y - Z),
        (0, random.uniform(0, 0.7), random.uniform(0, 1.2), X * random.choice([-1, 1]) - 0.3 * Y),
    )[random.choice(6, p=(0.3, 0.2, 0.18, 0.15, 0.07, 0.1))]
    _lean(pose, random, lean)
    spread = 0.5 if random.random() < 0.3 else 0.05
    pose.legs = _legs(random, random.normal(flexion, spread, 2), random.normal(bend, spread, 2), random.uniform(0, 0.3))
    pose.down = unit(down)


def _legs(random: Random, flexions: Array, bends: Array, spread: float) -> Array:
    legs = np.empty((2, 3, 3))
    for side, out in enumerate((1, -1)):
        thigh, shin = flexions[side], flexions[side] - max(bends[side], 0) - 0.04
        foot = shin * (0.2 if abs(shin) < 0.7 else 0.9)
        legs[side] = (
            (out * spread + random.normal(0, 0.04), -np.cos(thigh), np.sin(thigh)),
            (out * spread * random.uniform(-0.3, 0.8), -np.cos(shin), np.sin(shin)),
            (out * random.uniform(0, 0.4), np.sin(foot - 0.45), np.cos(foot - 0.45)),
        )
    return legs


def _choose_arms(pose: Pose, random: Random, recordings: Recordings, activity: str) -> None:
    own, hanging, borrowed = {
        "walk": (0.7, 0.05, 0.05),
        "move": (0.8, 0, 0.05),
        "stand": (0.15, 0.5, 0.1),
        "gesture": (0, 0.2, 0.2),
        "lie": (0.6, 0, 0.15),
        "fall": (0.4, 0, 0.3),
        "bend": (0, 0.6, 0.1),
        "exercise": (0.05, 0.65, 0.1),
    }.get(activity, (0.05, 0.15, 0.2))
    other, together, choice = recorded(random, recordings, False), random.random() < 0.5, random.random()
    reach = None
    for side, flip in enumerate((np.ones(3), FLIP)):
        choice = choice if together else random.random()
        if choice < own:
            continue
        if choice < own + hanging:
            down = pose.chest.T @ (pose.down if pose.down is not None and pose.down[2] > -0.5 else -Y)
            upper = down + random.normal((0.14, 0, -0.02), (0.07, 0, 0.09)) * flip
            lower = down + random.normal((0.07, 0, 0.22), (0.09, 0, 0.17)) * flip
            pose.arms[side] = upper, lower, lower
        elif choice < own + hanging + borrowed:
            pose.arms[side] = other.arms[side]
        else:
            if reach is None or not together:
                middle, spread = list(REACHES.values())[random.choice(len(REACHES), p=REACH_SHARES)]
                if activity in ("sit", "wheel") and random.random() < 0.6:
                    middle, spread = LAP if random.random() < 0.5 else DESK
                reach = random.normal(middle, spread)
            pose.arms[side] = _reach(random, reach + random.normal(0, 0.03, 3)) * flip
    pose.arms[:, 2] = [unit(hand) + random.normal(0, 0.3, 3) for hand in pose.arms[:, 2]]


def _reach(random: Random, palm: Array) -> Array:
    """A left arm whose palm comes as near to `palm` as it can, outside the trunk and the head."""
    if -0.4 < palm[0] < -0.02 and palm[1] < 0.32 and palm[2] > -0.1:
        palm[2] = max(palm[2], 0.15)
    length = float(np.clip(np.linalg.norm(palm), 0.17, ARM_M + FOREARM_M - 0.004))
    along = unit(palm)
    run = (ARM_M**2 - FOREARM_M**2 + length**2) / (2 * length)
    for _ in range(5):
        wish = X * random.uniform(0.1, 1.5) - Y + Z * random.normal(-0.2, 0.3) + random.normal(0, 0.2, 3)
        elbow = along * run + unit(wish - along * (wish @ along)) * np.sqrt(ARM_M**2 - run**2)
        if elbow[0] > 0.01 or abs(elbow[2]) > 0.15:
            break
    return np.array([elbow, along * length - elbow, along * length - elbow])
