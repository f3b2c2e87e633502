"""RViz's layout. Free of ROS imports."""

from typing import Any

import yaml

from msbp_ros.formats.config import share_folder

# A robot roams, so its floor is wider than a camera's.
FLOOR_CELLS = 80


def rviz_layout(fixed_frame: str, upright: str) -> dict[str, Any]:
    """`config/msbp.rviz` is for the `upright` frame at the camera. A `fixed_frame` has its origin on the floor.

    `upright` is empty where no node publishes it.
    """
    layout: dict[str, Any] = yaml.safe_load((share_folder() / "config" / "msbp.rviz").read_text())
    manager = layout["Visualization Manager"]
    if frame := fixed_frame or upright:
        manager["Global Options"]["Fixed Frame"] = frame
    if fixed_frame:
        displays, view = {each["Name"]: each for each in manager["Displays"]}, manager["Views"]["Current"]
        displays["Floor"] |= {"Offset": {"X": 0, "Y": 0, "Z": 0}, "Plane Cell Count": FLOOR_CELLS}
        displays["Camera"] |= {"Reference Frame": upright} if upright else {"Name": "Origin"}
        # The view goes with the camera's place but not with its turns, so it shows all around it.
        view |= {"Focal Point": {"X": 0, "Y": 0, "Z": 0}, "Distance": 7, "Pitch": 0.6}
        view["Target Frame"] = upright or fixed_frame
    return layout


def add_simulation(layout: dict[str, Any]) -> None:
    """Adds the simulated robot, and what its camera and laser see."""
    worlds = share_folder() / "worlds"
    displays = yaml.safe_load((worlds / "robot.rviz").read_text())
    displays[0]["Description File"] = str(worlds / "robot.urdf")
    manager = layout["Visualization Manager"]
    manager["Displays"] += displays
    manager["Views"]["Current"] |= {"Target Frame": "base_link", "Focal Point": {"X": 0.5, "Y": 0, "Z": 0.6}}
