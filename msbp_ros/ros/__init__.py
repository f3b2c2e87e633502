"""The nodes, each a module here, and their parts in the folders. No other package imports ROS."""

# Begins the line that a node logs once its kernels are loaded. A launch waits for it before it starts a simulation.
READY = "ready: "
