"""What a tracker node gives a robot, over DDS. Its model is scripted, so that the right answers are known."""

import itertools
import json
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
import results
import wire_images as wire
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import Point, PointStamped, PoseArray, PoseStamped, TwistStamped
from nav2_rules import COSTMAP, LAYER, Layer
from rclpy.qos import qos_profile_sensor_data
from ros_rig import CARD_UV, CARD_XYZ, Driver, card_tracker, spec
from rviz_rules import shown_after, vector
from sensor_msgs.msg import Image, JointState, PointCloud2
from std_msgs.msg import Header, String
from visualization_msgs.msg import MarkerArray

from msbp_ros.bench.nodes.figures import HIPS_M, JOINTS, RADIUS_M, camera_at, crowd, figure, heading, joints_of
from msbp_ros.intake.encodings import decode_image, stamp_of
from msbp_ros.ros import tracker_node
from msbp_ros.ros.base.node import LATCHED
from msbp_ros.ros.launching.pipeline import TRACKER, VISUALIZATION
from msbp_ros.ros.messages import geometry
from msbp_ros.ros.messages.frames import ground_frame
from msbp_ros.ros.messages.tracks import chosen_of, points_of
from msbp_ros.trackers.base import Tracker, TrackerSettings
from msbp_ros.trackers.result import LOST, OCCLUDED, Gesture, Posture
from msbp_ros.vision.floor import Floor
from msbp_ros.vision.pose import as_pose, rotation_of
from msbp_ros.world.rigid import moved

GENERATED = "run test/ros/build_tf2_msgs.py"
TFMessage = pytest.importorskip("tf2_msgs.msg", reason=GENERATED).TFMessage
NEAR, FAR = figure(5, (2.51, 0.5), 0.3, (1, 0)), figure(2, (4, -1), posture=Posture.SITTING)
PICTURE = np.random.default_rng(0).integers(20, 255, (480, 640, 3), np.uint8)


class Script(Tracker):
    """Sees `people` from `camera`, and keeps the last frame."""

    solvers, defaults, resets = ("script",), TrackerSettings(), 0
    people, camera, frame, change = (FAR, NEAR), camera_at(0, 0), None, staticmethod(lambda result: result)

    def warm_up(self): ...
    def _check(self, targets): ...

    def _reset(self):
        self.resets += 1

    def _update(self, frame, dt):
        self.frame = frame
        return self.change(crowd(frame.stamp, *self.people, camera=self.camera))


class Stage:
    def __init__(self, rig, script, **parameters):
        self.rig, self.script, self.tracks = rig, script, rig.tracks()
        self.driver = Driver(rig, {"image_raw": wire.image(PICTURE)}, wire.info(640, 480, 500.0, (320, 240)))
        self.node = rig.add(spec(TRACKER, **{"model": "upper_body", **parameters}))
        self.persons = rig.listen(PoseStamped, "person")
        self.driver.connected()

    def next(self, messages, meanwhile=None):
        """A message for a frame that is sent from now on."""
        after, send = self.driver.stamp + 1e-3, meanwhile or self.driver.send
        return self.rig.until(lambda: [each for each in messages if stamp_of(each) > after], send)[-1]

    def topic(self, kind, name, qos=10):
        return self.next(self.rig.listen(kind, name, qos))

    def followed(self):
        return vector(self.next(self.persons).pose.position)

    def nobody_is_followed(self, meanwhile=None):
        """`person` goes out before `tracks`, within this process."""
        first = self.next(self.tracks, meanwhile)
        self.next(self.tracks, meanwhile), self.next(self.tracks, meanwhile)
        return all(stamp_of(each) < stamp_of(first) for each in self.persons)

    def seen(self, points):
        return moved(np.linalg.inv(as_pose(self.script.camera)), points)

    def at(self, person):
        return pytest.approx(self.seen(person.position), abs=1e-5)


@pytest.fixture
def staged(rig, monkeypatch):
    script = Script()
    monkeypatch.setattr(tracker_node, "create_tracker", lambda *_: script)
    return lambda **parameters: Stage(rig, script, **parameters)


