"""How right the nodes are about people in a fixed frame: one whom a robot follows, and those whom two cameras see.

The clips have a `poses.txt`, with the camera's position and quaternion in each frame. They are played through real
nodes at their own rate, with the poses on /tf and every output on.
"""

import csv
import time
from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from msbp_ros.api import open_source
from msbp_ros.bench.harness import Bench
from msbp_ros.bench.nodes.ros_rig import has_ros, isolated
from msbp_ros.core.arrays import Array
from msbp_ros.ros.launching.pipeline import NodeSpec, describe, large_image_environment
from msbp_ros.trackers.body.skeleton import BODY_JOINTS
from msbp_ros.trackers.result import TRACKED
from msbp_ros.vision.pose import as_pose
from msbp_ros.world.rigid import moved

SUMMARY = "The pose of the person whom a robot follows, and two cameras beside their fusion, through real nodes."
FIXED_FRAME = "odom"
NEAR_M = 0.3
# Somebody who is reported further than this from everybody is nobody.
MATCH_M = 0.5
# TF is published for this long before the first image, and the last messages get as long.
LEAD_S = 1.0
HIPS = [BODY_JOINTS.index("l_hip"), BODY_JOINTS.index("r_hip")]


class Truth(NamedTuple):
    joints: Array  # in the fixed frame, and NaN where the clip has no label
    in_view: bool


class Playback(NamedTuple):
    """Each list has an entry for each frame."""

    tracks: dict[str, list[Array | None]]  # by namespace
    person: list[Array | None]
    latencies_s: list[float]


def run(bench: Bench) -> None:
    if not has_ros(bench, "tf2_msgs"):
        return
    following, pairs = bench.clips("robot", "following*"), bench.clips("robot", "two_cameras*/a")
    if not (following or pairs):
        bench.note("This needs the clips robot/following* or robot/two_cameras*/a and b: give --data.")
    environment, most = large_image_environment(), 1 if bench.quick else None
    if rows := [[clip.name, *isolated(follow, environment, clip=str(clip))] for clip in following[:most]]:
        header = ["Clip", "Frames in view", "Within 0.3 m", "Error, mm", "Poses of another", "Stamp to pose, ms"]
        bench.table("Following", header, rows)
    folders = [clip.parent for clip in pairs[:most]]
    if rows := [[each.name, *row] for each in folders for row in isolated(fuse, environment, folder=str(each))]:
        header = ["Clip", "Tracks of", "Found", "Ids", "Frames with a double", "Error where both see, mm", "Error, mm"]
        bench.table("Two cameras", header, rows)


def follow(clip: str) -> list[float]:
    """Person 0 is the one to follow. In view is half of their joints with nothing before them."""
    truths = _truths(Path(clip))
    played = _play(describe({"model": "body", "fixed_frame": FIXED_FRAME}), {"": Path(clip)})
    errors_m, others = [], 0
    for place, people in zip(played.person, truths, strict=True):
        gaps_m = {key: np.inf if place is None else _gap_m(place, truth) for key, truth in people.items()}
        others += place is not None and min(gaps_m, key=gaps_m.__getitem__, default=0) != 0
        errors_m += [gaps_m[0]] if 0 in people and people[0].in_view else []
    near = float(np.mean(np.less(errors_m, NEAR_M)))
    return [len(errors_m), near, 1000 * np.median(errors_m), others, 1000 * np.median(played.latencies_s)]


def fuse(folder: str) -> list[list[object]]:
    """A row for each camera, and one for the fusion. An error is the mean over the joints that are `tracked`."""
    clips = {name: Path(folder) / name for name in "ab"}
    trackers = [{"model": "body", "namespace": name, "hri": "false"} for name in clips]
    specs = [describe({**each, "fixed_frame": FIXED_FRAME})[0] for each in (*trackers, {"inputs": "a,b"})]
    tracks, views = _play(specs, clips).tracks, [_truths(clip) for clip in clips.values()]
    truths = [b | a for a, b in zip(*views, strict=True)]
    wanted = {(at, key) for view in views for at, each in enumerate(view) for key in each if each[key].in_view}
    poses = {name: list(map(as_pose, _poses(clip))) for name, clip in clips.items()} | {"": [np.eye(4)] * len(truths)}
    found = {name: _matches(tracks[name], poses[name], truths) for name in tracks}
    errors_m = {name: {key: each[0][1] for key, each in found[name].items()} for name in found}
    shared = set.intersection(*map(set, found.values()))
    both = np.isfinite([[errors_m[name][key] for key in shared] for name in found]).all(axis=0)
    return [
        [
            name or "the fusion",
            len(wanted & matches.keys()) / len(wanted),
            len({(key[1], identity) for key, each in matches.items() for identity, _ in each}),
            sum(len(each) > 1 for each in matches.values()),
            1000 * np.array([errors_m[name][key] for key in shared])[both].mean(),
            1000 * np.nanmean(list(errors_m[name].values())),
        ]
        for name, matches in found.items()
    ]


