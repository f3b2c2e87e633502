"""A node starts and ends within a limit, whatever the middleware does, and leaves nothing behind."""

import os
import subprocess
import sys

import pytest
from ros_rig import TIMEOUT_S
from small_disks import on_a_disk

# Like a deadlock inside rclpy, `block` keeps the GIL and ignores signals.
PROGRAM = """
import ctypes, signal, sys, time
from msbp_ros.core.progress import progress
from msbp_ros.ros.base import node, process

def block():
    mutex = ctypes.create_string_buffer(64)
    while True:
        ctypes.PyDLL(None).pthread_mutex_lock(mutex)

class Stuck(node.BaseNode):
    def __init__(self):
        super().__init__("stuck", "stuck", node.NodeOptions())
        self.ready()
        self.every(0.01, self.work)

    def work(self):
        if sys.argv[1] == "work":
            signal.raise_signal(signal.SIGTERM)
            block()
        if sys.argv[1] == "compiling":
            progress.begin()
            signal.raise_signal(signal.SIGTERM)
            time.sleep(1000)
        self.finished = True

    def deactivate(self):
        if sys.argv[1] == "deactivate":
            block()

    def cleanup(self):
        print("files finished", flush=True)

if sys.argv[1] == "start":
    process.LONGEST_DDS_START_S, process.rclpy.init = 1, lambda **_: block()
process.LONGEST_STOP_S = 5
signal.signal(signal.SIGINT, print), signal.signal(signal.SIGTERM, print)
process.run(Stuck)
assert signal.getsignal(signal.SIGINT) is signal.getsignal(signal.SIGTERM) is print and signal.set_wakeup_fd(-1) == -1
time.sleep(process.LONGEST_STOP_S + 0.5)
"""
# These run with a /dev/shm of their own.
NODES = """
import os, random, signal, subprocess, sys, time
from pathlib import Path

WORDS = {
    "tracker_node": ["model:=color"],
    "camera_node": ["source:=demo", "model:=color", "loop:=true"],
    "visualization_node": ["window:=false"],
    "fusion_node": ["inputs:=a,b", "fixed_frame:=map"],
}

def files():
    return sorted(name for name in os.listdir("/dev/shm") if "fast" in name)

def start(name, *more):
    words = [word for each in (*WORDS[name], *more) for word in ("-p", each)]
    command = [sys.executable, "-m", f"msbp_ros.ros.{name}", "--ros-args", *words]
    return subprocess.Popen(command, stderr=subprocess.PIPE, text=True)

def until_said(node, words):
    said = ""
    while words not in said:
        assert (line := node.stderr.readline()), said
        said += line
    return said

def stop(node, how=signal.SIGTERM, codes=(0,)):
    node.send_signal(how)
    said = node.communicate()[1]
    assert node.returncode in codes and not files(), (node.args, node.returncode, files(), said)
    assert node.returncode or "Traceback" not in said, said
"""
AS_DDS_STARTS = """
for name, more, how in (("tracker_node", "managed:=true", signal.SIGTERM), ("camera_node", "speed:=1", signal.SIGINT)):
    node = start(name, more)
    while not files():
        assert node.poll() is None
        time.sleep(0.001)
    stop(node, how)
"""
AT_RANDOM = """
for _ in range(2):  # the first may compile
    begun, node = time.monotonic(), start("tracker_node")
    until_said(node, "ready")
    span_s = time.monotonic() - begun
    stop(node)
for count in range(int(sys.argv[1])):
    node = start(random.choice(list(WORDS)), f"managed:={random.random() < 0.25}")
    time.sleep(random.uniform(0, 1.1 * span_s))
    # Before its `main`, the signal itself ends it.
    stop(node, codes=(0, -signal.SIGTERM))
print(count + 1, "stops")
"""
WHILE_COMPILING = """
import rclpy
from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState

os.environ["MSBP_CACHE"] = os.getcwd()
node = start("tracker_node", "model:=body", f"managed:={sys.argv[1]}")
if sys.argv[1] == "True":
    rclpy.init()
    asker = rclpy.create_node("asker")
    client = asker.create_client(ChangeState, "tracker_node/change_state")
    client.wait_for_service()
    client.call_async(ChangeState.Request(transition=Transition(id=Transition.TRANSITION_CONFIGURE)))
until_said(node, "compiling kernels")
if sys.argv[1] == "True":
    asker.destroy_node()
    rclpy.shutdown()
    del client, asker
stop(node)
print(len(list(Path().glob("*.kernel"))), "kernels")
"""
AFTER_A_KILL = """
for name in (f"{prefix}_port{7000 + 250 * int(os.environ['ROS_DOMAIN_ID'])}" for prefix in ("fastdds", "fastrtps")):
    Path("/dev/shm", name).touch()
node = start("tracker_node")
print(until_said(node, "ready"))
stop(node)
"""


def stuck_in(place):
    return subprocess.run([sys.executable, "-c", PROGRAM, place], capture_output=True, text=True, timeout=TIMEOUT_S)


@pytest.mark.parametrize("place", ["work", "deactivate"])
def test_a_node_that_is_stuck_exits_and_says_where(place):
    ended = stuck_in(place)
    assert ended.returncode == 1 and f" in {place}\n" in ended.stderr
    assert place == "work" or "files finished" in ended.stdout


def test_a_start_of_dds_that_is_stuck_exits_and_says_where():
    ended = stuck_in("start")
    assert ended.returncode == 1 and " in block\n" in ended.stderr


def test_a_program_goes_on_with_its_own_signal_handlers_after_its_node_has_ended():
    ended = stuck_in("nothing")
    assert ended.returncode == 0, ended.stderr


def test_a_stop_while_dds_starts_leaves_nothing_behind(tmp_path):
    assert "done" in on_a_disk(tmp_path, "1m", NODES + AS_DDS_STARTS + "print('done')")


@pytest.mark.skipif(
    "MSBP_STOPS" not in os.environ, reason="takes long: set MSBP_STOPS to a number, or run `make stress`"
)
def test_stops_at_random_moments_of_the_start_leave_nothing_behind(tmp_path):
    stops = int(os.environ["MSBP_STOPS"])
    assert f"{stops} stops" in on_a_disk(tmp_path, "1m", NODES + AT_RANDOM, stops, timeout_s=TIMEOUT_S + 30 * stops)


@pytest.mark.parametrize("managed", [False, True])
def test_a_stop_does_not_wait_for_the_kernels(tmp_path, managed):
    assert int(on_a_disk(tmp_path, "300m", NODES + WHILE_COMPILING, managed).split()[0]) < 20


def test_nor_for_one_that_is_compiled_while_the_node_runs():
    ended = stuck_in("compiling")
    assert (ended.returncode, ended.stdout) == (0, "files finished\n"), ended.stderr


def test_a_port_that_a_killed_process_left_half_made_is_removed_and_named(tmp_path):
    assert "removed /dev/shm/fastdds_port" in on_a_disk(tmp_path, "1m", NODES + AFTER_A_KILL)
