"""In Gazebo, a robot follows somebody round a hall, with Nav2 and RViz. It needs no hardware."""

from msbp_ros.ros.launching import launch_description


def generate_launch_description():
    return launch_description("sim")
