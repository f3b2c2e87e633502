"""Which nodes run, with which parameters and topics: one plain description, free of ROS imports.

`ros2 launch` (through `launching`) and `msbp live` (through `processes`) both start what `describe` gives.
"""

import os
import re
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from importlib import import_module
from typing import Any

from msbp_ros.core.addresses import environment_for, is_stream, redacted
from msbp_ros.core.errors import InputError, unknown
from msbp_ros.core.settings import Declaration, declarations
from msbp_ros.formats.config import Config, files_read, load_config, share_folder
from msbp_ros.formats.overwriting import refuse_overwriting
from msbp_ros.formats.text import typed
from msbp_ros.ros.launching.drivers import DRIVERS, usual_topics
from msbp_ros.trackers.registry import MODELS, tracker_class

CAMERA, TRACKER, VISUALIZATION, FUSION = "camera_node", "tracker_node", "visualization_node", "fusion_node"

# Each argument and its meaning. One left empty takes its node's default.
ARGUMENTS = {
    "source": "A camera index or device, realsense, a video, a folder of images, a clip folder, a bag, or demo",
    "camera": "In place of a source, a driver: realsense, zed, oak, orbbec, gazebo, usb_cam or stereo_image_proc",
    "image_topic": "In place of a source, a driver's colour or left image",
    "depth_topic": "Its depth image",
    "disparity_topic": "Its disparity image",
    "right_topic": "Its right image",
    "points_topic": "Its organised point cloud, which needs no image",
    "transport": "raw, or compressed for a slow link",
    "pair_by": "stamp, or arrival for a driver whose clocks disagree",
    "calibration": "The source's (left) calibration file",
    "right": "The right camera or recording of a stereo source",
    "right_calibration": "The right calibration file",
    "side_by_side": "Each image of the source holds the left and the right view",
    "size": "The image size to ask of a camera, such as 1280x720",
    "rate": "The rate to ask of a camera, in Hz",
    "topics": "The image topics of a bag that is the source, between commas",
    "frame_id": "The optical frame of the source's images",
    "speed": "How fast a recording plays",
    "loop": "Play a recording again and again",
    "lockstep": "Slow a recording down wherever the tracker would skip a frame",
    "model": "body, upper_body, lattice, articulated or color",
    "solver": "One of the model's solvers",
    "config": "A file of settings, or a preset such as upper_body_paper",
    "set": "Settings as KEY=VALUE, between commas",
    "targets": "A targets file",
    "out": "A tracks.csv to write",
    "fixed_frame": "A TF frame that stands still, with z up, such as odom",
    "optical_frame": "The TF frame of the optical axes, where the images' header names another",
    "tf_namespace": "The namespace of tf and tf_static, for a Nav2 that runs in one",
    "follow_id": "Whose pose is on the topic person; -1 takes the nearest",
    "follow_by": "Whom a follow_id of -1 takes: the nearest, or with raised_hand whoever calls",
    "follower": "Start Nav2's following server, behind a collision monitor",
    "scan_topic": "The laser without which the follower does not drive",
    "stamped_cmd_vel": "Whether the follower's cmd_vel is a TwistStamped; by default as the distro's Nav2 has it",
    "hri": "Publish ROS4HRI's bodies",
    "inputs": "In place of a tracker, fuse the trackers in these namespaces, between commas",
    "visualize": "Start the visualization node",
    "window": "Show the overlay in a window",
    "video": "A video of the overlay to write",
    "plane_distance": "Where markers lie when there is no depth, in metres",
    "rviz": "Start RViz, if it is installed",
    "namespace": "The namespace of the nodes and their topics",
    "params_file": "A file of parameters for all the nodes, which the other arguments override",
    "managed": "Wait for the lifecycle's configure and activate",
    "use_sim_time": "Take the time from /clock",
}

