"""What the colour picture adds to a frame: detections where there is no depth, and a second opinion where there is."""

import math
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.trackers.body import anatomy
from msbp_ros.trackers.body.colour.distance import Distance
from msbp_ros.trackers.body.colour.likelihood import detect, of_size
from msbp_ros.trackers.body.colour.sighting import Wish
from msbp_ros.trackers.body.colour.sources import Source
from msbp_ros.trackers.body.people.association import same_body
from msbp_ros.trackers.body.people.detection import Detection, Scene
from msbp_ros.trackers.body.people.track import Track
from msbp_ros.trackers.body.pose.joints import SPEEDS_M_S, STEADY
from msbp_ros.trackers.body.sensing.depth_input import DepthInput

# The log-odds that a detector adds to the depth's, where it sees somebody and where it should have but does not.
AGREES, DISAGREES = 2.0, -2.5
# It should see somebody who is upright, between these distances, with so many of their nodes in sight.
PLAIN_M, PLAIN_NODES, PLAIN_COSINE = (1.3, 6.0), 7, 0.7
# How much sooner somebody is read again: on trial or missed, lost, and while the depth follows them.
URGENT, LOST, BY_DEPTH = 4.0, 0.6, 0.15
REMEMBERED_S = 2.5  # somebody who is lost is looked for so long where they were heading
DRIFT_M_S = 0.15  # the error that optical flow adds
FLOW_LEAP = 1.5  # a joint that it moves so many times faster than joints go has slipped


class Found(NamedTuple):
    own: dict[Track, Detection | None]  # for those who were looked for, and whom the depth did not find
    others: list[Detection]


