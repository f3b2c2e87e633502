import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from msbp_ros import create_tracker, open_source
from msbp_ros.bench.nodes.figures import HIPS_M, JOINTS
from msbp_ros.vision.pose import rotation_of
from msbp_ros.world.joint_angles import joint_angles, link_orientations
from msbp_ros.world.rigid import unit

ENDS = {"shoulder": "elbow", "elbow": "wrist", "hip": "knee", "knee": "ankle"}


def chain(angles, axes):
    """The rotation after each joint, by the axes that `human_description` gives them."""
    rotation = np.eye(3)
    for name, axis in axes.items():
        rotation = rotation @ cv2.Rodrigues(angles[name] * np.array(axis, float))[0]
        yield rotation


@given(st.integers(0, 999))
def test_the_angles_point_each_limb_of_the_kinematic_model_where_it_was_seen(seed):
    random = np.random.default_rng(seed)
    joints = {name: np.subtract(place, (0, 0, HIPS_M)) + random.normal(0, 0.1, 3) for name, place in JOINTS.items()}
    angles, waist = joint_angles(joints), {"waist": (0, 1, 0)}
    *_, head = chain(angles, waist | {"r_head": (1, 0, 0), "y_head": (0, 0, 1), "p_head": (0, -1, 0)})
    limbs = [(head, "head", "neck")]
    for side, s in (("l", 1), ("r", -1)):
        arm = {"y_shoulder": (0, 0, -s), "p_shoulder": (s, 0, 0), "r_shoulder": (0, 0, s), "elbow": (0, -1, 0)}
        leg = {"y_hip": (0, 0, -1), "p_hip": (s, 0, 0), "r_hip": (0, -1, 0), "knee": (0, -1, 0)}
        for root, axes, parts in ((waist, arm, ("shoulder", "elbow", "wrist")), ({}, leg, ("hip", "knee", "ankle"))):
            *_, upper, lower = chain(angles, root | {f"{side}_{name}": axis for name, axis in axes.items()})
            top, middle, end = (f"{side}_{part}" for part in parts)
            limbs += [(upper, top, middle), (lower, middle, end)]
    for rotation, top, end in limbs:
        way = joints[top] - joints[end]
        assert rotation[:, 2] @ way / np.linalg.norm(way) > 0.999, top


def steps_and_errors_deg(frames):
    """How far each angle moves from one frame to the next, and how far each limb of the model is from the seen one."""
    last, steps, errors = {}, [], []
    for joints in frames:
        angles = joint_angles(joints, last)
        steps += [abs(angles[name] - last[name]) for name in angles.keys() & last.keys()]
        last = angles
        for link, turn in link_orientations(angles).items():
            if end := ENDS.get(link[2:]):
                errors.append(np.arccos(min(rotation_of(turn)[:, 2] @ unit(joints[link] - joints[link[:2] + end]), 1)))
    return np.degrees(steps), np.degrees(errors)


def squat(depth, random):
    """From straight legs and hanging arms, at 0, to level thighs and arms held forward, at 1."""
    joints = {name: np.subtract(place, (0, 0, HIPS_M)) for name, place in JOINTS.items()}
    for side in "lr":
        for (top, end), angle in zip(ENDS.items(), depth * np.array([1.6, 1.7, 1.6, -0.5]), strict=True):
            joints[f"{side}_{end}"] = joints[f"{side}_{top}"] + 0.35 * np.array([np.sin(angle), 0, -np.cos(angle)])
    return {name: place + random.normal(0, 0.01, 3) for name, place in joints.items()}


@pytest.mark.parametrize("seed", range(3))
def test_no_angle_jumps_while_a_limb_hangs_or_is_straight(seed):
    random = np.random.default_rng(seed)
    steps, errors = steps_and_errors_deg(squat(max(-np.sin(at / 10), 0), random) for at in range(140))
    assert steps.max() < 35 and errors.max() < 25 and np.median(errors) < 3


@pytest.mark.clips
def test_no_angle_jumps_in_a_real_squat(data):
    tracker, frames = create_tracker("body"), {}
    for result in map(tracker.update, open_source(data / "body" / "legs_squat")):
        for person in result.people:
            parts = (each for each in result.parts if each.id == person.id and each.state != "lost")
            turn = rotation_of(person.orientation)
            frames.setdefault(person.id, []).append({each.name: (each.xyz - person.position) @ turn for each in parts})
    steps, errors = steps_and_errors_deg(max(frames.values(), key=len))
    assert steps.max() < 45 and np.percentile(errors, 95) < 10
