from dataclasses import replace

import cv2
import numpy as np
import pytest
from lenses import FISHEYE, moved

from msbp_ros.core.errors import InputError
from msbp_ros.demo.upper_body import DemoScene
from msbp_ros.trackers.body.sensing.depth_input import DepthInput
from msbp_ros.vision.camera import Camera
from msbp_ros.vision.frame import Frame
from msbp_ros.vision.stereo import StereoRig
from msbp_ros.vision.stereo_calibration import rectified_pair

INDEX = 140  # arms spread


@pytest.fixture(scope="module")
def scene():
    return DemoScene()


@pytest.fixture(scope="module")
def frame(scene):
    return scene.frame(INDEX)


@pytest.fixture(scope="module")
def truth(scene):
    return scene.room.rgbd([scene.person(INDEX)], noise=False).depth


@pytest.fixture
def rig(frame):
    return StereoRig(frame.camera, frame.right_camera)


def share_right(depth, truth, tolerance_m=0.05):
    truth = cv2.resize(truth, depth.shape[::-1], interpolation=cv2.INTER_AREA)
    return np.mean(np.abs(depth - truth)[truth < 2.2] < tolerance_m)


@pytest.mark.parametrize(("step", "tolerance_m"), [(1, 0.05), (2, 0.05), (3, 0.08), (4, 0.1)])
def test_a_person_has_the_right_depth(rig, frame, truth, step, tolerance_m):
    depth = rig.depth(frame.image, frame.right, step=step)
    assert depth.shape == (480 // step, 640 // step) and depth.dtype == np.float32
    assert share_right(depth, truth[: 480 // step * step, : 640 // step * step], tolerance_m) > 0.8


def test_hands_are_kept(rig, frame, scene):
    depth = rig.depth(frame.image, frame.right, near_m=1, far_m=2.4)
    for hand in (scene.truth(INDEX)[name] for name in ("l_hand", "r_hand")):
        u, v = np.rint(frame.camera.project(hand[None])[0] / 2).astype(int)
        assert depth[v, u] == pytest.approx(hand[2] - 0.03, abs=0.04)


def test_the_background_is_far_and_never_inside_the_range(rig, frame, truth):
    depth = rig.depth(frame.image, frame.right, near_m=1.3, far_m=2.2)
    background = depth[cv2.erode(truth, np.ones((9, 9)))[::2, ::2] > 2.6]
    assert np.isfinite(background).mean() < 0.002 and np.isposinf(background).mean() > 0.85


@pytest.mark.parametrize("region", [(250, 100, 420, 300), (-50, 200, 360, 900)])
def test_only_the_region_is_matched(rig, frame, region):
    depth = rig.depth(frame.image, frame.right, region)
    inside = np.zeros(depth.shape, bool)
    inside[region[1] // 2 : region[3] // 2, max(region[0], 0) // 2 : region[2] // 2] = True
    assert np.isnan(depth[~inside]).all() and np.isfinite(depth[inside]).mean() > 0.75


def test_a_region_outside_the_image_and_a_black_pair_give_no_depth(rig, frame):
    assert np.isnan(rig.depth(frame.image, frame.right, (700, 0, 900, 100))).all()
    assert not np.isfinite(rig.depth(frame.image * 0, frame.right * 0)).any()


def test_dim_cameras_of_unlike_exposure_still_match(rig, frame, truth):
    left, right = (frame.image * 0.3).astype(np.uint8), (frame.right * (0.2, 0.22, 0.25)).astype(np.uint8)
    assert share_right(rig.depth(left, right), truth) > 0.8


@pytest.mark.parametrize(("model", "values"), [("plumb_bob", [-0.15, 0.03, 0, 0, 0]), ("equidistant", [0.2, 0, 0, 0])])
def test_distorted_and_turned_cameras_are_rectified(frame, truth, model, values):
    pixels = np.mgrid[:480, :640][::-1].reshape(2, -1).T.astype(float)
    cameras, images = [], []
    for ideal, image, turn in ((frame.camera, frame.image, 0.02), (frame.right_camera, frame.right, -0.015)):
        rotation = cv2.Rodrigues(np.array([turn, turn, turn]))[0]
        raw = replace(ideal, d=np.array(values), r=rotation, distortion_model=model)
        rays = raw.back_project(pixels, np.ones(len(pixels))) @ rotation.T
        images.append(cv2.remap(image, ideal.project(rays).reshape(480, 640, 2).astype(np.float32), None, 1))
        cameras.append(raw)
    rig = StereoRig(*cameras)
    assert share_right(rig.depth(*images), truth) > 0.8
    assert np.abs(rig.rectify_left(images[0]).astype(int) - frame.image)[100:380, 100:540].mean() < 4
    np.testing.assert_allclose(rig.rotation @ cameras[0].r, np.eye(3), atol=1e-9)


@pytest.mark.parametrize(
    ("right", "message"),
    [
        (Camera.pinhole(640, 480, 525, 525, 320, 240), "no baseline"),
        (Camera.pinhole(640, 480, 525, 525, 320, 240, -0.1), "wrong sign.*write -52.5.*swap the cameras"),
        (Camera.pinhole(640, 480, 525, 525, 320, 240, 12), "centimetres, write -63,"),
        (Camera.pinhole(640, 480, 525, 525, 320, 240, 0.12 / 525), "for 0.12 m write -63$"),
        (Camera.pinhole(640, 480, 525, 525, 320, 240, 120), "millimetres, write -63,"),
        (Camera.pinhole(320, 240, 262, 262, 160, 120, 0.1), "calibrate the two cameras together"),
        (Camera(640, 480, np.diag([525, 525, 1]), p=[[525, 0, 0, 0], [0, 525, 0, -60], [0, 0, 1, 0]]), "side by side"),
        (replace(Camera.pinhole(640, 480, 525, 525, 320, 240, 0.1), r=2 * np.eye(3)), "not a rotation"),
    ],
)
def test_a_wrong_calibration_is_named(frame, right, message):
    with pytest.raises(InputError, match=message):
        StereoRig(frame.camera, right)


def test_a_wrong_size_or_range_is_named(rig, frame):
    with pytest.raises(InputError, match="the image is 320x240"):
        rig.depth(frame.image[::2, ::2], frame.right[::2, ::2])
    with pytest.raises(InputError, match="stereo range"):
        rig.depth(frame.image, frame.right, near_m=2, far_m=1)


def test_a_fisheye_pair_measures_far_off_its_axis():
    """The cameras stand in a ball of 1 m that is painted with noise."""
    transform, paint = (
        moved((0.5, -1, 0.4), (-0.12, 0.002, 0)),
        np.random.default_rng(0).integers(0, 256, (260, 260, 3)),
    )

    def picture(pose):
        rays = FISHEYE.rays() @ pose[:3, :3].T
        rays /= np.linalg.norm(rays, axis=1, keepdims=True)
        centre, along = pose[:3, 3], rays @ pose[:3, 3]
        points = centre + rays * (np.sqrt(along**2 - centre @ centre + 1) - along)[:, None]
        places = 130 + 110 * points[:, :2] / (1 + points[:, 2:])
        return cv2.remap(paint.astype(np.uint8), places.reshape(400, 424, 2).astype(np.float32), None, cv2.INTER_LINEAR)

    rig = StereoRig(*rectified_pair(FISHEYE, FISHEYE, transform[:3, :3], transform[:3, 3]))
    depth = rig.depth(picture(np.eye(4)), picture(np.linalg.inv(transform)), near_m=0.5)
    rays = rig.camera.binned(2).rays()
    errors_m = np.abs(np.linalg.norm(rays, axis=1) * depth.ravel() - 1)
    degrees = np.degrees(np.arctan(np.hypot(rays[:, 0], rays[:, 1])))
    assert (
        np.mean(errors_m[degrees < 45] < 0.05) > 0.9 and np.mean(errors_m[(degrees > 60) & (degrees < 75)] < 0.1) > 0.8
    )


def test_the_people_models_see_a_fisheye_pairs_depth_through_its_panorama():
    left, right = rectified_pair(FISHEYE, FISHEYE, np.eye(3), np.array([-0.12, 0, 0]))
    sensor, black = DepthInput(), np.zeros((400, 424, 3), np.uint8)
    sensor.take(Frame(0, black, None, left, black, right))
    far_left = np.array([[-2.0, 0.5, 1.0]])
    assert sensor.depth().camera.project(far_left) == pytest.approx(StereoRig(left, right).camera.project(far_left))


def test_black_around_the_picture_neither_burns_it_out_nor_gets_a_depth():
    left, right = np.zeros((2, 120, 256, 3), np.uint8)
    paint = cv2.resize(np.random.default_rng(0).integers(100, 256, (20, 24, 3), np.uint8), (72, 60))
    left[30:90, 100:172] = right[30:90, 92:164] = paint
    rig = StereoRig(*(Camera.pinhole(256, 120, 160, 160, 128, 60, baseline_m) for baseline_m in (0.0, 0.1)))
    depth = rig.depth(left, right, step=1)
    assert depth[35:85, 105:167] == pytest.approx(2, abs=0.1) and np.isnan(depth[:28]).all()
