import cv2
import numpy as np
import pytest
import wire_images as wire
from lenses import OAK, WIDE, ball_depth, moved

from msbp_ros import Camera, InputError
from msbp_ros.intake.messages import MessageReader
from msbp_ros.intake.pairing import Pair
from msbp_ros.intake.shots import FrameMaker

PICTURE = np.zeros((48, 64, 3), np.uint8)
METRES = np.full((48, 64), 2.0)
BALL = np.array([0.75, 0.4, 1.5])


def build(infos, topics=(), between=lambda *_: None, depth_scale_m=0.001, **messages):
    reader, maker = MessageReader(between), FrameMaker(depth_scale_m)
    for role, info in infos.items():
        reader.set_info(role, info)
    frame = maker.make(reader.read(Pair(1.0, messages), dict.fromkeys(messages, "/image_raw") | dict(topics)))
    return frame, " ".join(reader.warnings + maker.warnings)


def black(camera):
    return wire.image(np.zeros((camera.height, camera.width, 3), np.uint8))


def shows_the_ball(frame, camera):
    """Whether the depth is, but for the ball's rim, what `camera` would measure."""
    truth = ball_depth(camera, BALL)
    ours, theirs = frame.depth < 2, truth < 2
    error_m = np.median(np.abs(frame.depth - truth)[theirs & ours])
    return (ours & theirs).sum() > 0.85 * (ours | theirs).sum() and error_m < 0.01


def test_a_rectified_image_gets_the_projection_matrix_and_no_distortion():
    info = wire.info(64, 48, 50.0)
    info.k[0], info.d[0] = 55.0, -0.2
    raw, rectified = (
        build({"image": info}, {"image": name}, image=wire.image(PICTURE))[0].camera
        for name in ("/image_raw", "/image_rect")
    )
    assert (raw.fx, raw.distorted, rectified.fx, rectified.distorted) == (55, True, 50, False)


@pytest.mark.parametrize(("size", "focal", "word"), [((128, 96), 25, "scaled"), ((128, 72), None, "ignored")])
def test_a_calibration_of_another_size_is_scaled_only_if_it_has_the_same_shape(size, focal, word):
    frame, warnings = build({"image": wire.info(*size, 50.0)}, image=wire.image(PICTURE))
    assert (frame.camera and frame.camera.fx) == focal and word in warnings


def test_aligned_depth_of_half_the_size_is_enlarged_without_complaint():
    infos = {"image": wire.info(64, 48, 50.0), "depth": wire.info(32, 24, 25.0)}
    frame, warnings = build(infos, image=wire.image(PICTURE), depth=wire.depth(METRES[::2, ::2]))
    assert np.array_equal(frame.depth, METRES) and not warnings


def test_depth_of_another_shape_and_no_calibration_is_refused_with_the_cure():
    with pytest.raises(InputError, match=r"depth is 64x36 but colour is 64x48.*align_depth"):
        build({}, image=wire.image(PICTURE), depth=wire.depth(METRES[:36]))


@pytest.mark.parametrize("colour_topic", ["/rgb/image_raw", "/rgb/image_rect"])
@pytest.mark.parametrize(
    ("depth_topic", "info", "seen_by"),
    [
        ("/stereo/image_raw", OAK.rectified(), OAK.rectified()),
        ("/depth/image_rect", OAK, OAK.rectified()),
        ("/depth/image_rect", None, OAK.rectified()),
        ("/aligned_depth_to_color/image_raw", OAK, OAK),
    ],
)
def test_each_stream_is_rectified_or_not_by_itself(colour_topic, depth_topic, info, seen_by):
    if info is None and "rect" in colour_topic:
        depth_topic = "/depth"
    infos = {"image": wire.info_of(OAK)} | ({"depth": wire.info_of(info)} if info else {})
    depth = wire.depth(ball_depth(seen_by, BALL))
    frame, warnings = build(infos, {"image": colour_topic, "depth": depth_topic}, image=black(OAK), depth=depth)
    assert shows_the_ball(frame, OAK.rectified() if "rect" in colour_topic else OAK) and not warnings


