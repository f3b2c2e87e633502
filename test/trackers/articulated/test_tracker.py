from dataclasses import replace

import cv2
import numpy as np
import pytest

from msbp_ros import Camera, Frame, InputError, Targets, create_tracker
from msbp_ros.bench.limbs.articulated_footage import drawn, ours
from msbp_ros.bench.papers.articulated_papers import ARMS
from msbp_ros.demo.articulated import DemoScene, RobotArm
from msbp_ros.trackers.result import LOST, OCCLUDED, TRACKED

SCENE = DemoScene()
NEAR_PX = 15


def errors(result, truth):
    return np.linalg.norm(result.uv - [truth[name] for name in result.names], axis=1)


def shown(index, change=lambda image: image, at=None):
    """Frame `index` of the scene, changed, and stamped as frame `at`."""
    return Frame((index if at is None else at) / 30, change(SCENE.frame(index).image))


def started(frames=5, **values):
    follow = ours(SCENE.targets, **values)
    for index in range(frames):
        follow(SCENE.frame(index))
    return follow


def warped(image, factor, shift):
    matrix = np.array([[factor, 0, shift[0]], [0, factor, shift[1]]], float)
    return cv2.warpAffine(image, matrix, (640, 480), borderMode=cv2.BORDER_REPLICATE)


def test_the_figure_is_followed_with_honest_sigmas():
    found = drawn(SCENE, range(120)).run(ours(SCENE.targets))
    assert found["hit"] > 0.99 and found["error"] < 4 and found["cover"] > 0.9


def test_a_robot_arm_of_three_links_is_followed_through_a_self_occlusion():
    scene = RobotArm()
    follow, truths = ours(scene.targets), [scene.truth(index) for index in range(scene.length)]
    results = [follow(scene.frame(index)) for index in range(scene.length)]
    misses = np.array([errors(*pair) for pair in zip(results, truths, strict=True)])

    def beside_first_link(truth):
        axis, offset = truth["elbow"] - truth["base"], truth["tool"] - truth["base"]
        return (axis[0] * offset[1] - axis[1] * offset[0]) / np.linalg.norm(axis)

    sides = np.array([beside_first_link(truth) for truth in truths])
    hidden = np.abs(sides) < 10
    assert hidden.sum() >= 4 and sides.min() < -30 and sides.max() > 30
    # While it is hidden, the tool is somewhere behind the first link, which is 42 pixels wide, or at its rim.
    assert misses.max() < 48 and misses[:, 1:].mean() < 6 and misses[-5:, 1:].mean(axis=0).max() < 10
    assert all((result.states != LOST).all() for result in results)


@pytest.mark.parametrize("solver", ["mfmc", "dbp", "independent"])
def test_every_solver_follows_the_figure(solver):
    assert drawn(SCENE, range(20)).run(ours(SCENE.targets, solver))["error"] < 4


@pytest.mark.parametrize(("preset", "most_px"), [("articulated_paper", 2), ("articulated_wu", 10)])
def test_each_paper_s_preset_follows_the_robot_arm(preset, most_px):
    footage = drawn(RobotArm(), range(40))
    assert footage.run(ours(footage.targets, preset=preset))["error"] < most_px


def test_wu_s_independent_filters_fall_apart_where_the_linked_ones_hold():
    footage = drawn(SCENE, range(60), ARMS)
    linked = footage.run(ours(footage.targets, preset="articulated_wu"))
    alone = footage.run(ours(footage.targets, preset="articulated_wu", stiffness=0))
    assert linked["hit"] > 0.9 and alone["error"] > 2 * linked["error"]


@pytest.mark.parametrize("values", [{}, {"solver": "mfmc"}, {"preset": "articulated_wu"}])
def test_the_same_input_and_seed_give_the_same_output(values):
    first, again = (started(3, **values)(SCENE.frame(3)) for _ in range(2))
    assert np.array_equal(first.uv, again.uv) and np.array_equal(first.uv_covariances, again.uv_covariances)


def test_an_arm_that_jumps_is_found_again_only_by_the_search():
    def misses(**values):
        follow = started(**values)
        for at in range(5, 12):
            result = follow(shown(120, at=at))
        return errors(result, SCENE.truth(120))

    assert misses().max() < NEAR_PX < misses(search=False).max()


def test_a_hidden_forearm_is_occluded_with_a_growing_sigma_and_then_tracked_again():
    def screened(image):
        x, y = SCENE.truth(40)["l_elbow"].astype(int)
        return cv2.rectangle(image, (x + 8, y - 100), (x + 120, y + 100), (60, 140, 60), cv2.FILLED)

    follow = started(41)
    results = [follow(shown(40, screened, at)) for at in range(41, 60)]
    wrist, head = (results[0].names.index(name) for name in ("l_wrist", "head"))
    assert all(result.states[wrist] == OCCLUDED and result.states[head] == TRACKED for result in results[3:])
    assert results[-1].sigmas_px[wrist] > max(results[1].sigmas_px[wrist], 3 * results[-1].sigmas_px[head])
    back = [follow(shown(40, at=at)) for at in range(60, 70)][-1]
    assert back.states[wrist] == TRACKED and errors(back, SCENE.truth(40)).max() < NEAR_PX


