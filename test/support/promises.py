"""Runs the programs that were written against a release, with this checkout's commands on the PATH."""

import json
import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]
RELEASES = {folder.name: folder for folder in sorted((ROOT / "test" / "promises").glob("v*"))}
NAMES = {name: json.loads((folder / "names.json").read_text()) for name, folder in RELEASES.items()}
COMMANDS = {"msbp": "msbp_ros"} | {
    node: f"msbp_ros.ros.{node}" for node in ("camera_node", "tracker_node", "visualization_node", "fusion_node")
}


def run_program(folder, *command):
    for name, module in COMMANDS.items():
        (folder / name).write_text(f'#!/bin/sh\nexec "{sys.executable}" -m {module} "$@"\n')
        (folder / name).chmod(0o755)
    first = {"PATH": folder, "PYTHONPATH": ROOT}
    paths = {name: os.pathsep.join(filter(None, [str(path), os.getenv(name)])) for name, path in first.items()}
    done = subprocess.run(command, cwd=folder, env=os.environ | paths, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[-3000:]
