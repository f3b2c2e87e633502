"""The nodes of Nav2 that `follower:=true` starts. Free of ROS imports."""

import os
from collections.abc import Mapping
from typing import Any, NamedTuple

import yaml

from msbp_ros.core.errors import InputError
from msbp_ros.formats.config import share_folder
from msbp_ros.ros.launching.pipeline import is_on, tf_remappings

SERVER, MONITOR, MANAGER = "following_server", "following_monitor", "following_manager"
RELEASES = (
    "opennav_following is in Nav2 for Lyrical, and for Jazzy from 1.3.13. Humble has it as source in "
    "open-navigation/opennav_docking, and Kilted not at all"
)
NO_LASER = "without a laser on `scan`, the follower keeps clear of people only: scan_topic:= makes it wait for one"
SCAN_TIMEOUT_S = 1.0
STAMPED = "enable_stamped_cmd_vel"


class OtherNode(NamedTuple):
    """One process of another package. `parameters` are files and values, of which the later override."""

    package: str
    executable: str
    name: str
    parameters: list[str | dict[str, Any]]
    remappings: dict[str, str]
    arguments: tuple[str, ...] = ()


def follower_nodes(arguments: Mapping[str, str]) -> list[OtherNode]:
    """The following server, which moves nothing until it is sent a goal, and only through the collision monitor."""
    files = [str(share_folder() / "config" / "follow_me.yaml")]
    files += filter(None, [os.path.expanduser(arguments.get("params_file", ""))])
    own: dict[str, Any] = {"fixed_frame": arguments["fixed_frame"]} if arguments.get("fixed_frame") else {}
    own |= {STAMPED: is_on(arguments, "stamped_cmd_vel")} if arguments.get("stamped_cmd_vel") else {}
    server = _parameters(files, SERVER) | own
    if server.get(STAMPED) and os.environ.get("ROS_DISTRO") == "humble":
        raise InputError("Humble's collision monitor takes no TwistStamped: set stamped_cmd_vel:=false")
    monitor = {"base_frame_id": server["base_frame"], "odom_frame_id": server["fixed_frame"]}
    monitor |= {STAMPED: server[STAMPED]} if STAMPED in server else {}
    if arguments.get("scan_topic"):
        monitor |= {"scan.topic": arguments["scan_topic"], "scan.source_timeout": SCAN_TIMEOUT_S}
    tf, wish = tf_remappings(arguments), {"cmd_vel": _parameters(files, MONITOR)["cmd_vel_in_topic"]}
    # A file that was written for the server alone must not leave the monitor unstarted.
    managed = [*dict.fromkeys([MONITOR, *_parameters(files, MANAGER)["node_names"]])]
    return [
        OtherNode("opennav_following", "opennav_following", SERVER, [*files, own], tf | wish),
        OtherNode("nav2_collision_monitor", "collision_monitor", MONITOR, [*files, monitor], tf),
        OtherNode("nav2_lifecycle_manager", "lifecycle_manager", MANAGER, [*files, {"node_names": managed}], {}),
    ]


def _parameters(files: list[str], node: str) -> dict[str, Any]:
    """What the files give a node of that name, in any namespace."""
    values: dict[str, Any] = {}

    def collect(entries: Any, name: str) -> None:
        for key, value in entries.items() if isinstance(entries, dict) else ():
            if key != "ros__parameters":
                collect(value, str(key).rpartition("/")[2])
            elif name in (node, "*", "**") and isinstance(value, dict):
                values.update(value)

    for path in files:
        try:
            with open(path, "rb") as file:
                collect(yaml.safe_load(file), "")
        except (OSError, yaml.YAMLError, RecursionError) as error:
            raise InputError(f"{path} cannot be read ({error}): give params_file a ROS parameter file") from None
    return values
