"""One person: the fit of each frame, and what is learned over time."""

import math
from collections.abc import Sequence

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.jit import kernel
from msbp_ros.trackers.upper_body.depth_input import DepthInput
from msbp_ros.trackers.upper_body.settings import UpperBodySettings
from msbp_ros.trackers.upper_body.whole_body.anatomy import (
    CENTRE_BELOW_NECK_M,
    FOREARM_M,
    HEAD,
    HEAD_ABOVE_NECK_M,
    L_ELBOW,
    L_HAND,
    L_KNEE,
    NODES,
    POSE_ROWS,
    R_ELBOW,
    R_HAND,
    R_KNEE,
    SIZE,
    TRUNK,
    TRUNK_RADIUS_M,
    TURN,
    UPPER_ARM_M,
    part_of,
    trunk_of,
)
from msbp_ros.trackers.upper_body.whole_body.arms import search_arms
from msbp_ros.trackers.upper_body.whole_body.climb import Schedule, Workspace, climb, make_workspace, measure
from msbp_ros.trackers.upper_body.whole_body.cues import MotionModel, SkinModel
from msbp_ros.trackers.upper_body.whole_body.detection import Sighting
from msbp_ros.trackers.upper_body.whole_body.estimate import Estimate
from msbp_ros.trackers.upper_body.whole_body.legs import place_legs, rest_limbs
from msbp_ros.trackers.upper_body.whole_body.likelihood import SKIN, WEIGHT, View
from msbp_ros.trackers.upper_body.whole_body.potentials import Evidence
from msbp_ros.trackers.upper_body.whole_body.priors import Expectation
from msbp_ros.trackers.upper_body.whole_body.support import SEEN, Support, assess
from msbp_ros.trackers.upper_body.whole_body.surface import (
    MOVED_WEIGHT,
    REACH_M,
    SKIN_WEIGHT,
    Coverage,
    Grid,
    grid_around,
    sample_view,
    weigh,
)

EVERY_NODE = (1 << NODES) - 1
CORE = 1 << TRUNK | 1 << HEAD
UPPER_BODY = EVERY_NODE & ~(1 << L_KNEE | 1 << R_KNEE)
CORE_ITERATIONS = 4
CORE_STEP_M = 0.035
BODY_ITERATIONS = 4
BODY_STEP_M = 0.018
LAST_STEP_M = 0.008
MOMENTUM = 0.5
# Size is a running mean of each frame's fit. The prior on it starts loose and stiffens to this, over this time.
FIRST_SIZE_STIFFNESS = 15.0
SIZE_STIFFNESS = 100.0
SIZE_MEMORY_S = 3.0
BUILD_PULL = 0.1
SCALE_PULL = 0.1
LIKENESS_MEMORY_S = 1.5
ARM_LEARNING_S = 0.3
ARM_PULL = 0.1
PLAIN_ARM_DM2 = 1.8
SMALLEST_SCALE, LARGEST_SCALE = 0.55, 1.25


