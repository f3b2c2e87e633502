"""rclpy's insides, and the public way round them. CI runs more of the nodes' tests that way."""

import os
import subprocess
import sys

import pytest
from ros_rig import TIMEOUT_S

PROGRAM = """
import rclpy
from std_msgs.msg import String
from msbp_ros.ros.base import internals
from msbp_ros.ros.base.node import LATCHED

rclpy.init(args=["--ros-args", "-p", "anything:=7"])
node, heard = rclpy.create_node("reader"), []
node.create_publisher(String, "~/news", LATCHED).publish(String(data="hello"))
news = internals.poll(node, String, "~/news", LATCHED)
waiter = internals.Waiter(node, [news], lambda ready: ready and heard.extend(internals.take(news, 5)))
while not heard:
    rclpy.spin_once(node, timeout_sec=0.05)
waiter.stop()
given = internals.given_parameters(node, {"node_name": "reader"})
print(internals.reads_directly(node), heard[0].data, given["anything"])
"""
GONE = "from msbp_ros.ros.base import internals; internals._taken = lambda subscription, _: subscription.handle.gone"


@pytest.mark.parametrize(
    ("before", "public_only", "direct"),
    [("", "", True), ("", "numba, rclpy", False), (GONE, "", False)],
    ids=["known", "asked", "gone"],
)
def test_the_quick_way_is_taken_where_it_works_and_the_public_one_elsewhere(before, public_only, direct):
    variables = os.environ | {"MSBP_PUBLIC_ONLY": public_only}
    said = subprocess.check_output([sys.executable, "-c", before + PROGRAM], env=variables, timeout=TIMEOUT_S)
    assert said.decode().split() == [str(direct), "hello", "7"]
