"""A user's program for version 0.2.0 of the nodes. Never edit it: it passed on that release as it stands."""

import json
import subprocess
import time

import numpy as np
import rclpy
from geometry_msgs.msg import PoseStamped
from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter
from rclpy.qos import DurabilityPolicy, QoSProfile
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import String

FIELDS = """x y z u v width height qx qy qz qw origin_u origin_v cov_xx cov_xy cov_xz cov_yy cov_yz cov_zz
cov_uu cov_uv cov_vv confidence sigma_px sigma_m frame id name state revision person_x person_y person_z
person_qx person_qy person_qz person_qw person_vx person_vy person_vz stature_m posture""".split()
SITTING = 1
NODES = {
    "camera_node": ["__ns:=/promised/front", "source:=demo", "model:=body", "lockstep:=true", "frame_id:=eye"],
    "tracker_node": ["__ns:=/promised/front", "model:=body", "hri:=false"],
    "fusion_node": ["__ns:=/promised", "inputs:=front", "fixed_frame:=eye", "follow_timeout:=5.0"],
}
newest = {}


def until(condition):
    deadline = time.monotonic() + 300
    while not condition():
        assert time.monotonic() < deadline and all(each.poll() is None for each in processes), sorted(newest)
        rclpy.spin_once(node, timeout_sec=0.1)


def seated(topic):
    """The id and the place of the one who sits."""
    if (cloud := newest.get(topic)) is None:
        return None
    fields = cloud.fields[: len(FIELDS)]
    assert [(each.name, each.offset) for each in fields] == [(name, 4 * at) for at, name in enumerate(FIELDS)]
    formats = ["<f4" if each.datatype == each.FLOAT32 else "<u4" for each in fields]
    points = np.frombuffer(cloud.data, np.dtype({"names": FIELDS, "formats": formats, "itemsize": cloud.point_step}))
    for point in points[(points["posture"] == SITTING) & (points["state"] == 0) & (points["person_x"] < -1)]:
        return int(point["id"]), np.array([point["person_x"], point["person_y"], point["person_z"]])
    return None


def follow(prefix, name):
    until(lambda: seated(f"{prefix}tracks") and f"{prefix}person" in newest)
    identity, place = seated(f"{prefix}tracks")
    client = node.create_client(SetParameters, f"{prefix}{name}/set_parameters")
    until(client.service_is_ready)
    answer = client.call_async(
        SetParameters.Request(parameters=[Parameter("follow_id", value=identity).to_parameter_msg()])
    )
    until(answer.done)
    assert answer.result().results[0].successful

    def gap():
        position = newest[f"{prefix}person"].pose.position
        return np.linalg.norm([position.x, position.y, position.z] - place)

    until(lambda: gap() < 0.2 and getattr(newest.get(f"{prefix}people_cloud"), "width", 0) > 100)
    assert newest[f"{prefix}person"].header.frame_id == "eye"
    until(lambda: "l_ankle" in newest.get(f"{prefix}model", {}).get("names", ()))
    assert (newest[f"{prefix}model"]["version"], newest[f"{prefix}model"]["model"]) == (1, "body")


def listen(kind, topic, qos=1, read=lambda message: message):
    node.create_subscription(kind, topic, lambda message: newest.update({topic: read(message)}), qos)


processes = [
    subprocess.Popen([name, "--ros-args", "-r", namespace, *(word for each in values for word in ("-p", each))])
    for name, (namespace, *values) in NODES.items()
]
try:
    rclpy.init()
    node = rclpy.create_node("user", namespace="/promised")
    for prefix in ("front/", ""):
        listen(PointCloud2, f"{prefix}tracks")
        listen(PointCloud2, f"{prefix}people_cloud")
        listen(PoseStamped, f"{prefix}person")
        latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        listen(String, f"{prefix}model", latched, lambda text: json.loads(text.data))
    follow("front/", "tracker_node")
    follow("", "fusion_node")
finally:
    for process in processes:
        process.terminate()
        process.wait()