class Person:
    """A body that is fitted to each frame. `support` says how well the last fit was borne out."""

    def __init__(self, sighting: Sighting) -> None:
        self.pose = np.zeros((POSE_ROWS, 3))
        down = np.array([-np.sin(sighting.lean_rad), np.cos(sighting.lean_rad), 0.0])
        self.pose[TRUNK] = sighting.head + down * (HEAD_ABOVE_NECK_M + CENTRE_BELOW_NECK_M) * sighting.scale
        self.pose[TRUNK] *= (sighting.chest_m + TRUNK_RADIUS_M * sighting.scale) / self.pose[TRUNK, 2]
        pitch = np.arctan2(self.pose[TRUNK, 2] - sighting.head[2] - 0.03, 0.4 * sighting.scale)
        self.pose[TURN] = (0.0, 0.7 * pitch, sighting.lean_rad)
        self.pose[SIZE] = (sighting.scale, 1.0, 1.0)
        rest_limbs(self.pose)
        self.pose[HEAD] = sighting.head
        self.estimate = Estimate()
        self.age_s = 0.0
        self.likeness = 0.0  # the best of late, as a hand before the face spoils a single frame's
        self._size = self.pose[SIZE].copy()
        self._arm_scale = 1.0
        self._velocity = np.zeros((NODES, 3))
        self._grid: Grid | None = None
        self._skin, self._motion = SkinModel(), MotionModel()

    def fit(
        self,
        sensor: DepthInput,
        coverage: Coverage,
        others: Sequence[Array],
        dt: float,
        settings: UpperBodySettings,
        random: np.random.Generator,
    ) -> None:
        """Fit this frame, leaving alone what the poses in `others` explain."""
        expected = self._expect(dt)
        pose = expected.pose.copy()
        view = self._look(sensor, coverage, pose)
        boost = self._boost(sensor, view, pose, dt, settings)
        cloud, _ = weigh(view, pose, boost)
        evidence, work = Evidence(cloud, view, expected), make_workspace(cloud.shape[1])
        for other in others:
            _cede(cloud, pose, other, work)
        measure(pose, EVERY_NODE, cloud, work)
        if self.age_s == 0:
            _place_trunk(pose, evidence, work)
        climb(pose, Schedule(CORE, CORE_ITERATIONS, CORE_STEP_M, 0.4 * CORE_STEP_M), evidence, work)
        place_legs(pose, evidence, work)
        noise = random.random((settings.particles, 3))
        self.arms = search_arms(pose, evidence, work, noise, settings.hypotheses, settings.refine)
        if settings.refine:
            climb(pose, Schedule(UPPER_BODY, BODY_ITERATIONS, BODY_STEP_M, LAST_STEP_M), evidence, work)
        self.support: Support = assess(pose, cloud, view, work)
        self._fitted = pose
        self.debug = (cloud, view, self._grid, work)

    def accept(self, dt: float, settings: UpperBodySettings) -> None:
        """Take the last fit as true, and learn from it."""
        pose = self._fitted
        if self.age_s:
            self._velocity = (pose[:NODES] - self.pose[:NODES]) / dt
        self.pose, self.age_s = pose, self.age_s + dt
        self.likeness = max(self.support.likeness, self.likeness * np.exp(-dt / LIKENESS_MEMORY_S))
        if not self.support.holds:
            self.estimate.miss(dt)
            return
        if settings.fit_size and self.support.likeness > 0.25:
            self._learn_size(dt)
        self.estimate.see(pose, self.arms, self.support, dt)

    def resembles(self, other: "Person") -> bool:
        """Whether `other`, seen at another time, may be the same person, by size and by clothes."""
        return abs(np.log(self._size[0] / other._size[0])) < 0.2 and self._skin.similarity(other._skin) > 0.6

    def _expect(self, dt: float) -> Expectation:
        pose = self.pose.copy()
        step = self._velocity * dt
        # A leap was a change of mind, not a movement.
        step[np.linalg.norm(step, axis=1) > 0.05 + 3 * dt] = 0
        pose[:NODES] += MOMENTUM * step
        pose[SIZE] = self._size
        stiffness = FIRST_SIZE_STIFFNESS + SIZE_STIFFNESS * min(self.age_s, 1.0)
        return Expectation(pose, dt, float(self.age_s > 0), stiffness, self._arm_scale)

    def _look(self, sensor: DepthInput, coverage: Coverage, pose: Array) -> View:
        neck = np.array(trunk_of(pose).neck)
        self._grid = grid_around(neck, self._size[0], sensor.camera, self._grid)
        near_m = max(neck[2] - REACH_M, 0.4)
        depth = sensor.depth(self._grid.region(), near_m, max(neck[2], near_m) + 0.6)
        return sample_view(depth, sensor.camera, self._grid, coverage)

    def _boost(self, sensor: DepthInput, view: View, pose: Array, dt: float, settings: UpperBodySettings) -> Array:
        assert self._grid is not None
        if sensor.image is not None and settings.use_color:
            self._skin.mark(sensor.image, self._grid, view, pose, dt)
        moved = self._motion.moved(self._grid, view, dt)
        return np.asarray(MOVED_WEIGHT * moved + SKIN_WEIGHT * view.cells[:, :, SKIN], np.float32)

    def _learn_size(self, dt: float) -> None:
        rate = min(2 * dt / min(self.age_s, SIZE_MEMORY_S), 1.0)
        target = self.pose[SIZE].copy()
        target[1:] += BUILD_PULL * (1 - target[1:])
        target[0] -= SCALE_PULL * max(target[0] - 1, 0)
        self._size += rate * (target - self._size)
        self._size = np.clip(self._size, (SMALLEST_SCALE, 0.8, 0.8), (LARGEST_SCALE, 1.3, 1.4))
        trunk = trunk_of(self.pose)
        for elbow, hand in ((L_ELBOW, L_HAND), (R_ELBOW, R_HAND)):
            if self.support.own[hand] > PLAIN_ARM_DM2 and self.support.sights[hand, SEEN] > 0.9:
                upper = part_of(self.pose, trunk, elbow)
                length = math.dist(upper.start, upper.end) + math.dist(upper.end, self.pose[hand])
                stretch = length / ((UPPER_ARM_M + FOREARM_M) * trunk.scale) - self._arm_scale
                self._arm_scale += min(dt / ARM_LEARNING_S, 0.5) * (stretch - ARM_PULL * (self._arm_scale - 1))
        self._arm_scale = min(max(self._arm_scale, 0.9), 1.15)


def _place_trunk(pose: Array, evidence: Evidence, work: Workspace) -> None:
    """Fit head and trunk from a rough start, before anything is known of the limbs."""
    work.fits[L_ELBOW:] = 0
    climb(pose, Schedule(CORE, 6, 0.05, 0.02), evidence, work)
    rest_limbs(pose)
    measure(pose, EVERY_NODE, evidence.cloud, work)


def _cede(cloud: Array, pose: Array, other: Array, work: Workspace) -> None:
    """Take the weight from the points that lie on `other`, and nearer to it than to `pose`."""
    measure(other, EVERY_NODE, cloud, work)
    theirs = work.gaps.min(axis=0)
    measure(pose, EVERY_NODE, cloud, work)
    # A limb that both bodies fit goes to the nearer one.
    reach = [np.linalg.norm(cloud[:3].T - body[TRUNK], axis=1) for body in (other, pose)]
    nearer = theirs + 0.1 * reach[0] < work.gaps.min(axis=0) + 0.1 * reach[1]
    cloud[WEIGHT, nearer & (theirs < 0.1)] = 0
