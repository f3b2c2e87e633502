"""Generate the message packages that PyPI's ROS wheels lack into the virtual environment that runs this.

They are `tf2_msgs`, and as much of `vision_msgs` and `hri_msgs` as the nodes use, so that tests can read those topics.
Needs cmake and a C++ compiler. A package that is there already, as with a real ROS, is left alone.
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
HEADER = "std_msgs/Header header"
# Each message's fields, in the order of the released packages.
PACKAGES = {
    "tf2_msgs": {"TFMessage": "geometry_msgs/TransformStamped[] transforms"},
    "vision_msgs": {
        "Point2D": "float64 x, float64 y",
        "Pose2D": "Point2D position, float64 theta",
        "BoundingBox2D": "Pose2D center, float64 size_x, float64 size_y",
        "BoundingBox3D": "geometry_msgs/Pose center, geometry_msgs/Vector3 size",
        "ObjectHypothesis": "string class_id, float64 score",
        "ObjectHypothesisWithPose": "ObjectHypothesis hypothesis, geometry_msgs/PoseWithCovariance pose",
        "Detection2D": f"{HEADER}, ObjectHypothesisWithPose[] results, BoundingBox2D bbox, string id",
        "Detection3D": f"{HEADER}, ObjectHypothesisWithPose[] results, BoundingBox3D bbox, string id",
        "Detection2DArray": f"{HEADER}, Detection2D[] detections",
        "Detection3DArray": f"{HEADER}, Detection3D[] detections",
    },
    "hri_msgs": {
        "IdsList": f"{HEADER}, string[] ids",
        "NormalizedPointOfInterest2D": "float32 x, float32 y, float32 c",
        "NormalizedRegionOfInterest2D": f"{HEADER}, float32 xmin, float32 ymin, float32 xmax, float32 ymax, float32 c",
        "Skeleton2D": f"{HEADER}, NormalizedPointOfInterest2D[18] skeleton",
        "BodyPosture": f"{HEADER}, uint8 posture, uint8 OTHER=0, uint8 STANDING=1, uint8 SITTING=2, uint8 LAYING=4",
        "Gesture": f"{HEADER}, uint8 gesture, uint8 handedness, uint8 OTHER=0, uint8 ARMS_CROSSED=2, "
        "uint8 LEFT_HAND_RAISED=3, uint8 RIGHT_HAND_RAISED=4, uint8 BOTH_HANDS_RAISED=5, uint8 WAVING=6, "
        "uint8 INDEPENDENT=0, uint8 RIGHT=1, uint8 LEFT=2",
    },
}
# Python needs none of the C++ bindings, which take most of the time to compile.
CMAKE_LISTS = """cmake_minimum_required(VERSION 3.16)
project({package})
foreach(needed ament_cmake rosidl_default_generators geometry_msgs std_msgs)
  find_package(${{needed}} REQUIRED)
endforeach()
list(FILTER AMENT_EXTENSIONS_rosidl_generate_idl_interfaces EXCLUDE REGEX "^[a-z_]*_cpp:")
file(GLOB messages RELATIVE ${{PROJECT_SOURCE_DIR}} msg/*.msg)
rosidl_generate_interfaces({package} ${{messages}} DEPENDENCIES geometry_msgs std_msgs)
ament_package()
"""
MANIFEST = """<package format="3">
  <name>{package}</name>
  <version>0.0.0</version>
  <description>Messages for tests</description>
  <maintainer email="maintainers@example.org">The msbp_ros maintainers</maintainer>
  <license>Apache-2.0</license>
  <member_of_group>rosidl_interface_packages</member_of_group>
</package>
"""


def run(*command):
    done = subprocess.run([str(word) for word in command], capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"{done.stdout[-3000:]}{done.stderr[-3000:]}\ncould not generate the messages")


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


def build(package, folder):
    sources = {f"msg/{name}.msg": fields.replace(", ", "\n") for name, fields in PACKAGES[package].items()}
    sources |= {"CMakeLists.txt": CMAKE_LISTS.format(package=package), "package.xml": MANIFEST.format(package=package)}
    for name, text in sources.items():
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


def is_missing(package):
    """Also where an earlier run generated fewer of its messages."""
    if not util.find_spec(package):
        return True
    ours = Path(sys.prefix, "share", package, "msg")
    return ours.is_dir() and not all((ours / f"{name}.msg").exists() for name in PACKAGES[package])


def main():
    if not (missing := [*filter(is_missing, PACKAGES)]):
        return
    names = ", ".join(missing)
    if sys.prefix == sys.base_prefix or not util.find_spec("rclpy") or not shutil.which("cmake"):
        print(f"generating {names} needs cmake and a virtual environment with the ROS wheels: their tests are skipped")
        return
    print(f"generating {names}, once", flush=True)
    install_generators()
    point_cmake_files_here()
    for package in missing:
        with tempfile.TemporaryDirectory() as folder:
            build(package, Path(folder))


if __name__ == "__main__":
    main()
