"""Gestures of the arms. Lengths are for a person of size 1, and a hand counts only while it is in sight."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.jit import kernel
from msbp_ros.trackers.activities.latch import Latch
from msbp_ros.trackers.body import skeleton
from msbp_ros.trackers.body.anatomy import UNIT_HEIGHT_M
from msbp_ros.trackers.body.pose.report import sight_of
from msbp_ros.trackers.body.skeleton import Skeleton
from msbp_ros.trackers.body.vectors import cross, dot, minus, row, unit
from msbp_ros.trackers.result import TRACKED, Gesture, Posture

Point = tuple[float, float, float]  # from the neck: to the body's left, up and forward

ARMS = (
    (skeleton.L_SHOULDER, skeleton.L_ELBOW, skeleton.L_HAND),
    (skeleton.R_SHOULDER, skeleton.R_ELBOW, skeleton.R_HAND),
)
ON_S, OFF_S = 0.35, 0.35
# A raised hand is this far above the neck and its elbow, and from the head's centre, which a hand on a phone is not.
RAISED_M, ABOVE_ELBOW_M, FROM_HEAD_M = 0.16, 0.1, 0.22
# A wave is so many strokes to and fro, each this wide and no slower, with the hand at least this high.
STROKES, STROKE_M, SLOWEST_STROKE_S, WAVING_M = 3, 0.05, 0.8, -0.08
LOWERED_M = -0.3
CLAP_M = 0.2  # hands that come this near to each other clap
CROSSED_M, CHEST_M, BEFORE_CHEST_M = 0.04, (-0.42, 0.2), 0.38
# A pointing arm is this straight, between these angles from hanging, and stays within the last of its mean.
STRAIGHT, POINTING_RAD, STEADY_RAD = 0.93, np.radians([20, 125]).tolist(), math.radians(10)
SWING_RAD, WALK_M_S = math.radians(20), 0.5  # a walker's arm must be so much higher, since it swings
SEEN_SIGMA_M = 0.085  # on each axis. Beyond 4 m the depth tells an outstretched hand's distance no better
APART_RAD, FOLDED = math.radians(10), 0.6  # the other arm hangs lower by the first, or is bent to the second
AIM_MEMORY_S = 0.25


class Limb(NamedTuple):
    shoulder: Point
    elbow: Point
    hand: Point
    sigma_m: float  # of the hand, on each axis
    tracked: bool
    seen: bool  # it is tracked, or in sight and nearly so

    @property
    def lift_rad(self) -> float:
        """The angle between hanging and the line from the shoulder to the hand."""
        return math.acos((self.shoulder[1] - self.hand[1]) / (math.dist(self.shoulder, self.hand) + 1e-9))

    @property
    def bones_m(self) -> float:
        return math.dist(self.shoulder, self.elbow) + math.dist(self.elbow, self.hand)

    def reaches(self, share: float) -> bool:
        """Whether the hand is so much of the arm's length from the shoulder."""
        return math.dist(self.shoulder, self.hand) > share * self.bones_m

    def above(self, height_m: float) -> bool:
        """Whether the hand is up, by a margin of its own deviation."""
        return self.tracked and self.hand[1] - self.sigma_m > max(height_m, self.elbow[1] + ABOVE_ELBOW_M)


class Wave:
    """Counts a hand's strokes from side to side."""

    def __init__(self) -> None:
        self._turned: Point | None = None  # where the present stroke began, and the farthest that it has come
        self._farthest, self._way = (0.0, 0.0, 0.0), 0.0
        self._strokes_s, self._clock_s, self._unseen_s = deque[float](maxlen=STROKES), 0.0, 0.0

    def update(self, arm: Limb, other: Limb, dt: float) -> bool:
        self._clock_s, self._unseen_s = self._clock_s + dt, 0.0 if arm.tracked else self._unseen_s + dt
        lowered = arm.tracked and (not arm.above(WAVING_M) or math.dist(arm.hand, other.hand) < CLAP_M)
        if lowered or self._unseen_s > OFF_S:
            self._turned, self._way = None, 0.0
            self._strokes_s.clear()
        elif arm.tracked:
            self._follow(arm.hand, max(STROKE_M, 2 * arm.sigma_m))
        if self._strokes_s and self._clock_s - self._strokes_s[-1] > SLOWEST_STROKE_S:
            self._strokes_s.clear()
        return len(self._strokes_s) == STROKES

    def _follow(self, hand: Point, least_m: float) -> None:
        if self._turned is None:
            self._turned = self._farthest = hand
        aside = hand[0] - self._farthest[0]
        if aside * self._way > 0:
            self._farthest = hand
        elif abs(aside) > least_m:
            # Drawing a circle or a cross has strokes too, but they go up and down as far.
            if self._way and math.dist(self._turned[1:], self._farthest[1:]) > abs(self._turned[0] - self._farthest[0]):
                self._strokes_s.clear()
            self._turned, self._farthest, self._way = self._farthest, hand, math.copysign(1, aside)
            self._strokes_s.append(self._clock_s)


