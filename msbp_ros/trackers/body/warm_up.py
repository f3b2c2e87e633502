"""Compiles or loads every kernel of the models of people, by taking a blank wall for a person."""

from pathlib import Path

import numpy as np

from msbp_ros.core.compile_ahead import compile_ahead
from msbp_ros.trackers.activities.gestures import Gestures
from msbp_ros.trackers.activities.surfaces import first_hit
from msbp_ros.trackers.body.networks.crop import view_of
from msbp_ros.trackers.body.networks.layers import load_weights
from msbp_ros.trackers.body.networks.patches import cut_patches
from msbp_ros.trackers.body.people.association import assign, same_body
from msbp_ros.trackers.body.people.crowd import Crowd
from msbp_ros.trackers.body.people.detection import NO_ARMS, Detector, Prior, Scene
from msbp_ros.trackers.body.people.track import GLANCE_AFTER_LOOKS, Track
from msbp_ros.trackers.body.pose.joints import joints_at, predict
from msbp_ros.trackers.body.pose.skin import Skin
from msbp_ros.trackers.body.sensing.depth_input import DepthInput
from msbp_ros.trackers.body.settings import PeopleSettings
from msbp_ros.trackers.body.skeleton import skeleton_result
from msbp_ros.vision.camera import Camera
from msbp_ros.vision.floor import PICTURE_UP
from msbp_ros.vision.frame import Frame

KERNELS = Path(__file__).with_name("kernels.json")


def warm_up_people() -> None:
    compile_ahead(KERNELS)
    frame = Frame(0.0, np.zeros((48, 64, 3), np.uint8), np.full((48, 64), 2.0), Camera.typical(64, 48))
    sensor, settings, detector = DepthInput(), PeopleSettings(), Detector(load_weights(), hopeless_logit=-np.inf)
    sensor.take(frame)
    Crowd(0).update(sensor, 0.1, settings)
    scene = Scene(sensor.depth().metres, sensor.lens, frame.image, PICTURE_UP, False, None, False, 0.1, settings)
    cut_patches(scene.depth, scene.lens, np.zeros((0, 3)), scene.up)
    view, facing_us = view_of(np.array([0.0, 0, 2]), scene.up, 1.0), np.array([1.0, 0, 0])
    detection = detector.detect(
        scene, view, Prior(predict(joints_at(view.centre, 1.0), 0.0), facing_us, Skin(), NO_ARMS)
    )
    assert detection
    track = Track(detection, scene)
    track.id, track.looks = 0, GLANCE_AFTER_LOOKS
    assign([track], [detection], scene)
    same_body(detection, detection)
    track.mark(sensor)
    track.glance(sensor, 0.1, 0)
    track.detection_rate(scene)
    first_hit(view.centre, 0.5, facing_us, scene.depth, scene.lens, None)
    Gestures().update(person := track.report(scene.up), scene.up, 0.1)
    skeleton_result(0.0, [person], sensor.camera)
