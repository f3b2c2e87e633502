"""The people of a result, whether its tracker gave them or only their joints."""

from collections.abc import Mapping

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.trackers.result import STATES, Gesture, Person, Posture, Result
from msbp_ros.world.rigid import quaternion_of, unit

# Without hips, the point between them is taken to lie this far below the neck, along the spine.
NECK_TO_HIPS_M = 0.52
# A ray that meets nothing is shown this far.
OPEN_RAY_M = 1.5
TRUNK = {"neck", "torso", "l_shoulder", "r_shoulder"}


def rows_by_id(result: Result) -> dict[int, Array]:
    """The rows of each person, formation or object."""
    order = np.argsort(result.ids, kind="stable")
    ids, starts = np.unique(result.ids[order], return_index=True)
    bounds = [*starts.tolist(), len(order)]
    return {identity: order[bounds[at] : bounds[at + 1]] for at, identity in enumerate(ids.tolist())}


def people_of(result: Result) -> tuple[Person, ...]:
    """`result.people`, or else what the joints tell, with NaN for velocity and height."""
    if result.people or not result.in_space or result.xyz is None:
        return result.people
    people = []
    for identity, rows in rows_by_id(result).items():
        joints = {result.names[row]: result.xyz[row] for row in rows.tolist()}
        if joints.keys() >= TRUNK:
            state, unknown = STATES[result.states[rows].min()], np.full(3, np.nan)
            people.append(Person(identity, state, *trunk_pose(joints), unknown, np.nan, Posture.STANDING))
    return tuple(people)


def pointing_ray(result: Result, person: Person) -> Array | None:
    """The two ends of the line from the hand that points: the one in line with the place, or else the farther out."""
    if person.gesture != Gesture.POINTING or result.xyz is None:
        return None
    joints = {result.names[row]: result.xyz[row] for row in np.flatnonzero(result.ids == person.id).tolist()}
    shoulders, hands = (np.array([joints[f"{side}_{name}"] for side in "lr"]) for name in ("shoulder", "hand"))
    ways = unit(hands - shoulders)
    if person.pointed_at is None:
        side = np.linalg.norm(hands - person.position, axis=1).argmax()
        ray = np.array([hands[side], hands[side] + OPEN_RAY_M * ways[side]])
    else:
        ray = np.array([hands[(ways * unit(person.pointed_at - shoulders)).sum(axis=1).argmax()], person.pointed_at])
    return ray if np.isfinite(ray).all() else None


def trunk_pose(joints: Mapping[str, Array]) -> tuple[Array, Array]:
    """The position and the orientation of a `Person` with these joints."""
    up = unit(joints["neck"] - joints["torso"])
    forward = unit(np.cross(joints["l_shoulder"] - joints["r_shoulder"], up))
    hips = (joints["l_hip"] + joints["r_hip"]) / 2 if "l_hip" in joints else np.full(3, np.nan)
    position = hips if np.isfinite(hips).all() else joints["neck"] - NECK_TO_HIPS_M * up
    return position, quaternion_of(np.column_stack([forward, np.cross(up, forward), up]))
