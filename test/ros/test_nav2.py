"""A namespaced TF, and the nodes that `follower:=true` starts. test_closed_loop.py runs them."""

from dataclasses import replace

import pytest
import yaml
from nav2_rules import CONFIG
from ros_rig import Driver, card_tracker

from msbp_ros.bench.nodes.figures import camera_at
from msbp_ros.core.errors import InputError
from msbp_ros.ros.launching.follower import STAMPED, follower_nodes
from msbp_ros.ros.launching.pipeline import describe, with_defaults


def test_a_namespaces_tf_is_offered_and_then_taken(rig):
    tf_message = pytest.importorskip("tf2_msgs.msg", reason="run test/ros/build_tf2_msgs.py").TFMessage
    driver, node = Driver(rig), card_tracker(fixed_frame="odom")
    rig.node.create_publisher(tf_message, "tf", 1)
    rig.add(node)
    rig.said(f"set tf_namespace:={rig.namespace},", driver.send)
    remappings = describe(with_defaults("tracker", {"tf_namespace": rig.namespace}))[0].remappings
    rig.add(replace(node, remappings={**remappings, "__node": "second"}))
    frames = rig.listen(tf_message, "tf")
    rig.broadcast("odom", "eye", camera_at(0, 0), namespace=rig.namespace)
    assert "second" in rig.until(lambda: frames, driver.send)[0].transforms[0].child_frame_id
    rig.said("tracking", driver.send, "second")


def values_of(node):
    """What a node has from our file and the launch."""
    return CONFIG[f"/**/{node.name}"]["ros__parameters"] | node.parameters[-1]


def test_the_follower_reaches_the_wheels_only_through_a_monitor_that_stops_for_people():
    server, monitor, manager = follower_nodes({"fixed_frame": "world", "tf_namespace": "robot1"})
    values = values_of(monitor)
    assert server.remappings["cmd_vel"] == values["cmd_vel_in_topic"] != values["cmd_vel_out_topic"] == "cmd_vel"
    assert server.remappings["/tf"] == monitor.remappings["/tf"] == "/robot1/tf"
    assert (values["base_frame_id"], values["odom_frame_id"]) == ("base_link", "world")
    assert values_of(manager)["node_names"] == [monitor.name, server.name]
    stop, footprint = (values[name] for name in values["polygons"])
    assert stop["action_type"] == "stop" and stop["radius"] >= footprint["radius"] + 0.5
    assert stop["radius"] + 0.5 < values_of(server)["desired_distance"]
    assert [values[name]["topic"] for name in values["observation_sources"]] == ["people_cloud", "scan"]
    named = values_of(follower_nodes({"scan_topic": "/laser"})[1])
    assert named["scan.topic"] == "/laser" and named["scan.source_timeout"] > 0


@pytest.mark.parametrize(("given", "stamped"), [("", None), ("true", True), ("false", False)])
def test_the_server_and_the_monitor_agree_on_the_type_of_velocity(monkeypatch, given, stamped):
    monkeypatch.setenv("ROS_DISTRO", "jazzy")
    assert [values_of(node).get(STAMPED) for node in follower_nodes({"stamped_cmd_vel": given})[:2]] == [stamped] * 2


def test_a_file_that_was_written_for_the_server_alone_fits_the_monitor_too(tmp_path, monkeypatch):
    server = {"ros__parameters": {"base_frame": "chassis", STAMPED: True}}
    manager = {"ros__parameters": {"node_names": ["following_server"]}}
    (path := tmp_path / "nav2.yaml").write_text(
        yaml.dump({"a": {"following_server": server}, "following_manager": manager})
    )
    monkeypatch.setenv("ROS_DISTRO", "jazzy")
    _, monitor, manager = map(values_of, follower_nodes({"params_file": str(path)}))
    assert (monitor["base_frame_id"], monitor[STAMPED], manager["node_names"][0]) == (
        "chassis",
        True,
        "following_monitor",
    )
    monkeypatch.setenv("ROS_DISTRO", "humble")
    with pytest.raises(InputError, match="takes no TwistStamped"):
        follower_nodes({"params_file": str(path)})
    path.write_text("a: [")
    with pytest.raises(InputError, match="cannot be read"):
        follower_nodes({"params_file": str(path)})
