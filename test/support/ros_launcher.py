"""The real `ros2 launch` on this checkout, and other packages' programs beside it."""

import os
import shutil
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest
from ament_index_python.packages import get_packages_with_prefixes

ROOT = Path(__file__).parents[2]
STOP_S = 60


def need(*names):
    """Skips the test unless each is a command or a package of ROS."""
    if missing := [name for name in names if not shutil.which(name) and name not in get_packages_with_prefixes()]:
        pytest.skip(f"needs {', '.join(missing)}")


class Launcher:
    """Has a prefix of its own, which comes before what is installed."""

    def __init__(self, folder):
        self._folder, self._prefix, self._started = folder, folder / "prefix", []
        for node in (ROOT / "resource" / "libexec").iterdir():
            self.install("msbp_ros", node.name, f'exec "{sys.executable}" -m msbp_ros.ros.{node.name} "$@"')

    def install(self, package, executable, script):
        index = f"share/ament_index/resource_index/packages/{package}"
        for name, text in {index: "", f"lib/{package}/{executable}": f"#!/bin/sh\n{script}\n"}.items():
            (self._prefix / name).parent.mkdir(parents=True, exist_ok=True)
            (self._prefix / name).write_text(text)
            (self._prefix / name).chmod(0o755)

    def start(self, *words):
        """Gives the process of `ros2 launch`, and what reads its output so far."""
        return self._spawn("ros2", "launch", "--noninteractive", *words)

    def run(self, package, executable, *words):
        return self._spawn(Path(get_packages_with_prefixes()[package], "lib", package, executable), *words)

    def close(self):
        for process in self._started:
            process.send_signal(signal.SIGINT)
        try:
            for process in self._started:
                process.wait(STOP_S)
        finally:
            for process in self._started:
                with suppress(ProcessLookupError):
                    os.killpg(process.pid, signal.SIGKILL)

    def _spawn(self, *words):
        first = {"AMENT_PREFIX_PATH": self._prefix, "PYTHONPATH": ROOT}
        paths = {name: os.pathsep.join(filter(None, [str(path), os.getenv(name)])) for name, path in first.items()}
        environment = {**os.environ, **paths, "PYTHONUNBUFFERED": "1", "ROS_LOG_DIR": str(self._folder)}
        with (log := self._folder / f"process-{len(self._started)}.log").open("w") as output:
            # A shell's background job ignores SIGINT, and so would its children.
            command = ["env", "--default-signal=INT", *map(str, words)]
            process = subprocess.Popen(command, env=environment, stdout=output, stderr=output, start_new_session=True)
        self._started.append(process)
        return process, log.read_text