def test_the_nearest_is_followed_through_a_crossing_and_nobody_in_their_place(rig, staged):
    stage, stranger = staged(), figure(9, (1, 0))
    assert stage.followed() == stage.at(NEAR) and stage.persons[-1].header.frame_id == "eye"
    stage.script.people = (stranger, NEAR)
    assert stage.followed() == stage.at(NEAR)
    for hidden in ([figure(5, (2.5, 0.5), state=OCCLUDED)], [figure(5, (2.5, 0.5), state=LOST)], []):
        stage.script.people = (stranger, *hidden)
        assert stage.nobody_is_followed()
    stage.script.people = (stranger, FAR, NEAR)
    assert stage.followed() == stage.at(NEAR)
    for identity, person in ((2, FAR), (-1, stranger)):
        assert rig.set_parameter("follow_id", identity).successful
        assert stage.followed() == stage.at(person)
    # A tracker that gives only joints has its people too.
    stage.script.change = lambda result: replace(result, people=())
    assert stage.followed() == stage.at(stranger)


def test_by_a_raised_hand_nobody_is_followed_until_they_call_and_then_where_they_point_is_told(rig, staged):
    stage = staged(model="body", follow_by="raised_hand")
    pointed, place = rig.listen(PointStamped, "pointed"), np.array([3.0, 1, 0])
    stage.script.people = (FAR, replace(NEAR, gesture=Gesture.POINTING, pointed_at=place + 1))
    assert stage.nobody_is_followed() and chosen_of(stage.tracks[-1]) is None
    stage.script.people = (replace(FAR, gesture=Gesture.RIGHT_HAND_RAISED), stage.script.people[1])
    assert stage.followed() == stage.at(FAR) and chosen_of(stage.next(stage.tracks)) == FAR.id and not pointed
    stage.script.people = (
        replace(FAR, gesture=Gesture.POINTING, pointed_at=place),
        replace(NEAR, gesture=Gesture.WAVING),
    )
    assert vector(stage.next(pointed).point) == pytest.approx(stage.seen(place))
    assert stage.followed() == stage.at(FAR) and pointed[-1].header.frame_id == "eye"
    stage.script.people = (FAR, NEAR)
    assert not rig.set_parameter("follow_by", "shout").successful
    assert rig.set_parameter("follow_by", "nearest").successful and stage.followed() == stage.at(NEAR)


def test_the_visualization_node_rings_whoever_is_chosen(rig, staged):
    stage, arrays = staged(model="body"), rig.listen(MarkerArray, "markers")
    rig.add(spec(VISUALIZATION))
    ring = rig.until(lambda: shown_after(arrays).get(("chosen", 0)), stage.driver.send)
    assert np.mean([vector(each) for each in ring.points[1:]], axis=0) == stage.at(NEAR)


def test_a_model_without_gestures_has_none_of_their_topics_and_says_that_it_sees_no_call(rig, staged):
    stage = staged(follow_by="raised_hand")
    assert rig.said("only the model body reads gestures", stage.driver.send).level == DiagnosticStatus.ERROR
    assert not {each.topic for each in stage.node.publishers} & {"events", "pointed"}


def test_a_fall_is_told_at_its_start_and_its_end_with_or_without_the_fixed_frame(rig, staged):
    stage, events = staged(model="body", fixed_frame="odom"), rig.listen(String, "events")
    rig.until(next(each for each in stage.node.publishers if each.topic == "events").get_subscription_count)
    stage.script.people = (FAR, replace(NEAR, fallen=True))
    start = json.loads(rig.until(lambda: events, stage.driver.send)[0].data)
    assert 100 < start.pop("stamp") < stage.driver.stamp + 1e-3 and start.pop("position") == stage.at(NEAR)
    assert start == {"event": "fallen", "phase": "start", "id": 5, "state": "tracked", "frame_id": "eye"}
    rig.broadcast("odom", "eye", stage.script.camera)
    stage.followed()
    stage.script.people = (FAR,)
    end = json.loads(rig.until(lambda: events[1:], stage.driver.send)[0].data)
    assert [end[key] for key in ("event", "phase", "state", "frame_id")] == ["fallen", "end", "lost", "odom"]
    assert end["position"] == pytest.approx(NEAR.position) and len(events) == 2


