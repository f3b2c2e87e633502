"""Objects by their colour from a webcam. It follows faces until a box is dragged in the window."""

from msbp_ros.ros.launching import launch_description


def generate_launch_description():
    return launch_description("color")
