"""The three nodes. No other package imports ROS."""
