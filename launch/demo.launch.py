"""The three nodes on a built-in scene, with RViz. `model:=` chooses the scene."""

from msbp_ros.ros.launching import launch_description


def generate_launch_description():
    return launch_description("demo")
