"""The body model: its cost beside MediaPipe with nobody, one person and five, its memory, and its scores."""

import time
from collections.abc import Callable, Iterator
from itertools import islice

import numpy as np

from msbp_ros.api import create_tracker, open_source
from msbp_ros.bench.harness import Bench, cpu_ms
from msbp_ros.bench.people.people_runs import note_memory, score_table
from msbp_ros.bench.pose_peer import MISSING, mediapipe_ms
from msbp_ros.demo.body import ROUNDS as WAYS
from msbp_ros.demo.body import DemoScene, Round, walker
from msbp_ros.demo.upper_body_person import Person
from msbp_ros.trackers.result import Result, State
from msbp_ros.vision.camera import Camera
from msbp_ros.vision.frame import Frame

SUMMARY = "body: CPU beside MediaPipe for an empty room, one person and five; memory; scores"
ROUNDS = 3
FIVE = "demo, five who walk"
FIVE_ROUNDS = (
    *WAYS,
    Round((0.0, 2.3), (1.1, 0.15), 2.0, 0.97, (80, 150, 70)),
    Round((-2.3, 4.6), (0.3, 0.7), 0.0, 1.04, (150, 70, 150)),
)


def run(bench: Bench) -> None:
    _speed(bench)
    note_memory(bench, "body", "demo")
    if clips := bench.clips("body", "legs_walk" if bench.quick else "*"):
        score_table(bench, "Body: scores (error in mm)", clips)


def _footage(bench: Bench) -> Iterator[tuple[str, list[Frame]]]:
    """The first has one person, on whom the peer is timed."""
    count, scene = 12 if bench.quick else 120, DemoScene()

    def film(chosen: slice, camera: Callable[[list[Person], float], Frame] = scene.room.rgbd) -> list[Frame]:
        return [camera(five(index)[chosen], index / scene.rate_hz) for index in range(count)]

    def five(index: int) -> list[Person]:
        return [walker(way, index / scene.length) for way in FIVE_ROUNDS]

    for clip in bench.clips("upper_body", "rgbd_traffic"):
        yield "one person at 1.7 m (rgbd_traffic)", (frames := list(islice(open_source(clip), count)))
        yield "the same at 15 Hz", frames[::2]
    for name, people in (("demo, one person", 1), (FIVE, 5)):
        yield name, (frames := film(slice(people)))
        yield f"{name}, at 15 Hz", frames[::2]
    for clip in bench.clips("upper_body", "stereo_traffic"):
        yield "stereo, one person at 1.7 m (stereo_traffic)", list(islice(open_source(clip), count))
    yield "stereo demo, one person", film(slice(1), scene.room.stereo)
    yield "stereo demo, two people", film(slice(2), scene.room.stereo)
    wide = DemoScene((1280, 720))
    yield "demo, one person at 1280 x 720", [wide.room.rgbd(five(i)[:1], i / scene.rate_hz) for i in range(count)]
    yield "demo, nobody", film(slice(0))
    yield "posts all round a wide lens that pans", [_posts(index / scene.rate_hz) for index in range(count)]
    for name in ("empty_kitchen", "passers_1"):
        for clip in bench.clips("body", name):
            frames = list(islice(open_source(clip), count))
            yield f"{name}, at its own {(len(frames) - 1) / (frames[-1].stamp - frames[0].stamp):.0f} Hz", frames


def _posts(time_s: float) -> Frame:
    """The worst clutter that we know: sixty upright things of a person's size, none of which keeps its place."""
    camera, random = Camera.pinhole(640, 480, 220, 220, 319.5, 239.5), np.random.default_rng(0)
    depth = np.tile(np.minimum(camera.fy / np.maximum(np.arange(480.0) - camera.cy, 1e-3), 9)[:, None], (1, 640))
    for bearing, distance_m, height_m in random.uniform((-np.pi, 1.2, 1.2), (np.pi, 6, 1.9), (60, 3)):
        if (z := distance_m * np.cos(bearing + time_s)) > 0.5:
            x = (np.arange(640) - camera.cx) * z / camera.fx - distance_m * np.sin(bearing + time_s)
            y = (np.arange(480)[:, None] - camera.cy) * z / camera.fy
            post = (np.abs(x) < 0.2) & (y > 1 - height_m)
            depth = np.minimum(depth, np.where(post, z - np.sqrt(np.maximum(0.04 - x**2, 0)), np.inf))
    return Frame(time_s, None, depth, camera)


def _speed(bench: Bench) -> None:
    rows, tracker, peer_frames, crowd = [], create_tracker("body"), None, list[Frame]()
    tracker.warm_up()
    for name, frames in _footage(bench):
        peer_frames, crowd = peer_frames or frames[:40], frames if name == FIVE else crowd
        results, ours, theirs = list[Result](), [], []
        for _ in range(1 if bench.quick else ROUNDS):
            tracker.reset()
            ours.append(cpu_ms(lambda frame, kept=results: kept.append(tracker.update(frame)), frames))  # type: ignore[misc]
            theirs.append(np.nan if (times := mediapipe_ms(peer_frames)) is None else times.mean())
        people = np.mean([sum(person.state != State.LOST for person in result.people) for result in results])
        slowest, peer_ms = np.min(ours, axis=0).max(), np.mean(theirs)
        rows.append((name, people, np.mean(ours), slowest, peer_ms, peer_ms / np.mean(ours)))
    header = ("640 x 480", "people followed", "ours, mean", "slowest", "MediaPipe on one person", "times as fast")
    bench.table("Body: CPU ms a frame", header, rows)
    if times is None:
        bench.note(MISSING)
    _threads(bench, crowd)


def _threads(bench: Bench, frames: list[Frame]) -> None:
    seconds = {1: 0.0, 2: 0.0}
    for threads in [1, 2] * (1 if bench.quick else ROUNDS):
        tracker = create_tracker("body", config={"threads": threads})
        start = time.perf_counter()
        for frame in frames:
            tracker.update(frame)
        seconds[threads] += time.perf_counter() - start
    bench.note(f"Two threads follow the five people {seconds[1] / seconds[2]:.2f} times as fast as one, in wall time.")
