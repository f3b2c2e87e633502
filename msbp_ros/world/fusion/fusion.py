"""The newest sightings of each camera, as one `Result`."""

from collections.abc import Sequence

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.errors import InputError
from msbp_ros.trackers.body.skeleton import BODY_JOINTS
from msbp_ros.trackers.result import LOST, TRACKED, Result
from msbp_ros.world.fusion.identities import NOBODY, Identities
from msbp_ros.world.fusion.rounds import PATIENCE_S
from msbp_ros.world.fusion.sightings import CONFIDENCE, COVARIANCE, JOINT_WIDTH, STATE, TURN, Sightings, Skeleton, move
from msbp_ros.world.fusion.weighing import carry_on, weigh
from msbp_ros.world.person_rows import FACING, PERSON_STATE, PERSON_WIDTH, VELOCITY, person_of
from msbp_ros.world.rigid import quaternion_of, unit

_SQUARE = COVARIANCE + np.array([0, 1, 2, 1, 3, 4, 2, 4, 5])
_OTHER_SIDE = {"l_": "r_", "r_": "l_"}


class Fusion:
    """Cameras are numbered from 0. Its people have the joints of the camera that has the most.

    Of cameras whose joints do not fit together, those with our models' joints count, or else the greater number.
    """

    def __init__(self, cameras: int) -> None:
        self._count, self._identities = cameras, Identities(cameras)
        self._sightings: dict[int, Sightings] = {}
        self._poses: dict[int, tuple[Array, Array]] = {}
        self._skeleton = Skeleton((), np.zeros((0, 2), np.int64), np.zeros(0))
        self._mirror = np.zeros(0, np.int64)
        self._offers: dict[int, tuple[tuple[str, ...], float]] = {}  # each camera's joints, and its last stamp

    def add(self, camera: int, skeleton: Skeleton, sightings: Sightings, pose: Array) -> None:
        """Take over `sightings`, which are in the frame that `pose` places."""
        self._offers[camera] = skeleton.names, sightings.stamp
        self._agree(skeleton, sightings.stamp)
        if camera not in self._poses or self._poses[camera][0] is not pose:
            self._poses[camera] = pose, quaternion_of(pose[:3, :3])
        move(sightings.people, sightings.joints, *self._poses[camera])
        if camera in self._sightings and self._sightings[camera].ids != sightings.ids:
            self._identities.keep_only(camera, sightings.ids)
        self._sightings[camera] = sightings

    def restart(self, camera: int, stamp: float) -> None:
        """The camera's tracker has started again, and gives its ids anew."""
        self._identities.restart(camera, stamp)

    def result(self, stamp: float, cameras: Sequence[int]) -> Result:
        """The people at `stamp` whom some of `cameras` have not lost."""
        used = {at: self._sightings[at] for at in cameras if at in self._sightings and self._sightings[at].ids}
        if not used:
            return Result(stamp, in_space=True)
        keys = [(at, identity) for at, each in used.items() for identity in each.ids]
        ages_s = np.array([stamp - each.stamp for each in used.values() for _ in each.ids])
        people = np.concatenate([each.people for each in used.values()])
        joints = np.concatenate([self._padded(each.joints) for each in used.values()])
        tracked = people[:, PERSON_STATE] == TRACKED
        carry_on(people, joints, ages_s)
        # A camera that lags still tells who is who.
        states, people[tracked, PERSON_STATE] = people[:, PERSON_STATE].copy(), TRACKED
        owners = self._identities.assign(keys, people, ages_s, stamp)
        people[:, PERSON_STATE] = states
        order = np.argsort(owners, kind="stable")[np.count_nonzero(owners == NOBODY) :]
        ids, starts, slots = np.unique(owners[order], return_index=True, return_inverse=True)
        people, joints = weigh(people, joints, order, np.append(starts, len(order)), self._mirror)
        self._settle(people, joints)
        witnesses = np.zeros((len(ids), self._count), bool)
        seen = tracked[order]
        witnesses[slots[seen], np.array([key[0] for key in keys])[order[seen]]] = True
        self._identities.update(ids, people, witnesses, stamp)
        return self._as_result(stamp, ids, people, joints)

    def _agree(self, skeleton: Skeleton, stamp: float) -> None:
        names, ours = skeleton.names, self._skeleton.names
        if not _fit(names, ours):
            if self._support(names, stamp) <= self._support(ours, stamp):
                raise InputError("its joints are not those of the other inputs: run body or upper_body on every camera")
            self._sightings.clear()
        elif len(names) <= len(ours):
            return
        others = (_OTHER_SIDE.get(name[:2], name[:2]) + name[2:] for name in names)
        self._mirror = np.array([names.index(other) if other in names else at for at, other in enumerate(others)])
        self._skeleton = skeleton

    def _support(self, names: tuple[str, ...], stamp: float) -> tuple[bool, int]:
        live = (each for each, last in self._offers.values() if each and abs(stamp - last) < PATIENCE_S)
        count = sum(_fit(each, names) for each in live)
        return count > 0 and names == BODY_JOINTS[: len(names)], count

    def _padded(self, joints: Array) -> Array:
        if joints.shape[1] == len(self._mirror):
            return joints
        missing = np.full((len(joints), len(self._mirror) - joints.shape[1], JOINT_WIDTH), np.nan)
        missing[:, :, CONFIDENCE], missing[:, :, STATE] = 0, LOST
        return np.concatenate([joints, missing], axis=1)

    def _settle(self, people: Array, joints: Array) -> None:
        """A person lies between their fused hips, where they have any."""
        people[:, FACING:VELOCITY] = unit(people[:, FACING:VELOCITY])
        if "l_hip" in (names := self._skeleton.names) and "r_hip" in names:
            left, right = joints[:, names.index("l_hip")], joints[:, names.index("r_hip")]
            whole = np.maximum(left[:, STATE], right[:, STATE]) != LOST
            np.copyto(people[:, :3], (left[:, :3] + right[:, :3]) / 2, where=whole[:, None])

    def _as_result(self, stamp: float, ids: Array, people: Array, joints: Array) -> Result:
        (names, links, radii_m), rows = self._skeleton, joints.reshape(-1, JOINT_WIDTH)
        return Result(
            stamp,
            names=names * len(ids),
            ids=np.repeat(ids, len(names)),
            states=rows[:, STATE].astype(np.uint8),
            confidences=rows[:, CONFIDENCE],
            uv=np.full((len(rows), 2), np.nan),
            uv_covariances=np.full((len(rows), 2, 2), np.nan),
            xyz=rows[:, :3],
            xyz_covariances=rows.take(_SQUARE, axis=1).reshape(-1, 3, 3),
            orientations=rows[:, TURN:CONFIDENCE],
            links=(links + len(names) * np.arange(len(ids))[:, None, None]).reshape(-1, 2),
            link_radii_m=np.tile(radii_m, len(ids)),
            in_space=True,
            people=tuple(map(person_of, ids.tolist(), people)),
        )


def _fit(names: tuple[str, ...], others: tuple[str, ...]) -> bool:
    """Whether one list of joints begins with the other."""
    return names[: len(others)] == others[: len(names)]


def warm_up() -> None:
    """Compile or load the kernels now, so that no message waits for them."""
    fusion, skeleton = Fusion(1), Skeleton(("head",), np.zeros((0, 2), np.int64), np.zeros(0))
    fusion.add(0, skeleton, Sightings(0.0, [0], np.zeros((1, PERSON_WIDTH)), np.zeros((1, 1, JOINT_WIDTH))), np.eye(4))
    fusion.result(0.0, [0])
