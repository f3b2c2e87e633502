"""Real nodes over DDS, and a camera driver to feed them. Everything waits for a condition, never for a time."""

import array
import json
import re
import subprocess
import time
import uuid
from types import SimpleNamespace

import numpy as np
import wire_images as wire
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import TransformStamped
from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState, GetState
from rcl_interfaces.srv import SetParameters
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.qos import QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import CameraInfo, CompressedImage, Image, PointCloud2, PointField
from std_msgs.msg import String
from std_srvs.srv import Trigger
from stereo_msgs.msg import DisparityImage

from msbp_ros.core.errors import InputError
from msbp_ros.intake.encodings import stamp_of
from msbp_ros.intake.topics import info_topic
from msbp_ros.ros.base.node import LATCHED
from msbp_ros.ros.camera_node import CameraNode
from msbp_ros.ros.fusion_node import FusionNode
from msbp_ros.ros.launching import processes
from msbp_ros.ros.launching.pipeline import CAMERA, FUSION, TRACKER, VISUALIZATION, NodeSpec
from msbp_ros.ros.messages import geometry
from msbp_ros.ros.messages.tracks import points_of
from msbp_ros.ros.tracker_node import TrackerNode
from msbp_ros.ros.visualization_node import VisualizationNode

# Long enough to compile kernels on a busy computer. Only a failing test waits this long.
TIMEOUT_S = 240
NODES = {CAMERA: CameraNode, TRACKER: TrackerNode, VISUALIZATION: VisualizationNode, FUSION: FusionNode}

# A red card with a yellow middle, 1.2 m away and off the axis, before a wall at 3 m.
WIDTH, HEIGHT, FOCAL_PX = 160, 120, 150.0
TARGETS = "{targets: [{name: card, box: [100, 24, 32, 32]}]}"
CARD_UV = (115.5, 39.5)
CARD_XYZ = (36 * 1.2 / FOCAL_PX, -20 * 1.2 / FOCAL_PX, 1.2)
PICTURE = np.random.default_rng(0).integers(60, 90, (HEIGHT, WIDTH, 3), np.uint8)
PICTURE[24:56, 100:132], PICTURE[34:46, 110:122] = (30, 30, 230), (40, 230, 240)
METRES = np.full((HEIGHT, WIDTH), 3.0)
METRES[24:56, 100:132] = 1.2
INFO = wire.info(WIDTH, HEIGHT, FOCAL_PX)


def as_message(fields, message=None):
    """A message of `wire_images` as the real thing."""
    if message is None:
        kinds = {
            "format": CompressedImage,
            "encoding": Image,
            "k": CameraInfo,
            "f": DisparityImage,
            "fields": PointCloud2,
        }
        message = next(kind() for mark, kind in kinds.items() if hasattr(fields, mark))
    for name, value in vars(fields).items():
        if isinstance(value, SimpleNamespace):
            as_message(value, getattr(message, name))
        elif name == "fields":
            message.fields = [PointField(**vars(field)) for field in value]
        else:
            setattr(message, name, array.array("B", value) if name == "data" else value)
    return message


def spec(executable, remappings=(), **parameters):
    sim_time = parameters.pop("use_sim_time", False)
    texts = {name: str(value) for name, value in parameters.items()}
    return NodeSpec(executable, parameters=texts, remappings=dict(remappings), use_sim_time=sim_time)


def card_tracker(**parameters):
    return spec(TRACKER, **{"model": "color", "targets": TARGETS, **parameters})


def place_of(tracks):
    return [points_of(tracks)[axis][0] for axis in "xyz"]