def test_disparity_is_turned_back_to_a_raw_left_image():
    turn = cv2.Rodrigues(np.array([0.03, 0.05, 0.0]))[0]
    left = Camera(OAK.width, OAK.height, OAK.k, OAK.d, turn)
    disparity = wire.disparity(ball_depth(left.rectified(), turn @ BALL), left.fx)
    frame, _ = build({"image": wire.info_of(left)}, {"depth": "/disparity"}, image=black(left), depth=disparity)
    assert shows_the_ball(frame, left)


@pytest.mark.parametrize(("encoding", "unit_m"), [("16UC1", 0.001), ("16UC1", 0.0002), ("32FC1", 0.001)])
def test_unaligned_depth_is_registered_by_tf_and_named_without_it(encoding, unit_m):
    extrinsics = moved((6, 1, 0), (-0.08, 0.01, 0.02))
    seen = ball_depth(WIDE, np.linalg.solve(extrinsics, [*BALL, 1])[:3])
    messages = {"image": black(OAK), "depth": wire.depth(seen * 0.001 / unit_m, encoding)}
    messages["depth"].header.frame_id = "depth"
    infos = {"image": wire.info_of(OAK), "depth": wire.info_of(WIDE)}
    frame, warnings = build(infos, (), lambda *frames: {("depth", "camera"): extrinsics}[frames], unit_m, **messages)
    assert shows_the_ball(frame, OAK) and not warnings
    frame, warnings = build(infos, depth_scale_m=unit_m, **messages)
    assert not shows_the_ball(frame, OAK) and "/tf_static" in warnings


def test_millimetres_in_floats_are_read_as_millimetres():
    frame, warnings = build({}, depth=wire.depth(1000 * METRES, "32FC1"))
    assert np.array_equal(frame.depth, METRES) and "depth_scale_m" in warnings


@pytest.mark.parametrize("original", ["bayer_rggb8", "yuv422_yuy2", "yuyv"])
def test_what_the_transport_made_grey_keeps_its_detail_and_the_loss_is_named(original):
    checks = (np.indices((48, 64)).sum(axis=0) % 2 * 40 + 100).astype(np.uint8)
    message = wire.compressed(checks, f"{original}; jpeg compressed mono8")
    frame, warnings = build({}, image=message)
    assert np.abs(frame.image - checks[:, :, None].astype(int)).max() < 6 and "colour is lost" in warnings


def test_the_zstd_transport_gives_the_raw_frame():
    colour = np.random.default_rng(0).integers(0, 256, PICTURE.shape, np.uint8)
    frame, _ = build({}, image=wire.zstd(wire.image(colour, "rgb8", 3)), depth=wire.zstd(wire.depth(METRES)))
    assert np.array_equal(frame.image, colour) and np.array_equal(frame.depth, METRES)


@pytest.mark.parametrize("kept", [0, 10, 19, 40])
def test_a_zstd_message_that_is_cut_short_is_refused(kept):
    message = wire.zstd(wire.image(PICTURE))
    message.data = message.data[:kept]
    with pytest.raises(InputError, match="cut short"):
        build({}, image=message)


def test_a_jpeg_is_never_depth():
    with pytest.raises(InputError, match="compressedDepth"):
        build({}, depth=wire.compressed(PICTURE[:, :, 0], "16UC1; jpeg compressed "))


def test_a_pair_whose_infos_have_no_baseline_takes_it_from_tf():
    messages, infos = {"image": black(OAK), "right": black(OAK)}, dict.fromkeys(("image", "right"), wire.info_of(OAK))
    messages["right"].header.frame_id = "right"
    frame, _ = build(
        infos, (), lambda *frames: {("camera", "right"): moved((0, 1, 0), (-0.06, 0, 0))}[frames], **messages
    )
    assert frame.right_camera.baseline_m == pytest.approx(0.06)


def test_a_camera_info_whose_matrix_is_of_a_smaller_mode_is_scaled_and_named():
    stale = wire.info(32, 24, 25.0)
    stale.width, stale.height = 64, 48
    frame, warnings = build({"depth": stale}, depth=wire.depth(METRES))
    assert (frame.camera.fx, frame.camera.cx) == (50, 31.5) and "middle of 32x24" in warnings


def test_a_region_of_interest_explains_a_principal_point_off_the_middle():
    frame, warnings = build({"depth": wire.info(128, 96, 25.0, roi=(48, 36, 64, 48))}, depth=wire.depth(METRES))
    assert (frame.camera.fx, frame.camera.cx, warnings) == (25, 15.5, "")