def _matches(
    tracks: Sequence[Array | None], poses: Sequence[Array], truths: Sequence[Mapping[int, Truth]]
) -> dict[tuple[int, int], list[tuple[int, Array]]]:
    """By frame and true person: each id that is reported for them, and its joints' errors, NaN unless `tracked`."""
    matches = defaultdict(list)
    for at, (points, pose, people) in enumerate(zip(tracks, poses, truths, strict=True)):
        for own in [] if points is None or not people else points.reshape(-1, len(BODY_JOINTS)):
            joints, seen = moved(pose, np.column_stack([own[axis] for axis in "xyz"])), own["state"] == TRACKED
            gap_m, key = min((_gap_m(joints[HIPS].mean(axis=0), truth), key) for key, truth in people.items())
            if seen.any() and gap_m < MATCH_M:
                errors_m = np.linalg.norm(joints - people[key].joints, axis=1)
                matches[at, key].append((int(own["id"][0]), np.where(seen, errors_m, np.nan)))
    return matches


def _play(specs: Sequence[NodeSpec], clips: Mapping[str, Path]) -> Playback:
    """A computer that is too slow plays slower, and skips nothing."""
    from msbp_ros.bench.nodes.driver import driven

    films, poses = {name: list(open_source(clip)) for name, clip in clips.items()}, list(map(_poses, clips.values()))
    times_s = [frame.stamp for frame in next(iter(films.values()))]
    with driven(specs, films) as driver:
        tracks = {spec.namespace: driver.record_tracks(f"{spec.namespace}/tracks".lstrip("/")) for spec in specs}
        person, stamps, latencies_s, start_s = driver.record_person(), [], [], time.time() + LEAD_S

        def place(index: int, stamp_s: float) -> None:
            driver.ask_for_everything()
            for camera, own in zip(driver.cameras, poses, strict=True):
                camera.place(FIXED_FRAME, own[index], stamp_s)

        while (now_s := time.time()) < start_s:
            place(0, now_s)
            driver.spin(LEAD_S / 10)
        for index, time_s in enumerate(times_s):
            place(index, stamp_s := start_s + time_s - times_s[0])
            driver.spin(stamp_s - time.time())
            sent_s = time.time()
            stamps.append(max([camera.send(index, stamp_s) for camera in driver.cameras]))
            driver.await_poses(stamps[-1])
            latencies_s.append(time.time() - sent_s)
        driver.spin(LEAD_S)

        def by_frame(messages: Mapping[float, Array]) -> list[Array | None]:
            rounded = {round(stamp - start_s, 3): each for stamp, each in messages.items()}
            return [rounded.get(round(stamp - start_s, 3)) for stamp in stamps]

        return Playback({name: by_frame(each()) for name, each in tracks.items()}, by_frame(person()), latencies_s)


def _poses(clip: Path) -> Array:
    return np.loadtxt(clip / "poses.txt", ndmin=2)


def _truths(clip: Path) -> list[dict[int, Truth]]:
    with open(clip / "truth.csv", encoding="utf-8") as file:
        rows = {(int(row["frame"]), int(row["id"]), row["name"]): row for row in csv.DictReader(file)}
    poses = _poses(clip)
    truths: list[dict[int, Truth]] = [{} for _ in poses]
    for (at, key, name), row in rows.items():
        if name == "person":
            labels = [rows.get((at, key, joint), {}) for joint in BODY_JOINTS]
            joints = np.array([[label.get(axis, np.nan) for axis in "xyz"] for label in labels], float)
            truths[at][key] = Truth(moved(as_pose(poses[at]), joints), row["visible"] == "1")
    return truths


def _gap_m(place: Array, truth: Truth) -> float:
    return float(np.linalg.norm(place - truth.joints[HIPS].mean(axis=0)))