def test_rvizs_ground_lies_on_the_floor_that_is_found_and_does_not_tremble(rig, staged):
    tf_message = pytest.importorskip("tf2_msgs.msg", reason="run test/ros/build_tf2_msgs.py").TFMessage
    stage, sent = staged(model="body"), rig.listen(tf_message, "/tf_static", LATCHED)
    rig.add(spec(VISUALIZATION, window=False))

    def heights_m():
        grounds = (each for m in sent for each in m.transforms if each.child_frame_id == ground_frame(rig.namespace))
        return [round(-np.dot(vector(each.transform.translation), up), 2) for each in grounds]

    up, heights = np.array([0, -0.8, -0.6]), itertools.cycle([1.5, 1.51])
    stage.script.change = lambda result: replace(result, floor=Floor(up, next(heights)))
    rig.until(heights_m, stage.driver.send)
    rig.said("drawing", stage.driver.send, VISUALIZATION)
    stage.script.change = lambda result: replace(result, floor=Floor(up, 0.5))
    rig.until(lambda: heights_m()[-1] == 0.5, stage.driver.send)
    assert heights_m() in ([1.5, 0.5], [1.51, 0.5])


def test_the_floor_is_a_child_of_the_camera_in_tf_with_nobody_in_view(rig, staged):
    stage, messages = staged(model="body", tf_prefix="front"), rig.listen(TFMessage, "/tf")
    floor = Floor(np.array([0, -0.8, -0.6]), 1.5)
    stage.script.people, stage.script.change = (), lambda result: replace(result, floor=floor)
    (frame,) = rig.until(lambda: messages, stage.driver.send)[-1].transforms
    assert (frame.header.frame_id, frame.child_frame_id) == ("eye", "front_floor")
    camera = np.linalg.inv(as_pose([vector(frame.transform.translation), vector(frame.transform.rotation)]))
    np.testing.assert_allclose(camera[:3, 2:].T, [[0.8, 0, -0.6], [0, 0, 1.5]], atol=1e-9)


def test_a_stamp_that_steps_back_resets_nothing_and_changes_no_choice(rig, staged):
    stage = staged()
    assert stage.followed() == stage.at(NEAR)
    stage.script.people, resets = (figure(9, (1, 0)), NEAR), stage.script.resets
    for step_s in (0.35, 50):
        stage.driver.stamp -= step_s
        rig.said("time jumped back", stage.driver.send)
        stage.persons.clear()
        assert stage.followed() == stage.at(NEAR) and stage.script.resets == resets


def test_after_a_frame_that_failed_only_a_reset_or_the_timeout_takes_another_person(rig, staged):
    stage, stranger = staged(), figure(9, (1, 0))
    assert stage.followed() == stage.at(NEAR)
    stage.script.change = lambda _: 1 / 0
    rig.said("ZeroDivisionError", stage.driver.send)
    stage.script.people, stage.script.change = (stranger,), lambda result: result
    assert stage.nobody_is_followed()
    assert rig.set_parameter("seed", 7).successful and stage.nobody_is_followed()
    rig.trigger("tracker_node/reset")
    assert stage.followed() == stage.at(stranger)
    stage.script.people = (FAR,)
    assert stage.nobody_is_followed() and rig.set_parameter("follow_timeout", 0.1).successful
    assert stage.followed() == stage.at(FAR)


def test_a_click_in_rviz_or_on_the_overlay_chooses(rig, staged):
    stage = staged()
    assert stage.followed() == stage.at(NEAR)
    rig.broadcast("map", "eye", stage.script.camera)
    click = PointStamped(header=Header(frame_id="map"), point=geometry.point(joints_of(FAR)[0] + 0.1))
    rig.tell(PointStamped, "/clicked_point", click)
    rig.until(lambda: stage.node.get_parameter("follow_id").value == FAR.id, stage.driver.send)
    assert stage.followed() == stage.at(FAR)
    rig.add(spec(VISUALIZATION))
    rig.said("drawing", stage.driver.send, VISUALIZATION)
    u, v = results.CAMERA.project(stage.seen(joints_of(NEAR)))[2]
    rig.tell(Point, "overlay_mouse_left", Point(x=u + 5, y=v))
    rig.until(lambda: stage.followed() == stage.at(NEAR))


