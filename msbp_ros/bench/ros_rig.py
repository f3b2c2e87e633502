"""What the ROS benchmarks share: a process of its own for each trial, and a look at the nodes' processes."""

import json
import os
import subprocess
import sys
from collections.abc import Callable, Mapping, Sequence
from importlib.util import find_spec
from typing import Any

from msbp_ros.bench.harness import Bench

# Away from the robots on this computer, and from the domains of the tests.
DOMAIN = "70"


def has_ros(bench: Bench) -> bool:
    """Whether ROS is here. If not, the report says so."""
    if not (found := find_spec("rclpy") is not None):
        bench.note("This needs ROS: source one, or install the extra `ros`.")
    return found


def isolated(
    trial: Callable[..., Any], environment: Mapping[str, str], prefix: Sequence[str] = (), **arguments: object
) -> Any:
    """The value of `trial(**arguments)`, run in a new process, since DDS reads its settings once."""
    code = f"import json, {trial.__module__} as m; print(json.dumps(m.{trial.__name__}(**{arguments!r})))"
    variables = {**os.environ, "ROS_DOMAIN_ID": DOMAIN, **environment}
    done = subprocess.run([*prefix, sys.executable, "-c", code], env=variables, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(f"{trial.__name__} failed:\n{done.stderr[-3000:]}")
    return json.loads(done.stdout.splitlines()[-1])


def usage(pid: int) -> tuple[float, float]:
    """A process's CPU time so far in seconds, and its resident memory in MB."""
    with open(f"/proc/{pid}/stat") as file:
        fields = file.read().rpartition(") ")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK"), int(fields[21]) * os.sysconf(
        "SC_PAGESIZE"
    ) / 1e6