# What each launch file sets, by its name.
_ON_WEBCAM = {"source": "0", "visualize": "true"}
USES = {
    "demo": {"source": "demo", "loop": "true", "visualize": "true", "rviz": "true"},
    "stereo_camera": {**_ON_WEBCAM, "side_by_side": "true", "rviz": "true"},
    "depth_camera": {"camera": "realsense", "visualize": "true", "rviz": "true"},
    "tracker": {"visualize": "false"},
    "body": {"camera": "realsense", "model": "body", "visualize": "true", "rviz": "true"},
    "follow_me": {"camera": "realsense", "model": "body", "fixed_frame": "odom"},
    "sim": {
        "camera": "gazebo",
        "model": "body",
        "fixed_frame": "odom",
        "use_sim_time": "true",
        "follower": "true",
        "scan_topic": "scan",
        "stamped_cmd_vel": "false",
        "visualize": "true",
        "window": "false",
        "rviz": "true",
    },
    "fusion": {"window": "false"},
    "lattice": {**_ON_WEBCAM, "model": "lattice"},
    "articulated": {**_ON_WEBCAM, "model": "articulated"},
    "color": {**_ON_WEBCAM, "model": "color"},
}

_TOPICS = {
    "image_topic": "image_raw",
    "depth_topic": "depth/image_raw",
    "disparity_topic": "disparity",
    "right_topic": "right/image_raw",
    "points_topic": "points",
}
_FILES = ("source", "right", "calibration", "right_calibration", "targets", "params_file")
_OWN_TRANSPORTS = ("FASTRTPS_DEFAULT_PROFILES_FILE", "FASTDDS_DEFAULT_PROFILES_FILE", "FASTDDS_BUILTIN_TRANSPORTS")


@dataclass(frozen=True)
class NodeSpec:
    """One process. Its node has the executable's name, and reads each parameter from text."""

    executable: str
    namespace: str = ""
    parameters: Mapping[str, str] = field(default_factory=dict)
    remappings: Mapping[str, str] = field(default_factory=dict)
    environment: Mapping[str, str] = field(default_factory=dict)
    use_sim_time: bool | None = None
    params_file: str = ""

    @property
    def may_restart(self) -> bool:
        """A node that writes a file would overwrite it on a second start."""
        return not self.parameters.keys() & {"out", "video"}


