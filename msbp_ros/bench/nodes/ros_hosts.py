"""The camera node on one host and the tracker on another, across a slow link.

The hosts are network namespaces that exist only while a trial runs, so no packet leaves this computer.
"""

import time

import numpy as np

from msbp_ros.bench.harness import Bench
from msbp_ros.bench.nodes.ros_rig import NETWORK_ONLY, NEW_HOST, has_hosts, has_ros, isolated, second_host
from msbp_ros.demo import demo_scene
from msbp_ros.ros.launching import processes
from msbp_ros.ros.launching.pipeline import describe

SUMMARY = "The stereo demo from a camera node on one host to an upper_body node on another, over a slow link."
LINK_MBIT = 50
# The link's queue, beyond which it drops packets.
LINK_QUEUE_MS = 100
LAST_FRAME_S = 0.5
# A link that is too slow holds the camera node up, so the demo is cut off after this long.
LONGEST_S = 15.0


def run(bench: Bench) -> None:
    if not (has_ros(bench) and has_hosts(bench)):
        return
    transports = ["compressed"] if bench.quick else ["compressed", "raw"]
    rows = [[each, *isolated(trial, NETWORK_ONLY, NEW_HOST, transport=each)] for each in transports]
    header = [
        "Transport",
        "Frames sent",
        "Frames tracked",
        "Tracks, Hz",
        "Median latency, ms",
        "Median error, mm",
        "Link, Mbit/s",
    ]
    bench.table(f"Two hosts, {LINK_MBIT} Mbit/s between them", header, rows)


def trial(transport: str) -> list[float]:
    """Runs on the tracker's host, and makes the camera's."""
    from msbp_ros.bench.nodes.driver import START_TIMEOUT_S
    from msbp_ros.ros.launching import monitor

    scene = demo_scene("upper_body")
    camera, tracker = describe({"source": "demo", "transport": transport}, also_wait_for=[monitor.NAME])
    with second_host(f"tbf rate {LINK_MBIT}mbit burst 16k latency {LINK_QUEUE_MS}ms") as there:
        nodes = [processes.start(camera, there), processes.start(tracker)]
        with monitor.watching(nodes, scene.truth) as watcher:

            def ended() -> bool:
                return any(node.poll() is not None for node in nodes)

            watcher.spin_until(lambda: watcher.tracked or ended(), START_TIMEOUT_S)
            start_s = time.monotonic()
            watcher.spin_until(lambda: watcher.sent == scene.length or ended(), LONGEST_S)
            span_s, mbit = time.monotonic() - start_s, 8e-6 * _bytes_received()
            watcher.spin_until(lambda: watcher.caught_up, LAST_FRAME_S)
    latencies = [sample.latency_s for sample in watcher.samples] or [np.nan]
    errors = [error for sample in watcher.samples for error in sample.errors] or [np.nan]
    medians = 1000 * np.median(latencies), 1000 * np.median(errors)
    return [watcher.sent, watcher.tracked, watcher.tracked / span_s, *medians, mbit / span_s]


def _bytes_received() -> int:
    with open("/proc/self/net/dev") as file:
        return next(int(line.partition(":")[2].split()[0]) for line in file if line.strip().startswith("near:"))
