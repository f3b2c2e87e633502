"""Bags of ROS 2, sqlite3 or MCAP, of ROS 1 and of the RealSense Viewer, read without ROS."""
