"""A body of limbs from a webcam. It finds a person itself, or takes joints clicked in the window."""

from msbp_ros.ros.launching import launch_description


def generate_launch_description():
    return launch_description("articulated")
