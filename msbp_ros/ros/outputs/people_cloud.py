"""For Nav2: `people_cloud`, the surfaces of the people who are not lost, and `people_clearing`, which wipes a layer."""

from typing import Any

import numpy as np
from sensor_msgs.msg import PointCloud2, PointField

from msbp_ros.core.arrays import Array
from msbp_ros.ros.base.node import BaseNode
from msbp_ros.ros.messages.bridge import octets
from msbp_ros.ros.outputs.output import QUEUE_DEPTH, Output, Setup, Snapshot
from msbp_ros.vision.floor import PICTURE_UP
from msbp_ros.world.rigid import unit
from msbp_ros.world.shapes import surface_points

_FIELDS = [PointField(name=name, offset=4 * at, datatype=PointField.FLOAT32, count=1) for at, name in enumerate("xyz")]
# Up to Jazzy, a costmap takes a relative topic within its own namespace.
PREFIXES = ("", "local_costmap/")
# So far off, the ring surrounds the robot evenly wherever that is. Its rays are 2 cm apart at 5 m.
HORIZON_M, RAYS = 10_000.0, 1600
_RING = HORIZON_M * np.exp(2j * np.pi * np.arange(RAYS) / RAYS)[:, None]


class PeopleCloud(Output):
    """An empty cloud goes out too: the collision monitor stops the robot when a source falls silent."""

    rank = 3
    only_people = True

    def __init__(self, node: BaseNode[Any], setup: Setup) -> None:
        self._publishers = {
            make: [node.create_publisher(PointCloud2, prefix + topic, QUEUE_DEPTH) for prefix in PREFIXES]
            for topic, make in (("people_cloud", _surfaces), ("people_clearing", _horizon))
        }

    def publish(self, snapshot: Snapshot) -> None:
        for make, publishers in self._publishers.items():
            if heard := [each for each in publishers if each.get_subscription_count()]:
                points = make(snapshot).astype("<f4")
                cloud = PointCloud2(header=snapshot.timed_header, fields=_FIELDS, is_dense=True, data=octets(points))
                cloud.height, cloud.width, cloud.point_step, cloud.row_step = 1, len(points), 12, points.nbytes
                for publisher in heard:
                    publisher.publish(cloud)


def _surfaces(snapshot: Snapshot) -> Array:
    return surface_points(snapshot.result)


def _horizon(snapshot: Snapshot) -> Array:
    """A level ring. A costmap clears the cells along the ray to each point."""
    floor = snapshot.result.floor
    up = snapshot.pose[2, :3] if snapshot.pose is not None else floor.up if floor else PICTURE_UP
    first = unit(np.cross(up, np.eye(3)[np.abs(up).argmin()]))
    return np.asarray(_RING.real * first + _RING.imag * np.cross(up, first))