def test_with_a_fixed_frame_the_person_stands_still_while_the_robot_turns_and_tf_never_stalls_it(rig, staged):
    stage = staged(fixed_frame="odom")
    driver, script = stage.driver, stage.script
    assert rig.said("TF does not join 'eye' to 'odom'", driver.send).level == DiagnosticStatus.WARN
    assert stage.nobody_is_followed() and script.frame.pose is None
    rig.broadcast("base", "eye", camera_at(0, 0))

    def turn(late_s):
        """The robot turns at 1 rad/s, and odometry comes between the images."""
        stamp = driver.stamp + driver.step_s
        script.camera = camera_at(0, 0, stamp)
        rig.broadcast("odom", "base", [0, 0, 0, *heading(stamp - late_s)], stamp - late_s)
        driver.send()
        rig.until(lambda: stamp_of(stage.tracks[-1]) > stamp - 1e-3)

    for late_s in (-0.01, 0.02, 0.3):
        driver.stamp += 1
        for _ in range(5):
            person = stage.next(stage.persons, lambda late_s=late_s: turn(late_s))
        assert person.header.frame_id == "odom" and vector(person.pose.position) == pytest.approx(NEAR.position, 1e-3)
        assert abs(np.dot(vector(person.pose.orientation), NEAR.orientation)) == pytest.approx(1)
        assert script.frame.pose == pytest.approx(as_pose(script.camera), abs=1e-3)
    rig.said("300 ms late", lambda: turn(0.3))
    rig.said("older than the image", driver.send)
    held = script.frame.pose
    assert stage.nobody_is_followed()
    # The tracker's world goes on from where it stood, and `person` is right again.
    person = stage.next(stage.persons, lambda: turn(0))
    assert vector(person.pose.position) == pytest.approx(NEAR.position, 1e-3)
    assert script.frame.pose == pytest.approx(held, abs=0.3)


def test_images_in_a_link_give_the_right_pose_to_the_tracker_and_on_person(rig, staged):
    stage = staged(fixed_frame="odom")
    assert stage.nobody_is_followed()
    rig.broadcast("odom", "eye", [0, 0, 1, *heading(0)])
    assert stage.followed() == pytest.approx(NEAR.position)
    assert stage.script.frame.pose == pytest.approx(as_pose(stage.script.camera))


def test_what_is_lost_has_no_place_in_tracks_known_poses_tf_or_the_cloud(rig, staged):
    stage = staged()
    stage.script.people = (figure(2, (4, -1), state=LOST), NEAR)
    joints, count = stage.seen(joints_of(NEAR)), len(JOINTS)
    every, known = (stage.topic(PoseArray, name).poses for name in ("poses", "known_poses"))
    assert known == every[count:] and np.isnan([vector(pose.position) for pose in every[:count]]).all()
    np.testing.assert_allclose([vector(pose.position) for pose in known], joints, atol=1e-9)
    assert np.isnan(points_of(stage.tracks[-1])["z"]).tolist() == [True] * count + [False] * count
    messages = rig.listen(TFMessage, "/tf")
    frames = rig.until(lambda: messages, stage.driver.send)[-1].transforms
    assert [each.child_frame_id.partition("node_")[2] for each in frames] == [f"5_{name}" for name in JOINTS]
    assert [vector(each.transform.rotation) for each in frames] == [vector(pose.orientation) for pose in known]

    cloud = stage.topic(PointCloud2, "people_cloud", qos_profile_sensor_data)
    points = moved(as_pose(stage.script.camera), np.frombuffer(cloud.data, "<f4").reshape(cloud.width, 3))
    assert [each.name for each in cloud.fields] == ["x", "y", "z"]
    assert np.linalg.norm(points[:, :2] - NEAR.position[:2], axis=1).max() < 0.45
    assert np.histogram(points[:, 2], 8, (0.1, 1.7))[0].min() >= 8
    assert np.linalg.norm(points - joints_of(NEAR)[13], axis=1).min() == pytest.approx(RADIUS_M, abs=1e-4)
    stage.script.people = ()
    assert stage.topic(PointCloud2, "people_cloud").width == 0 and not stage.topic(PoseArray, "poses").poses


