from glob import glob

from setuptools import find_packages, setup

PACKAGE = "msbp_ros"
ROS_WHEELS = [
    "ros-rclpy",
    "ros-rmw-fastrtps-cpp",
    "ros-sensor-msgs",
    "ros-visualization-msgs",
    "ros-geometry-msgs",
    "ros-stereo-msgs",
    "ros-diagnostic-msgs",
    "ros-std-srvs",
    "ros-ament-index-python",
]

setup(
    name=PACKAGE,
    version="0.1.0",
    description="Real-time tracking of things made of linked parts, by belief propagation, for ROS 2",
    license="Apache-2.0",
    python_requires=">=3.10",
    packages=find_packages(include=[PACKAGE, f"{PACKAGE}.*"]),
    package_data={PACKAGE: ["py.typed"]},
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{PACKAGE}"]),
        (f"share/{PACKAGE}", ["package.xml"]),
        (f"share/{PACKAGE}/launch", glob("launch/*.launch.py")),
        (f"share/{PACKAGE}/config", glob("config/*.*")),
    ],
    # OpenCV 5 has no face cascade.
    install_requires=["numpy>=1.21", "numba>=0.55", "opencv-python>=4.5,<5", "PyYAML", "tqdm"],
    extras_require={"ros": ROS_WHEELS},
    entry_points={
        "console_scripts": [
            "msbp = msbp_ros.cli.main:main",
            *(f"{node} = msbp_ros.ros.{node}:main" for node in ("camera_node", "tracker_node", "visualization_node")),
        ]
    },
)
