"""The pipeline's nodes as child processes, without `ros2 launch`."""

import ctypes
import json
import logging
import os
import signal
import subprocess
import sys
from collections.abc import Sequence
from typing import Any

from msbp_ros.ros.launching.pipeline import NodeSpec

# A node that is still there this long after it was asked to stop is killed.
STOP_TIMEOUT_S = 10.0
_PR_SET_PDEATHSIG = 1


def ros_arguments(spec: NodeSpec) -> list[str]:
    """The node's command line, as rclpy reads it."""
    words = ["--ros-args", *(["--params-file", spec.params_file] if spec.params_file else [])]
    if spec.use_sim_time is not None:
        words += ["-p", f"use_sim_time:={json.dumps(spec.use_sim_time)}"]
    for name, value in spec.parameters.items():
        # Quoted, so that a path with a colon or a name like 007 stays the text that it is.
        words += ["-p", f"{name}:={json.dumps(value, ensure_ascii=False)}"]
    namespace = {"__ns": f"/{spec.namespace.strip('/')}"} if spec.namespace else {}
    for name, other in (namespace | dict(spec.remappings)).items():
        words += ["-r", f"{name}:={other}"]
    return words


def start(spec: NodeSpec, prefix: Sequence[str] = (), **popen_arguments: Any) -> "subprocess.Popen[bytes]":
    """Start a node that ends when this process does, however that ends. `prefix` is a command to run it through."""
    command = [*prefix, sys.executable, "-m", f"msbp_ros.ros.{spec.executable}", *ros_arguments(spec)]
    prctl = getattr(ctypes.CDLL(None), "prctl", lambda *_: None)
    return subprocess.Popen(
        command,
        env={**os.environ, **spec.environment},
        stdin=subprocess.DEVNULL,
        # Out of reach of the terminal's Ctrl-C, so that the nodes can be stopped in order.
        start_new_session=True,
        preexec_fn=lambda: prctl(_PR_SET_PDEATHSIG, int(signal.SIGTERM)),
        **popen_arguments,
    )


def stop(processes: "Sequence[subprocess.Popen[bytes]]") -> None:
    """Let each finish its files, and wait until all have gone."""
    for process in processes:
        process.terminate()
    for process in processes:
        try:
            process.wait(STOP_TIMEOUT_S)
        except subprocess.TimeoutExpired:
            logging.getLogger("msbp_ros").error(f"process {process.pid} is killed, {STOP_TIMEOUT_S:g} s after its stop")
            process.kill()
            process.wait()


def keep_to_this_computer() -> None:
    """Keep DDS off the network, unless the environment says otherwise."""
    if os.environ.get("ROS_DISTRO") == "humble":
        os.environ.setdefault("ROS_LOCALHOST_ONLY", "1")
    else:
        os.environ.setdefault("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST")
