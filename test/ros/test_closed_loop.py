"""`sim.launch.py` with Gazebo, its bridge and Nav2 themselves. `pytest -s` prints the figures of the manual."""

from xml.etree import ElementTree

import hall
import numpy as np
import pytest
import yaml
from geometry_msgs.msg import PoseStamped
from ros_launcher import ROOT, need

from msbp_ros.intake.encodings import stamp_of
from msbp_ros.sim.routes import BLOCKER, CUTTER, LEADER, WALKERS

pytestmark = pytest.mark.programs
SIM = ROOT / "launch" / "sim.launch.py"
NAV2 = ("opennav_following", "nav2_collision_monitor", "nav2_lifecycle_manager", "nav2_costmap_2d")
# The leader sets off after 8 s.
END_S, STEPPED_IN_S = 128, (48.5, 51.5)
# What a robot's own file has, beside our layer: that of Nav2's bringup.
LASER = {"topic": "scan", "data_type": "LaserScan", "marking": True, "clearing": True, "max_obstacle_height": 2.0}
COSTMAP = {
    "use_sim_time": True,
    "global_frame": "odom",
    "robot_base_frame": "base_link",
    "robot_radius": 0.25,
    "rolling_window": True,
    "width": 8,
    "height": 8,
    "resolution": 0.05,
    "always_send_full_costmap": True,
    "update_frequency": 5.0,
    "publish_frequency": 2.0,
    "voxel_layer": {"plugin": "nav2_costmap_2d::VoxelLayer", "observation_sources": "scan", "z_resolution": 0.05},
    "inflation_layer": {"plugin": "nav2_costmap_2d::InflationLayer", "inflation_radius": 0.3},
}
LETHAL = 100


def start(launcher, rig, *arguments):
    need("gz", "ros_gz_bridge", "tf2_ros")
    from nav_msgs.msg import Odometry

    odometry, poses = rig.listen(Odometry, "odom"), rig.listen(PoseStamped, "person")
    namespaces = f"namespace:={rig.namespace}", f"tf_namespace:={rig.namespace}"
    process, output = launcher.start(SIM, "rviz:=false", "visualize:=false", *namespaces, *arguments)

    def run_to(end_s):
        for time_s in range(1, end_s + 1):
            rig.until(lambda at=time_s: process.poll() is not None or (odometry and stamp_of(odometry[-1]) > at))
            assert process.poll() is None, output()

    return odometry, poses, run_to, output


def start_costmap(launcher, rig, folder):
    from nav_msgs.msg import OccupancyGrid

    values = COSTMAP | {"voxel_layer": COSTMAP["voxel_layer"] | {"scan": LASER | {"topic": f"{rig.namespace}/scan"}}}
    (own := folder / "costmap.yaml").write_text(yaml.dump({"/**": {"ros__parameters": values}}))
    rules = ["__node:=local_costmap", f"__ns:={rig.namespace}/local_costmap"]
    rules += [f"{topic}:={rig.namespace}{topic}" for topic in ("/tf", "/tf_static")]
    files = ["--params-file", own, "--params-file", ROOT / "config" / "follow_me.yaml"]
    launcher.run("nav2_costmap_2d", "nav2_costmap_2d", "--ros-args", *files, *(w for r in rules for w in ("-r", r)))
    assert rig.change_state("local_costmap/local_costmap", "configure", "activate") == "active"
    return [rig.listen(OccupancyGrid, f"local_costmap/{topic}") for topic in ("people_layer", "voxel_layer", "costmap")]


def table(messages, pose_of):
    times = np.array([stamp_of(each) for each in messages])
    return times, np.array([(pose_of(each).position.x, pose_of(each).position.y) for each in messages])


def lethal_places(grid):
    cells = np.argwhere(np.reshape(grid.data, (grid.info.height, -1)).T == LETHAL)
    return (cells + 0.5) * grid.info.resolution + (grid.info.origin.position.x, grid.info.origin.position.y)


def leftovers(grids, lasers=()):
    """For each grid, of the lethal cells that are not the laser's: the longest trail, and the farthest from anybody.

    A cell's trail is the time for which it has stayed marked since somebody left it.
    The laser leaves marks of its own where a leg was last seen, with us or without.
    """
    ages, free_s, last_s = np.arange(0, 30, 0.1), {}, 0.0
    for grid in grids:
        places, now_s = lethal_places(grid), stamp_of(grid)
        cells = np.floor(places / grid.info.resolution)
        free_s, last_s = {cell: free_s.get(cell, last_s) for cell in map(tuple, cells)}, now_s
        marked_s = now_s - np.array(list(free_s.values()))
        for laser in (each for each in lasers if abs(stamp_of(each) - now_s) < 0.3):
            ours = np.linalg.norm(places[:, None] - lethal_places(laser), axis=2).min(axis=1, initial=9) > 0.01
            places, marked_s = places[ours], marked_s[ours]
        past = np.array([[each.place(max(now_s - age, 0)) for each in WALKERS] for age in ages])
        gaps = np.linalg.norm(past[:, :, None] - places, axis=-1).min(axis=1)
        yield np.minimum(ages[(gaps < 0.5).argmax(axis=0)], marked_s).max(initial=0), gaps[0].max(initial=0)


