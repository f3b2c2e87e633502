from dataclasses import replace

import numpy as np

from msbp_ros import create_tracker
from msbp_ros.io.demo.color import DemoScene


def test_a_box_does_not_creep_while_a_scene_swings_to_and_fro():
    scene = DemoScene()
    frames = [scene.frame(index) for index in range(30)]
    swing = frames + frames[-2:0:-1]
    tracker = create_tracker("color", scene.targets)
    for index in range(15 * len(swing) + 1):
        result = tracker.update(replace(swing[index % len(swing)], stamp=index / 30))
    for part in result.parts:
        assert np.linalg.norm(part.uv - scene.truth(0)[part.name]) < 2
        np.testing.assert_allclose(part.size, scene.targets.boxes[part.name][2:], rtol=0.07)
