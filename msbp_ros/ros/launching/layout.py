"""RViz's layout. Free of ROS imports."""

from pathlib import Path
from typing import Any

import yaml

from msbp_ros.formats.config import share_folder
from msbp_ros.ros.messages.frames import ground_frame, upright_frame

# A robot roams, so its floor is wider than a camera's.
FLOOR_CELLS = 80
# A body's whole scene is in the shipped view. The other models' targets are near the camera, and level with it.
CLOSE_VIEW = {"Focal Point": {"X": 1.8, "Y": 0, "Z": 0}, "Distance": 3, "Pitch": 0.2}
AROUND_VIEW = {"Focal Point": {"X": 0, "Y": 0, "Z": 0}, "Distance": 10, "Pitch": 0.45}


def rviz_layout(fixed_frame: str, namespace: str | None, close: bool = False) -> dict[str, Any]:
    """`config/msbp.rviz` for the visualization node in `namespace`, which is None where no node draws a camera's view.

    A `fixed_frame` has its origin on the floor.
    """
    layout: dict[str, Any] = yaml.safe_load((share_folder() / "config" / "msbp.rviz").read_text())
    manager = layout["Visualization Manager"]
    displays, view = {each["Name"]: each for each in manager["Displays"]}, manager["Views"]["Current"]
    manager["Global Options"]["Fixed Frame"] = frame = fixed_frame or ground_frame(namespace or "")
    camera = frame if namespace is None else upright_frame(namespace)
    displays["Camera"] |= {"Reference Frame": camera, "Name": "Origin" if namespace is None else "Camera"}
    view["Target Frame"] = camera
    if fixed_frame:
        displays["Floor"] |= {"Offset": {"X": 0, "Y": 0, "Z": 0}, "Plane Cell Count": FLOOR_CELLS}
        # The view goes with the camera's place but not with its turns, so it shows all around it.
        view |= AROUND_VIEW | ({"Distance": 4.5} if close else {})
    elif close:
        view |= CLOSE_VIEW
    return layout


def add_simulation(layout: dict[str, Any], urdf: Path) -> None:
    """Adds the simulated robot and furniture, and what the laser sees."""
    displays = yaml.safe_load((share_folder() / "worlds" / "robot.rviz").read_text())
    displays[0]["Description File"] = str(urdf)
    manager = layout["Visualization Manager"]
    manager["Displays"] += displays
    manager["Views"]["Current"] |= {"Target Frame": "base_link", "Distance": 9, "Yaw": 4.3}
    manager["Views"]["Current"]["Focal Point"] = {"X": 0, "Y": 0, "Z": 0.7}
