import json
import re
from dataclasses import fields, replace

import numpy as np
import pytest
import results
from builtin_interfaces.msg import Time
from geometry_msgs.msg import PoseArray
from hypothesis import given
from hypothesis import strategies as st
from rclpy.serialization import deserialize_message, serialize_message
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import Header

from msbp_ros.bench.nodes.figures import crowd, figure
from msbp_ros.formats.tracks import COLUMNS
from msbp_ros.ros.messages import cdr, geometry
from msbp_ros.ros.messages.frames import UPRIGHT, part_frame
from msbp_ros.ros.messages.tracks import chosen_of, parts_description, result_of, tracks_message
from msbp_ros.trackers.result import LOST, OCCLUDED, Gesture, Posture, Result
from msbp_ros.vision.floor import Floor
from msbp_ros.vision.pose import rotation_of

NAMES = st.text("abé_", max_size=9)


def on_the_wire(result, with_people=False, chosen=None):
    model = json.loads(json.dumps({**parts_description(result), "status": result.status}))
    tracks = tracks_message(result, Header(), 7, model["revision"], with_people, chosen)
    return deserialize_message(serialize_message(tracks), PointCloud2), model


@pytest.mark.parametrize("result", [*(kind() for kind in results.KINDS), Result(5.0, status="looking")])
def test_a_result_survives_the_wire(result):
    back = result_of(*on_the_wire(result), result.stamp)
    if result.xyz is not None:
        result.xyz[result.states == LOST] = np.nan
    for column in fields(Result):
        sent, received = getattr(result, column.name), getattr(back, column.name)
        assert received == (pytest.approx(sent, rel=1e-6, nan_ok=True) if isinstance(sent, np.ndarray) else sent), (
            column.name
        )


def test_any_reader_finds_the_columns_of_tracks_csv_by_the_clouds_own_fields():
    body = results.body()
    tracks, _ = on_the_wire(body)
    words = np.frombuffer(tracks.data, "<f4").reshape(tracks.width, tracks.point_step // 4)
    found = {each.name: words[:, each.offset // 4].view({6: "<u4", 7: "<f4"}[each.datatype]) for each in tracks.fields}
    assert set(COLUMNS) - set(found) == {"stamp"}
    assert found["cov_yz"] == pytest.approx(body.xyz_covariances[:, 1, 2]) and found["sigma_m"] == pytest.approx(
        body.sigmas_m
    )
    assert found["frame"].tolist() == [7] * 6 and np.isnan(found["width"]).all()


def test_tracks_are_not_read_with_another_models_names():
    assert result_of(on_the_wire(results.body())[0], on_the_wire(results.objects())[1], 5.0) is None


def test_the_people_of_body_survive_the_wire_after_the_fields_that_every_model_has():
    result = crowd(5.0, figure(3, (1, 2), 0.4, (0.5, -1), posture=Posture.SITTING), figure(8, (4, 0), state=LOST))
    tracks, model = on_the_wire(result, with_people=True)
    plain = on_the_wire(result)[0].fields
    assert tracks.fields[: len(plain)] == plain and plain[-1].name == "revision"
    (sent, _), (back, lost) = result.people, result_of(tracks, model, 5.0).people
    assert (back.id, back.state, back.posture, lost.id, lost.state) == (3, "tracked", "sitting", 8, "lost")
    for name in ("position", "orientation", "velocity", "height_m"):
        assert getattr(back, name) == pytest.approx(getattr(sent, name), abs=1e-6)
    assert np.isnan(lost.position).all()


def test_what_people_do_their_own_state_the_choice_and_the_floor_survive_the_wire():
    pointer = replace(figure(3, (1, 2)), existence=0.75, gesture=Gesture.POINTING, pointed_at=np.array([1, 2, 3.0]))
    result = crowd(5.0, pointer, replace(figure(8, (4, 0)), fallen=True))
    result = replace(result, states=result.states + OCCLUDED, floor=Floor(np.array([0, -0.8, -0.6]), 1.5))
    tracks, model = on_the_wire(result, True, chosen=8)
    back = result_of(tracks, model, 5.0)
    told = [(each.state, each.existence, each.gesture, each.fallen) for each in back.people]
    assert told == [("tracked", 0.75, "pointing", False), ("tracked", 1, None, True)]
    assert back.people[0].pointed_at.tolist() == [1, 2, 3] and back.people[1].pointed_at is None
    assert [*back.floor.up, back.floor.height_m] == pytest.approx([0, -0.8, -0.6, 1.5]) and chosen_of(tracks) == 8
    assert chosen_of(on_the_wire(result, True)[0]) is None

    back = result_of(old := results.as_in_version_0_2(tracks), model, 5.0)
    told = [(each.state, each.existence, each.gesture, each.pointed_at, each.fallen) for each in back.people]
    assert told == 2 * [("occluded", 1, None, None, False)] and back.floor is None and chosen_of(old) is None
    assert back.people[1].position == pytest.approx([4, 0, 0.92])


@given(st.lists(st.tuples(NAMES, NAMES), max_size=4), NAMES)
def test_poses_and_transforms_are_packed_and_read_as_rclpy_does(frames, frame):
    tf2_msgs = pytest.importorskip("tf2_msgs.msg", reason="run test/ros/build_tf2_msgs.py")
    header = Header(stamp=Time(sec=7, nanosec=250_000_000), frame_id=frame)
    poses = np.arange(7.0 * len(frames)).reshape(-1, 7)
    array = deserialize_message(cdr.pose_array(header, poses), PoseArray)
    assert array == PoseArray(header=header, poses=[geometry.pose(row[:3], row[3:]) for row in poses])
    packed = cdr.tf_message(header, [each[0] for each in frames], [each[1] for each in frames], poses)
    message = deserialize_message(packed, tf2_msgs.TFMessage)
    assert [(each.header.frame_id, each.child_frame_id) for each in message.transforms] == frames
    read = list(cdr.read_tf_message(serialize_message(message)))
    assert read == [(*names, 7.25, tuple(row)) for names, row in zip(frames, poses, strict=True)]


def test_the_upright_frame_looks_ahead_with_z_up():
    np.testing.assert_allclose(rotation_of(np.array(UPRIGHT)).T, [(0, 0, 1), (-1, 0, 0), (0, -1, 0)], atol=1e-9)


@given(st.sets(st.text() | st.sampled_from(["a b", "a_b", "a/b", "/a_b", "=1+1", "x" * 99, "x" * 100]), min_size=2))
def test_any_names_give_valid_and_different_frames(names):
    frames = {part_frame("/left/tracker", 3, name) for name in names}
    assert len(frames) == len(names)
    assert all(re.fullmatch(r"left_tracker_3_\w{0,60}", each, re.ASCII) for each in frames)
