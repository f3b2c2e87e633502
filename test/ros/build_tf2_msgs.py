"""Generate `tf2_msgs` into the virtual environment that runs this, so that tests can read /tf.

PyPI's ROS wheels lack that package, whose one message has one field. Needs cmake and a C++ compiler.
Does nothing where `tf2_msgs` is there already, as it is with a real ROS.
"""

import re
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from importlib import metadata, util
from pathlib import Path

import numpy as np

GENERATORS = (
    *("ament-cmake", "ament-cmake-include-directories", "ament-package"),
    *("ament-cmake-ros", "ament-cmake-gmock", "ament-cmake-gtest", "ament-cmake-pytest"),
    *("rosidl-default-generators", "rosidl-core-generators"),
)
SOURCES = {
    "msg/TFMessage.msg": "geometry_msgs/TransformStamped[] transforms\n",
    "CMakeLists.txt": """cmake_minimum_required(VERSION 3.16)
project(tf2_msgs)
foreach(needed ament_cmake rosidl_default_generators geometry_msgs)
  find_package(${needed} REQUIRED)
endforeach()
rosidl_generate_interfaces(tf2_msgs msg/TFMessage.msg DEPENDENCIES geometry_msgs)
ament_package()
""",
    "package.xml": """<package format="3">
  <name>tf2_msgs</name>
  <version>0.0.0</version>
  <description>The message on /tf, for tests</description>
  <maintainer email="maintainers@example.org">The msbp_ros maintainers</maintainer>
  <license>Apache-2.0</license>
  <member_of_group>rosidl_interface_packages</member_of_group>
</package>
""",
}


def run(*command):
    done = subprocess.run([str(word) for word in command], capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"{done.stdout[-3000:]}{done.stderr[-3000:]}\ncould not generate tf2_msgs")


def install_generators():
    names = {each.metadata["Name"].replace("_", "-") for each in metadata.distributions()}
    if "ros-jazzy-rclpy" in names:
        wheels = [f"ros-jazzy-{name}" for name in (*GENERATORS, "python-cmake-module")]
    else:
        wheels = [f"ros-{name}" for name in (*GENERATORS, "ament-cmake-ros-core")]
    run(sys.executable, "-m", "pip", "install", "catkin-pkg", *wheels)


def point_cmake_files_here():
    """The wheels' CMake files name the Python and NumPy of the machine that built them."""

    def here(found):
        return np.get_include() if "numpy" in found[0] else sysconfig.get_path("include")

    for path in Path(sys.prefix).glob("share/*/cmake/*.cmake"):
        text, count = re.subn(r'/opt/python/[^;"\s]*include[^;"\s]*', here, path.read_text())
        if count:
            path.write_text(text)


def build(folder):
    for name, text in SOURCES.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text)
    options = {
        "CMAKE_INSTALL_PREFIX": sys.prefix,
        "CMAKE_PREFIX_PATH": sys.prefix,
        "Python3_EXECUTABLE": sys.executable,
        "PYTHON_INSTALL_DIR": Path(sysconfig.get_path("purelib")).relative_to(sys.prefix),
        "BUILD_TESTING": "OFF",
    }
    configure = ("cmake", "-S", folder, "-B", folder / "build", *(f"-D{key}={each}" for key, each in options.items()))
    for command in (configure, ("cmake", "--build", folder / "build", "--target", "install", "--parallel", "2")):
        run("env", f"AMENT_PREFIX_PATH={sys.prefix}", *command)


def main():
    if util.find_spec("tf2_msgs"):
        return
    if sys.prefix == sys.base_prefix or not util.find_spec("rclpy") or not shutil.which("cmake"):
        print("tf2_msgs needs cmake and a virtual environment with the ROS wheels: the tests of /tf will be skipped")
        return
    print("generating tf2_msgs, once", flush=True)
    install_generators()
    point_cmake_files_here()
    with tempfile.TemporaryDirectory() as folder:
        build(Path(folder))


if __name__ == "__main__":
    main()
