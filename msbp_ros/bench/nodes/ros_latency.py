"""How long a pose takes through the tracker node, and how many frames it drops."""

import time

import numpy as np

from msbp_ros.bench.harness import Bench
from msbp_ros.bench.nodes.ros_rig import has_ros, isolated, usage
from msbp_ros.demo import body, upper_body
from msbp_ros.ros.launching.pipeline import describe, large_image_environment
from msbp_ros.vision.frame import Frame

SUMMARY = "From image stamp to published pose through the tracker node over DDS, at 640 x 480, with every output on."
SCENE_RATE_HZ = 30
# Two seconds of the demo in which the arms move.
FRAMES = range(50, 110)
# The tracker finds its people in this time, which is not measured.
LEAD_IN_S = 2.0
# Each body's topics come with the body, and are looked for this often.
ASK_PERIOD_S = 0.5


def run(bench: Bench) -> None:
    if not has_ros(bench):
        return
    ours = large_image_environment()
    trials = [
        ("body, one person", ours, "body", 1, True, 30, 20),
        ("body, four people", ours, "body", 4, True, 30, 20),
        ("body, one person", ours, "body", 1, True, 300, 15),
        ("upper_body, stereo", ours, "upper_body", 1, True, 30, 10),
        ("body, best effort", ours, "body", 1, False, 30, 10),
        ("body, DDS defaults", {}, "body", 1, True, 30, 10),
        ("body, best effort, DDS defaults", {}, "body", 1, False, 30, 10),
    ]
    rows = []
    for name, environment, model, people, reliable, rate_hz, seconds in trials[: 1 if bench.quick else None]:
        arguments = {"model": model, "people": people, "reliable": reliable, "rate_hz": rate_hz}
        rows.append([name, *isolated(trial, environment, (), **arguments, seconds=2 if bench.quick else seconds)])
    header = ["Trial", "Input, Hz", "Poses, Hz", "Dropped, %", "Median, ms", "99%, ms"]
    bench.table("Latency", [*header, "First third, ms", "Last third, ms", "Node CPU a pose, ms", "Node MB"], rows)
    bench.note("Unless it says otherwise, the driver is reliable and has our profile. It is a second process.")


def trial(model: str, people: int, reliable: bool, rate_hz: int, seconds: int) -> list[float]:
    """One row's figures."""
    from msbp_ros.bench.nodes.driver import driven

    frames = _film(model, people)
    with driven(describe({"model": model}), {"": frames + frames[-2:0:-1]}, reliable) as driver:
        (camera,), (node,) = driver.cameras, driver.processes
        arrivals: dict[float, float] = {}
        camera.on_pose = arrivals.__setitem__
        start = time.monotonic()

        def play(until_s: float) -> list[float]:
            stamps, asked_s = [], 0.0
            while (now := time.monotonic() - start) < until_s:
                if now > asked_s + ASK_PERIOD_S:
                    asked_s = now
                    driver.ask_for_everything()
                stamps.append(camera.send(int(now * SCENE_RATE_HZ)))
                driver.spin((int(now * rate_hz) + 1) / rate_hz - (time.monotonic() - start))
            return stamps

        play(LEAD_IN_S)
        cpu_before_s = usage(node.pid)[0]
        stamps = play(LEAD_IN_S + seconds)
        driver.await_poses(stamps[-1], 2.0)
        cpu_s, memory_mb = usage(node.pid)
    latencies_ms = [1000 * (arrivals[stamp] - stamp) for stamp in stamps if stamp in arrivals]
    count = len(latencies_ms)
    figures = [np.nan] * 5
    if count >= 3:
        first, _, last = map(np.median, np.array_split(latencies_ms, 3))
        figures = [*np.percentile(latencies_ms, (50, 99)), first, last, 1000 * (cpu_s - cpu_before_s) / count]
    return [len(stamps) / seconds, count / seconds, 100 * (1 - count / len(stamps)), *figures, memory_mb]


def _film(model: str, people: int) -> list[Frame]:
    if model == "upper_body":
        return list(map(upper_body.DemoScene().frame, FRAMES))
    scene = body.DemoScene()
    return [scene.room.rgbd(scene.people(index)[:people], index / scene.rate_hz) for index in FRAMES]
