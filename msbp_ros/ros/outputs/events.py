"""`events`: JSON, one message when a gesture or a fall starts and one when it ends."""

import json
from typing import Any

import numpy as np
from std_msgs.msg import String

from msbp_ros.ros.base.node import BaseNode
from msbp_ros.ros.outputs.output import Output, Setup, Snapshot
from msbp_ros.world.events import Events
from msbp_ros.world.rigid import moved

# Enough for the largest crowd to change its gestures in one frame.
QUEUE_DEPTH = 128


class EventMessages(Output):
    """An alarm does not wait for TF: without the fixed frame, the place is in the image's."""

    rank = 2
    only_body = True

    def __init__(self, node: BaseNode[Any], setup: Setup) -> None:
        self._node, self._events = node, Events()
        self._publisher = node.create_publisher(String, "events", QUEUE_DEPTH)

    def publish(self, snapshot: Snapshot) -> None:
        for name, phase, person in self._events.update(snapshot.people):
            header, move = snapshot.steady(self._node.options.fixed_frame) or (snapshot.timed_header, np.eye(4))
            entries = {
                "event": name,
                "phase": phase,
                "id": int(person.id),
                "state": person.state.value,
                "stamp": header.stamp.sec + 1e-9 * header.stamp.nanosec,
                "frame_id": header.frame_id,
                "position": moved(move, person.position).round(3).tolist(),
            }
            self._publisher.publish(String(data=json.dumps(entries)))
