import fcntl
import os
import shutil
import subprocess
import tempfile
from importlib.util import find_spec

import numpy as np
import pytest

# As on Humble, assigning a wrong type to a message's field is an error.
os.environ["ROS_PYTHON_CHECK_FIELDS"] = "1"

if find_spec("rclpy") is None:
    collect_ignore_glob = ["test_*.py"]


@pytest.fixture(scope="session", autouse=True)
def domain():
    """DDS and Gazebo on loopback, apart from other runs of these tests, and no windows on the user's screen."""
    with pytest.MonkeyPatch.context() as patch:
        if os.environ.get("ROS_DISTRO") == "humble":
            patch.setenv("ROS_LOCALHOST_ONLY", "1")
        patch.setenv("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST")
        patch.setenv("GZ_IP", "127.0.0.1")
        patch.setenv("GZ_PARTITION", f"msbp-{os.getpid()}")
        for name in ("DISPLAY", "WAYLAND_DISPLAY", "ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER"):
            patch.delenv(name, raising=False)
        for number in range(71, 100):
            with open(f"{tempfile.gettempdir()}/msbp_ros-{os.getuid()}-domain-{number}", "w") as lock:
                try:
                    fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                except BlockingIOError:
                    continue
                patch.setenv("ROS_DOMAIN_ID", str(number))
                yield number
                return


@pytest.fixture(scope="session")
def ros(domain):
    import rclpy
    from rclpy.signals import SignalHandlerOptions

    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    yield
    rclpy.shutdown()


@pytest.fixture
def rig(ros, tmp_path):
    from ros_rig import Rig

    rig = Rig(tmp_path)
    yield rig
    rig.close()


@pytest.fixture
def screenshot(tmp_path, monkeypatch):
    """Starts a screen of 1280 x 800 for the test. Gives what takes its picture, as BGR."""
    if not (shutil.which("Xvfb") and shutil.which("xdotool")):
        pytest.skip("needs Xvfb and xdotool")
    read, write = os.pipe()
    command = ["Xvfb", "-displayfd", str(write), "-nolisten", "tcp", "-noreset", "-screen", "0", "1280x800x24"]
    command += ["-fbdir", str(tmp_path)]
    with subprocess.Popen(command, pass_fds=[write], stderr=subprocess.DEVNULL) as server, open(read) as answer:
        os.close(write)
        try:
            monkeypatch.setenv("DISPLAY", f":{answer.readline().strip()}")
            yield lambda: np.fromfile(tmp_path / "Xvfb_screen0", np.uint8)[-1280 * 800 * 4 :].reshape(800, -1, 4)[
                ..., :3
            ]
        finally:
            server.terminate()


@pytest.fixture
def launcher(tmp_path):
    from ros_launcher import Launcher

    if not find_spec("ros2launch") or not shutil.which("ros2"):
        pytest.skip("needs `ros2 launch`, which comes with a ROS install")
    launcher = Launcher(tmp_path)
    yield launcher
    launcher.close()


@pytest.fixture
def card_clip(tmp_path):
    """A clip folder of the rig's scene: ten frames at 20 Hz."""
    import ros_rig as scene

    from msbp_ros.formats.clip_writer import ClipWriter
    from msbp_ros.intake.encodings import decode_camera
    from msbp_ros.vision.frame import Frame

    writer = ClipWriter(tmp_path / "clip")
    for index in range(10):
        writer.write(Frame(index / 20, scene.PICTURE, scene.METRES, decode_camera(scene.INFO)))
    (tmp_path / "clip" / "targets.yaml").write_text(scene.TARGETS)
    return tmp_path / "clip"
