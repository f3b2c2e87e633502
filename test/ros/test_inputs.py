"""The tracker node against publishers that behave as camera drivers do."""

from dataclasses import replace

import cv2
import numpy as np
import pytest
import wire_images as wire
from diagnostic_msgs.msg import DiagnosticStatus
from ros_rig import (
    CARD_UV,
    CARD_XYZ,
    FOCAL_PX,
    HEIGHT,
    METRES,
    PICTURE,
    TARGETS,
    WIDTH,
    Driver,
    card_tracker,
    place_of,
)

from msbp_ros.intake.encodings import stamp_of
from msbp_ros.ros.inputs import middleware
from msbp_ros.ros.launching.drivers import DRIVERS
from msbp_ros.ros.launching.pipeline import describe, large_image_environment
from msbp_ros.ros.messages.tracks import points_of
from msbp_ros.trackers.result import TRACKED

AT_CARD = pytest.approx(CARD_XYZ, abs=0.02)
DEPTH, INFO, DEPTH_INFO = "depth/image_raw", "camera_info", "depth/camera_info"

# Each driver's own topics and encodings, written out again here so that a slip in DRIVERS shows.
PUBLISHED = {
    "realsense": {
        "/camera/camera/color/image_raw": wire.image(PICTURE, "rgb8"),
        "/camera/camera/aligned_depth_to_color/image_raw": wire.depth(METRES),
    },
    "zed": {
        "/zed/zed_node/rgb/color/rect/image": wire.image(PICTURE, "bgra8"),
        "/zed/zed_node/depth/depth_registered": wire.depth(METRES, "32FC1"),
    },
    "oak": {"/oak/rgb/image_raw": wire.image(PICTURE), "/oak/stereo/image_raw": wire.depth(METRES)},
    "orbbec": {"/camera/color/image_raw": wire.image(PICTURE, "rgb8"), "/camera/depth/image_raw": wire.depth(METRES)},
    "gazebo": {
        "/rgbd_camera/image": wire.image(PICTURE, "rgb8"),
        "/rgbd_camera/depth_image": wire.depth(METRES, "32FC1"),
    },
    "usb_cam": {"/image_raw/compressed": wire.compressed(PICTURE, "jpeg")},
    "stereo_image_proc": {
        "/left/image_rect": wire.image(PICTURE, "mono8"),
        "/disparity": wire.disparity(METRES, FOCAL_PX),
    },
    "stereo_image_proc, colour": {
        "/left/image_rect_color": wire.image(PICTURE),
        "/left/image_rect": wire.image(0 * PICTURE, "mono8"),
        "/disparity": wire.disparity(METRES, FOCAL_PX),
    },
    "realsense, D405": {
        "/camera/camera/color/image_rect_raw": wire.image(PICTURE, "rgb8"),
        "/camera/camera/aligned_depth_to_color/image_raw": wire.depth(METRES),
    },
    "zed, before 5.1": {
        "/zed/zed_node/rgb/image_rect_color": wire.image(PICTURE, "bgra8"),
        "/zed/zed_node/depth/depth_registered": wire.depth(METRES, "32FC1"),
    },
    "usb_cam, its launch file": {"/camera1/image_raw": wire.image(PICTURE, "yuv422_yuy2")},
}


def started(rig, images=None, parameters=(), **driver_arguments):
    tracks, driver = rig.tracks(), Driver(rig, images, **driver_arguments)
    rig.add(card_tracker(**dict(parameters)))
    return tracks, driver.connected()


@pytest.mark.parametrize("case", sorted({*DRIVERS, *PUBLISHED}))
def test_one_argument_finds_a_drivers_topics(rig, case):
    tracks, driver, name = rig.tracks(), Driver(rig, PUBLISHED[case]), case.partition(",")[0]
    (tracker,) = describe({"camera": name, "model": "color", "targets": TARGETS})
    rig.add(tracker)
    message = driver.track(tracks)
    assert [points_of(message)[axis][0] for axis in "uv"] == pytest.approx(CARD_UV, abs=2)
    assert np.isnan(place_of(message)).all() if name == "usb_cam" else place_of(message) == AT_CARD


