"""The camera node on the source `realsense`, with the makers' library and ROS in one process."""

from types import SimpleNamespace

import numpy as np
import pytest
from realsense_scene import CARD, FOCAL_PX
from ros_rig import spec
from sensor_msgs.msg import CameraInfo, Image
from software_realsense import plugged_in, rs

from msbp_ros.intake.encodings import decode_depth
from msbp_ros.ros.launching.pipeline import CAMERA


def test_it_publishes_aligned_millimetres_and_the_colours_calibration(rig, monkeypatch):
    devices = []
    monkeypatch.setattr(rs, "context", lambda: SimpleNamespace(query_devices=devices.copy))
    depths, infos = rig.listen(Image, "depth/image_raw"), rig.listen(CameraInfo, "depth/camera_info")
    with plugged_in(devices):
        rig.add(spec(CAMERA, source="realsense"))
        rig.until(lambda: depths and infos)
    assert np.median(decode_depth(depths[0])[CARD]) == pytest.approx(1200, abs=1) and infos[0].k[0] == FOCAL_PX
