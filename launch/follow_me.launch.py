"""The pose of one person in `odom`, for Nav2 to follow. `follower:=true` starts its server and a monitor."""

from msbp_ros.ros.launching import launch_description


def generate_launch_description():
    return launch_description("follow_me")