def test_two_trackers_run_side_by_side_by_namespace_and_remapping(rig):
    near = Driver(rig, {"a/image_raw": wire.image(PICTURE), "a/depth/image_raw": wire.depth(METRES)})
    far = Driver(rig, {"eye/colour": wire.image(PICTURE), "range/metres": wire.depth(2 * METRES)})
    remappings = {"image_raw": f"{rig.namespace}/eye/colour", DEPTH: f"{rig.namespace}/range/metres"}
    rig.add(replace(card_tracker(), namespace="a"))
    rig.add(replace(card_tracker(remappings=remappings), namespace="b"))
    assert place_of(near.connected().track(rig.tracks("a/tracks"))) == AT_CARD
    assert np.array(place_of(far.connected().track(rig.tracks("b/tracks")))) / 2 == AT_CARD


@pytest.mark.parametrize("layout", [{}, {"padding": 7, "big_endian": True}])
def test_every_encoding_is_tracked(rig, layout):
    tracks, driver = started(rig)
    for encoding in wire.ENCODINGS:
        if encoding == wire.GREY[0]:
            driver.images["image_raw"] = wire.image(PICTURE, encoding)
            driver.track(tracks)
            rig.trigger("tracker_node/reset")
        driver.images["image_raw"] = wire.image(PICTURE, encoding, **layout)
        message = driver.track(tracks)
        assert points_of(message)["state"][0] == TRACKED and place_of(message) == AT_CARD, encoding


def test_depth_in_millimetres_and_in_metres_gives_the_same_pose(rig):
    tracks, driver = started(rig)
    places = []
    for encoding in wire.DEPTHS:
        driver.images[DEPTH] = wire.depth(METRES, encoding, padding=2, big_endian=encoding == "mono16")
        places.append(place_of(driver.track(tracks, 3)))
    assert places[0] == AT_CARD
    assert np.ptp(places, axis=0)[2] < 1e-6 and np.ptp(places, axis=0).max() < 0.005


def test_compressed_colour_and_depth_are_found_and_tracked(rig):
    colour, depth = "image_raw/compressed", f"{DEPTH}/compressedDepth"
    images = {colour: wire.compressed(PICTURE, "png"), depth: wire.depth(METRES, wire.COMPRESSED_DEPTHS[0])}
    tracks, driver = started(rig, images)
    for forms in zip(wire.COMPRESSED, wire.COMPRESSED_DEPTHS, strict=True):
        driver.images = {colour: wire.compressed(PICTURE, forms[0]), depth: wire.depth(METRES, forms[1])}
        assert place_of(driver.track(tracks)) == AT_CARD, forms


def test_the_transport_parameter_chooses_where_a_driver_offers_both(rig):
    images = {"image_raw": wire.image(PICTURE), "image_raw/compressed": wire.compressed(PICTURE, "jpeg")}
    driver = Driver(rig, images)
    rig.add(card_tracker(transport="compressed"))
    driver.track(rig.tracks())
    assert [rig.node.count_subscribers(f"{rig.namespace}/{topic}") for topic in images] == [0, 1]


def test_reliable_and_best_effort_publishers_work_in_turn_with_no_setting(rig):
    tracks = rig.tracks()
    rig.add(card_tracker())
    for turn, reliable in enumerate((True, False, True)):
        driver = Driver(rig, reliable=reliable)
        driver.stamp += 1000 * turn
        assert place_of(driver.connected().track(tracks, 3)) == AT_CARD
        driver.unplug()


def test_large_best_effort_images_that_fast_dds_loses_are_reported_with_the_cure(rig):
    tracks, driver = rig.tracks(), Driver(rig, {"image_raw": wire.image(PICTURE)}, reliable=False)
    rig.spawn(card_tracker())
    driver.connected().track(tracks)
    small, large = wire.image(PICTURE), wire.image(cv2.resize(PICTURE, (1280, 960)))

    def send_both():
        for driver.images["image_raw"] in (large, small):
            driver.send()

    status = rig.said("lost", send_both)
    assert all(f"{name}={path}" in status.message for name, path in large_image_environment().items())
    assert status.level == DiagnosticStatus.WARN and status.dropped > 0


