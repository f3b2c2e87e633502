"""One person: the fit of each frame, and what is learned over time."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.trackers.upper_body.depth_input import DepthInput
from msbp_ros.trackers.upper_body.settings import UpperBodySettings
from msbp_ros.trackers.upper_body.whole_body.additions import Additions
from msbp_ros.trackers.upper_body.whole_body.anatomy import (
    CENTRE_BELOW_NECK_M,
    HEAD,
    HEAD_ABOVE_NECK_M,
    HEAD_FORWARD_M,
    NODES,
    POSE_ROWS,
    SIZE,
    TRUNK,
    TRUNK_RADIUS_M,
    TURN,
    trunk_of,
)
from msbp_ros.trackers.upper_body.whole_body.arms import BOTH_ARMS, Hypotheses, search_arms
from msbp_ros.trackers.upper_body.whole_body.climb import Schedule, Workspace, climb, make_workspace, measure
from msbp_ros.trackers.upper_body.whole_body.cues import MotionModel, SkinModel
from msbp_ros.trackers.upper_body.whole_body.detection import Sighting
from msbp_ros.trackers.upper_body.whole_body.estimate import Estimate
from msbp_ros.trackers.upper_body.whole_body.legs import place_legs, rest_limbs
from msbp_ros.trackers.upper_body.whole_body.likelihood import CERTAINTY, SKIN, WEIGHT, View
from msbp_ros.trackers.upper_body.whole_body.potentials import Evidence
from msbp_ros.trackers.upper_body.whole_body.priors import Expectation
from msbp_ros.trackers.upper_body.whole_body.stature import Stature
from msbp_ros.trackers.upper_body.whole_body.support import assess
from msbp_ros.trackers.upper_body.whole_body.surface import REACH_M, weigh
from msbp_ros.trackers.upper_body.whole_body.view import Coverage, Grid, grid_around, sample_view

EVERY_NODE = (1 << NODES) - 1
CORE = 1 << TRUNK | 1 << HEAD
FIRST_CLIMB = Schedule(CORE, 6, 0.05, 0.02)
CORE_CLIMB = Schedule(CORE, 4, 0.035, 0.014)
LAST_CLIMB = Schedule(CORE | BOTH_ARMS, 4, 0.018, 0.008)
# Limbs turn back as often as they go on, so only this share of the last step is expected again.
MOMENTUM = 0.5
# What a cell's weight gains for having moved, and for the colour of skin.
MOVED_WEIGHT = 0.3
SKIN_WEIGHT = 0.3
LIKENESS_MEMORY_S = 1.5


class Moment(NamedTuple):
    """One frame, and how to treat it."""

    sensor: DepthInput
    coverage: Coverage
    dt: float
    settings: UpperBodySettings
    additions: Additions
    random: np.random.Generator


class Person:
    """A body that is fitted to each frame.

    `seen` says whether the last frame bore it out. `likeness` is the best of late, since a hand before
    the face spoils a single frame's.
    """

    def __init__(self, sighting: Sighting) -> None:
        self.pose = _first_pose(sighting)
        self.stature = Stature(sighting.scale)
        self.estimate = Estimate()
        self.seen, self.likeness = False, 0.0
        self._velocity: Array | None = None
        self._grid: Grid | None = None
        self._skin, self._motion = SkinModel(), MotionModel()

    def update(self, moment: Moment, others: Sequence[Array]) -> None:
        """Fit this frame, leaving alone what the poses in `others` explain."""
        expected = self._expect(moment.dt)
        pose = expected.pose.copy()
        view, cloud = self._observe(pose, moment)
        work = make_workspace(cloud.shape[1])
        for other in others:
            _cede(cloud, pose, other, work)
        arms = _fit(
            pose, Evidence(cloud, view if moment.additions.seen_through else _opaque(view), expected), work, moment
        )
        support = assess(pose, cloud, view, work)

        self._velocity = expected.trust * (pose[:NODES] - self.pose[:NODES]) / moment.dt
        self.pose, self.seen = pose, support.holds
        self.likeness = max(support.likeness, self.likeness * np.exp(-moment.dt / LIKENESS_MEMORY_S))
        if not self.seen:
            self.estimate.miss(moment.dt)
            return
        if moment.additions.size:
            self.stature.learn(pose, support, moment.dt)
        self.estimate.see(pose, arms, support, moment.dt, moment.settings.smooth)

    def resembles(self, other: "Person") -> bool:
        """Whether `other`, seen at another time, may be the same person, by size and by clothes."""
        alike = abs(np.log(self.stature.size[0] / other.stature.size[0])) < 0.2
        return bool(alike and self._skin.similarity(other._skin) > 0.6)

    def _expect(self, dt: float) -> Expectation:
        pose = self.pose.copy()
        pose[SIZE] = self.stature.size
        if self._velocity is not None:
            step = self._velocity * dt
            # A leap was a change of mind, not a movement.
            step[np.linalg.norm(step, axis=1) > 0.05 + 3 * dt] = 0
            pose[:NODES] += MOMENTUM * step
        return Expectation(pose, dt, float(self._velocity is not None), self.stature.stiffness, self.stature.arm_scale)

    def _observe(self, pose: Array, moment: Moment) -> tuple[View, Array]:
        sensor, neck = moment.sensor, trunk_of(pose).neck
        grid = self._grid = grid_around(neck, pose[SIZE, 0], sensor.camera, self._grid)
        near_m = max(neck[2] - REACH_M, 0.4)
        depth = sensor.depth(grid.region(), near_m, max(neck[2], near_m) + 0.6)
        view = sample_view(depth, sensor.camera, grid, moment.coverage)
        if sensor.image is not None and moment.settings.use_color:
            self._skin.mark(sensor.image, grid, view, pose, moment.dt)
        boost = np.float32(SKIN_WEIGHT) * view.cells[:, :, SKIN]
        if moment.additions.motion:
            boost += np.float32(MOVED_WEIGHT) * self._motion.moved(grid, view, moment.dt)
        return view, weigh(view, pose, boost)


def _fit(pose: Array, evidence: Evidence, work: Workspace, moment: Moment) -> Hypotheses:
    """Move `pose` from where it was expected to where the evidence puts it."""
    settings, refine = moment.settings, moment.additions.refinement
    if not evidence.expected.trust:  # nothing is known of the limbs yet
        climb(pose, FIRST_CLIMB, evidence, work)
        rest_limbs(pose)
    measure(pose, EVERY_NODE, evidence.cloud, work)
    climb(pose, CORE_CLIMB, evidence, work)
    place_legs(pose, evidence, work)
    noise = moment.random.random((settings.particles, 3))
    arms = search_arms(pose, evidence, work, noise, settings.hypotheses, refine)
    if refine:
        climb(pose, LAST_CLIMB, evidence, work)
    return arms


def _first_pose(sighting: Sighting) -> Array:
    """Hanging arms, and a trunk between the sighted head and chest."""
    pose, spine_m = np.zeros((POSE_ROWS, 3)), (HEAD_ABOVE_NECK_M + CENTRE_BELOW_NECK_M) * sighting.scale
    centre = sighting.head + spine_m * np.array([-np.sin(sighting.lean_rad), np.cos(sighting.lean_rad), 0.0])
    pose[TRUNK] = centre * (sighting.chest_m + TRUNK_RADIUS_M * sighting.scale) / centre[2]
    pitch = np.arctan2(pose[TRUNK, 2] - sighting.head[2] - HEAD_FORWARD_M, spine_m)
    pose[TURN] = (0.0, 0.7 * pitch, sighting.lean_rad)
    pose[SIZE] = (sighting.scale, 1.0, 1.0)
    pose[HEAD] = sighting.head
    rest_limbs(pose)
    return pose


def _opaque(view: View) -> View:
    """The view with no space known to be empty."""
    cells = view.cells.copy()
    cells[:, :, CERTAINTY] = 0
    return view._replace(cells=cells)


def _cede(cloud: Array, pose: Array, other: Array, work: Workspace) -> None:
    """Take the weight from the points that lie on `other`. A limb that both bodies fit goes to the nearer."""
    gaps, claims = [], []
    for body in (other, pose):
        measure(body, EVERY_NODE, cloud, work)
        gaps.append(work.gaps.min(axis=0))
        claims.append(gaps[-1] + 0.1 * np.linalg.norm(cloud[:3].T - body[TRUNK], axis=1))
    cloud[WEIGHT, (claims[0] < claims[1]) & (gaps[0] < 0.1)] = 0
    work.fits[:] = 0