@pytest.mark.parametrize("prefix", ["", "local_costmap/"], ids=["Lyrical", "Jazzy"])
def test_a_walker_leaves_no_trail_in_a_namespaced_costmap(rig, staged, prefix):
    assert LAYER["plugin"].endswith("::ObstacleLayer") and COSTMAP["plugins"][-2:] == [
        "people_layer",
        "inflation_layer",
    ]
    stage, layer = staged(), Layer(rig, (0, 0), prefix)

    def lethal(*people):
        stage.script.people, sent = people, stage.driver.stamp + 1e-3
        rig.until(lambda: layer.heard(sent), stage.driver.send)
        return layer.update(as_pose(stage.script.camera))

    for place in ((1, -1), (2, -0.5), (3, 0), (3.5, 1)):
        cells = lethal(figure(0, place))
        assert len(cells) > 20 and np.linalg.norm(cells - place, axis=1).max() < 0.5
    assert not len(lethal())


def test_a_zero_or_repeated_stamp_never_reaches_tf_or_nav2(rig, staged):
    stage, messages = staged(), rig.listen(TFMessage, "/tf")
    start_s, stage.driver.stamp, stage.driver.step_s = stage.node.now_s(), 0.0, 0.0
    rig.until(lambda: len(messages) > 2 and stage.persons and stage.tracks, stage.driver.send)
    stamps = [stamp_of(each) for each in (*stage.persons, *(message.transforms[0] for message in messages))]
    assert min(stamps) >= start_s and stamp_of(stage.tracks[-1]) == 0
    stage.driver.stamp = 50.0
    rig.until(lambda: sum(stamp_of(each) == 50 for each in stage.tracks) > 4, stage.driver.send)
    assert sum(stamp_of(each.transforms[0]) == 50 for each in messages) == 1


def test_each_person_has_a_2d_and_a_3d_detection(staged):
    vision = pytest.importorskip("vision_msgs.msg", reason=GENERATED)
    stage = staged()
    stage.script.people = (figure(1, (3, 0), state=LOST), FAR, NEAR)
    flat = stage.topic(vision.Detection2DArray, "detections").detections
    solid = stage.topic(vision.Detection3DArray, "detections_3d").detections
    for person, in_image, in_space in zip((FAR, NEAR), flat, solid, strict=True):
        (found,), box = in_space.results, in_image.bbox
        assert in_image.id == in_space.id == str(person.id) and vector(found.pose.pose.position) == stage.at(person)
        assert (found.hypothesis.class_id, found.hypothesis.score) == ("person", 0.75)
        assert found.pose.covariance[[0, 1, 7, 14]] == pytest.approx([4e-4, 0, 4e-4, 4e-4])
        uv = results.CAMERA.project(stage.seen(joints_of(person)))
        margins = np.array([box.size_x, box.size_y]) / 2 - np.abs(uv - vector_2d(box.center.position)).max(axis=0)
        assert (margins > 3).all() and (margins < 25).all()
        assert vector(in_space.bbox.size) == pytest.approx([0.42, 0.58, 1.69], abs=0.01)
        centre = moved(as_pose([person.position, person.orientation]), np.array([0.11, 0, 0.875 - HIPS_M]))
        assert vector(in_space.bbox.center.position) == pytest.approx(stage.seen(centre), abs=0.01)


def vector_2d(point):
    return [point.x, point.y]


