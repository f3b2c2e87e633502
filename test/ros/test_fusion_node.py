"""The fusion node over DDS, fed as trackers feed it."""

import json
import time
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
import results
import wire_images as wire
from geometry_msgs.msg import PointStamped, PoseStamped
from nav2_rules import Layer
from ros_rig import as_message, spec
from rviz_rules import shown_after, vector
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import Header, String
from visualization_msgs.msg import MarkerArray

from msbp_ros.bench.nodes.figures import camera_at, crowd, figure, joints_of
from msbp_ros.core.errors import InputError
from msbp_ros.intake.encodings import stamp_of
from msbp_ros.ros.base.node import LATCHED
from msbp_ros.ros.launching.pipeline import FUSION, VISUALIZATION
from msbp_ros.ros.messages.tracks import parts_description, points_of, tracks_message
from msbp_ros.trackers.result import OCCLUDED, Gesture

pytest.importorskip("tf2_msgs", reason="run test/ros/build_tf2_msgs.py")
BOTH, FRONT_ONLY = figure(0, (3, 0), 0.4), figure(1, (2, 1))


class Camera:
    """A tracker's two topics, and its place in TF."""

    def __init__(self, rig, name, pose, *people):
        self.name, self.pose, self.people = name, pose, people
        self.count, self.lag_s, self.sigma_m, self.model, self.change = 100, 0.0, 0.02, "body", lambda result: result
        self.cut = lambda cloud: cloud
        self.tracks = rig.node.create_publisher(PointCloud2, f"{name}/tracks", 10)
        self._models = rig.node.create_publisher(String, f"{name}/model", LATCHED)

    def send(self, now_s):
        result = self.change(crowd(now_s, *self.people, camera=self.pose, sigma_m=self.sigma_m))
        model, header = parts_description(result), as_message(wire.header(now_s - self.lag_s, self.name), Header())
        self._models.publish(String(data=json.dumps({**model, "model": self.model})))
        cloud = tracks_message(result, header, self.count, model["revision"], self.model == "body")
        self.tracks.publish(self.cut(cloud))
        self.count += 1


class Site:
    def __init__(self, rig, **parameters):
        self.rig, self.tracks = rig, rig.tracks()
        self.front = Camera(rig, "front", camera_at(0, 0), BOTH, FRONT_ONLY)
        self.side = Camera(rig, "side", camera_at(3, -3, 1.6), replace(BOTH, id=4))
        self.running = [self.front, self.side]
        for camera in self.running:
            rig.broadcast("map", camera.name, camera.pose)
        self.node = rig.add(spec(FUSION, fixed_frame="map", **parameters), "-p", "inputs:=[front, side]")

    def send(self):
        now_s = time.time()
        for camera in self.running:
            camera.send(now_s)

    def until(self, condition):
        """The points of the first fused tracks from now on that meet `condition`."""
        after_s = time.time()

        def met():
            return self.tracks and stamp_of(self.tracks[-1]) > after_s and condition(points_of(self.tracks[-1]))

        self.rig.until(met, self.send)
        return points_of(self.tracks[-1])

    def said(self, words):
        return self.rig.said(words, self.send, FUSION)


def places(points):
    """Each id's place on the floor."""
    return {int(each["id"]): (round(float(each["person_x"]), 2), round(float(each["person_y"]), 2)) for each in points}


def seen_twice(points):
    return len(points) == 34 and points["sigma_m"].min() < 0.03


def test_two_cameras_give_one_set_of_people_on_the_trackers_topics(rig):
    site = Site(rig)
    site.side.people, site.side.sigma_m = [figure(4, (3.1, 0), 0.4)], 0.04
    points = site.until(lambda points: set(places(points).values()) == {(3.02, 0), (2, 1)})
    xyz = np.column_stack([points[axis] for axis in "xyz"])[points["person_x"] > 2.5]
    np.testing.assert_allclose(xyz, joints_of(BOTH) + np.array([0.02, 0, 0]), atol=0.006)
    rig.add(spec(VISUALIZATION))
    persons, clouds = rig.listen(PoseStamped, "person"), rig.listen(PointCloud2, "people_cloud")
    arrays, models = rig.listen(MarkerArray, "markers"), rig.models()
    rig.until(lambda: persons and clouds and arrays and models, site.send)
    assert {each.header.frame_id for each in (persons[-1], clouds[-1], site.tracks[-1])} == {"map"}
    assert clouds[-1].width > 1000 and models[-1]["ids"] == points["id"].tolist()
    assert {index for name, index in shown_after(arrays) if name == "people"} == set(places(points))
    for identity, place in places(points).items():
        rig.set_parameter("follow_id", identity, FUSION)
        rig.until(lambda at=place: vector(persons[-1].pose.position)[:2] == pytest.approx(at, abs=0.02), site.send)


