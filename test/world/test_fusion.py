"""Fusion without ROS, on people whose joints are known."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from msbp_ros.bench.nodes.figures import JOINTS, LINKS, RADIUS_M, camera_at, crowd, figure, joints_of
from msbp_ros.core.errors import InputError
from msbp_ros.trackers.result import LOST, OCCLUDED, STATES, TRACKED, Gesture
from msbp_ros.vision.pose import as_pose
from msbp_ros.world.fusion.fusion import Fusion
from msbp_ros.world.fusion.rounds import Rounds
from msbp_ros.world.fusion.sightings import Sightings, Skeleton
from msbp_ros.world.person_rows import PERSON_WIDTH, person_row

SKELETON = Skeleton(tuple(JOINTS), LINKS, np.full(len(LINKS), RADIUS_M))
CAMERAS = camera_at(0, 0), camera_at(4, -4, 1.7)
MIRROR = [list(JOINTS).index({"l_": "r_", "r_": "l_"}.get(name[:2], name[:2]) + name[2:]) for name in JOINTS]


def show(fusion, camera, stamp, *people, change=lambda result: result):
    result = change(crowd(stamp, *people, camera=CAMERAS[camera]))
    persons, joints = np.array([*map(person_row, result.people)]).reshape(-1, PERSON_WIDTH), np.zeros((0, 15))
    if people:
        triangles = result.xyz_covariances[(slice(None), *np.triu_indices(3))]
        joints = np.column_stack([result.xyz, triangles, result.orientations, result.confidences, result.states])
    sightings = Sightings(stamp, [each.id for each in people], persons, joints.reshape(-1, len(JOINTS), 15))
    fusion.add(camera, SKELETON, sightings, as_pose(CAMERAS[camera]))
    return result


def ids_after(fusion, stamp, first, second):
    for camera, people in enumerate((first, second)):
        show(fusion, camera, stamp, *people)
    return {each.id: each for each in fusion.result(stamp, [0, 1]).people}


@given(st.integers(0, 999))
def test_each_joint_is_the_product_of_the_cameras_gaussians(seed):
    random, fusion, person = np.random.default_rng(seed), Fusion(2), figure(0, (3, 0), 0.5, (1, 0.2))
    informations, pulls = 0, 0
    for camera in (0, 1):
        roots, noise = random.normal(0, 0.03, (17, 3, 4)), random.normal(0, 0.01, (17, 3))
        spread, pose = roots @ roots.transpose(0, 2, 1), as_pose(CAMERAS[camera])
        seen = show(
            fusion,
            camera,
            1.0,
            person,
            change=lambda r, n=noise, s=spread: replace(r, xyz=r.xyz + n, xyz_covariances=s),
        )
        information = np.linalg.inv(pose[:3, :3] @ spread @ pose[:3, :3].T)
        informations += information
        pulls += information @ (seen.xyz @ pose[:3, :3].T + pose[:3, 3])[:, :, None]
    result = fusion.result(1.0, [0, 1])
    np.testing.assert_allclose(result.xyz, np.linalg.solve(informations, pulls)[:, :, 0], atol=1e-7)
    np.testing.assert_allclose(result.xyz_covariances, np.linalg.inv(informations), atol=1e-9)
    (fused,) = result.people
    assert [*fused.velocity, abs(fused.orientation @ person.orientation)] == pytest.approx([1, 0.2, 0, 1])


def astray(result):
    result.xyz[5] += 0.6
    result.xyz[9] += 0.1
    result.states[9] = OCCLUDED
    return result


@pytest.mark.parametrize(
    "fault",
    [
        lambda result: replace(result, xyz=result.xyz[MIRROR]),
        lambda result: replace(result, xyz_covariances=np.nan * result.xyz_covariances),
        lambda result: replace(result, xyz=np.where(np.arange(17)[:, None] > 10, np.nan, result.xyz)),
        astray,
    ],
    ids=["left for right", "no covariance", "no legs", "a wrong and a guessed wrist"],
)
def test_the_less_sure_cameras_mistakes_do_not_reach_the_result(fault):
    fusion, person = Fusion(2), figure(0, (3, 0))
    show(
        fusion, 0, 1.0, person, change=lambda result: fault(replace(result, xyz_covariances=2 * result.xyz_covariances))
    )
    show(fusion, 1, 1.0, person)
    np.testing.assert_allclose(fusion.result(1.0, [0, 1]).xyz, joints_of(person), atol=1e-6)


def test_a_camera_that_lags_is_carried_on_and_in_the_end_only_predicts():
    fusion = Fusion(2)
    show(fusion, 0, 1.0, figure(0, (3, 0), velocity=(0, 1)))
    for age_s, state in ((0.3, TRACKED), (0.8, OCCLUDED)):
        result = fusion.result(1.0 + age_s, [0])
        assert result.people[0].position[1] == pytest.approx(age_s) and result.people[0].state == STATES[state]
        assert result.sigmas_m.min() > age_s


@pytest.mark.parametrize(("leaves_m", "enters_m"), [(1, -1), (-1, 1)], ids=["overlap", "blind gap"])
def test_an_id_lasts_from_one_view_into_the_other_past_somebody_who_stands(leaves_m, enters_m):
    fusion, walkers = Fusion(2), set()
    for stamp in np.arange(0, 5, 0.1).tolist():
        y = 1.2 * stamp - 3
        first = figure(7, (3, y), velocity=(0, 1.2), state=TRACKED if y < leaves_m else LOST)
        second = [figure(0, (3.1, y), velocity=(0, 1.2))] * (y > enters_m)
        people = ids_after(fusion, stamp, [first, figure(0, (3.5, 0))], [*second, figure(1, (3.55, 0))])
        assert len(people) == 1 + (y < leaves_m or y > enters_m)
        walkers |= {identity for identity, each in people.items() if each.velocity.any()}
    assert len(walkers) == 1


def test_a_stranger_inherits_no_id():
    fusion = Fusion(2)
    (first,) = ids_after(fusion, 0, [figure(0, (3, 0))], [])
    gone = figure(0, (3, 0), state=LOST)
    assert not ids_after(fusion, 0.5, [gone], [])
    assert first not in ids_after(fusion, 1, [gone], [figure(0, (3, 0), height_m=1.2)])
    assert first not in ids_after(fusion, 2, [gone, figure(1, (3, 0.1))], [])
    assert first in ids_after(fusion, 8, [figure(0, (5, 2))], [])


def test_a_tracker_that_starts_again_with_other_ids_changes_nobodys():
    fusion, places = Fusion(2), [(3, 0), (3, 0.7)]
    before = ids_after(fusion, 0, [figure(0, places[0]), figure(1, places[1])], [])
    fusion.restart(0, 8.0)
    after = ids_after(fusion, 8.0, [figure(0, places[1]), figure(1, places[0])], [])
    assert {key: each.position[1] for key, each in after.items()} == pytest.approx(
        {key: each.position[1] for key, each in before.items()}
    )


def test_two_people_taken_for_one_part_and_one_taken_for_two_joins():
    fusion, counts = Fusion(2), []
    for step, apart_m in enumerate([*np.linspace(0.3, 2, 10), *np.linspace(2, 0, 10), *[0] * 6]):
        people = ids_after(fusion, step / 10, [figure(0, (3, 0))], [figure(0, (3, apart_m))])
        counts.append(len(people))
    assert (counts[0], counts[9], counts[-1], list(people)) == (1, 2, 1, [0])


def fused_stamps(arrivals):
    """`arrivals` are the time, the camera and the stamp. Gives each round's time, stamp and cameras."""
    rounds, fused = Rounds(4), []
    for now_s, camera, stamp in sorted(arrivals):
        rounds.note(camera, stamp, now_s)
        if due := rounds.due(now_s):
            fused.append((now_s, *due))
    return fused