def test_black_frames_hide_the_body_and_then_lose_it_without_harm():
    follow = started()
    dark = [follow(shown(5, np.zeros_like, at)) for at in range(5, 35)]
    assert (dark[0].states == OCCLUDED).all() and (dark[-1].states == LOST).all() and "lost" in dark[-1].status
    back = [follow(shown(5, at=at)) for at in range(35, 65)][-1]
    assert (back.states == TRACKED).all() and errors(back, SCENE.truth(5)).max() < NEAR_PX


def test_a_body_that_leaves_is_lost_and_is_found_where_it_comes_back():
    follow, empty = started(), DemoScene()
    empty.strokes = ()
    away = [follow(empty.frame(index)) for index in range(5, 60)]
    assert not any((result.states == TRACKED).any() for result in away) and (away[-1].states == LOST).all()
    back = [follow(shown(185, at=at)) for at in range(60, 90)][-1]
    assert (back.states == TRACKED).all() and errors(back, SCENE.truth(185)).max() < NEAR_PX


@pytest.mark.parametrize(
    ("last_factor", "last_shift"), [(0.55, (150, 110)), (1.25, (-80, -90)), (1.0, (-170, 20))], ids=["out", "in", "pan"]
)
def test_the_camera_may_move(last_factor, last_shift):
    follow = ours(SCENE.targets)
    for index in range(100):
        factor, shift = last_factor ** (index / 99), np.multiply(last_shift, index / 99)
        result = follow(Frame(index / 30, warped(SCENE.frame(index).image, factor, shift)))
    assert errors(result, {name: factor * point + shift for name, point in SCENE.truth(99).items()}).max() < NEAR_PX


def test_the_light_may_change():
    follow = started()
    for index in range(5, 50):
        result = follow(
            Frame(index / 30, cv2.convertScaleAbs(SCENE.frame(index).image, alpha=max(1 - index / 40, 0.55)))
        )
    assert errors(result, SCENE.truth(49)).max() < NEAR_PX and (result.states == TRACKED).all()


def test_a_change_of_resolution_keeps_the_track():
    follow = started()
    for index in range(5, 15):
        result = follow(shown(index, lambda image: cv2.resize(image, (320, 240))))
    assert errors(result, {name: point / 2 for name, point in SCENE.truth(14).items()}).max() < NEAR_PX / 2


@pytest.mark.parametrize("size", [(1, 1), (3, 200), (900, 7)])
def test_a_frame_of_any_size_is_survived(size):
    follow = started()
    for at in range(5, 30):
        assert np.isfinite(follow(shown(5, lambda image: cv2.resize(image, size), at)).uv).all()


def test_it_waits_for_a_first_frame_that_is_not_blank():
    follow = ours(SCENE.targets)
    waiting = follow(shown(0, np.zeros_like))
    assert not waiting.names and "blank" in waiting.status
    assert errors(follow(shown(0, at=1)), SCENE.truth(0)).max() < 1e-6


def test_depth_puts_the_joints_behind_the_skin_and_none_leaves_them_flat():
    follow, camera = ours(SCENE.targets), Camera.typical(640, 480)
    result = follow(replace(SCENE.frame(0), depth=np.full((480, 640), 2.0), camera=camera))
    assert camera.project(result.xyz) == pytest.approx(result.uv)
    assert (result.xyz[:, 2] > 2.02).all() and (result.xyz[:, 2] < 2.08).all() and (result.sigmas_m < 0.06).all()
    hidden = follow(Frame(0.03, np.zeros((480, 640), np.uint8), np.full((480, 640), 0.5), camera))
    assert hidden.xyz == pytest.approx(result.xyz)
    assert np.isnan(follow(replace(SCENE.frame(2), depth=np.full((480, 640), np.nan))).xyz).all()
    assert follow(SCENE.frame(3)).xyz is None


def test_bad_frames_are_refused_and_the_next_is_taken():
    tracker = create_tracker("articulated", SCENE.targets)
    with pytest.raises(InputError, match="only depth"):
        tracker.update(Frame(0, depth=np.ones((480, 640))))
    with pytest.raises(InputError, match="outside the 160x120 image"):
        tracker.update(shown(0, lambda image: cv2.resize(image, (160, 120))))
    assert (tracker.update(SCENE.frame(0)).states == TRACKED).all()


def test_a_dense_grid_of_affine_limbs_is_refused():
    with pytest.raises(InputError, match="shape"):
        create_tracker("articulated", SCENE.targets, "dbp", "articulated_wu")


def test_new_targets_replace_the_body():
    tracker, arm = create_tracker("articulated", SCENE.targets), RobotArm()
    tracker.update(SCENE.frame(0))
    tracker.set_targets(arm.targets)
    assert tracker.update(arm.frame(0)).names == ("base", "elbow", "wrist", "tool")
    tracker.set_targets(Targets())
    assert "waiting for a face" in tracker.update(arm.frame(1)).status
