from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

from msbp_ros import Floor, Frame, Gesture
from msbp_ros.bench.nodes.figures import CAMERA, camera_at, crowd, figure
from msbp_ros.display.canvas import Canvas
from msbp_ros.display.colors import ALARM_COLOR, INK, PAPER, id_color
from msbp_ros.display.drawing import draw_overlay
from msbp_ros.display.labels import Labels
from msbp_ros.trackers.result import OCCLUDED

GREY = Frame(0, np.full((480, 640, 3), 128, np.uint8), camera=CAMERA)
MAP = np.s_[-134:, -134:]


def seen(*people):
    return crowd(0, *people, camera=camera_at(0, 0))


def where(image, color):
    return np.abs(image.astype(int) - color).max(axis=-1) < 30


def along_thigh(image, result, row=0):
    u, v = np.rint(np.linspace(*result.uv[[17 * row + 11, 17 * row + 12]], 40)).astype(int).T
    return image[v, u]


def test_each_id_keeps_a_colour_of_its_own_and_an_occluded_limb_is_dashed():
    for people in ([figure(3, (3, 1)), figure(4, (3, 0))], [figure(4, (2.5, 0.5))]):
        image = draw_overlay(GREY, result := seen(*people))
        assert all(
            where(along_thigh(image, result, at), id_color(each.id)).mean() > 0.7 for at, each in enumerate(people)
        )
    assert len({id_color(identity) for identity in range(12)}) == 12
    result.states[12] = OCCLUDED
    assert 0.1 < where(along_thigh(draw_overlay(GREY, result), result), (128, 128, 128)).mean() < 0.6


def test_the_labels_of_a_crowd_cover_no_other_and_stay_in_the_image():
    labels = Labels(Canvas(GREY.image.copy(), detailed=True), [kept_free := (0, 0, 200, 20)])
    boxes = [
        labels.add((f"{at}: waving, 3.0 m", str(at)), np.array([60.0 + 9 * at, 90]), INK, PAPER) for at in range(12)
    ]
    for a, b in combinations([kept_free, *boxes], 2):
        assert min(a[2], b[2]) < max(a[0], b[0]) or min(a[3], b[3]) < max(a[1], b[1])
    assert np.min(boxes) >= 0


def test_a_fall_the_choice_and_the_pointed_place_are_marked():
    person, place = figure(0, (3, 0)), np.array([4.0, 1.5, 0])
    plain = draw_overlay(GREY, seen(person))
    assert where(draw_overlay(GREY, seen(replace(person, fallen=True))), ALARM_COLOR).sum() > 500
    assert not where(plain, ALARM_COLOR).any()
    assert where(draw_overlay(GREY, seen(person), 0)[MAP], PAPER).sum() > where(plain[MAP], PAPER).sum() + 20
    image = draw_overlay(GREY, result := seen(replace(person, gesture=Gesture.POINTING, pointed_at=place)))
    u, v = CAMERA.project(result.people[0].pointed_at[None])[0].astype(int)
    assert where(image[v - 9 : v + 9, u - 9 : u + 9], id_color(0)).sum() > 40 and (plain[v, u] == 128).all()


def test_the_view_from_above_measures_along_the_floor():
    result, floor = seen(figure(0, (3, 1)), figure(1, (5, -1))), Floor(np.array([0, -0.8, -0.6]), 2.0)
    image = draw_overlay(GREY, replace(result, floor=floor))[MAP]
    first, second = (np.median(np.argwhere(where(image, id_color(each))), axis=0) for each in (0, 1))
    assert (second - first) * 8 / len(image) == pytest.approx([-2 * 0.8, 2], abs=0.15)


@pytest.mark.parametrize("shape", [(1, 1), (90, 120)])
@pytest.mark.parametrize("wild", [np.nan, 0.0, -5.0, 1e30])
def test_wild_numbers_and_tiny_frames_are_drawn_without_complaint(shape, wild):
    pointer = replace(figure(0, (3, 0)), gesture=Gesture.POINTING, pointed_at=np.full(3, wild))
    result = seen(pointer, figure(1, (4, 1)))
    result.uv[0], result.people[1].position[:] = wild, wild
    with np.errstate(all="raise"):
        assert draw_overlay(Frame(0, depth=np.full(shape, np.nan)), result, 1).shape == (*shape, 3)
