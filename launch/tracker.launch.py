"""The tracker alone, on someone else's topics: `camera:=`, or `image_topic:=` and `depth_topic:=`."""

from msbp_ros.ros.launching import launch_description


def generate_launch_description():
    return launch_description("tracker")
