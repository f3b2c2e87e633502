"""What is true in `worlds/hall.sdf`."""

from xml.etree import ElementTree

import numpy as np

from msbp_ros.formats.config import share_folder

WORLD = share_folder() / "worlds" / "hall.sdf"
ROBOT_RADIUS_M, CAMERA_AHEAD_M = 0.25, 0.2
# Half the span of the hands as they hang.
PERSON_RADIUS_M = 0.28


def _boxes():
    for model in ElementTree.parse(WORLD).iterfind("world/model[static='true']"):
        if model.get("name") != "floor":
            x, y, *_, yaw = map(float, model.findtext("pose").split())
            yield complex(x, y), yaw, np.array(model.findtext("link/collision/geometry/box/size").split(), float)


BOXES = list(_boxes())


def from_furniture(places):
    """The distance of each x and y from the nearest wall or piece of furniture."""
    gaps = []
    for centre, yaw, size in BOXES:
        local = (places[:, 0] + 1j * places[:, 1] - centre) * np.exp(-1j * yaw)
        gaps.append(np.hypot(*np.maximum(np.abs([local.real, local.imag]) - size[:2, None] / 2, 0)))
    return np.min(gaps, axis=0)


def from_walker(walker, times, places):
    return np.linalg.norm([walker.place(time_s) for time_s in times] - places, axis=1)