class Arm:
    """What one arm does. `aim` is its mean direction of late, in the optical frame."""

    def __init__(self) -> None:
        self.raised, self.pointing, self.waving = Latch(ON_S, OFF_S), Latch(ON_S, OFF_S), Latch(1e-3, OFF_S)
        self.aim, self._wave = np.zeros(3), Wave()

    def update(self, arm: Limb, other: Limb, head: Point, reach: Array, speed_m_s: float, dt: float) -> None:
        """`reach` is the line from the shoulder to the hand in the optical frame, and the speed is the body's."""
        self.raised.update(arm.above(RAISED_M) and math.dist(arm.hand, head) > FROM_HEAD_M, dt)
        self.waving.update(self._wave.update(arm, other, dt), dt)
        least_rad = POINTING_RAD[0] + SWING_RAD * min(speed_m_s / WALK_M_S, 1) ** 2
        holds = (
            arm.seen
            and max(least_rad, other.lift_rad * other.reaches(FOLDED) + APART_RAD) < arm.lift_rad < POINTING_RAD[1]
        )
        # People point ahead or aside. An arm behind the back swings or pulls something.
        if holds := holds and arm.reaches(STRAIGHT) and arm.hand[2] > -0.2:
            way = reach / math.hypot(*reach.tolist())
            holds = way.dot(self.aim) > math.cos(max(STEADY_RAD, 1.5 * arm.sigma_m / arm.bones_m)) * math.hypot(
                *self.aim.tolist()
            )
            self.aim = way if not holds else self.aim + (way - self.aim) * min(dt / AIM_MEMORY_S, 1)
        self.pointing.update(holds, dt)


class Gestures:
    """One person's. `pointing` is the shoulder, the hand's distance from it, and the direction, while they point."""

    def __init__(self) -> None:
        self._arms, self._crossed = (Arm(), Arm()), Latch(ON_S, OFF_S)
        self.lowered = False  # whether both hands are too low for a quick gesture
        self.pointing: tuple[Array, float, Array] | None = None

    def update(self, person: Skeleton, up: Array, dt: float) -> Gesture | None:
        assert person.whole
        ((left, right), head), speed_m_s = _limbs(person, up), math.hypot(*person.whole.velocity.tolist())
        reaches = [person.xyz[hand] - person.xyz[shoulder] for shoulder, _, hand in ARMS]
        self._arms[0].update(left, right, head, reaches[0], speed_m_s, dt)
        self._arms[1].update(right, left, head, reaches[1], speed_m_s, dt)
        at_chest = all(
            arm.tracked and CHEST_M[0] < arm.hand[1] < CHEST_M[1] and 0 < arm.hand[2] < BEFORE_CHEST_M
            for arm in (left, right)
        )
        self._crossed.update(at_chest and right.hand[0] - left.hand[0] > CROSSED_M + left.sigma_m, dt)
        self.pointing, self.lowered = None, max(left.hand[1], right.hand[1]) < LOWERED_M
        if self._arms[0].waving.on or self._arms[1].waving.on:
            return Gesture.WAVING
        for arm, (shoulder, _, _), reach in zip(self._arms, ARMS, reaches, strict=True):
            if arm.pointing.on:
                self.pointing = person.xyz[shoulder], float(np.linalg.norm(reach)), arm.aim / np.linalg.norm(arm.aim)
                return Gesture.POINTING
        if self._crossed.on:
            return Gesture.ARMS_CROSSED
        return _RAISED[self._arms[0].raised.on + 2 * self._arms[1].raised.on]


_RAISED = (None, Gesture.LEFT_HAND_RAISED, Gesture.RIGHT_HAND_RAISED, Gesture.BOTH_HANDS_RAISED)


def _limbs(person: Skeleton, up: Array) -> tuple[list[Limb], Point]:
    """The two arms and the head, along gravity and the shoulders. Nobody who lies or bends double has tracked ones."""
    assert person.whole
    scale = UNIT_HEIGHT_M / person.whole.height_m
    points, states = _from_neck(person.xyz, person.covariances, up, scale).tolist(), person.states.tolist()
    upright = person.whole.posture != Posture.LYING and points[skeleton.TORSO][1] < -0.12
    limbs = []
    for shoulder, elbow, hand in ARMS:
        tracked, sigma_m = upright and states[hand] == TRACKED, points[hand][3]
        seen = tracked or (
            upright and sigma_m < SEEN_SIGMA_M and sight_of(person.confidences[hand], 3 * sigma_m**2) > 0.8
        )
        limbs.append(Limb(points[shoulder][:3], points[elbow][:3], points[hand][:3], sigma_m * scale, tracked, seen))
    return limbs, points[skeleton.HEAD][:3]


@kernel
def _from_neck(xyz: Array, covariances: Array, up: Array, scale: float) -> Array:
    """For each joint of the upper body, its `Point` and then its deviation on each axis."""
    points, above = np.empty((len(skeleton.JOINTS), 4)), (up[0], up[1], up[2])
    forward = unit(cross(minus(row(xyz, skeleton.L_SHOULDER), row(xyz, skeleton.R_SHOULDER)), above))
    for joint in range(len(points)):
        offset, own = minus(row(xyz, joint), row(xyz, skeleton.NECK)), covariances[joint]
        points[joint, 0] = scale * dot(offset, cross(above, forward))
        points[joint, 1], points[joint, 2] = scale * dot(offset, above), scale * dot(offset, forward)
        points[joint, 3] = np.sqrt((own[0, 0] + own[1, 1] + own[2, 2]) / 3)
    return points
