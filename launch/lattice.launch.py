"""A formation of look-alike targets from a webcam. Drag a box around one of them in the window."""

from msbp_ros.ros.launching import launch_description


def generate_launch_description():
    return launch_description("lattice")
