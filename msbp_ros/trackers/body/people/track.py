"""One person over time: whether they exist, which way they face, and their joints."""

import math

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.inference.binary import BinaryChain
from msbp_ros.trackers.body import anatomy
from msbp_ros.trackers.body.anatomy import LEAN_M, NODE_COUNT, SIZES, UNIT_HEIGHT_M, centre_of
from msbp_ros.trackers.body.networks.crop import REACH_M, View, view_of
from msbp_ros.trackers.body.people.appearance import SIZE_ERROR, SPOTS_LEEWAY, Appearance
from msbp_ros.trackers.body.people.detection import HOPE, REPORTED_LOGIT, USUAL_SCORE, Detection, Detector, Prior, Scene
from msbp_ros.trackers.body.pose import joints
from msbp_ros.trackers.body.pose.facing import Facing
from msbp_ros.trackers.body.pose.glance import Marks
from msbp_ros.trackers.body.pose.limbs import Belief
from msbp_ros.trackers.body.pose.report import joints_of, posture_of
from msbp_ros.trackers.body.pose.skin import Skin
from msbp_ros.trackers.body.sensing.depth_input import DepthInput
from msbp_ros.trackers.body.sensing.lens import OUTSIDE, pixel_of, uncovered_share
from msbp_ros.trackers.body.skeleton import Skeleton, Whole
from msbp_ros.trackers.result import LOST, State
from msbp_ros.vision.floor import Floor

LOST_AFTER_S, COASTING_S = 0.22, 1.5
# Existence. A track slips between a person and a thing at this rate. Looks at one place make the same mistake, so they
# are averaged, and only what is seen a stride farther on is new evidence.
SLIP_HZ, EVIDENCE_MEMORY_S, NEW_VIEW_M = 0.1, 0.7, 0.6
FIRST_LOOK_S, SUREST_LOOK = 0.1, 6.0
UNSURE_LOGIT = 1.0  # the network's own
USUAL_LOGIT = 0.0  # a look from a new place that gives this says nothing new
# Somebody is reported once their log-odds pass the bar by the error of the looks so far, and until they fall this far
# under it. Until then a track is on trial: it may lack less and less of that.
LOOK_ERROR, HYSTERESIS, TRIAL_S = 2.0, 1.3, 0.7
DETECTION_RATE, PICTURE_DETECTION_RATE = 0.85, 0.6  # of somebody who is as much in sight as when last seen
STEADY_M = 0.03  # the crop stays put while they move less, since each new crop errs a little differently
STRIDE_M, STEP_S = 0.25, 0.4  # the feet of a walker are this far apart again within this time
GLANCE_AFTER_LOOKS = 3
# Knees look like a head. With head and feet swapped, the trunk lies this far towards the feet.
REVERSAL_M, REVERSAL_PERIOD_S = 0.35, 1.0
STOOD_ODDS = 4.5  # that the head is the head, of somebody who was followed down from standing
SETTLED_ODDS = 2.0  # under these, a person who also passes with head and feet swapped is reported with that doubt