def test_an_object_is_a_detection_of_its_name_and_has_no_topics_of_people(rig):
    vision = pytest.importorskip("vision_msgs.msg", reason=GENERATED)
    flat = rig.listen(vision.Detection2DArray, "detections")
    solid, driver = rig.listen(vision.Detection3DArray, "detections_3d"), Driver(rig)
    rig.add(card_tracker())
    rig.until(lambda: flat and solid, driver.connected().send)
    (card,), box = flat[-1].detections, solid[-1].detections[0].bbox
    assert (card.id, card.results[0].hypothesis.class_id) == ("0", "card")
    assert [*vector_2d(card.bbox.center.position), card.bbox.size_x] == pytest.approx([*CARD_UV, 32], abs=3)
    assert vector(box.center.position) + vector(box.size) == pytest.approx([*CARD_XYZ, 0.256, 0.256, 0.256], abs=0.03)
    assert not rig.node.count_publishers(f"{rig.namespace}/person")


def test_ros4hri_gets_the_list_of_bodies_their_topics_and_their_frames(rig, staged):
    hri = pytest.importorskip("hri_msgs.msg", reason=GENERATED)
    stage = staged()

    def body_topics():
        return [each.topic for each in stage.node.publishers if each.topic.count("/") == 4]

    stage.next(stage.tracks)
    assert not body_topics()
    lists = rig.listen(hri.IdsList, "/humans/bodies/tracked")
    far, near = stage.next(lists).ids
    assert near.isalnum() and near[0].isalpha() and near != far
    root, joints = f"/humans/bodies/{near}", dict(zip(JOINTS, stage.seen(joints_of(NEAR)), strict=True))

    roi, cropped = stage.topic(hri.NormalizedRegionOfInterest2D, f"{root}/roi"), stage.topic(Image, f"{root}/cropped")
    left, right, top, bottom = np.round([640 * roi.xmin, 640 * roi.xmax, 480 * roi.ymin, 480 * roi.ymax]).astype(int)
    assert np.array_equal(decode_image(cropped), PICTURE[top:bottom, left:right]) and 330 < bottom - top < 350
    points = stage.topic(hri.Skeleton2D, f"{root}/skeleton2d").skeleton
    for index, name in ((1, "neck"), (4, "r_wrist"), (5, "l_shoulder"), (10, "r_ankle"), (12, "l_knee")):
        pixel = results.CAMERA.project(joints[name][None])[0]
        assert [640 * points[index].x, 480 * points[index].y] == pytest.approx(pixel, abs=1) and points[index].c
    assert not any(each.c for each in points[14:])
    assert vector(stage.topic(PointStamped, f"{root}/position").point) == stage.at(NEAR)
    velocity = stage.topic(TwistStamped, f"{root}/velocity")
    assert vector(velocity.twist.linear) == pytest.approx([np.cos(0.3), -np.sin(0.3), 0])
    assert stage.topic(hri.BodyPosture, f"/humans/bodies/{far}/posture").posture == 2
    states = stage.topic(JointState, f"{root}/joint_states")
    assert len(states.name) == 20 and states.position[states.name.index(f"l_elbow_{near}")] == pytest.approx(0.96, 0.05)

    messages, urdfs = rig.listen(TFMessage, "/tf"), rig.listen(String, f"{root}/urdf", LATCHED)

    def frames():
        found = (each for message in messages for each in message.transforms)
        return {each.child_frame_id: each for each in found if each.child_frame_id.endswith(near)}

    rig.until(lambda: frames() and urdfs, stage.driver.send)
    assert {link.get("name") for link in ElementTree.fromstring(urdfs[0].data).iter("link")} == set(frames())
    body, wrist = frames()[f"body_{near}"], frames()[f"l_wrist_{near}"]
    assert (
        len(frames()) == 27 and body.header.frame_id == "eye" and vector(body.transform.translation) == stage.at(NEAR)
    )
    assert wrist.header.frame_id == velocity.header.frame_id == body.child_frame_id
    turn = rotation_of(np.array(vector(body.transform.rotation)))
    assert turn @ vector(wrist.transform.translation) + stage.seen(NEAR.position) == pytest.approx(joints["l_wrist"])

    stage.script.people = (FAR, figure(5, (2.5, 0.5), state=LOST))
    assert stage.next(lists).ids == [far] and all(far in topic for topic in body_topics())
    rig.trigger("tracker_node/reset")
    assert stage.next(lists).ids != [far]
    rig.add(spec(TRACKER, {"__node": "second"}, model="upper_body"))
    rig.said("set hri:=false", stage.driver.send)


