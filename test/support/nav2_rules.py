"""What Nav2's costmap does with the sources in `config/follow_me.yaml`, as its source has it."""

import numpy as np
import yaml
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import PointCloud2

from msbp_ros.formats.config import share_folder
from msbp_ros.intake.encodings import stamp_of
from msbp_ros.world.rigid import moved

CONFIG = yaml.safe_load((share_folder() / "config" / "follow_me.yaml").read_text())
COSTMAP = CONFIG["/**/local_costmap"]["ros__parameters"]
LAYER = COSTMAP["people_layer"]
CELL_M, CELLS = 0.05, 160


class Layer:
    """An `ObstacleLayer` around a robot: each update clears along rays to the newest cloud, and then marks."""

    def __init__(self, rig, robot, prefix):
        self.robot, self.lethal = np.array(robot), np.zeros((CELLS, CELLS), bool)
        self.sources = [LAYER[name] for name in LAYER["observation_sources"].split()]
        self.clouds = [
            rig.listen(PointCloud2, prefix + each["topic"], qos_profile_sensor_data) for each in self.sources
        ]

    def heard(self, stamp):
        return all(each and stamp_of(each[-1]) > stamp for each in self.clouds)

    def update(self, pose):
        """The lethal cells' places. `pose` is that of the clouds' frame."""
        for source, clouds in sorted(zip(self.sources, self.clouds, strict=True), key=lambda each: each[0]["marking"]):
            points = moved(pose, np.frombuffer(clouds[-1].data, "<f4").reshape(-1, 3))
            low, high = (source.get(f"{end}_obstacle_height", 0.0) for end in ("min", "max"))
            origin = self.robot if source.get("sensor_frame") == "base_link" else pose[:2, 3]
            ways = points[(low <= points[:, 2]) & (points[:, 2] <= high), :2] - origin
            lengths = np.linalg.norm(ways, axis=1)
            if source["clearing"]:
                along = np.minimum(np.arange(0, source["raytrace_max_range"], CELL_M / 2)[:, None], lengths)
                self._set((origin + (along / lengths)[..., None] * ways).reshape(-1, 2), False)
            if source["marking"]:
                self._set(origin + ways[lengths < source["obstacle_max_range"]], True)
        return self.robot + (np.argwhere(self.lethal) + 0.5 - CELLS / 2) * CELL_M

    def _set(self, places, lethal):
        cells = np.floor((places - self.robot) / CELL_M + CELLS / 2).astype(int)
        self.lethal[tuple(cells[((cells >= 0) & (cells < CELLS)).all(axis=1)].T)] = lethal