def describe(arguments: Mapping[str, str], also_wait_for: Sequence[str] = ()) -> list[NodeSpec]:
    """The nodes for `ARGUMENTS`. A recording plays once they, and any nodes in `also_wait_for`, listen."""
    for name in arguments.keys() - ARGUMENTS.keys():
        raise unknown("argument", name, ARGUMENTS)
    given = {name: value for name, value in arguments.items() if value}
    driver = given.get("camera", "").lower()
    if driver and driver not in DRIVERS:
        raise unknown("camera", driver, DRIVERS)
    given = usual_topics(driver) | ({"driver": driver} if driver else {}) | given
    topics = {topic: given[name] for name, topic in _TOPICS.items() if name in given}
    remappings = topics | tf_remappings(given)

    if (params_file := os.path.expanduser(given.get("params_file", ""))) and not os.path.isfile(params_file):
        raise InputError(f"there is no file {params_file}: give params_file a ROS parameter file")

    for name in (name for name, value in given.items() if typed(value) != value):
        raise InputError(f"{name} is '{typed(given[name])}', and ROS takes only UTF-8: rename it")
    if given.keys() & {"out", "video"}:
        inputs = [given.get(name) for name in _FILES if given.get(name) != "demo"]
        inputs_of_tracker = files_read(given.get("config"), _settings(given).get("detector"))
        refuse_overwriting((given.get("out"), given.get("video")), [*inputs, *inputs_of_tracker])

    def chosen(*names: str) -> dict[str, str]:
        return {name: given[name] for name in names if name in given}

    def node(executable: str, parameters: Mapping[str, str], environment: Mapping[str, str]) -> NodeSpec:
        threads = {name: "1" for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS") if name not in os.environ}
        sim_time = is_on(given, "use_sim_time") if "use_sim_time" in given else None
        own, variables = {**parameters, **chosen("managed")}, {**threads, **environment}
        return NodeSpec(executable, given.get("namespace", ""), own, remappings, variables, sim_time, params_file)

    outputs = _settings(given) | chosen("fixed_frame", "follow_id", "follow_by", "hri")
    tracker = chosen("model", "solver", "config", "targets", "out", "transport", "pair_by", "driver", "optical_frame")
    if is_on(given, "lockstep") and "detector" in outputs:
        outputs.setdefault("detector_timing", "wait")
    nodes = [
        node(FUSION, outputs | chosen("inputs"), {}) if "inputs" in given else node(TRACKER, outputs | tracker, {})
    ]
    if is_on(given, "visualize"):
        nodes.append(node(VISUALIZATION, chosen("window", "video", "plane_distance", "transport", "driver"), {}))
    if "source" in given and not topics:
        camera = chosen("source", "calibration", "right", "right_calibration", "rate", "topics", "targets")
        camera |= chosen("speed", "loop", "lockstep", "frame_id") | _size(given.get("size"))
        camera |= {} if "right" in given else chosen("side_by_side")
        if model := given.get("model") or load_config(given.get("config")).model:
            camera["model"] = model
        camera["wait_for"] = ",".join([*(each.executable for each in nodes), *also_wait_for])
        # A command line and a parameter file end up in logs, so a stream's password goes by the environment.
        streams = {name: camera[name] for name in ("source", "right") if is_stream(camera.get(name))}
        camera |= {name: redacted(address) for name, address in streams.items()}
        nodes.insert(0, node(CAMERA, camera, large_image_environment() | environment_for(*streams.values())))
    return nodes


def with_defaults(use: str, passed: Mapping[str, str]) -> dict[str, str]:
    """The arguments of a launch file. A source or cloud that is passed replaces the driver that it would use."""
    arguments = USES[use] | dict(passed)
    if (passed.get("source") or passed.get("points_topic")) and "camera" not in passed:
        arguments.pop("camera", None)
    if use == "fusion" and not arguments.get("inputs"):
        raise InputError("fusion needs the trackers' namespaces: add inputs:=front,rear")
    return arguments


def check_settings(arguments: Mapping[str, str]) -> None:
    """Refuse a wrong key in `set`, which a node would ignore as some other node's parameter."""
    if not (settings := _settings(arguments)):
        return
    # By name, since these bring ROS and numba with them.
    if arguments.get("inputs"):
        groups = [import_module(f"msbp_ros.ros.{FUSION}").FusionOptions()]
    else:
        named = arguments.get("model") or load_config(arguments.get("config") or None).model
        models = [named.lower()] if named else MODELS if arguments.get("params_file") else ["upper_body"]
        groups = [
            import_module(f"msbp_ros.ros.{TRACKER}").TrackerOptions(),
            *(tracker_class(m).defaults for m in models),
        ]
    known = [key for group in groups for key in declarations(group)]
    for key in settings.keys() - {*known, "use_sim_time"}:
        raise unknown("setting", key, known)


def tf_remappings(arguments: Mapping[str, str]) -> dict[str, str]:
    """`namespace` leaves TF alone, since the cameras of one robot share it."""
    if not (namespace := arguments.get("tf_namespace", "").strip("/")):
        return {}
    if not re.fullmatch(r"[A-Za-z_]\w*(/[A-Za-z_]\w*)*", namespace, re.ASCII):
        raise InputError(f"tf_namespace is '{arguments['tf_namespace']}': give a namespace, such as /robot1")
    return {topic: f"/{namespace}{topic}" for topic in ("/tf", "/tf_static")}


def is_on(arguments: Mapping[str, str], name: str) -> bool:
    """The value of a true-or-false argument."""
    return bool(Declaration(False, name).parse(name, arguments.get(name) or False))


def large_image_environment() -> dict[str, str]:
    """What gives a publisher of images our Fast DDS profile, unless the user has chosen the transports."""
    # Humble keeps to loopback by a transport of its own, which the profile's would get around.
    if os.environ.get("ROS_LOCALHOST_ONLY") == "1" or any(map(os.environ.get, _OWN_TRANSPORTS)):
        return {}
    return dict([large_image_profile()])


def large_image_profile() -> tuple[str, str]:
    """The variable that this Fast DDS reads a profile from (up to Jazzy it was called Fast RTPS), and our profile."""
    prefixes = [*os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep), sys.prefix]
    old = any(os.path.isdir(f"{prefix}/share/fastrtps") for prefix in prefixes)
    return f"{'FASTRTPS' if old else 'FASTDDS'}_DEFAULT_PROFILES_FILE", str(share_folder() / "config/large_images.xml")


def _settings(arguments: Mapping[str, str]) -> dict[str, Any]:
    return dict(Config().overridden(filter(None, map(str.strip, arguments.get("set", "").split(",")))).values)


def _size(text: str | None) -> dict[str, str]:
    if text is None:
        return {}
    if not (sides := re.fullmatch(r"(?P<width>\d+)x(?P<height>\d+)", text.lower())):
        raise InputError(f"the size is '{text}': write it as 1280x720")
    return sides.groupdict()
