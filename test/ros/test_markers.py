from dataclasses import replace

import cv2
import numpy as np
import pytest
import results
from hypothesis import given
from hypothesis import strategies as st
from rviz_rules import shown_after, vector
from std_msgs.msg import Header

from msbp_ros.bench.nodes.figures import crowd, figure, joints_of
from msbp_ros.ros.display.markers import Markers
from msbp_ros.trackers.result import LOST, OCCLUDED, Gesture, Posture, Result

ARROWS = ("facing", "velocity")


def screen(*sequence, plane_distance_m=1.5):
    markers = Markers()
    return shown_after(
        markers.array(each, Header(frame_id="eye"), results.CAMERA, plane_distance_m) for each in sequence
    )


def axes_of(marker):
    *axis, w = vector(marker.pose.orientation)
    length = np.linalg.norm(axis)
    return cv2.Rodrigues(np.array(axis) / max(length, 1e-12) * 2 * np.arctan2(length, w))[0]


@given(st.sampled_from(results.KINDS), st.integers(0, 999), st.sampled_from([np.nan, 0.0]), st.data())
def test_markers_obey_rviz_even_where_numbers_are_missing_or_zero(kind, seed, hole, data):
    result = kind(seed)
    for column in (result.uv, result.uv_covariances, result.xyz, result.xyz_covariances, result.sizes, result.origins):
        if column is not None:
            column[data.draw(st.lists(st.integers(1, 3)))] = hole
    assert screen(kind(), result)


@pytest.mark.parametrize("kind", results.KINDS)
def test_markers_vanish_with_their_targets(kind):
    assert screen(kind())
    assert not screen(kind(), replace(kind(), states=np.full(len(kind().names), LOST)))
    assert not screen(kind(), Result(6.0))


def test_each_limb_is_a_capsule_between_its_joints_coloured_by_the_worse_state():
    body = results.body()
    shown = screen(body)
    assert sorted(index for name, index in shown if name == "limbs") == [0, 1, 2, 3]
    for index in range(4):
        limb = shown["limbs", index]
        ends = vector(limb.pose.position) + np.outer([-0.5, 0.5], axes_of(limb)[:, 2] * limb.scale.z)
        assert min(np.abs(order - body.xyz[index : index + 2]).max() for order in (ends, ends[::-1])) < 1e-6
        assert limb.scale.x == shown["joints", index].scale.x == 0.08
    assert shown["limbs", 3].color == shown["joints", 4].color != shown["joints", 3].color


@given(st.integers(0, 999))
def test_the_uncertainty_is_the_covariances_ellipsoid_at_two_sigmas(seed):
    body = results.body(seed)
    marker = screen(body)["uncertainty", 0]
    scaled = axes_of(marker) * vector(marker.scale) / 4
    np.testing.assert_allclose(scaled @ scaled.T, body.xyz_covariances[0], atol=1e-8)


def test_without_depth_markers_lie_on_a_plane_whose_distance_is_stated():
    body = results.flat_body()
    shown = screen(body, plane_distance_m=2.5)
    joints = np.array([vector(shown["joints", row].pose.position) for row in range(5)])
    np.testing.assert_allclose(results.CAMERA.project(joints), body.uv[:5])
    assert (joints[:, 2] == 2.5).all() and "2.5 m" in shown["plane", 0].text


def test_an_object_has_its_box_and_name_at_its_own_depth():
    objects = results.objects()
    shown = screen(objects)
    corners = results.CAMERA.project(np.array([vector(point) for point in shown["boxes", 1].points]))
    np.testing.assert_allclose([corners.min(axis=0), corners.max(axis=0)], objects.uv[1] + [[-25, -50], [25, 50]])
    assert shown["names", 1].text == "part 1" and ("plane", 0) not in shown


def test_a_formation_takes_a_few_markers_however_large():
    counts = {key: len(marker.points) for key, marker in screen(results.formation()).items()}
    assert counts == {
        ("targets", 0): 98,
        ("targets", 1): 1,
        ("links", 0): 196,
        ("displacements", 0): 198,
        ("plane", 0): 0,
    }


def test_a_person_has_their_id_and_posture_above_them_and_arrows_for_facing_and_velocity():
    walker, still = figure(4, (2, 1), np.pi / 2, (0, 1.2)), figure(7, (3, 0), posture=Posture.SITTING)
    shown = screen(crowd(1.0, walker, still, figure(9, (5, 0), state=LOST)))
    labels = {index: marker.text for (name, index), marker in shown.items() if name == "people"}
    assert labels == {4: "4 standing", 7: "7 sitting"}
    assert vector(shown["people", 4].pose.position) == pytest.approx([2, 1, 1.9], abs=0.1)
    facing, velocity = (np.diff([vector(each) for each in shown[name, 4].points], axis=0)[0] for name in ARROWS)
    assert facing / np.linalg.norm(facing) == pytest.approx([0, 1, 0]) and velocity == pytest.approx([0, 1.2, 0])
    assert ("velocity", 7) not in shown


def test_each_id_keeps_its_colour_and_what_is_occluded_fades():
    def colors(*people):
        result = crowd(1.0, *people)
        result.states[1::17] = OCCLUDED
        shown = screen(result)
        return {
            each.id: (shown["joints", 17 * at].color, shown["joints", 17 * at + 1].color)
            for at, each in enumerate(people)
        }

    both, alone = colors(figure(4, (2, 1)), figure(7, (3, 0))), colors(figure(7, (1, 1)))
    assert both[7] == alone[7] and both[4][0] != both[7][0]
    seen, hidden = both[7]
    assert hidden.a < seen.a / 2 and np.ptp([hidden.r, hidden.g, hidden.b]) < np.ptp([seen.r, seen.g, seen.b]) / 2


def test_a_gesture_a_fall_the_choice_and_the_ray_from_the_hand_that_points_are_shown():
    joints = joints_of(figure(4, (2, 1)))
    place = joints[10] + 2 * (joints[10] - joints[7])
    pointer = replace(figure(4, (2, 1)), gesture=Gesture.POINTING, pointed_at=place)
    result = crowd(1.0, pointer, replace(figure(7, (3, 0), posture=Posture.LYING), fallen=True))
    shown = shown_after([Markers().array(result, Header(frame_id="eye"), results.CAMERA, 1.5, chosen=4)])
    assert [shown["people", each].text for each in (4, 7)] == ["4 standing pointing chosen", "7 lying fallen"]
    np.testing.assert_allclose([vector(each) for each in shown["pointing", 4].points], [joints[10], place])
    assert result.names[10] == "r_hand" and vector(shown["pointed", 4].pose.position) == pytest.approx(place)
    assert np.mean([vector(each) for each in shown["chosen", 0].points[1:]], axis=0) == pytest.approx(pointer.position)
    assert {name for name, _ in screen(crowd(1.0, replace(pointer, pointed_at=None)))} & {
        "pointing",
        "pointed",
        "chosen",
    } == {"pointing"}
