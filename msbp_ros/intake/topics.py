"""What the name of an image topic says, by the conventions of ROS and of its drivers."""

import re

# The point clouds that are a tracker's own outputs.
OUR_CLOUDS = ("/tracks", "/people_cloud", "/people_clearing")
_TRANSPORT = r"(/(compressed|compressedDepth|zstd))?$"


def beside(image_topic: str, name: str) -> str:
    """The topic `name` in the folder of an image topic of any transport. `\\g<0>` stands for what it replaces."""
    return re.sub(f"[^/]+{_TRANSPORT}", name, image_topic, count=1)


def info_topic(image_topic: str) -> str:
    """The CameraInfo topic that goes with an image topic."""
    return beside(image_topic, "camera_info")


def words_of(topic: str) -> set[str]:
    return set(re.split("[/_]", topic.lower()))


def is_rectified(topic: str) -> bool:
    return bool(words_of(topic) & {"rect", "rectified", "undistorted"})


def is_raw(topic: str) -> bool:
    """Whether the name says that the lens's distortion is still in the images."""
    return not is_rectified(topic) and bool(re.search(f"image_(raw|color|mono){_TRANSPORT}", topic))


def is_registered(topic: str) -> bool:
    """Whether the name says that this depth was brought into the colour's view."""
    return bool(words_of(topic) & {"aligned", "registered"} or re.search("to_(rgb|colou?r)", topic.lower()))