def test_camera_info_without_any_image_is_reported_as_loss(rig):
    _, driver = started(rig, {"image_raw": wire.image(PICTURE)}, reliable=False)
    assert "large_images.xml" in rig.said("every image", lambda: driver.send(leave_out=["image_raw"])).message


@pytest.mark.parametrize("offset_s", [0.001, 0.015])
def test_depth_stamped_a_little_off_pairs_up_under_the_colours_header(rig, offset_s):
    tracks, driver = started(rig)
    driver.offsets_s[DEPTH] = offset_s
    message = driver.track(tracks, 5)
    assert place_of(message) == AT_CARD and message.header.frame_id == "eye"
    assert (stamp_of(message) - 100) * 30 == pytest.approx(round((stamp_of(message) - 100) * 30), abs=1e-3)


def test_depth_at_a_third_of_the_rate_gives_tracks_at_that_rate(rig):
    tracks, driver = started(rig)
    driver.track(tracks)
    for _ in range(5):
        for leave_out in ([DEPTH], [DEPTH], []):
            driver.send(leave_out)
        rig.until(lambda: stamp_of(tracks[-1]) == pytest.approx(driver.stamp, abs=1e-6))
    assert np.diff([stamp_of(each) for each in tracks[-5:]]) == pytest.approx([0.1] * 4, abs=1e-6)
    assert place_of(tracks[-1]) == AT_CARD


def test_at_700_ms_the_node_says_what_it_sees_and_its_cure_works(rig):
    tracks, driver = started(rig)
    driver.offsets_s[DEPTH] = 0.7
    status = rig.said("no pairs: depth is stamped 700 ms later", driver.send)
    assert status.level == DiagnosticStatus.ERROR and "pair_by:=arrival" in status.message and not tracks
    rig.add(card_tracker(pair_by="arrival", remappings={"__node": "second"}))
    assert place_of(driver.connected(2).track(tracks)) == AT_CARD


def test_zero_stamps_work(rig):
    tracks, driver = started(rig)
    driver.stamp = driver.step_s = 0.0
    message = driver.track(tracks, 5)
    assert place_of(message) == AT_CARD and stamp_of(message) == 0


def test_unaligned_depth_of_the_same_size_is_brought_into_the_colours_view_and_reported(rig):
    tracks, driver = started(rig)
    wide = np.full_like(METRES, 3.0)
    wide[30:90, 40:120] = METRES[::2, ::2]
    driver.images[DEPTH], driver.infos[DEPTH_INFO] = wire.depth(wide), wire.info(WIDTH, HEIGHT, FOCAL_PX / 2)
    driver.frame_ids[DEPTH] = "depth_eye"
    assert "align_depth.enable:=true" in rig.said("not aligned", driver.send).message
    assert place_of(driver.track(tracks)) == AT_CARD


def test_depth_of_another_size_without_calibration_is_explained(rig):
    _, driver = started(rig, {"image_raw": wire.image(PICTURE), DEPTH: wire.depth(METRES[:90])}, info=None)
    assert rig.said("depth is 160x90 but colour is 160x120", driver.send).level == DiagnosticStatus.ERROR


def test_a_zero_camera_info_is_reported_and_tracking_goes_on(rig):
    tracks, driver = started(rig, info=wire.info(WIDTH, HEIGHT, 0.0))
    assert rig.said("calibrate the camera", driver.send).level == DiagnosticStatus.WARN
    assert points_of(driver.track(tracks))["u"][0] == pytest.approx(CARD_UV[0], abs=2)


def test_binning_and_a_region_of_interest_give_the_same_place(rig):
    info = wire.info(800, 600, 2 * FOCAL_PX, (200 + WIDTH - 1, 60 + HEIGHT - 1), binning=2, roi=(200, 60, 320, 240))
    tracks, driver = started(rig, info=info)
    assert place_of(driver.track(tracks)) == AT_CARD


