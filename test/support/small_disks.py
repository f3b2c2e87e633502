"""Runs a command with a small disk and a /dev/shm of its own, and with no network but loopback."""

import subprocess
import sys

import pytest

_SET_UP = """set -e
ip link set lo up
mount -t tmpfs tmpfs /dev/shm
mount -t tmpfs -o mode=755,size="$2" tmpfs "$1"
cd "$1"
shift 2
exec "$@"
"""


def on_a_disk(folder, size, code, *arguments, timeout_s=480):
    """Runs Python's `code` in `folder`, where a new disk of that size is, and gives its output. It must succeed."""
    start = ["unshare", "--map-root-user", "--net", "--mount", "sh", "-c", _SET_UP, "sh", str(folder), size]
    if subprocess.run([*start, "true"], capture_output=True).returncode:
        pytest.skip("needs Linux's namespaces, and `ip`")
    command = [*start, sys.executable, "-c", code, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=timeout_s)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr
