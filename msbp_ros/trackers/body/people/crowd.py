"""Everybody in view. Each frame is one sweep of messages through the graph that `docs/models/body.md` draws."""

import math

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.inference.threads import side_by_side
from msbp_ros.trackers.body.anatomy import ARMS
from msbp_ros.trackers.body.colour.looks import ColourLooks
from msbp_ros.trackers.body.networks.layers import load_weights
from msbp_ros.trackers.body.networks.patches import grid_points
from msbp_ros.trackers.body.people.association import SAME_BODY_M, assign, same_body
from msbp_ros.trackers.body.people.detection import CLOSE_M, NO_ARMS, Detection, Detector, Scene
from msbp_ros.trackers.body.people.identity import Identities
from msbp_ros.trackers.body.people.search import LONGEST_WAIT_S, Search
from msbp_ros.trackers.body.people.track import LOST_AFTER_S, Track
from msbp_ros.trackers.body.sensing.depth_input import DepthInput
from msbp_ros.trackers.body.settings import PeopleSettings
from msbp_ros.trackers.body.skeleton import Skeleton
from msbp_ros.vision.floor import Floor, FloorFilter

SEARCH_PERIOD_S = 0.122
SWEEP_PERIOD_S = 0.61  # so often a search takes in the whole view, and otherwise only what has stirred
STIRRED_SHARE = 0.6  # with more than this, the camera itself may have moved
ALERT_S = 0.3  # how long it counts that something has stepped in
PAUSE_S = 1.1  # after a longer step, nobody is taken to be where they were
FORGOTTEN_AFTER_S = 10.0
# What bounds a frame's work: passes of the network, of which a search gets some; and tracks beside `max_people`.
FRAME_PASSES, SEARCH_PASSES, MOST_ON_TRIAL, MOST_LOST = 34, 8, 6, 32
NEIGHBOUR_M, TOUCHING_M = 1.6, 0.5  # the arms of two people can meet within the first
GLANCE_S = 0.04  # a camera that is slower than this gets a look in every frame
CROWD, CROWD_ASTRAY, ALONE_ASTRAY = 3, 3, 1
MOUNTS_M = (0.12, 6.0)


class Crowd:
    """Follows each known person, and now and then searches the whole view for others."""

    def __init__(self, seed: int, next_id: int = 0) -> None:
        self.identities, self.floor = Identities(next_id), FloorFilter(seed)
        self._search, self._detectors = Search(load_weights(), seed), [Detector(load_weights())]
        self._tracks: list[Track] = []
        self._frames, self._clock_s = 0, 0.0
        self._searched_s = self._swept_s = self._crowded_s = self._intruded_s = -math.inf

    @property
    def crowded(self) -> bool:
        """Whether somebody is left out because `max_people` nearer ones are followed."""
        return self._clock_s - self._crowded_s < LONGEST_WAIT_S + 0.5

    def update(
        self, sensor: DepthInput, dt: float, settings: PeopleSettings, colour: ColourLooks | None = None
    ) -> list[Skeleton]:
        self._frames, self._clock_s = self._frames + 1, self._clock_s + dt
        self._move_with(sensor)
        if sensor.blind and (height_m := _known_height_m(sensor, settings)):
            self.floor.floor = Floor(self.floor.up, height_m)
        for track in self._tracks:
            if track.lost or dt > PAUSE_S:
                track.miss(dt)
        self._forget()
        present = self._present()
        self._intruded_s = self._clock_s if sensor.changes.intruded else self._intruded_s
        close = any(track.id >= 0 and track.detection.view.distance_m < CLOSE_M[1] for track in present)
        searching = (sensor.changes.intruded and not close) or self._clock_s - self._searched_s >= SEARCH_PERIOD_S
        if present or searching or colour:
            for detector in self._detectors:
                detector.passes = 0
            wanted, dt = self._to_search(sensor) if searching else None, min(dt, PAUSE_S)
            # A pair that is matched for the search is matched around everybody too.
            may_glance = settings.glance and dt <= GLANCE_S and not (searching and sensor.matched)
            looking = [track for track in present if not (may_glance and self._glances(track, present, sensor, dt))]
            if looking or searching or colour:
                scene = self._scene(sensor, present if colour else looking, wanted, dt, settings)
                self._follow(looking, present, sensor, scene, colour)
            if wanted is not None and not sensor.blind:
                self._turn_over(scene)
                self._find(sensor, scene, wanted)
            self._drop(self.identities.resolve(self._tracks))
            self._keep_nearest(settings.max_people)
            if wanted is sensor.grid.wanted:
                self._level(sensor, scene)
            if colour:
                colour.remember(self._tracks, sensor)
        return [track.report(self.floor.up) for track in sorted(self._named(), key=lambda track: track.id)]

    def _present(self) -> list[Track]:
        return [track for track in self._tracks if not track.lost]

    def _named(self) -> list[Track]:
        return [track for track in self._tracks if track.id >= 0]

    def _drop(self, tracks: list[Track]) -> None:
        if tracks:
            self._tracks = [track for track in self._tracks if track not in tracks]

    def _move_with(self, sensor: DepthInput) -> None:
        if sensor.step_taken is not None:
            for track in self._tracks:
                track.carry(*sensor.step_taken)
            self._search.carry(*sensor.step_taken)
            self.floor.carry(*sensor.step_taken)
        if sensor.up is not None:
            self.floor.up = sensor.up

    def _forget(self) -> None:
        if all(track.id >= 0 and not track.unseen_s for track in self._tracks):
            return
        on_trial = sorted((track for track in self._tracks if track.id < 0), key=lambda track: -track.existence.logit)
        lost = sorted((track for track in self._named() if track.lost), key=lambda track: track.unseen_s)
        failed = [track for track in on_trial if track.failed]
        gone = [track for track in lost if track.unseen_s > FORGOTTEN_AFTER_S]
        self._drop(on_trial[MOST_ON_TRIAL:] + failed + lost[MOST_LOST:] + gone)

    def _to_search(self, sensor: DepthInput) -> Array:
        self._searched_s, stirred = self._clock_s, sensor.stirred()
        missed = any(0 < track.unseen_s < LONGEST_WAIT_S for track in self._named())
        due = self._clock_s - self._swept_s > SWEEP_PERIOD_S
        if due or missed or sensor.changes.intruded or np.count_nonzero(stirred) > STIRRED_SHARE * stirred.size:
            return sensor.grid.wanted
        return stirred

    def _scene(
        self, sensor: DepthInput, around: list[Track], wanted: Array | None, dt: float, settings: PeopleSettings
    ) -> Scene:
        depth = sensor.around([track.joints.pose for track in around], wanted)
        image, floor = sensor.image if settings.use_color else None, self.floor
        return Scene(
            depth.metres,
            sensor.lens,
            image,
            floor.up,
            floor.levelled,
            floor.floor if not sensor.blind or _known_height_m(sensor, settings) else None,
            sensor.grounded,
            dt,
            settings,
            self._clock_s - self._intruded_s < ALERT_S,
        )

    def _glances(self, track: Track, present: list[Track], sensor: DepthInput, dt: float) -> bool:
        """In a crowd, people take turns, and a few of their joints may be off their marks."""
        if track.detection.picture or _near(track, present, TOUCHING_M):
            return False
        if len(present) < CROWD:
            return track.glance(sensor, dt, ALONE_ASTRAY)
        return (present.index(track) + self._frames) % 2 == 0 and track.glance(sensor, dt, CROWD_ASTRAY)

    def _follow(
        self, tracks: list[Track], present: list[Track], sensor: DepthInput, scene: Scene, colour: ColourLooks | None
    ) -> None:
        in_depth = [
            track for track in tracks if not (track.detection.picture or sensor.blind) or track.has_depth(scene)
        ]
        found, others = self._look(in_depth, present, scene), list[Detection]()
        if colour:
            by_depth = [track for track in present if track not in tracks or found.get(track)]
            own, others = colour.look(self._tracks, by_depth, sensor, scene)
            found = {track: each for track, each in found.items() if each or not track.detection.picture} | own
        detections, spare = assign(tracks, [found.get(track) for track in tracks], scene, others, self._named())
        for track in tracks:
            if track in detections:
                track.update(colour.steadied(track, detections[track]) if colour else detections[track], scene)
                if scene.dt <= GLANCE_S:
                    track.mark(sensor)
            elif colour and track not in found:
                colour.drift(track, sensor, scene)
            else:
                track.miss(scene.dt, track.detection_rate(scene))
            if track.id >= 0 and track.margin < 0:
                track.miss(LOST_AFTER_S + 1e-3)
        drifted = [track.detection for track in tracks if track not in found and not track.unseen_s]
        self._add([each for each in spare if each.hopeful and not any(same_body(each, old) for old in drifted)], scene)

    def _look(self, tracks: list[Track], present: list[Track], scene: Scene) -> dict[Track, Detection | None]:
        threads, found = min(scene.settings.threads, len(tracks)), dict[Track, Detection | None]()
        self._detectors += [Detector(load_weights()) for _ in range(len(self._detectors), threads)]

        def work(thread: int) -> None:
            for track in tracks[thread::threads]:
                arms = [other.joints.pose[ARMS] for other in _near(track, present, NEIGHBOUR_M)]
                found[track] = track.look(self._detectors[thread], scene, np.concatenate(arms) if arms else NO_ARMS)

        side_by_side(work, threads)
        return found

    def _turn_over(self, scene: Scene) -> None:
        """One of those who lie is tried with head and feet swapped."""
        for track in self._tracks:
            if view := track.reversed_view(scene):
                if (rival := self._detectors[0].detect(scene, view, score=track.detection.score)) and same_body(
                    rival, track.detection
                ):
                    track.weigh_reversal(rival, scene)
                return

    def _find(self, sensor: DepthInput, scene: Scene, wanted: Array) -> None:
        known = [track.detection for track in self._tracks if not track.unseen_s]
        passes = max(FRAME_PASSES - sum(detector.passes for detector in self._detectors), SEARCH_PASSES)
        for track in self._named():
            if not track.unseen_s:
                self._search.clear(track.detection.view.centre, SAME_BODY_M * 2)
        if sensor.changes.intruded:
            self._search.clear(np.zeros(3), CLOSE_M[1])
        grid = sensor.grid._replace(wanted=wanted)
        self._add(self._search.run(self._detectors[0], scene, grid, known, passes, self._clock_s), scene)

    def _add(self, detections: list[Detection], scene: Scene) -> None:
        for detection in detections:
            self.identities.meet(track := Track(detection, scene), self._tracks)
            self._tracks.append(track)

    def _keep_nearest(self, most: int) -> None:
        present = [track for track in self._named() if not track.lost]
        if len(present) > most:
            # Somebody who is followed keeps their place against a newcomer at much the same distance.
            present.sort(key=lambda track: math.hypot(*track.centre) - min(track.age_s, 0.2))
            self._drop(present[most:])
            self._crowded_s = self._clock_s

    def _level(self, sensor: DepthInput, scene: Scene) -> None:
        seen = [track.detection for track in self._named() if not track.unseen_s]
        votes = np.array([[*each.whole.up, *each.view.centre, each.whole.height_m] for each in seen]).reshape(-1, 7)
        dt, self._swept_s = self._clock_s - self._swept_s, self._clock_s
        if sensor.blind:
            self.floor.assume(sensor.up, _known_height_m(sensor, scene.settings), votes, dt)
        else:
            self.floor.update(grid_points(scene.depth, sensor.grid), sensor.up, votes, dt)


def _known_height_m(sensor: DepthInput, settings: PeopleSettings) -> float | None:
    """A fixed frame that began at the camera itself says nothing of the floor."""
    placed_m = sensor.height_m or 0.0
    return settings.camera_height_m or (placed_m if MOUNTS_M[0] < placed_m < MOUNTS_M[1] else None)


def _near(track: Track, tracks: list[Track], reach_m: float) -> list[Track]:
    return [
        other
        for other in tracks
        if other is not track and math.dist(other.centre.tolist(), track.centre.tolist()) < reach_m
    ]
