"""What spares the processor: glances between looks, threads, and the memory of what is still or showed nobody."""

from dataclasses import replace

import numpy as np
import pytest

from msbp_ros import State, create_tracker
from msbp_ros.demo.body import DemoScene
from msbp_ros.demo.upper_body_person import Person
from msbp_ros.demo.upper_body_rays import box
from msbp_ros.demo.upper_body_room import WOOD, Room
from msbp_ros.trackers.body.networks.pose_net import PoseNet
from msbp_ros.trackers.body.networks.proposal_net import ProposalNet
from msbp_ros.trackers.body.people.crowd import FRAME_PASSES
from msbp_ros.trackers.body.sensing import regions
from msbp_ros.vision.stereo import StereoRig

ROOM = Room([], size=(320, 240), tilt_deg=8, back_wall_m=8)
WAVING, RAISED = ((1, -0.35, 0.3), (0.2, 1, 0.3)), ((0.4, 1, 0.1), (0, 1, 0.1))


def film(frames, **config):
    tracker = create_tracker("body", config=config)
    return [tracker.update(frame) for frame in frames]


def frames_of(script, rate_hz=30):
    return [ROOM.rgbd(people, index / rate_hz, colour=False) for index, people in enumerate(script)]


def test_only_a_quick_camera_spares_the_network(monkeypatch):
    looks, go_up = [], PoseNet.go_up
    monkeypatch.setattr(PoseNet, "go_up", lambda *given: looks.append(go_up(*given)))

    def count(rate_hz, **config):
        looks.clear()
        film(frames_of([[Person.posed(0, 2.5, WAVING)]] * 24, rate_hz), **config)
        return len(looks)

    assert count(30) < 20 and count(15) >= 24 and count(30, glance=False) >= 24


@pytest.mark.parametrize("frames", [8, 9])
def test_a_sudden_change_shows_in_its_own_frame_whichever_that_is(frames):
    before, after = Person.posed(0, 2.5, WAVING), Person.posed(0, 2.5, RAISED)
    start = [[before]] * frames
    hand = next(part for part in film(frames_of([*start, [after]]))[-1].parts if part.name == "l_hand")
    assert np.linalg.norm(hand.position - ROOM.truth(after)["l_hand"]) < 0.1
    assert State.TRACKED not in {part.state for part in film(frames_of([*start, []]))[-1].parts}


def test_a_quick_stereo_pair_is_matched_every_second_frame_and_at_once_after_a_sudden_change(monkeypatch):
    room, matched, match = Room([], size=(640, 480), tilt_deg=8, back_wall_m=5), [], StereoRig.depth
    before, after = Person.posed(0, 2.2, WAVING), Person.posed(0.25, 2.2, RAISED)
    still, tracker = room.stereo([before], 0.0), create_tracker("body")
    monkeypatch.setattr(StereoRig, "depth", lambda *given: (matched.append(index), match(*given))[1])
    for index in range(30):
        tracker.update(replace(still, stamp=index / 30))
        if index > 20 and index in matched:
            break
    assert 5 <= len({each for each in matched if 10 <= each < 20}) <= 6
    result = tracker.update(room.stereo([after], (index + 1) / 30))
    head = next(part for part in result.parts if part.name == "head")
    assert np.linalg.norm(head.position - room.truth(after)["head"]) < 0.12


def test_regions_that_share_columns_are_matched_as_one():
    boxes = [(50, 5, 70, 20), (0, 10, 20, 30), (15, 0, 30, 12), (16, 8, 18, 40)]
    assert regions.joined(boxes) == [(0, 0, 30, 40), (50, 5, 70, 20)]


def seeds_tried(frames, monkeypatch):
    tracker, counts, run = create_tracker("body"), [], ProposalNet.run
    monkeypatch.setattr(
        ProposalNet, "run", lambda net, rows: (counts.append(counts.pop() + len(rows)), run(net, rows))[1]
    )
    for frame in frames:
        counts.append(0)
        tracker.update(frame)
    return np.array(counts)


def test_a_still_view_is_searched_seldom_and_a_moving_one_often(monkeypatch):
    frame = Room(posts(12), size=(320, 240), tilt_deg=0, back_wall_m=8).rgbd([], 0.0, colour=False)
    still, panned = (
        seeds_tried(
            (replace(frame, stamp=i / 15, depth=np.roll(frame.depth, px * i, 1)) for i in range(60)), monkeypatch
        )
        for px in (0, 9)
    )
    assert 0 < still[20:].sum() < panned[20:].sum() / 2


@pytest.mark.parametrize("empty_frames", range(20, 30, 2))
def test_somebody_who_enters_a_still_view_is_found_as_soon_as_in_a_new_one(empty_frames):
    there = [[Person.posed(1, 4, WAVING)]] * 6
    late = film(frames_of([[]] * empty_frames + there, 15))[empty_frames:]
    first, soonest = ([bool(each.people) for each in run].index(True) for run in (late, film(frames_of(there, 15))))
    assert first <= soonest + 1


def test_threads_give_the_same_result():
    scene = DemoScene((320, 240))
    frames = [scene.room.rgbd(scene.people(index), index / 30) for index in range(14)]
    alone, shared = film(frames)[-1], film(frames, threads=3)[-1]
    assert len(alone.people) == 4
    np.testing.assert_array_equal(alone.xyz, shared.xyz)
    np.testing.assert_array_equal(alone.xyz_covariances, shared.xyz_covariances)


def looks_at(frames, monkeypatch):
    """How many times each frame runs the pose network's way down."""
    tracker, counts, classify = create_tracker("body"), [], PoseNet.classify
    monkeypatch.setattr(PoseNet, "classify", lambda *given: (counts.append(counts.pop() + 1), classify(*given))[1])
    for frame in frames:
        counts.append(0)
        tracker.update(frame)
    return np.array(counts)


def posts(count):
    places = np.random.default_rng(0).uniform((-5, 2), (5, 7), (count, 2))
    return [
        part
        for x, z in places
        for part in (box((x, 0.6, z), (0.4, 1.3, 0.25), WOOD), box((x, -0.2, z), (0.2, 0.25, 0.2), WOOD))
    ]


def test_clutter_is_tried_ever_more_seldom(monkeypatch):
    frame = Room(posts(6), size=(320, 240), tilt_deg=0, back_wall_m=8).rgbd([], 0.0, colour=False)
    counts = looks_at((replace(frame, stamp=index / 15) for index in range(180)), monkeypatch)
    assert 0 < counts[90:].mean() < counts[:15].mean() / 3


def test_a_frames_work_is_bounded_in_a_forest_of_clutter(monkeypatch):
    frame = Room(posts(60), size=(320, 240), tilt_deg=0, back_wall_m=8).rgbd([], 0.0, colour=False)
    panned = (replace(frame, stamp=i / 15, depth=np.roll(frame.depth, 9 * i, axis=1)) for i in range(20))
    assert 8 < looks_at(panned, monkeypatch).max() <= FRAME_PASSES