class Rig:
    """One test's nodes, in a namespace of their own. `node` is the test's own end of every topic."""

    def __init__(self, log_folder):
        self.namespace = f"/t{uuid.uuid4().hex[:8]}"
        self.node = Node("test", namespace=self.namespace)
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(self.node)
        self._nodes, self._processes, self._broadcasters = [], [], {}
        self._log = log_folder / "nodes.log"
        self._reports = self.listen(DiagnosticArray, "/diagnostics")

    def add(self, node_spec, *words):
        """Run a node in this process."""
        node = NODES[node_spec.executable](cli_args=[*processes.ros_arguments(self._placed(node_spec)), *words])
        self._nodes.append(node)
        self._executor.add_node(node)
        return node

    def host(self, node):
        """Spin a plain node of the test's own."""
        node.close = lambda: None
        self._nodes.append(node)
        self._executor.add_node(node)

    def spawn(self, node_spec):
        """Run a node as a process."""
        with self._log.open("ab") as log:
            self._processes.append(processes.start(self._placed(node_spec), stdout=log, stderr=subprocess.STDOUT))
        return self._processes[-1]

    @property
    def log(self):
        return self._log.read_text() if self._log.exists() else ""

    def listen(self, kind, topic, qos=100):
        """The list that a topic's messages will go into."""
        messages = []
        self.node.create_subscription(kind, topic, messages.append, qos)
        return messages

    def tracks(self, topic="tracks"):
        return self.listen(PointCloud2, topic)

    def models(self):
        models = []
        self.node.create_subscription(String, "model", lambda text: models.append(json.loads(text.data)), LATCHED)
        return models

    def until(self, condition, meanwhile=None, period_s=1 / 30):
        """Spin until `condition` holds, and give its value. `meanwhile` is called at each period."""
        deadline, due = time.monotonic() + TIMEOUT_S, 0
        while not (value := condition()):
            assert time.monotonic() < deadline, (
                f"timed out: {[each.message for each in self.statuses()[-3:]]} {self.log}"
            )
            if meanwhile and time.monotonic() >= due:
                meanwhile()
                due = time.monotonic() + period_s
            self._executor.spin_once(0.005)
        return value

    def statuses(self, node=""):
        prefix = f"{self.namespace[1:]}/{node}"
        return [each for report in self._reports for each in report.status if each.name.startswith(prefix)]

    def said(self, words="", meanwhile=None, node=TRACKER):
        """The next status on /diagnostics that holds `words`, with its values as a dict."""
        self._reports.clear()
        status = self.until(lambda: [each for each in self.statuses(node) if words in each.message], meanwhile)[0]
        values = {each.key: float(each.value) for each in status.values}
        return SimpleNamespace(level=status.level, message=status.message, **values)

    def call(self, kind, name, **request):
        client = self.node.create_client(kind, name)
        self.until(client.service_is_ready)
        future = client.call_async(kind.Request(**request))
        self.until(future.done)
        self.node.destroy_client(client)
        return future.result()

    def trigger(self, name):
        return self.call(Trigger, name)

    def change_state(self, node, *transitions):
        """The state that the node ends in."""
        for each in transitions:
            number = getattr(Transition, f"TRANSITION_{each.upper()}")
            self.call(ChangeState, f"{node}/change_state", transition=Transition(id=number))
        return self.call(GetState, f"{node}/get_state").current_state.label

    def set_parameter(self, name, value, node=TRACKER):
        parameters = [Parameter(name, value=value).to_parameter_msg()]
        return self.call(SetParameters, f"{node}/set_parameters", parameters=parameters).results[0]

    def broadcast(self, parent, child, pose, stamp=None, namespace=""):
        """Send a position and a quaternion to TF; without a stamp, as a static transform."""
        from tf2_msgs.msg import TFMessage

        topic = namespace + ("/tf_static" if stamp is None else "/tf")
        key = (topic, child) if stamp is None else topic
        if key not in self._broadcasters:
            self._broadcasters[key] = self.node.create_publisher(TFMessage, topic, LATCHED if stamp is None else 100)
        message = as_message(SimpleNamespace(header=wire.header(stamp or 0, parent)), TransformStamped())
        message.child_frame_id, placed = child, geometry.pose(pose[:3], pose[3:])
        message.transform.translation, message.transform.rotation = geometry.vector(pose[:3]), placed.orientation
        self._broadcasters[key].publish(TFMessage(transforms=[message]))

    def tell(self, kind, topic, *messages):
        """Publish, once somebody listens."""
        publisher = self.node.create_publisher(kind, topic, 20)
        self.until(publisher.get_subscription_count)
        for message in messages:
            publisher.publish(message)

    def close(self):
        processes.stop(self._processes)
        self._executor.shutdown()
        for node in self._nodes:
            node.close()
            node.destroy_node()
        self.node.destroy_node()

    def _placed(self, node_spec):
        return NodeSpec(**{**vars(node_spec), "namespace": f"{self.namespace}/{node_spec.namespace}"})


class Driver:
    """Publishes `images` and `infos`, each by topic. A test may change either between two frames."""

    def __init__(self, rig, images=None, info=INFO, reliable=True):
        self.images = images or {"image_raw": wire.image(PICTURE), "depth/image_raw": wire.depth(METRES)}
        self.infos = {
            info_topic(topic): info for topic in self.images if info and not re.search("disparity|points", topic)
        }
        self.frame_ids, self.offsets_s = {}, {}
        self.stamp, self.step_s = 100.0, 1 / 30
        self._rig, self._publishers = rig, {}
        policy = ReliabilityPolicy.RELIABLE if reliable else ReliabilityPolicy.BEST_EFFORT
        for topic, fields in (self.infos | self.images).items():
            qos = QoSProfile(depth=50, reliability=policy)
            self._publishers[topic] = rig.node.create_publisher(type(as_message(fields)), topic, qos)

    def connected(self, subscribers=1):
        self._rig.until(lambda: all(each.get_subscription_count() >= subscribers for each in self._publishers.values()))
        return self

    def send(self, leave_out=()):
        self.stamp += self.step_s
        for topic, fields in (self.infos | self.images).items():
            if topic not in leave_out:
                fields.header = wire.header(self.stamp + self.offsets_s.get(topic, 0), self.frame_ids.get(topic, "eye"))
                self._publishers[topic].publish(as_message(fields))

    def track(self, tracks, count=1):
        """Send frames until `count` tracks have come for frames sent from now on, and give the last."""
        first, seen = self.stamp + self.step_s / 2, len(tracks)

        def fresh():
            return [each for each in tracks[seen:] if stamp_of(each) >= first]

        self._rig.until(lambda: len(fresh()) >= count, self.send)
        return fresh()[-1]

    def unplug(self):
        for publisher in self._publishers.values():
            self._rig.node.destroy_publisher(publisher)


class Webcam:
    """Stands in for a Video4Linux device, which test machines lack."""

    def __init__(self):
        self.plugged_in, self.held = True, False
        self.set = lambda *_: None

    def open(self, _):
        if not self.plugged_in:
            raise InputError("unplugged")
        self.held = True
        return self

    def release(self):
        self.held = False

    def get(self, key):
        return 30.0

    def grab(self):
        time.sleep(1 / 30)
        return self.plugged_in

    def retrieve(self):
        return True, PICTURE
