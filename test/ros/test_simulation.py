"""What `sim.launch.py` gives Gazebo and its bridge. test_closed_loop.py runs them."""

from xml.etree import ElementTree

import hall
import numpy as np
import pytest
import yaml

from msbp_ros.core.errors import InputError
from msbp_ros.ros.launching.layout import add_simulation, rviz_layout
from msbp_ros.ros.launching.pipeline import describe, with_defaults
from msbp_ros.ros.launching.simulation import simulation
from msbp_ros.sim.collada import figure_file
from msbp_ros.sim.routes import LAP_S, LEADER, WALKERS


@pytest.fixture
def simulate(tmp_path, monkeypatch):
    (tmp_path / "gz").touch(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    return lambda **given: simulation(with_defaults("sim", given), tmp_path / "sim", {"ros_gz_bridge"})


@pytest.mark.parametrize(("stamped", "kind"), [("false", "Twist"), ("true", "TwistStamped")])
def test_the_bridge_joins_the_worlds_topics_to_those_of_the_tracker_and_the_follower(simulate, stamped, kind):
    command, (bridge, *_), urdf = simulate(stamped_cmd_vel=stamped)
    with open(bridge.parameters[0]["config_file"]) as file:
        topics = {each["ros_topic_name"]: each for each in yaml.safe_load(file)}
    assert set(describe(with_defaults("sim", {}))[0].remappings.values()) <= topics.keys()
    assert topics["cmd_vel"]["ros_type_name"] == f"geometry_msgs/msg/{kind}"
    world = ElementTree.parse(command[-1])
    named = {each.text for tag in ("topic", "odom_topic", "tf_topic") for each in world.iter(tag)}
    assert {each["gz_topic_name"].split("/")[1] for each in topics.values()} == {*named, "clock"}
    layout = rviz_layout("odom", "")
    add_simulation(layout, urdf)
    assert layout["Visualization Manager"]["Displays"][-1]["Topic"]["Value"] in topics


def test_tf_has_the_camera_where_gazebo_has_it(simulate):
    command, nodes, _ = simulate(camera_height="0.25")
    pose = [*map(float, ElementTree.parse(command[-1]).findtext(".//sensor[@name='camera']/pose").split())]
    mounts = {each.arguments[-1]: each.arguments[1::2] for each in nodes if each.package == "tf2_ros"}
    assert pose[2] == 0.25 and pose[4] < -0.3 and [*map(float, mounts["camera_link"][:6])] == pose
    assert [mounts[name][6] for name in ("camera_optical_frame", "laser")] == ["camera_link", "base_link"]


def test_rviz_gets_the_furniture_where_gazebo_has_it_and_no_wall(simulate):
    origins = ElementTree.parse(simulate().urdf).findall("link[@name='odom']/visual/origin")
    places = np.array([each.get("xyz").split() for each in origins], float)
    assert len(places) == 22 and hall.from_furniture(places).max() == 0


def test_each_actors_script_is_their_route(simulate):
    for actor, walker in zip(ElementTree.parse(simulate().command[-1]).iter("actor"), WALKERS, strict=True):
        start_s, gaits = 0.0, {each.get("name"): each.findtext("filename") for each in actor.iter("animation")}
        for trajectory in actor.iter("trajectory"):
            rows = np.array([f"{at.findtext('time')} {at.findtext('pose')}".split() for at in trajectory], float)
            assert hall.from_walker(walker, start_s + rows[:, 0], rows[:, 1:3]).max() < 0.02
            assert ElementTree.parse(gaits[trajectory.get("type")]).getroot().tag.endswith("COLLADA")
            start_s += rows[-1, 0]
        assert start_s == LAP_S


def test_nobody_walks_through_furniture_or_through_somebody_else():
    routes = np.array([walker.route[:, 1:3] for walker in WALKERS])
    assert hall.from_furniture(routes.reshape(-1, 2)).min() > hall.PERSON_RADIUS_M
    assert np.linalg.norm(routes - np.roll(routes, 1, axis=0), axis=2).min() > 0.45


def test_a_figure_is_as_tall_as_it_was_asked_to_be_and_no_two_ids_clash():
    root = ElementTree.fromstring(figure_file(1.6, LEADER.colours).encode())
    heights = np.array(root.find(".//*[@id='points-array']").text.split(), float)[2::3]
    assert (heights.min(), heights.max()) == pytest.approx((0, 1.6), abs=0.01)
    ids = [each.get("id") for each in root.iterfind(".//*[@id]")]
    assert len(ids) == len(set(ids))


@pytest.mark.parametrize(
    ("text", "given", "words"),
    [
        ("<sdf", {}, "cannot be read"),
        ("<sdf><world/></sdf>", {}, "no model 'robot' with an rgbd_camera"),
        (hall.WORLD.read_text().replace("0.2 0 1.1 0 0.11 0", "0.2 0 high"), {}, "the pose of the sensor camera"),
        (hall.WORLD.read_text(), {"camera_height": "25"}, "from 0.25 to 2 metres"),
        (hall.WORLD.read_text(), {"camera_height": "low"}, "camera_height"),
    ],
    ids=range(5),
)
def test_a_bad_world_or_height_is_named(simulate, tmp_path, text, given, words):
    (world := tmp_path / "own.sdf").write_text(text)
    with pytest.raises(InputError, match=words):
        simulate(world=str(world), **given)


def test_a_missing_program_is_named(simulate, tmp_path):
    with pytest.raises(InputError, match="needs ros_gz_bridge: sudo apt install"):
        simulation({}, tmp_path, set())
    (tmp_path / "gz").unlink()
    with pytest.raises(InputError, match="needs Gazebo"):
        simulate()