def stream(camera, phase_s=0.0, delay_s=0.01, frames=range(90), clock_s=0.0):
    return [(100 + k / 30 + phase_s + delay_s, camera, 100 + k / 30 + phase_s + clock_s) for k in frames]


def test_cameras_in_step_are_fused_when_the_last_has_come_and_others_at_their_rate():
    fused = fused_stamps(stream(0) + stream(1, delay_s=0.02))[1:]
    assert [now_s - stamp for now_s, stamp, _ in fused] == pytest.approx([0.02] * 89)
    assert len(fused_stamps([each for camera in range(4) for each in stream(camera, camera / 130)])) in (90, 91)


@pytest.mark.parametrize(
    ("other", "used"),
    [
        (stream(1, frames=range(20)), [0]),
        (stream(1, frames=range(0, 90, 6)), [0, 1]),
        (stream(1, delay_s=0.3, frames=range(80)), [0, 1]),
        (stream(1, clock_s=3600), [0]),
        (stream(1, clock_s=-5), [0]),
    ],
    ids=["stops", "slow", "lags", "clock ahead", "clock behind"],
)
def test_no_camera_holds_up_another(other, used):
    fused = fused_stamps(stream(0) + other)
    assert len(fused) >= 87 and fused[-1][1:] == (pytest.approx(100 + 89 / 30), used)