def test_a_camera_that_stops_lags_restarts_or_sends_nonsense_changes_no_id(rig):
    site = Site(rig)
    known = places(site.until(seen_twice))

    def as_before(points):
        return places(points) == known

    site.running = [site.front]
    assert site.said("side/tracks, which gives nothing").cameras == 1
    site.until(as_before)
    site.running, site.side.lag_s = [site.front, site.side], 5.0
    site.said("5.0 s behind")
    site.side.lag_s, site.front.count, site.front.people = 0.0, 0, [replace(FRONT_ONLY, id=0), replace(BOTH, id=1)]
    assert as_before(site.until(seen_twice))
    site.side.model, site.side.change = "color", lambda _: results.objects()
    site.said("color gives no people in 3D")
    site.running = [site.front]
    site.side.tracks.publish(PointCloud2(width=1, point_step=12, data=[0] * 12))
    site.said("is not a tracker's")
    site.until(as_before)
    rig.until(lambda: not site.tracks[-1].width)


def test_what_one_camera_sees_somebody_do_is_told_beside_a_tracker_of_the_release_before(rig):
    site, events = Site(rig, follow_by="raised_hand"), rig.listen(String, "events")
    persons, pointed = rig.listen(PoseStamped, "person"), rig.listen(PointStamped, "pointed")
    site.side.cut = results.as_in_version_0_2
    site.until(seen_twice)
    rig.until(next(each for each in site.node.publishers if each.topic == "events").get_subscription_count)
    assert not persons
    # From now on the front sees its people, but none of their joints.
    site.front.change = lambda result: replace(result, states=result.states + OCCLUDED)
    site.front.people = replace(BOTH, fallen=True), replace(FRONT_ONLY, gesture=Gesture.WAVING)
    assert vector(rig.until(lambda: persons, site.send)[-1].pose.position) == pytest.approx(FRONT_ONLY.position)
    site.front.people = BOTH, replace(FRONT_ONLY, gesture=Gesture.POINTING, pointed_at=np.array([4.0, 2, 0]))
    rig.until(lambda: pointed and len(events) >= 5, site.send)
    assert pointed[0].header.frame_id == "map" and vector(pointed[0].point) == pytest.approx([4, 2, 0], abs=1e-5)
    told = {(each["event"], each["phase"], each["position"][0]) for each in (json.loads(text.data) for text in events)}
    spans = {(name, phase, x) for name, x in (("fallen", 3), ("waving", 2)) for phase in ("start", "end")}
    assert told == {*spans, ("pointing", "start", 2)}


def test_fused_people_are_marked_and_cleared_far_from_the_maps_origin(rig):
    site, layer = Site(rig), Layer(rig, (100, -40), "")
    site.running, site.front.pose = [site.front], camera_at(100, -40)
    rig.broadcast("map", "front", site.front.pose)
    for identity, place in enumerate([(102, -39), (103, -41.5)]):
        site.front.people = [figure(identity, place)]
        site.until(lambda points, x=place[0]: {*points["person_x"][points["state"] < 2].round().tolist()} == {x})
        rig.until(partial(layer.heard, stamp_of(site.tracks[-1])), site.send)
        cells = layer.update(np.eye(4))
        assert len(cells) > 20 and np.linalg.norm(cells - place, axis=1).max() < 0.5


def test_a_managed_node_listens_only_while_active(rig):
    site = Site(rig, managed=True)
    assert rig.change_state(FUSION, "configure") == "inactive"
    for _ in range(2):
        assert not [*site.node.timers, *site.node.subscriptions] and rig.change_state(FUSION, "activate") == "active"
        site.until(seen_twice)
        assert rig.change_state(FUSION, "deactivate") == "inactive"


def test_an_upper_body_tracker_joins_in_and_a_camera_without_a_transform_is_named(rig):
    def upper(result):
        columns = ("ids", "states", "confidences", "uv", "uv_covariances", "xyz", "xyz_covariances", "orientations")
        cut = {name: getattr(result, name)[:11] for name in (*columns, "names")}
        return replace(result, **cut, links=result.links[:10], link_radii_m=result.link_radii_m[:10])

    site = Site(rig)
    site.side.model, site.side.change = "upper_body", upper
    points = site.until(seen_twice)
    assert (points["sigma_m"] < 0.03).sum() == 11 and set(places(points).values()) == {(3, 0), (2, 1)}
    site.side.name = "adrift"
    site.said("TF does not join 'adrift' to 'map'")
    site.until(lambda points: len(points) == 34)


@pytest.mark.parametrize(
    ("parameters", "words"),
    [
        ({"inputs": "a,b"}, "fixed_frame:=map"),
        ({"inputs": "a,b-c", "fixed_frame": "map"}, "give namespaces"),
        ({"inputs": "a,~", "fixed_frame": "map", "remappings": {"tracks": "a/tracks"}}, "both an input and the output"),
    ],
)
def test_bad_parameters_are_refused_with_their_cure(rig, parameters, words):
    with pytest.raises(InputError, match=words):
        rig.add(spec(FUSION, **parameters))


def test_a_clock_that_is_off_is_named_and_one_that_is_ahead_does_not_silence_person(rig):
    site, persons = Site(rig), rig.listen(PoseStamped, "person")
    site.side.lag_s, site.side.people = -0.8, []
    assert "side/tracks is 0." in site.said("ahead, so its stamps are moved back").message
    persons.clear()
    rig.until(lambda: len(persons) > 5, site.send)
    assert stamp_of(persons[-1]) < time.time() + 0.1
    site.side.lag_s = 0.5
    site.said("behind the others")
