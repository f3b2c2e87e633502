"""The Gazebo world of `sim.launch.py`: its people and where they walk. Free of ROS imports."""
