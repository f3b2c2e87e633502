"""Where a subscription can be raw, so that a message is decoded only if it is used.

From Lyrical on, Fast DDS sends each message that has a `uint8[]` field, such as an image or a cloud, to a second
reader. In rmw_fastrtps_cpp 9.4.7, `rmw_take` looks in both but `rmw_take_serialized_message` only in the first, so a
raw subscription gets nothing. That is mended in 9.5.0, but a node cannot ask a middleware for its version.
"""

from functools import cache
from inspect import signature
from typing import Any

from rclpy.node import Node
from rclpy.serialization import serialize_message
from rclpy.utilities import get_rmw_implementation_identifier
from sensor_msgs.msg import CompressedImage, Image, PointCloud2
from stereo_msgs.msg import DisparityImage

_WITH_BUFFERS = (Image, CompressedImage, DisparityImage, PointCloud2)


def comes_raw(kind: type) -> bool:
    """The `raw` with which to subscribe to messages of `kind`."""
    return not (kind in _WITH_BUFFERS and has_second_reader())


def as_bytes(message: Any) -> bytes:
    """The wire form of what such a subscription gave."""
    return message if isinstance(message, bytes) else serialize_message(message)


@cache
def has_second_reader() -> bool:
    """rclpy got this argument with the buffers that the second reader is for."""
    buffered = "acceptable_buffer_backends" in signature(Node.create_subscription).parameters
    return buffered and "fast" in get_rmw_implementation_identifier()