def test_a_change_of_resolution_keeps_the_track_and_the_place(rig):
    tracks, driver = started(rig)
    driver.track(tracks, 3)
    picture, metres = (each.repeat(2, 0).repeat(2, 1) for each in (PICTURE, METRES))
    driver.images = {"image_raw": wire.image(picture), DEPTH: wire.depth(metres)}
    driver.infos = dict.fromkeys((INFO, DEPTH_INFO), wire.info(2 * WIDTH, 2 * HEIGHT, 2 * FOCAL_PX))
    message = driver.track(tracks, 3)
    assert place_of(message) == AT_CARD and points_of(message)["u"][0] == pytest.approx(2 * CARD_UV[0], abs=5)


def test_with_no_images_the_node_names_its_topic_and_similar_ones_within_five_seconds(rig):
    Driver(rig, {"front/image_color": wire.image(PICTURE)})
    rig.add(card_tracker())
    status = rig.said(f"waiting for {rig.namespace}/image_raw, which nobody publishes")
    assert f"similar topics: {rig.namespace}/front/image_color" in status.message
    # Reports come once a second, so counting them is a clock that a busy computer slows too.
    assert len(rig.statuses()) <= 4


def test_a_wrong_name_for_colour_or_depth_is_reported_while_the_other_arrives(rig):
    driver, lone = Driver(rig), Driver(rig, {"lone/depth/image_raw": wire.depth(METRES)})
    for name, remappings in {
        "no_colour": {"image_raw": "imgae_raw"},
        "no_depth": {DEPTH: "detph/image_raw"},
        "lone": {"__ns": f"{rig.namespace}/lone"},
    }.items():
        rig.add(card_tracker(remappings={"__node": name, **remappings}))

    def send():
        driver.send()
        lone.send()

    for node, wrong, right in (("no_colour", "imgae_raw", "image_raw"), ("no_depth", "detph/image_raw", DEPTH)):
        rig.said(f"nobody publishes {rig.namespace}/{wrong}; similar topics: {rig.namespace}/{right}", send, node)
    # A camera that has only depth is no mistake, until there is colour beside it.
    assert "without colour" not in rig.said("", send, "lone").message
    Driver(rig, {"lone/color/image": wire.image(PICTURE)})
    rig.said("depth arrives without colour", send, "lone")


@pytest.mark.parametrize(
    ("name", "words"),
    [("rmw_fastrtps_cpp", "large_images.xml"), ("rmw_cyclonedds_cpp", "rmem_max"), ("rmw_zenoh_cpp", "ZENOH_CONFIG")],
)
def test_the_cure_for_lost_images_is_that_of_the_middleware(monkeypatch, name, words):
    monkeypatch.setattr(middleware, "get_rmw_implementation_identifier", lambda: name)
    for cure in (middleware.loss_cure(), middleware.overload_cure()):
        assert words in cure and ("large_images" in cure) == ("fastrtps" in name)


def test_depth_that_falls_silent_is_reported_and_done_without(rig):
    tracks, driver = started(rig)
    driver.track(tracks)
    rig.said(f"{DEPTH}, whose publisher sends nothing", lambda: driver.send(leave_out=[DEPTH]))
    rig.until(lambda: np.isnan(place_of(tracks[-1])).all(), lambda: driver.send(leave_out=[DEPTH]))
    assert place_of(driver.track(tracks, 3)) == AT_CARD


def test_upper_body_without_its_aligned_depth_names_the_drivers_switch(rig):
    images = {"/camera/camera/color/image_raw": wire.image(PICTURE)}
    driver = Driver(rig, images | {"/camera/camera/depth/image_rect_raw": wire.depth(METRES)})
    rig.add(describe({"camera": "realsense"})[0])
    message = rig.said("align_depth.enable:=true", driver.send).message
    assert "similar topics: /camera/camera/depth/image_rect_raw" in message
