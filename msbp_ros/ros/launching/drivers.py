"""The topics of the camera drivers that `camera:=` names. Free of ROS imports."""

from collections.abc import Mapping

# For each of our arguments, the driver's usual topic and then those of its other versions, models and launch files.
# The nodes find camera_info and the compressed topics beside them.
DRIVERS: Mapping[str, Mapping[str, tuple[str, ...]]] = {
    "realsense": {
        "image_topic": (
            "/camera/camera/color/image_raw",
            "/camera/camera/color/image_rect_raw",  # the D405
            "/camera/color/image_raw",  # before the driver had a namespace
            "/camera/color/image_rect_raw",
        ),
        "depth_topic": ("/camera/camera/aligned_depth_to_color/image_raw", "/camera/aligned_depth_to_color/image_raw"),
    },
    "zed": {
        "image_topic": ("/zed/zed_node/rgb/color/rect/image", "/zed/zed_node/rgb/image_rect_color"),
        "depth_topic": ("/zed/zed_node/depth/depth_registered",),
    },
    "oak": {"image_topic": ("/oak/rgb/image_raw", "/oak/rgb/image_rect"), "depth_topic": ("/oak/stereo/image_raw",)},
    "orbbec": {"image_topic": ("/camera/color/image_raw",), "depth_topic": ("/camera/depth/image_raw",)},
    "gazebo": {
        "image_topic": ("/rgbd_camera/image", "/camera/image"),
        "depth_topic": ("/rgbd_camera/depth_image", "/camera/depth_image"),
    },
    "usb_cam": {"image_topic": ("/image_raw", "/camera1/image_raw")},
    "stereo_image_proc": {
        "image_topic": ("/left/image_rect_color", "/left/image_rect"),
        "disparity_topic": ("/disparity",),
        "right_topic": ("/right/image_rect", "/right/image_rect_color"),
    },
}


def usual_topics(driver: str) -> dict[str, str]:
    """The arguments that `camera:=driver` stands for."""
    return {argument: topics[0] for argument, topics in DRIVERS.get(driver, {}).items()}


def topics_like(driver: str, topic: str) -> tuple[str, ...]:
    """`topic`, and if it is one of the driver's usual ones, the others to try after it."""
    return next((topics for topics in DRIVERS.get(driver, {}).values() if topics[0] == topic), (topic,))
