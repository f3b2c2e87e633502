"""Images whose frame is a link, and a TF whose gravity the floor in view contradicts."""

import math

import cv2
import numpy as np
import pytest
import wire_images as wire
from diagnostic_msgs.msg import DiagnosticStatus
from ros_rig import CARD_XYZ, FOCAL_PX, INFO, PICTURE, Driver, card_tracker, place_of
from rviz_rules import vector

from msbp_ros.intake.encodings import decode_camera
from msbp_ros.ros.base.node import LATCHED
from msbp_ros.ros.inputs.gravity import FloorView
from msbp_ros.vision.frame import Frame
from msbp_ros.vision.pose import as_pose, rotation_of
from msbp_ros.world.rigid import quaternion_of

TFMessage = pytest.importorskip("tf2_msgs.msg", reason="run test/ros/build_tf2_msgs.py").TFMessage
TO_OPTICAL = [0, 0, 0, -0.5, 0.5, -0.5, 0.5]
RAYS = wire.points_of(np.ones(PICTURE.shape[:2]), FOCAL_PX)


def link(height_m, down_deg=0, roll_deg=0):
    pitch, roll = (cv2.Rodrigues(np.radians(each))[0] for each in ([0, down_deg, 0], [roll_deg, 0, 0]))
    return [0, 0, height_m, *quaternion_of(pitch @ roll)]


def optical(mount):
    return as_pose(mount) @ as_pose(TO_OPTICAL)


def depth_of(mount, ahead_m=6.0, left_m=3.0):
    """Of an empty room, 3 m high."""
    rays = RAYS @ optical(mount)[:3, :3].T
    with np.errstate(divide="ignore"):
        return np.abs(np.where(rays > 0, (ahead_m, left_m, 3 - mount[2]), (4, 3, mount[2])) / rays).min(axis=2)


def view(mount, **room):
    return Frame(0.0, depth=depth_of(mount, **room), camera=decode_camera(INFO))


@pytest.mark.parametrize(
    "mount", [link(0.25), link(0.25, -20), link(1.1), link(1.1, 20), link(2.4, 55), link(2.6, 90), link(1.1, 10, 90)]
)
def test_the_optical_axes_are_never_taken_for_a_link_nor_said_to_be_tilted(mount):
    for room in ({}, {"ahead_m": 0.8}, {"left_m": 0.4}):
        assert not FloorView().is_link(view(mount, **room), optical(mount))
        assert not FloorView().tilt_deg(view(mount, **room), optical(mount))


@pytest.mark.parametrize("mount", [link(0.25), link(0.25, -20), link(1.1), link(1.1, 20), link(2.4, 55), link(2.6, 90)])
def test_a_link_is_told_at_any_pitch(mount):
    assert FloorView().is_link(view(mount), as_pose(mount))


def test_without_a_floor_a_level_link_is_told_from_a_camera_that_looks_at_the_ceiling():
    assert FloorView().is_link(view(link(1.1), ahead_m=0.8), as_pose(link(1.1)))
    assert FloorView().is_link(Frame(0.0, PICTURE), as_pose(link(1.1)))
    assert not FloorView().is_link(view(link(0.3, -90)), optical(link(0.3, -90)))
    assert FloorView().is_link(Frame(0.0, PICTURE), as_pose(link(2.6, 90))) is None


@pytest.mark.parametrize(("said", "tilt_deg"), [((25,), 0), ((8,), 12), ((-10,), 30), ((20, 180), 140), ((20, 90), 83)])
def test_the_tilt_is_the_angle_between_tfs_up_and_the_floors(said, tilt_deg):
    found = FloorView().tilt_deg(view(link(1.1, 20)), optical(link(1.1, *said)))
    assert found == pytest.approx(tilt_deg, abs=1)


def in_room(rig, mount):
    depth = depth_of(mount)
    depth[24:56, 100:132] = CARD_XYZ[2]
    return rig.tracks(), Driver(rig, {"image_raw": wire.image(PICTURE), "depth/image_raw": wire.depth(depth)})


@pytest.mark.parametrize(
    ("parent", "child", "pose", "parameters"),
    [
        ("floor", "eye", link(1.1, 20), {"fixed_frame": "floor"}),
        ("robot/base_link", "eye", link(1.1, 20), {}),
        ("eye", "lens", TO_OPTICAL, {}),
    ],
)
def test_images_in_a_link_get_an_optical_frame_which_is_said_once(rig, capfd, parent, child, pose, parameters):
    statics, (tracks, driver) = rig.listen(TFMessage, "/tf_static", LATCHED), in_room(rig, link(1.1, 20))
    rig.broadcast(parent, child, pose)
    rig.add(card_tracker(**parameters))
    rig.said("'eye' is a link", driver.connected().send)
    message = driver.track(tracks)
    (placed,) = rig.until(
        lambda: [t for each in statics for t in each.transforms if t.child_frame_id == message.header.frame_id]
    )
    x, y, z = CARD_XYZ
    turn = rotation_of(np.array(vector(placed.transform.rotation)))
    assert placed.header.frame_id == "eye" and turn @ place_of(message) == pytest.approx([z, -x, -y], abs=0.02)
    assert rig.said("tracking", driver.send).level == DiagnosticStatus.OK
    assert capfd.readouterr().err.count("is a link") == 1


def test_optical_frame_overrides_and_a_wrong_one_is_a_diagnostic_until_tf_is_right(rig):
    tracks, driver = in_room(rig, mount := link(1.1, 20))
    rig.broadcast("floor", "eye", mount)
    rig.broadcast("eye", "lens", [0, 0, 0, 0, 0, 0, 1])
    rig.add(card_tracker(fixed_frame="floor", optical_frame="lens"))
    tilt_deg = math.degrees(math.acos(as_pose(mount)[2, :3] @ optical(mount)[2, :3]))
    status = rig.said(f"the floor in view is tilted by {tilt_deg:.0f} degrees", driver.connected().send)
    assert status.level == DiagnosticStatus.WARN and driver.track(tracks).header.frame_id == "lens"
    rig.broadcast("eye", "lens", TO_OPTICAL)
    assert rig.said("tracking", driver.send).level == DiagnosticStatus.OK
