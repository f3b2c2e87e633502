import numpy as np
import pytest
import wire_images as wire
from lenses import FISHEYE, OAK, WIDE, ball_depth, moved

from msbp_ros import Camera, InputError
from msbp_ros.intake.messages import MessageReader
from msbp_ros.intake.pairing import Pair
from msbp_ros.intake.shots import FrameMaker

PINHOLE = Camera.pinhole(160, 120, 150, 152, 81, 57)
BALL = np.array([0.3, 0.2, 1.5])
BGR = np.random.default_rng(0).integers(0, 256, (120, 160, 3), np.uint8)
# Each takes points from the optical frame to a cloud's.
X_FORWARD = np.array([[0, 0, 1, 0], [-1, 0, 0, 0], [0, -1, 0, 0], [0, 0, 0, 1.0]])
ON_A_ROBOT = moved((0, 15, 30), (0.2, 0.1, 1.1)) @ X_FORWARD


def points_seen(camera, frame=None):
    points = camera.rays() * ball_depth(camera, BALL, 0.4).reshape(-1, 1)
    points = points if frame is None else points @ frame[:3, :3].T + frame[:3, 3]
    return points.reshape(camera.height, camera.width, 3)


def frame_of(cloud, reader=None, **others):
    reader = reader or MessageReader()
    shot = reader.read(Pair(1.0, others | {"depth": cloud}), {"image": "/image_raw", "depth": "/points"})
    assert not reader.warnings
    return FrameMaker().make(shot)


@pytest.mark.parametrize("layout", [{}, {"kind": "f8", "padding": 7, "big_endian": True}])
@pytest.mark.parametrize("hole", [np.nan, np.inf, 0])
@pytest.mark.parametrize("frame", [np.eye(4), X_FORWARD, np.diag([1.0, -1, -1, 1]), ON_A_ROBOT])
def test_a_cloud_gives_back_its_depth_colour_and_lens(layout, hole, frame):
    points, depth, reader = points_seen(PINHOLE, frame), ball_depth(PINHOLE, BALL, 0.4), MessageReader()
    points[:30, :50], depth[:30, :50] = hole, np.nan
    made = frame_of(wire.cloud(points, BGR, **layout), reader)
    assert np.allclose(made.depth, depth, atol=1e-3, equal_nan=True) and np.array_equal(made.image, BGR)
    assert np.allclose(made.camera.k, PINHOLE.k, atol=0.01) and not made.camera.distorted
    assert np.allclose(reader.view @ frame, np.eye(4), atol=1e-3)


@pytest.mark.parametrize("camera", [OAK, WIDE, FISHEYE])
def test_a_distorted_lens_is_worked_out_too(camera):
    points = points_seen(camera)
    points[np.hypot(points[..., 0], points[..., 1]) > 1.7 * points[..., 2]] = np.nan
    made = frame_of(wire.cloud(points))
    rows, columns = np.nonzero(made.depth > 0)
    again = made.camera.back_project(np.column_stack([columns, rows]), made.depth[rows, columns])
    assert made.image is None and np.percentile(np.linalg.norm(again - points[rows, columns], axis=1), 90) < 0.02


def test_whole_millimetres_are_read_as_such():
    made = frame_of(wire.cloud(np.rint(1000 * points_seen(PINHOLE)), kind="i2"))
    assert np.allclose(made.depth, ball_depth(PINHOLE, BALL, 0.4), atol=1e-3)
    assert np.allclose(made.camera.k, PINHOLE.k, atol=0.1)


def test_the_lens_is_kept_through_a_blind_frame_and_until_the_points_contradict_it():
    reader, blind = MessageReader(), wire.cloud(np.full((120, 160, 3), np.nan))
    assert frame_of(blind, reader).camera is None
    first = frame_of(wire.cloud(points_seen(PINHOLE)), reader).camera
    assert frame_of(blind, reader).camera is first is frame_of(wire.cloud(2 * points_seen(PINHOLE)), reader).camera
    zoomed = Camera.pinhole(160, 120, 200, 200, 80, 60)
    assert np.allclose(frame_of(wire.cloud(points_seen(zoomed)), reader).camera.k, zoomed.k, atol=0.01)


def test_a_cloud_is_registered_to_an_image_from_another_place():
    colour, to_colour = Camera.pinhole(128, 96, 140, 140, 64, 48), moved((0, 2, 0), (0.1, 0, 0))
    reader = MessageReader(lambda *frames: {("link", "camera"): to_colour @ X_FORWARD.T}[frames])
    reader.set_info("image", wire.info_of(colour))
    cloud = wire.cloud(points_seen(PINHOLE, X_FORWARD), BGR)
    cloud.header.frame_id = "link"
    made = frame_of(cloud, reader, image=wire.image(BGR[:96, :128]))
    ours, theirs = made.depth < 2, ball_depth(colour, (to_colour @ [*BALL, 1])[:3], 0.4) < 2
    assert (ours & theirs).sum() > 0.93 * (ours | theirs).sum() and made.camera.fx == 140
    assert np.array_equal(reader.view, np.eye(4))


def lidar_sweep():
    up, around = np.meshgrid(np.linspace(0.3, -0.3, 32), np.linspace(np.pi, -np.pi, 512), indexing="ij")
    return 5 * np.dstack([np.cos(up) * np.cos(around), np.cos(up) * np.sin(around), np.sin(up)])


@pytest.mark.parametrize(
    ("points", "changes", "cause"),
    [
        (points_seen(PINHOLE).reshape(1, -1, 3), {}, "not organised.*ordered_pc"),
        (lidar_sweep(), {}, "lidar"),
        (np.random.default_rng(0).normal(size=(40, 40, 3)), {}, "fit no camera"),
        (np.ones((40, 40, 3)), {}, "fit no camera"),
        (points_seen(PINHOLE), {"data": bytes(100)}, "cut short"),
        (points_seen(PINHOLE), {"point_step": 4}, "cut short"),
        (points_seen(PINHOLE), {"fields": []}, "no fields x, y and z"),
        (points_seen(PINHOLE), {"width": 10**6}, "1000000x120"),
    ],
)
def test_a_cloud_that_is_no_cameras_is_refused_with_its_cause(points, changes, cause):
    cloud = wire.cloud(points)
    vars(cloud).update(changes)
    with pytest.raises(InputError, match=cause):
        frame_of(cloud)