class Track:
    """`id` is -1 until they are reported. `age_s` and `unseen_s` run from their first and last detection."""

    def __init__(self, detection: Detection, scene: Scene) -> None:
        self.id, self.age_s, self.unseen_s, self.appearance = -1, 0.0, 0.0, Appearance()
        self.existence = BinaryChain(min(detection.logit, SUREST_LOOK), SLIP_HZ, EVIDENCE_MEMORY_S, FIRST_LOOK_S)
        self._skin, self._marks, self._glanced_s, self._strides_until_s = Skin(), Marks(), 0.0, 0.0
        self._reversal_s, self._drifted_s, self._opinion = 0.0, 0.0, 0.0
        self._reversible = False
        self._left: Array
        self._uprightness: float
        self.last_seen_at: Array
        self._start(detection, scene)

    @property
    def lost(self) -> bool:
        return self.unseen_s > LOST_AFTER_S

    @property
    def down(self) -> bool:
        """Whether they lie, or are on their way there."""
        return self._uprightness <= anatomy.UPRIGHT_COSINE

    @property
    def speed_m_s(self) -> float:
        return math.hypot(*self.joints.velocity.tolist())

    @property
    def heading_for(self) -> Array:
        """Where a straight walk has taken them since they were last seen."""
        ahead_s = min(self.unseen_s, COASTING_S)
        return np.asarray(self.last_seen_at + self.joints.velocity * ahead_s) if ahead_s else self.last_seen_at

    @property
    def margin(self) -> float:
        """How far their existence is above what it takes to be reported, in log-odds."""
        if self.id >= 0:
            return self.existence.logit - REPORTED_LOGIT + HYSTERESIS
        return self.existence.logit - REPORTED_LOGIT - LOOK_ERROR / self.looks

    @property
    def failed(self) -> bool:
        """Whether it has failed its trial."""
        lacking = REPORTED_LOGIT - self.existence.logit
        return self.unseen_s > 0 or lacking > HOPE * (1 - self.age_s / TRIAL_S) or self.age_s > 2 * TRIAL_S

    def detection_rate(self, scene: Scene) -> float:
        """The chance of a detection: it falls where the depth shows that their place is hidden or out of view."""
        rate = PICTURE_DETECTION_RATE if self.detection.picture else DETECTION_RATE
        return rate * uncovered_share(scene.depth, scene.lens, self.joints.pose, self.joints.sights)

    def has_depth(self, scene: Scene) -> bool:
        """Whether the middle of their trunk has a reading, at about their distance."""
        x, y, z = self.centre.tolist()
        pixel = pixel_of(scene.lens, x, y, z, *scene.depth.shape[::-1])
        return pixel != OUTSIDE and bool(abs(scene.depth.flat[pixel] - z) < REACH_M)

    def mark(self, sensor: DepthInput) -> None:
        """After a look, so that the next frame may do with a glance."""
        self._marks.take(sensor, self.joints.pose, self.joints.sights)

    def glance(self, sensor: DepthInput, dt: float, most_astray: int) -> bool:
        """Take the predicted pose in place of a look, if the frame bears it out. The next frame needs a look."""
        if self.unseen_s or self._glanced_s or self.looks < GLANCE_AFTER_LOOKS or self.id < 0:
            return False
        pose = self.joints.pose + joints.step_ahead(self.joints, dt)
        self._glanced_s = dt * self._marks.bear_out(sensor, pose, most_astray)
        return self._glanced_s > 0

    def step_s(self, scene: Scene) -> float:
        """The time from the joints as they stand to this frame."""
        return scene.dt + self._glanced_s

    def look(self, detector: Detector, scene: Scene, neighbours: Array) -> Detection | None:
        """What is found where they are expected. It may be somebody else."""
        prediction, old = joints.predict(self.joints, self.step_s(scene)), self.detection.view
        view = scene.view_of(prediction.pose, self.appearance.size, self.detection.whole.up)
        steady = view.gap_m(old) < STEADY_M and view.axes[1].dot(old.axes[1]) > 0.998
        view = old if steady and abs(view.size - old.size) < 0.04 else view
        # What the proposal network made of them holds for the place where it saw them.
        dt, score = self.step_s(scene), self.detection.score
        prior = Prior(prediction, self._left, self._skin, neighbours, self.speed_m_s)
        score += (USUAL_SCORE - score) * min(prior.speed_m_s * dt / NEW_VIEW_M, 1)
        return detector.detect(scene._replace(dt=dt), view, prior, score)

    def update(self, detection: Detection, scene: Scene) -> None:
        dt, self._glanced_s = self.step_s(scene), 0.0
        # The depth's may have been found for somebody who faces the other way.
        if not detection.picture and anatomy.left_of(detection.belief.pose).dot(self._left) < 0:
            detection = detection._replace(belief=detection.belief.mirrored(), facing=-detection.facing)
        self._take(detection, scene, dt)
        self.age_s, dt, self._drifted_s = self.age_s + dt, dt + self._drifted_s, 0.0
        logit = detection.logit + self._opinion * (not detection.picture)
        self.existence.observe(min(logit, SUREST_LOOK), dt, self.speed_m_s * dt / NEW_VIEW_M, USUAL_LOGIT)
        if self.facing.update(detection.facing, self._left.dot(detection.view.axes[2]), self._walk_m_s(scene), dt):
            joints.mirror(self.joints)
            self._left = -self._left
        if self._heading.logit < STOOD_ODDS - 0.01 and self._uprightness > 0.8:
            self._heading.add(STOOD_ODDS - self._heading.logit, 0.0)

    def drift(self, belief: Belief, scene: Scene) -> None:
        """Take a pose that is no evidence of a person: their last one, carried across the picture."""
        self._move(belief, scene, scene.dt)
        self.age_s, self._drifted_s = self.age_s + scene.dt, self._drifted_s + scene.dt

    def hear(self, log_odds: float) -> None:
        """Take a colour detector's opinion. It adds to each look at the depth from now on."""
        self._opinion += (log_odds - self._opinion) * (0.5 if self._opinion else 1)

    def miss(self, dt: float, detection_rate: float = 0.0) -> None:
        """The Bernoulli filter's step for no detection."""
        dt, self._glanced_s = dt + self._glanced_s, 0.0
        if not self.lost:
            joints.coast(self.joints, min(dt, LOST_AFTER_S))
            self.centre = centre_of(self.joints.pose)
        self.existence.observe(math.log(1 - detection_rate), dt * (detection_rate > 0), 0.0)
        self.age_s, self.unseen_s = self.age_s + dt, self.unseen_s + dt
        self.joints.unseen_s[:] += dt

    def reversed_view(self, scene: Scene) -> View | None:
        """Now and then, for somebody who lies: the crop with head and feet swapped."""
        if self.unseen_s or self.detection.picture or self.age_s < self._reversal_s or not self.down:
            return None
        axis, size = anatomy.unit(anatomy.axis_of(self.joints.pose)), self.appearance.size
        self._reversal_s, self._reversible = self.age_s + min(self.age_s, REVERSAL_PERIOD_S), False
        return view_of(self.centre - REVERSAL_M * size * axis, LEAN_M * scene.up - axis, size)

    def weigh_reversal(self, rival: Detection, scene: Scene) -> None:
        """Head or feet is a state of two values too, and the two crops' logits are its evidence."""
        if anatomy.axis_of(rival.belief.pose).dot(anatomy.axis_of(self.joints.pose)) < 0:
            self._reversible = True
            self._heading.observe(self.detection.logit - rival.logit, REVERSAL_PERIOD_S, 0.0)
            if self._heading.logit < 0:
                self._start(rival, scene)

    def carry(self, turn: Array, shift: Array) -> None:
        """Into the frame of a camera that has moved."""
        joints.carry(self.joints, turn, shift)
        self.centre, self.last_seen_at = turn @ self.centre + shift, turn @ self.last_seen_at + shift
        self._left = turn @ self._left

    def report(self, up: Array) -> Skeleton:
        own, size = self.joints, self.appearance.size
        range_error, unsure = self.detection.range_error, self.detection.whole.logit < UNSURE_LOGIT
        unsettled = self._reversible and self._heading.logit < SETTLED_ODDS
        doubts = 1 - self.facing.chain.probability, 1 - self._heading.probability if unsettled else 0.0
        places, covariances, states, confidences = joints_of(
            own, self._glanced_s, self._marks.astray, doubts, range_error > 0, unsure
        )
        if self.lost:
            states[:] = LOST
        if self.unseen_s:
            confidences *= 0 if self.lost else 0.5
        state = State.LOST if self.lost else State.OCCLUDED if self.unseen_s else State.TRACKED
        posture, existence = posture_of(places, up, size), self.existence.probability
        whole = Whole(state, existence, own.velocity * (not self.lost), size * UNIT_HEIGHT_M, posture)
        ground = Floor(up, self.detection.whole.height_m - self.detection.view.height_along(up))
        return Skeleton(self.id, places, covariances, states, confidences, whole, ground, range_error)

    def _start(self, detection: Detection, scene: Scene) -> None:
        self.joints, self.looks, self._moves = joints.joints_at(detection.centre, detection.view.size), 0, 0
        self.facing = Facing(detection.facing)
        self._heading = BinaryChain(1.0, 0.0, 3 * REVERSAL_PERIOD_S, REVERSAL_PERIOD_S)
        self._take(detection, scene, scene.dt)

    def _take(self, detection: Detection, scene: Scene, dt: float) -> None:
        size, shown = min(max(detection.whole.size, SIZES[0]), SIZES[1]), sum(detection.belief.sights.tolist())
        self.detection, self.looks, self.unseen_s = detection, self.looks + 1, 0.0
        self._marks.clear()
        shown = min(SIZE_ERROR / detection.picture.size_error, 1) if detection.picture else shown / NODE_COUNT
        self.appearance.update(size, shown, detection.colours, dt + self._drifted_s)
        self.appearance.leeway = SPOTS_LEEWAY if detection.picture else 1.0
        self._move(detection.belief, scene, dt)

    def _move(self, belief: Belief, scene: Scene, dt: float) -> None:
        self._moves += 1
        joints.update(self.joints, belief, self.appearance.size, dt, self._moves, scene.settings.smooth, joints.PASSES)
        self.centre = self.last_seen_at = centre_of(self.joints.pose)
        self._left = anatomy.left_of(self.joints.pose)
        self._uprightness = anatomy.uprightness(self.joints.pose, scene.up)

    def _walk_m_s(self, scene: Scene) -> float:
        """How fast they walk forwards. From a robot that drives, somebody who stands moves too, but takes no step."""
        forward, pose = np.array(anatomy.forward_of(self._left, scene.up)), self.joints.pose
        if abs(forward.dot(pose[anatomy.L_ANKLE] - pose[anatomy.R_ANKLE])) > STRIDE_M:
            self._strides_until_s = self.age_s + STEP_S
        return float(forward.dot(self.joints.velocity)) if scene.grounded or self.age_s < self._strides_until_s else 0.0
