"""Whether a node's memory, topics, TF frames and time per frame stay flat while people come and go."""

from dataclasses import replace

import numpy as np

from msbp_ros.bench.harness import Bench
from msbp_ros.bench.nodes.ros_rig import has_ros, isolated, usage
from msbp_ros.demo.body import STRIDE_M
from msbp_ros.demo.upper_body_person import Person
from msbp_ros.demo.upper_body_room import Room
from msbp_ros.ros.launching.pipeline import describe, large_image_environment
from msbp_ros.vision.frame import Frame

SUMMARY = "The body node over 200,000 frames of passers-by, with every output on, as fast as it takes them."
FRAMES, DRAWN_FRAMES = 200_000, 10_000
# Small images keep the run short.
SIZE, RATE_HZ = (320, 240), 30
# Each walks through the view once in the loop, and is forgotten before the next time: start, distance, size, shirt.
LOOP_S, WALK_M_S = 24, 1.2
PASSERS = (
    (0.0, 2.6, 1.0, (170, 125, 60)),
    (1.5, -3.4, 0.93, (60, 60, 190)),
    (9.0, 3.0, 0.72, (60, 190, 220)),
    (16.0, -2.4, 1.05, (80, 150, 70)),
)
SPANS = 5
LOOK_FRAMES = 15


def run(bench: Bench) -> None:
    if not has_ros(bench):
        return
    header = ["Frames", "People so far", "Most topics", "TF frames so far", "Node MB", "Node CPU a frame, ms"]
    trials = [("tracker_node", FRAMES), ("visualization_node", DRAWN_FRAMES)]
    for node, count in [("tracker_node", 100)] if bench.quick else trials:
        bench.table(node, header, isolated(trial, large_image_environment(), count=count, drawn=node != "tracker_node"))


def trial(count: int, drawn: bool) -> list[list[float]]:
    """A row for each span of the run. If `drawn`, the visualization node runs too, and is the one that is measured."""
    from msbp_ros.bench.nodes.driver import driven

    specs = describe({"model": "body", "visualize": str(drawn), "window": "false"})
    rows: list[list[float]] = []
    with driven(specs, {"": _film(min(count, LOOP_S * RATE_HZ))}) as driver:
        (camera,), pid, tracks = driver.cameras, driver.processes[-1].pid, driver.record_tracks("tracks")
        ids, tf_frames = set[int](), set[str]()
        for span in np.array_split(np.arange(count), SPANS):
            before_s, topics = usage(pid)[0], 0
            for index in span.tolist():
                if index % LOOK_FRAMES == 0:
                    topics = max(topics, driver.ask_for_everything())
                    tf_frames |= driver.tf_frames()
                    ids.update(*(points["id"].tolist() for points in tracks().values()))
                driver.await_poses(camera.send(index, 1 + index / RATE_HZ))
            cpu_s, memory_mb = usage(pid)
            rows.append([index + 1, len(ids), topics, len(tf_frames), memory_mb, 1000 * (cpu_s - before_s) / len(span)])
    return rows


def _film(count: int) -> list[Frame]:
    room = Room([], tilt_deg=6, size=SIZE)
    return [room.rgbd(_passers(index / RATE_HZ), index / RATE_HZ) for index in range(count)]


def _passers(time_s: float) -> list[Person]:
    """One whose distance is negative walks the other way."""
    people = []
    for start_s, distance_m, size, shirt in PASSERS:
        edge_m, walked_m, way = 0.4 + 0.65 * abs(distance_m), WALK_M_S * (time_s - start_s), np.sign(distance_m)
        if 0 <= walked_m < 2 * edge_m:
            phase = 2 * np.pi * walked_m / (STRIDE_M * size)
            walker = Person.walking(way * (walked_m - edge_m), abs(distance_m), -90 * way, phase, size)
            people.append(replace(walker, shirt=shirt))
    return people
