"""Our launch files under the real `ros2 launch`, which comes with a ROS install and not with PyPI's wheels."""

import os
import re
import signal
from pathlib import Path

import pytest
import yaml
from ros_rig import CARD_XYZ, TIMEOUT_S, place_of

ROOT = Path(__file__).parents[2]
# These only write down their command line.
OTHERS = {
    "opennav_following": "opennav_following",
    "nav2_collision_monitor": "collision_monitor",
    "nav2_lifecycle_manager": "lifecycle_manager",
    "rviz2": "rviz2",
}
BRINGUP = """<launch>
  <arg name="model" default="robot.urdf"/>
  <arg name="rate" default="fast"/>
  <group scoped="false">
    <push_ros_namespace namespace="{namespace}"/>
    <include file="{launch}/color.launch.py">
      <arg name="source" value="{clip}"/> <arg name="loop" value="true"/> <arg name="namespace" value="front"/>
      <arg name="visualize" value="false"/> <arg name="targets" value="{clip}/targets.yaml"/>
    </include>
    <include file="{launch}/tracker.launch.py">
      <arg name="model" value="color"/> <arg name="transport" value="pigeon"/> <arg name="namespace" value="rear"/>
    </include>
  </group>
  <timer period="0.1">
    <include file="{launch}/tracker.launch.py"> <arg name="camera" value="realsens"/> </include>
  </timer>
  <arg name="source" default="unset"/>
  <arg name="window" default="unset"/>
  <log message="the parent has $(var model) $(var rate) $(var source) $(var window)"/>
</launch>"""


@pytest.fixture
def launch(launcher, tmp_path):
    for package, executable in OTHERS.items():
        script = f'echo "$@" > {tmp_path}/part$$; mv {tmp_path}/part$$ {tmp_path}/{package}'
        launcher.install(package, executable, script)
    return launcher.start


def test_included_we_take_only_what_is_passed_leave_nothing_and_never_end_the_parent(rig, launch, card_clip, tmp_path):
    bringup, tracks = tmp_path / "robot.launch.xml", rig.tracks("front/tracks")
    bringup.write_text(BRINGUP.format(namespace=rig.namespace, launch=ROOT / "launch", clip=card_clip))
    process, output = launch(bringup)
    rig.until(lambda: process.poll() is not None or (tracks and "exit code 2" in output()))
    assert "the parent has robot.urdf fast unset unset" in output() and "did you mean 'realsense'" in output()
    os.kill(int(re.search(r"tracker_node-2\]: process started with pid \[(\d+)", output())[1]), signal.SIGKILL)
    rig.until(lambda: output().count("ready: color") == 2)
    tracks.clear()
    assert place_of(rig.until(lambda: tracks)[-1]) == pytest.approx(CARD_XYZ, abs=0.02)
    assert process.poll() is None and output().count("exit code 2") == 1


@pytest.mark.parametrize("public_only", ["", "launch"])
@pytest.mark.parametrize(("extra", "code"), [([], 0), (["transport:=pigeon"], 1)])
def test_by_itself_a_launch_ends_with_its_recording_or_with_bad_input(
    launch, card_clip, monkeypatch, extra, code, public_only
):
    monkeypatch.setenv("MSBP_PUBLIC_ONLY", public_only)
    process, output = launch(ROOT / "launch" / "color.launch.py", f"source:={card_clip}", "visualize:=false", *extra)
    assert process.wait(TIMEOUT_S) == code
    assert ("pigeon" if code else "[camera_node-1] was required") in output()


def test_show_args_describes_the_arguments(launch):
    process, output = launch(ROOT / "launch" / "follow_me.launch.py", "--show-args")
    assert process.wait(TIMEOUT_S) == 0 and "'fixed_frame'" in output() and "default: 'odom'" in output()


def test_nav2_and_rviz_are_started_with_the_robots_namespace_and_frame(rig, launch, tmp_path, monkeypatch):
    monkeypatch.setenv("WAYLAND_DISPLAY", str(tmp_path / "none"))
    robot = (f"namespace:={rig.namespace}", f"tf_namespace:={rig.namespace}", "stamped_cmd_vel:=false")
    process, output = launch(
        ROOT / "launch" / "follow_me.launch.py", "follower:=true", "rviz:=true", "managed:=true", *robot
    )
    rig.until(lambda: process.poll() is not None or all((tmp_path / package).exists() for package in OTHERS))
    assert process.poll() is None, output()
    server, monitor, _, rviz = ((tmp_path / package).read_text().split() for package in OTHERS)
    assert "cmd_vel:=cmd_vel_following" in server and "__node:=following_monitor" in monitor
    assert all(f"/tf:={rig.namespace}/tf" in each for each in (server, monitor, rviz))
    given = Path([word for word in monitor if os.path.isfile(word)][-1]).read_text()
    assert "enable_stamped_cmd_vel: false" in given and "odom_frame_id: odom" in given
    layout = yaml.safe_load(Path(rviz[rviz.index("-d") + 1]).read_text())["Visualization Manager"]
    assert layout["Displays"][0]["Offset"]["Z"] == 0


def test_a_managed_node_that_is_killed_comes_back_active(rig, launch):
    _, output = launch(
        ROOT / "launch" / "tracker.launch.py", "model:=color", "managed:=true", f"namespace:={rig.namespace}"
    )
    assert rig.change_state("tracker_node", "configure", "activate") == "active"
    os.kill(int(re.search(r"process started with pid \[(\d+)", output())[1]), signal.SIGKILL)
    rig.until(lambda: "killed while active: it has started again, and is active" in output())