def bodies_of(rig, stage):
    """`hri_msgs`, and the root of each body's topics."""
    hri = pytest.importorskip("hri_msgs.msg", reason=GENERATED)
    names = stage.next(rig.listen(hri.IdsList, "/humans/bodies/tracked")).ids
    return hri, [f"/humans/bodies/{name}" for name in names]


def test_a_bodys_name_has_the_five_characters_that_hri_rviz_reads(rig, staged):
    stage = staged()
    stage.script.people = [figure(identity, (3, 0)) for identity in (1, 10, 11, 345, 123_456)]
    names = {root.rpartition("/")[2] for root in bodies_of(rig, stage)[1]}
    assert len(names) == 5 and all(len(name) == 5 and name[0].isalpha() for name in names)


def test_a_point_of_the_skeleton_that_is_unknown_or_outside_stays_with_the_figure(rig, staged):
    stage, lost = staged(), np.isin(list(JOINTS), ["l_elbow", "l_wrist", "r_hip"])
    stage.script.people = [near := figure(5, (1.6, 0))]
    stage.script.change = lambda result: replace(result, states=np.where(lost, LOST, result.states).astype(np.uint8))
    hri, (root,) = bodies_of(rig, stage)
    points = [(each.x, each.y, each.c) for each in stage.topic(hri.Skeleton2D, f"{root}/skeleton2d").skeleton]
    for unknown, parent in ((6, 5), (7, 5), (8, 2), (14, 0), (17, 0)):
        assert points[unknown] == (*points[parent][:2], 0) and points[parent][2]
    u, v = results.CAMERA.project(stage.seen(joints_of(near)))[list(JOINTS).index("l_ankle")]
    assert v > 480 and points[13] == pytest.approx((u / 640, 1, 0), abs=0.01)


def test_joint_states_move_the_urdf_onto_the_person(rig, staged):
    stage = staged()
    _, (_, root) = bodies_of(rig, stage)
    states, name = stage.topic(JointState, f"{root}/joint_states"), root.rpartition("/")[2]
    urdfs = rig.listen(String, f"{root}/urdf", LATCHED)
    joints = {
        each.find("child").get("link"): each for each in ElementTree.XML(rig.until(lambda: urdfs)[0].data).iter("joint")
    }
    angles = dict(zip(states.name, states.position, strict=True))
    assert {each.get("name") for each in joints.values() if each.get("type") != "fixed"} == angles.keys()

    def place(link):
        """As `robot_state_publisher` does."""
        if (joint := joints.get(link)) is None:
            return np.eye(4)
        numbers = {each.tag: np.array(each.get("xyz", "").split(), float) for each in joint}
        half = angles.get(joint.get("name"), 0) / 2
        own = as_pose([*numbers["origin"], *np.sin(half) * numbers.get("axis", np.zeros(3)), np.cos(half)])
        assert not half or float(joint.find("limit").get("upper")) > abs(2 * half)
        return place(joint.find("parent").get("link")) @ own

    for link in ("head", "l_elbow", "l_wrist", "r_wrist", "l_knee", "r_ankle"):
        assert np.add(place(f"{link}_{name}")[:3, 3], (0, 0, HIPS_M)) == pytest.approx(JOINTS[link], abs=0.04)


def test_each_body_has_its_gesture(rig, staged):
    stage = staged()
    hri, (_, root) = bodies_of(rig, stage)
    messages = rig.listen(hri.Gesture, f"{root}/gesture")
    expected = {"left_hand_raised": (3, 2), "right_hand_raised": (4, 1), "both_hands_raised": (5, 0)}
    expected |= {"waving": (6, 0), "arms_crossed": (2, 0), "pointing": (0, 0), None: (0, 0)}
    for gesture in (*Gesture, None):
        stage.script.people = (FAR, replace(NEAR, gesture=gesture))
        message = stage.next(messages)
        assert (message.gesture, getattr(message, "handedness", expected[gesture][1])) == expected[gesture]
