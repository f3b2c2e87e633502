"""The upper body from a depth camera whose driver is running. `camera:=` names the driver."""

from msbp_ros.ros.launching import launch_description


def generate_launch_description():
    return launch_description("depth_camera")
