"""What the fusion node costs, with many trackers on another host. The hosts are network namespaces."""

import subprocess
import sys
import time

import numpy as np

from msbp_ros.bench.harness import Bench
from msbp_ros.bench.nodes.figures import camera_at, crowd, figure
from msbp_ros.bench.nodes.ros_rig import NETWORK_ONLY, NEW_HOST, has_hosts, has_ros, isolated, second_host, usage
from msbp_ros.ros.launching import processes
from msbp_ros.ros.launching.pipeline import describe
from msbp_ros.trackers.result import Person

SUMMARY = "The fusion node's CPU time and delay, with 16 cameras of 5 people each at 30 Hz on another host."
CAMERAS, PEOPLE, RATE_HZ = 16, 5, 30
# The people of a room walk once around a ring in this many frames.
LOOP_FRAMES, RING_M, ROOM_M = 240, 1.5, 12.0
LEAD_IN_S = 2.0


def run(bench: Bench) -> None:
    if not (has_ros(bench, "tf2_msgs") and has_hosts(bench)):
        return
    trials = [(CAMERAS, sharing, in_step) for in_step in (False, True) for sharing in (2, 1)]
    rows = []
    for cameras, sharing, in_step in [(4, 2, False)] if bench.quick else trials:
        arguments = {"cameras": cameras, "sharing": sharing, "in_step": in_step, "seconds": 1 if bench.quick else 15}
        figures = isolated(trial, NETWORK_ONLY, NEW_HOST, **arguments)
        rows.append([cameras, sharing, "together" if in_step else "in turn", *figures])
    header = ["Cameras", "Cameras a room", "Stamped", "People", "Ids given", "Rate, Hz", "CPU, % of a core"]
    bench.table("Fusion", [*header, "Added, ms", "Stamp to fused, ms", "99%, ms", "Node MB"], rows)
    bench.note(
        "Added is the median from stamp to fused `tracks`, less that to the last camera's own `tracks` on this host. "
        "The fusion has its newest input's stamp. Cameras stamped in turn are up to a frame older, and carried on."
    )


def trial(cameras: int, sharing: int, in_step: bool, seconds: float) -> list[float]:
    """Runs on the fusion's host, and makes the trackers'."""
    from msbp_ros.bench.nodes.driver import START_TIMEOUT_S
    from msbp_ros.bench.nodes.replay import Stopwatch, plain_node

    names = [f"camera{index}" for index in range(cameras)]
    code = f"import {__name__} as m; m.play({cameras}, {sharing}, {in_step})"
    with second_host() as there, plain_node("stopwatch") as listener:
        node = processes.start(describe({"inputs": ",".join(names), "fixed_frame": "map"})[0])
        children = [node, subprocess.Popen([*there, sys.executable, "-c", code])]
        try:
            stopwatch = Stopwatch(listener, ["tracks", f"{names[-1]}/tracks"])
            deadline = time.monotonic() + START_TIMEOUT_S
            while min(map(len, stopwatch.latencies_s)) < LEAD_IN_S * RATE_HZ:
                if time.monotonic() > deadline or any(child.poll() is not None for child in children):
                    raise RuntimeError("the fusion node or the replay did not start")
                time.sleep(0.1)
            start_s, before_s, counts = time.monotonic(), usage(node.pid)[0], list(map(len, stopwatch.latencies_s))
            time.sleep(seconds)
            (cpu_s, memory_mb), span_s, ids = usage(node.pid), time.monotonic() - start_s, stopwatch.stop()["id"]
        finally:
            processes.stop(children)
    fused, direct = (1000 * np.array(each[count:]) for each, count in zip(stopwatch.latencies_s, counts, strict=True))
    times_ms = np.median(fused) - np.median(direct), *np.percentile(fused, (50, 99))
    share = 100 * (cpu_s - before_s) / span_s
    return [len(set(ids)), int(ids.max()) + 1, len(fused) / span_s, share, *times_ms, memory_mb]


def play(cameras: int, sharing: int, in_step: bool) -> None:
    """The trackers' host: `sharing` cameras stand around each room."""
    from msbp_ros.bench.nodes.replay import Replay, fix_frames, plain_node

    with plain_node("trackers") as node:
        poses, replays = {}, []
        for index in range(cameras):
            room, yaw, name = index // sharing, 2 * index, f"camera{index}"
            pose = poses[name] = camera_at(room * ROOM_M - 4 * np.cos(yaw), -4 * np.sin(yaw), yaw)
            frames = np.arange(LOOP_FRAMES) + (0 if in_step else index / cameras)
            replays.append(Replay(node, name, [crowd(0, *_walkers(room, at), camera=pose) for at in frames]))
        fix_frames(node, "map", poses)
        while True:
            turns = 1 if in_step else cameras
            due = int(time.time() * RATE_HZ * turns) + 1
            for turn in range(due, due + RATE_HZ * turns):
                time.sleep(max(turn / (RATE_HZ * turns) - time.time(), 0))
                stamp_ns = time.time_ns()
                for replay in replays if in_step else [replays[turn % turns]]:
                    replay.send(turn // turns, stamp_ns)


def _walkers(room: int, frame: float) -> list[Person]:
    turns = np.exp(2j * np.pi * (frame / LOOP_FRAMES + np.arange(PEOPLE) / PEOPLE))
    places, velocities = room * ROOM_M + RING_M * turns, 2j * np.pi * RING_M * RATE_HZ / LOOP_FRAMES * turns
    return [
        figure(identity, (place.real, place.imag), float(np.angle(way)), (way.real, way.imag))
        for identity, (place, way) in enumerate(zip(places, velocities, strict=True))
    ]