@pytest.mark.parametrize("ahead_s", [0.1, 0.3, 0.5, 0.8, 0.95])
@pytest.mark.parametrize("sees", [False, True])
def test_a_camera_whose_clock_is_ahead_neither_silences_nor_moves_anybody(ahead_s, sees):
    fusion, rounds, misses_m = Fusion(2), Rounds(2), []
    for now_s, camera, stamp in sorted(stream(0, delay_s=0.03) + stream(1, delay_s=0.02, clock_s=ahead_s)):
        walker = figure(0, (3, 1.5 * (stamp - camera * ahead_s - 101.5)), velocity=(0, 1.5))
        stamp = rounds.corrected(camera, stamp, now_s)
        show(fusion, camera, stamp, *[walker] * (sees or camera == 0))
        rounds.note(camera, stamp, now_s)
        if due := rounds.due(now_s):
            seen = [each for each in fusion.result(*due).people if each.state == STATES[TRACKED]]
            misses_m += [abs(each.position[1] - 1.5 * (due[0] - 101.5)) for each in seen]
    assert 85 <= len(misses_m) <= 91 and max(misses_m) < 0.05
    assert (rounds.ahead_s(0), rounds.ahead_s(1)) == pytest.approx((0, ahead_s), abs=0.03)


def test_an_input_with_other_joints_is_left_out_even_if_it_came_first():
    def odd(stamp):
        skeleton = SKELETON._replace(names=("nose", *SKELETON.names[1:]))
        fusion.add(1, skeleton, Sightings(stamp, [0], np.zeros((1, 13)), np.zeros((1, 17, 15))), np.eye(4))

    fusion = Fusion(2)
    odd(1.0)
    show(fusion, 0, 1.0, figure(0, (3, 0)))
    with pytest.raises(InputError, match="joints"):
        odd(1.1)
    assert fusion.result(1.1, [0, 1]).names == SKELETON.names
    odd(5.0)
    assert fusion.result(5.0, [1]).names[0] == "nose"


def test_somebody_is_tracked_though_none_of_their_joints_is():
    fusion = Fusion(2)
    show(fusion, 0, 1.0, figure(0, (3, 0)), change=lambda result: replace(result, states=result.states + OCCLUDED))
    result = fusion.result(1.0, [0])
    assert [each.state for each in result.people] == ["tracked"] and (result.states == OCCLUDED).all()


def test_one_camera_is_enough_for_a_gesture_or_a_fall_and_a_ray_ends_at_the_first_surface():
    def fused(unsure, sure, xyz=slice(None)):
        fusion, person = Fusion(2), figure(0, (3, 0))

        def blur(result):
            return replace(result, xyz=result.xyz[xyz], xyz_covariances=2 * result.xyz_covariances)

        show(fusion, 0, 1.0, replace(person, **unsure), change=blur)
        show(fusion, 1, 1.0, replace(person, **sure))
        return fusion.result(1.0, [0, 1]).people[0]

    one = fused({"gesture": Gesture.WAVING, "fallen": True, "existence": 0.9}, {"existence": 0.6})
    assert (one.gesture, one.fallen, one.existence, one.pointed_at) == ("waving", True, 0.9, None)
    assert fused({"gesture": Gesture.LEFT_HAND_RAISED}, {}, MIRROR).gesture == "right_hand_raised"
    table, floor = ({"gesture": Gesture.POINTING, "pointed_at": np.array(at)} for at in ([4, 1, 0.7], [5.0, 2, 0]))
    for sightings in ((table, floor), (floor, table), (table, {})):
        assert fused(*sightings).pointed_at == pytest.approx([4, 1, 0.7])
