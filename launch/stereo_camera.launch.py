"""The upper body from one side-by-side stereo camera, or from two cameras with `right:=`."""

from msbp_ros.ros.launching import launch_description


def generate_launch_description():
    return launch_description("stereo_camera")
