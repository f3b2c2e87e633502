import sys
from glob import glob
from xml.etree import ElementTree

from setuptools import find_packages, setup

PACKAGE, MANIFEST = "msbp_ros", ElementTree.parse("package.xml")
NODES = ["camera_node", "tracker_node", "visualization_node", "fusion_node"]
ROS_WHEELS = [
    "ros-rclpy",
    "ros-rmw-fastrtps-cpp",
    "ros-sensor-msgs",
    "ros-visualization-msgs",
    "ros-geometry-msgs",
    "ros-stereo-msgs",
    "ros-diagnostic-msgs",
    "ros-lifecycle-msgs",
    "ros-std-srvs",
    "ros-ament-index-python",
]
REALSENSE = "pyrealsense2>=2.55"
LITERT = "ai-edge-litert>=1.2"
# pip puts the commands in bin. colcon and a deb put them in lib/msbp_ros, as setup.cfg says. Each needs the other too.
if {"bdist_wheel", "editable_wheel"} & set(sys.argv):
    FORWARDERS = (f"lib/{PACKAGE}", glob("resource/libexec/*"))
else:
    FORWARDERS = ("bin", ["resource/bin/msbp"])
PLOT, BAGS = ["matplotlib>=3.5"], ["rosbags>=0.11", "backports.zstd; python_version < '3.14'"]

setup(
    name=PACKAGE,
    version=MANIFEST.findtext("version"),
    description=MANIFEST.findtext("description"),
    license="Apache-2.0",
    python_requires=">=3.10",
    packages=find_packages(include=[PACKAGE, f"{PACKAGE}.*"]),
    package_data={PACKAGE: ["py.typed", "trackers/body/kernels.json", "trackers/body/networks/*.npz"]},
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{PACKAGE}"]),
        (f"share/{PACKAGE}", ["package.xml"]),
        (f"share/{PACKAGE}/launch", glob("launch/*.launch.py")),
        (f"share/{PACKAGE}/config", glob("config/*.*")),
        (f"share/{PACKAGE}/worlds", glob("worlds/*.*")),
        FORWARDERS,
    ],
    # OpenCV 5 has no face cascade.
    install_requires=["numpy>=1.21", "numba>=0.55", "opencv-python>=4.5,<5", "PyYAML", "tqdm"],
    extras_require={
        # For computers without ROS only: these wheels would shadow a real one.
        "ros": ROS_WHEELS,
        "ros-jazzy": [wheel.replace("ros-", "ros-jazzy-", 1) for wheel in ROS_WHEELS],
        "plot": PLOT,
        "bags": BAGS,
        # The Viewer's recordings are bags.
        "realsense": [REALSENSE, *BAGS],
        # MediaPipe's own runtime, which has wheels for ARM and every Python. pip fetches the model at its first use.
        # The distros of ROS that have these Pythons are built for NumPy 1.
        "mediapipe": [LITERT, "pip", "numpy<2; python_version < '3.13'"],
        # Rerun needs NumPy 1.26. Over Humble's 1.21 pip would fetch NumPy 2, which breaks its cv_bridge and OpenCV.
        # Its `numpy1` picks a pyarrow that runs on either NumPy.
        "rerun": ["rerun-sdk[numpy1]>=0.47", "numpy<2; python_version < '3.11'"],
        "train": ["torch==2.13.0"],
        # colcon runs pytest only where this extra names it.
        "test": [
            "pytest>=7",
            "pytest-xdist",
            "hypothesis",
            "catkin-pkg",
            "setuptools",
            "wheel",
            *PLOT,
            *BAGS,
            LITERT,
            f"{REALSENSE}; platform_machine == 'x86_64' and python_version < '3.15'",
        ],
        "lint": ["ruff", "mypy", "import-linter", "types-PyYAML", "types-tqdm"],
        # The last MediaPipe that carries its pose model. It brings OpenCV's contrib trackers, and NumPy 1.
        "bench": ["mediapipe==0.10.21", "opencv-contrib-python<4.12", "opencv-python<4.12", LITERT, *PLOT],
    },
    zip_safe=False,
    entry_points={
        "console_scripts": [
            "msbp = msbp_ros.cli.main:main",
            *(f"{node} = msbp_ros.ros.{node}:main" for node in NODES),
        ]
    },
)
