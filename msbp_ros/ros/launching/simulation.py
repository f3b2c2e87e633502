"""What `sim.launch.py` starts beside `follow_me.launch.py`: Gazebo, its bridge and the robot's frames.

Free of ROS imports.
"""

import os
import shutil
import sys
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import NamedTuple

import yaml

from msbp_ros.core.errors import InputError
from msbp_ros.core.settings import Declaration
from msbp_ros.formats.config import share_folder
from msbp_ros.ros.launching.follower import OtherNode
from msbp_ros.ros.launching.pipeline import is_on, tf_remappings
from msbp_ros.sim.world import Mount, prepare_world

SIM_ARGUMENTS = {
    "world": "An SDF file in place of the hall, with a robot like its own",
    "camera_height": "The height of the robot's camera in metres, from 0.25 to 2",
    "gui": "Open Gazebo's own window too",
}
INSTALL = "sudo apt install ros-$ROS_DISTRO-ros-gz, on Jazzy or later"
# Each topic's type in ROS and in Gazebo. Those without a slash follow the namespace.
_FROM_GAZEBO = {
    "/clock": ("rosgraph_msgs/msg/Clock", "Clock"),
    "/tf": ("tf2_msgs/msg/TFMessage", "Pose_V"),
    "odom": ("nav_msgs/msg/Odometry", "Odometry"),
    "scan": ("sensor_msgs/msg/LaserScan", "LaserScan"),
    "/rgbd_camera/image": ("sensor_msgs/msg/Image", "Image"),
    "/rgbd_camera/depth_image": ("sensor_msgs/msg/Image", "Image"),
    "/rgbd_camera/camera_info": ("sensor_msgs/msg/CameraInfo", "CameraInfo"),
}


class Simulation(NamedTuple):
    """Gazebo's command, the nodes that make its robot one of ROS, and the world as RViz draws it."""

    command: list[str]
    nodes: list[OtherNode]
    urdf: Path


def simulation(arguments: Mapping[str, str], folder: Path, packages: Collection[str]) -> Simulation:
    """Writes the world and the bridge's topics into `folder`. `packages` are those that are installed."""
    if not (gz := shutil.which("gz")) or "ros_gz_bridge" not in packages:
        raise InputError(f"sim.launch.py needs {'ros_gz_bridge' if gz else 'Gazebo, whose command is gz'}: {INSTALL}")
    source = Path(os.path.expanduser(arguments.get("world") or share_folder() / "worlds" / "hall.sdf"))
    height = arguments.get("camera_height")
    height_m = float(Declaration(0.0, "").parse("camera_height", height)) if height else None
    world, mounts = prepare_world(source, folder, height_m)

    velocity = "TwistStamped" if is_on(arguments, "stamped_cmd_vel") else "Twist"
    topics = [_bridged(topic, *types, "GZ_TO_ROS") for topic, types in _FROM_GAZEBO.items()]
    topics.append(_bridged("cmd_vel", f"geometry_msgs/msg/{velocity}", "Twist", "ROS_TO_GZ"))
    (config := folder / "bridge.yaml").write_text(yaml.safe_dump(topics))
    tf = tf_remappings(arguments)
    nodes = [OtherNode("ros_gz_bridge", "parameter_bridge", "gazebo_bridge", [{"config_file": str(config)}], tf)]
    nodes += [
        OtherNode("tf2_ros", "static_transform_publisher", f"mount_{number}", [], tf, _placement(mount))
        for number, mount in enumerate(mounts)
    ]
    if is_on(arguments, "follower"):
        nodes.append(OtherNode("", sys.executable, "following_goal", [], {}, ("-m", "msbp_ros.ros.launching.goal")))
    window = [] if is_on(arguments, "gui") else ["-s", "--headless-rendering"]
    return Simulation([gz, "sim", "-r", *window, str(world)], nodes, world.with_suffix(".urdf"))


def _bridged(topic: str, ros_type: str, gz_type: str, direction: str) -> dict[str, str]:
    names = {"ros_topic_name": topic, "gz_topic_name": f"/{topic.lstrip('/')}"}
    return names | {"ros_type_name": ros_type, "gz_type_name": f"gz.msgs.{gz_type}", "direction": direction}


def _placement(mount: Mount) -> tuple[str, ...]:
    options = dict(zip(("x", "y", "z", "roll", "pitch", "yaw"), map(str, mount.pose), strict=True))
    options |= {"frame-id": mount.parent, "child-frame-id": mount.frame}
    return tuple(word for name, value in options.items() for word in (f"--{name}", value))