@pytest.mark.parametrize("camera_height", [0.25, 1.1])
def test_nav2_follows_the_leader_for_two_minutes_and_touches_nobody(rig, launcher, tmp_path, camera_height):
    need(*NAV2)
    from nav2_msgs.msg import CollisionMonitorState

    odometry, poses, run_to, _ = start(launcher, rig, f"camera_height:={camera_height}")
    stops = []

    def on_state(state):
        if state.action_type == state.STOP and state.polygon_name == "people_stop":
            stops.append(stamp_of(odometry[-1]))

    rig.node.create_subscription(CollisionMonitorState, "following_monitor_state", on_state, 100)
    layers, lasers, costmaps = start_costmap(launcher, rig, tmp_path)
    run_to(END_S)

    times, robot = table(odometry, lambda each: each.pose.pose)
    speeds = np.array([each.twist.twist.linear.x for each in odometry])
    leader, cutter, blocker = (hall.from_walker(each, times, robot) for each in (LEADER, CUTTER, BLOCKER))
    seen, followed = table(poses, lambda each: each.pose)
    errors = hall.from_walker(LEADER, seen, followed)
    blocked = (STEPPED_IN_S[0] < times) & (times < STEPPED_IN_S[1])
    marked = [np.linalg.norm(lethal_places(g) - LEADER.place(stamp_of(g)), axis=1).min(initial=9) < 0.3 for g in layers]
    trails = np.array([*leftovers(layers), *leftovers(costmaps[1:-1], lasers)])
    figures = {
        "driven_m": np.linalg.norm(np.diff(robot, axis=0), axis=1).sum(),
        "farthest_m": leader.max(),
        "median_error_m": np.median(errors),
        "worst_error_m": errors.max(),
        "silent_s": np.diff([*seen, END_S]).max(),
        "from_people_m": np.min([leader, cutter, blocker]) - hall.ROBOT_RADIUS_M - hall.PERSON_RADIUS_M,
        "from_furniture_m": hall.from_furniture(robot).min() - hall.ROBOT_RADIUS_M,
        "stepped_in_m": blocker[blocked].min() - hall.CAMERA_AHEAD_M,
        "blocked_m_s": np.abs(speeds[blocked]).max(),
        "leader_marked": np.mean(marked),
        "trail_s": trails[:, 0].max(),
        "farthest_cell_m": trails[:, 1].max(),
    }
    print(camera_height, *(f"{name} {value:.2f}" for name, value in figures.items()))

    assert figures["driven_m"] > 30 and figures["farthest_m"] < 4.5 and leader[-1] < 2.2
    assert figures["worst_error_m"] < 0.4 and figures["median_error_m"] < 0.1 and figures["silent_s"] < 7
    assert figures["from_people_m"] > 0 and figures["from_furniture_m"] > 0
    # Both strangers came between the two, and the second was at half a metre from a robot that had been driving.
    assert (cutter < leader - 0.4).any() and figures["stepped_in_m"] < 0.6
    assert speeds[np.searchsorted(times, STEPPED_IN_S[0] - 1.5)] > 0.2 and figures["blocked_m_s"] < 0.05
    assert any(abs(time_s - STEPPED_IN_S[0]) < 1.5 for time_s in stops)
    assert figures["leader_marked"] > 0.8 and figures["trail_s"] < 2 and figures["farthest_cell_m"] < 1.2


def test_poses_are_right_under_the_header_that_gazebo_sends_by_default(rig, launcher, tmp_path):
    world = ElementTree.parse(hall.WORLD)
    sensor = world.find(".//sensor[@name='camera']")
    sensor.remove(sensor.find("gz_frame_id"))
    sensor.find("camera").remove(sensor.find("camera/optical_frame_id"))
    world.write(plain := tmp_path / "plain.sdf")
    _, poses, run_to, output = start(launcher, rig, f"world:={plain}", "follower:=false")
    run_to(6)
    assert len(poses) > 20 and hall.from_walker(LEADER, *table(poses, lambda each: each.pose)).max() < 0.1
    assert all(0.8 < each.pose.position.z < 1.05 for each in poses)
    assert sum("robot/base_link/camera" in line and "WARN" in line for line in output().splitlines()) == 1