class ColourLooks:
    """Between two looks at somebody, optical flow carries their joints across the picture."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self._pixels: dict[Track, Array] = {}  # in the last frame
        self._distances: dict[Track, Distance] = {}
        self._centres: dict[Track, Array] = {}

    def look(self, tracks: Sequence[Track], by_depth: Collection[Track], sensor: DepthInput, scene: Scene) -> Found:
        """`by_depth` are those of `tracks` whom the depth has found in this frame."""
        by_colour = [track for track in tracks if track not in by_depth and not track.lost]
        self._advance(by_colour, scene.dt)
        self._pixels = self._flow(by_colour, sensor, scene.dt)
        wishes = {
            track: self._wish(track, track in by_depth, sensor) for track in tracks if track.unseen_s < REMEMBERED_S
        }
        seen = self.source.look(wishes, scene.dt, sensor.blind, scene.settings)
        everybody = [*filter(None, seen.asked.values()), *seen.others]
        found = Found({}, [detect(each, sensor, scene) for each in seen.others if each.jointed])
        for track, sighting in seen.asked.items():
            if track in by_depth:
                centre = sensor.pixels_of(track.centre[None])[0]
                agrees = any(each.holds(centre) for each in everybody)
                track.hear(AGREES if agrees else DISAGREES * _plain(track, scene))
                continue
            detection = detect(sighting, sensor, scene) if sighting and sighting.jointed else None
            if not track.lost:
                found.own[track] = detection
            elif detection:
                found.others.append(detection)

        def new(detection: Detection | None) -> bool:
            return not (detection and any(same_body(detection, track.detection) for track in by_depth))

        return Found(
            {track: each if new(each) else None for track, each in found.own.items()}, [*filter(new, found.others)]
        )

    def steadied(self, track: Track, detection: Detection) -> Detection:
        """`detection` as a likelihood for this track: facing their way, and at their filtered distance."""
        if not (picture := detection.picture):
            return detection
        left, belief, facing = anatomy.left_of(track.joints.pose), detection.belief, detection.facing
        if anatomy.left_of(belief.pose).dot(left) < min(anatomy.left_of(picture.twin.pose).dot(left) - 0.5, 0):
            belief, facing = picture.twin, -facing
        distance, metres = self._distances[track], math.hypot(*detection.centre)
        own = of_size(picture, track.appearance)
        distance.observe(metres * own.scale / picture.scale, min(own.noise, own.range_error) * distance.metres)
        scale = distance.metres / metres
        belief, view = belief._replace(pose=scale * belief.pose), detection.view._replace(distance_m=distance.metres)
        return detection._replace(view=view, belief=belief, facing=facing, centre=scale * detection.centre, picture=own)

    def drift(self, track: Track, sensor: DepthInput, scene: Scene) -> None:
        """Move on somebody who was not looked at."""
        if track not in self._pixels:
            track.miss(scene.dt)
            return
        pose, belief = track.joints.pose, track.detection.belief
        ranges_m = np.sqrt((pose**2).sum(axis=1)) + self._distances[track].metres - math.hypot(*track.centre)
        pose = sensor.rays_of(self._pixels[track]) * np.maximum(ranges_m, 0.1)[:, None]
        variances = belief.variances + (DRIFT_M_S * track.step_s(scene)) ** 2
        track.drift(belief._replace(pose=pose, variances=variances, sights=track.joints.sights), scene)

    def remember(self, tracks: Sequence[Track], sensor: DepthInput) -> None:
        """The frame is done."""
        self._centres = {track: track.centre for track in tracks}
        self._distances = {track: each for track, each in self._distances.items() if track in self._centres}
        followed = [track for track in tracks if track.detection.picture and not track.unseen_s]
        self._pixels = {track: sensor.pixels_of(track.joints.pose) for track in followed}

    def _advance(self, tracks: Sequence[Track], dt: float) -> None:
        before, self._distances = self._distances, {}
        for track in tracks:
            metres = math.hypot(*track.centre)
            if distance := before.get(track):
                distance.metres += metres - math.hypot(*self._centres[track])  # the camera's own step
            else:
                noise = track.detection.picture.noise if track.detection.picture else 0.02
                distance = Distance(metres, noise * metres, float(track.joints.velocity.dot(track.centre)) / metres)
            distance.advance(dt)
            self._distances[track] = distance

    def _flow(self, tracks: Sequence[Track], sensor: DepthInput, dt: float) -> dict[Track, Array]:
        """Where their nodes are now. One that is not in sight, or leaves the others too fast, moves with the trunk."""
        history, tracks = self.source.inbox.history, [track for track in tracks if track in self._pixels]
        if not tracks or not (then := self.source.before):
            return {}
        before = np.array([self._pixels[track] for track in tracks])
        ahead = np.concatenate([track.joints.pose + track.joints.velocity * dt for track in tracks])
        expected = sensor.pixels_of(ahead).reshape(before.shape) - before
        seen, steps = np.array([track.joints.sights for track in tracks]) > 0.5, expected.copy()
        if seen.any():
            steps[seen] = history.carried(before[seen], then, expected[seen]) - before[seen]
        for track, own, shown in zip(tracks, steps, seen, strict=True):
            shared = np.sort(own[STEADY], axis=0)[STEADY.sum() // 2]
            reach = FLOW_LEAP * SPEEDS_M_S * dt * sensor.real_camera.fx / math.hypot(*track.centre)
            own[~shown | (np.hypot(*(own - shared).T) > reach)] = shared
        return dict(zip(tracks, before + steps, strict=True))

    def _wish(self, track: Track, by_depth: bool, sensor: DepthInput) -> Wish:
        if (pixels := self._pixels.get(track)) is None:
            pixels = sensor.pixels_of(track.joints.pose + track.heading_for - track.centre)
        usual = LOST if track.lost else URGENT if track.unseen_s else BY_DEPTH if by_depth else 1.0
        return Wish(pixels, URGENT if track.id < 0 else usual, not track.unseen_s)


def _plain(track: Track, scene: Scene) -> bool:
    upright = anatomy.uprightness(track.joints.pose, scene.up) > PLAIN_COSINE
    level = abs(anatomy.unit(track.centre).dot(scene.up)) < PLAIN_COSINE
    in_range = PLAIN_M[0] < math.hypot(*track.centre) < PLAIN_M[1]
    return bool(upright and level and in_range and track.joints.sights.sum() >= PLAIN_NODES)
