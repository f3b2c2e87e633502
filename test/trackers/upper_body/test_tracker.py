import subprocess
import sys
from dataclasses import replace

import cv2
import numpy as np
import pytest

from msbp_ros import Camera, Frame, InputError, State, Targets, create_tracker
from msbp_ros.demo.upper_body import DemoScene
from msbp_ros.demo.upper_body_person import Person
from msbp_ros.demo.upper_body_room import Room

ROOM = Room(size=(320, 240))
PERSON = Person.posed(0.2, 2, ((1, -0.35, 0.3), (0.2, 1, 0.3)))


def last_result(frames, **config):
    tracker = create_tracker("upper_body", config=config)
    return [tracker.update(frame) for frame in frames][-1]


def errors(result, truth):
    return [np.linalg.norm(part.position - truth[part.name]) for part in result.parts if part.name in truth]


def rgbd(count):
    return [ROOM.rgbd([PERSON], index / 30) for index in range(count)]


def test_follows_the_stereo_demo():
    scene = DemoScene()
    assert max(errors(last_result(map(scene.frame, range(50, 70))), scene.truth(69))) < 0.07


def test_a_rectified_pair_is_reported_in_the_left_cameras_own_frame():
    scene, turn = DemoScene(), cv2.Rodrigues(np.array([0.04, -0.06, 0.02]))[0]
    k = scene.room.camera.k

    def turned(frame):
        images = [cv2.warpPerspective(i, k @ turn.T @ np.linalg.inv(k), frame.size) for i in (frame.image, frame.right)]
        left, right = replace(frame.camera, r=turn), replace(frame.right_camera, r=turn)
        return Frame(frame.stamp, images[0], None, left, images[1], right)

    result = last_result(turned(scene.frame(index)) for index in range(10))
    assert max(errors(result, {name: turn.T @ place for name, place in scene.truth(9).items()})) < 0.07


def test_a_lens_model_moves_the_joints_in_space_and_hardly_in_the_image():
    lens = replace(ROOM.camera, d=np.array([-0.3, 0.05, 0, 0, 0]))
    plain, bent = last_result(rgbd(3)), last_result(replace(frame, camera=lens) for frame in rgbd(3))
    np.testing.assert_allclose(bent.uv, plain.uv, atol=4.5)
    assert np.abs(bent.xyz - plain.xyz).max() > 0.005


def test_the_same_input_and_seed_give_the_same_output():
    np.testing.assert_array_equal(last_result(rgbd(5)).xyz, last_result(rgbd(5)).xyz)


def test_each_joint_has_an_orientation_along_its_limb_and_a_covariance():
    parts = {part.name: part for part in last_result(rgbd(8)).parts}

    def axis(name, index):
        x, y, z, w = parts[name].orientation
        vector = np.array([x, y, z])
        return cv2.Rodrigues(vector / np.linalg.norm(vector) * 2 * np.arctan2(np.linalg.norm(vector), w))[0][:, index]

    np.testing.assert_allclose([axis("torso", i) for i in range(3)], [(0, 0, -1), (1, 0, 0), (0, -1, 0)], atol=0.15)
    forearm = parts["l_elbow"].position - parts["l_wrist"].position
    np.testing.assert_allclose(axis("l_elbow", 2), forearm / np.linalg.norm(forearm), atol=1e-6)
    assert all(np.linalg.eigvalsh(part.covariance).min() > 0 for part in parts.values())


@pytest.mark.parametrize("metres", [np.nan, 0.05, 2.0, 60.0])
def test_useless_depth_loses_the_person_and_good_depth_finds_them_again(metres):
    useless = [Frame(0, np.zeros((240, 320), np.uint8), np.full((240, 320), metres), ROOM.camera)] * 12
    frames = [replace(frame, stamp=index / 30) for index, frame in enumerate(rgbd(5) + useless + rgbd(5))]
    assert {part.state for part in last_result(frames[:17]).parts} == {State.LOST}
    assert max(errors(last_result(frames), ROOM.truth(PERSON))) < 0.07


def test_a_change_of_resolution_keeps_the_person():
    result = last_result([*rgbd(5), Room().rgbd([PERSON], 0.2)])
    assert set(result.ids) == {0}
    assert max(errors(result, ROOM.truth(PERSON))) < 0.07


def test_depth_without_a_calibration_is_tracked_and_says_so():
    result = last_result(replace(frame, camera=None) for frame in rgbd(3))
    assert result.parts[0].state == State.TRACKED
    assert "no calibration" in result.status


def test_max_people_bounds_how_many_are_followed():
    frames = [ROOM.rgbd([Person.posed(-0.5), Person.posed(0.5)], index / 10) for index in range(6)]
    assert [len(set(last_result(frames, max_people=most).ids)) for most in (1, 2)] == [1, 2]


def test_bad_input_names_the_fix():
    image = np.zeros((48, 64), np.uint8)
    with pytest.raises(InputError, match="needs depth or a stereo pair"):
        last_result([Frame(0, image)], method="paper")
    with pytest.raises(InputError, match="colour only, after others with depth"):
        last_result([Frame(0, image, np.ones((48, 64))), Frame(0.1, image)])
    with pytest.raises(InputError, match="no calibration"):
        last_result([Frame(0, image, right=image, camera=Camera.typical(64, 48))])
    with pytest.raises(InputError, match="no targets"):
        create_tracker("upper_body", Targets(boxes={"a": (0, 0, 5, 5)}))


def test_after_warming_up_no_frame_loads_a_kernel():
    script = """
import sys
from msbp_ros import create_tracker
from msbp_ros.demo.upper_body import DemoScene

def loaded():
    modules = [module for name, module in sys.modules.items() if name.startswith("msbp_ros.")]
    return {(name, s) for m in modules for name, f in vars(m).items() if hasattr(f, "py_func") for s in f.signatures}

scene = DemoScene()
frames = [scene.frame(i) for i in range(60, 63)] + [scene.room.rgbd([scene.person(i)], i / 30) for i in range(63, 75)]
tracker = create_tracker("upper_body")
tracker.warm_up()
before = loaded()
assert [tracker.update(frame) for frame in frames][-1].parts
assert loaded() == before, loaded() - before
"""
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
