"""The articulated model: a person from the standard joints or from their face, or any chain or tree of limbs."""

from dataclasses import replace
from typing import Any

import cv2
import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.errors import InputError
from msbp_ros.proposals.history import History
from msbp_ros.proposals.inbox import Report
from msbp_ros.trackers.articulated.anatomy.body import Layout
from msbp_ros.trackers.articulated.follower import Follower
from msbp_ros.trackers.articulated.image.background import LEARN_EVERY_S
from msbp_ros.trackers.articulated.life.crowd import Crowd
from msbp_ros.trackers.articulated.life.fusion import Past
from msbp_ros.trackers.articulated.life.member import Member, layout_of
from msbp_ros.trackers.articulated.life.start import Starter
from msbp_ros.trackers.articulated.settings import ArticulatedSettings
from msbp_ros.trackers.proposed import WAITING_FOR_PROPOSALS, ProposedTracker
from msbp_ros.trackers.result import LOST, TRACKED, Result
from msbp_ros.trackers.targets import Targets
from msbp_ros.vision import depth_lookup
from msbp_ros.vision.camera import Camera
from msbp_ros.vision.frame import Frame
from msbp_ros.vision.mount import turn_of

SEARCHING = "lost: searching for the body"
WAITING_FOR_LIGHT = "waiting for a picture: the image is blank"
# A person whom we found ourselves is given up after this long, and the next face is taken.
GIVE_UP_S = 2.0
# A joint lies behind the skin by its limb's radius, but by no more than this many body sizes.
DEEPEST_JOINT = 0.12


class ArticulatedTracker(ProposedTracker[ArticulatedSettings]):
    """Follows the joints of one body in the image, or of all the people whom a detector finds."""

    solvers = ("msbp", "mfmc", "dbp", "independent")
    defaults = ArticulatedSettings()

    def warm_up(self) -> None:
        image = cv2.resize(np.random.default_rng(0).integers(0, 256, (12, 12, 3), np.uint8), (96, 96))
        chain = Targets(joints={"a": (20, 48), "b": (48, 48), "c": (70, 60)}, links=[("a", "b"), ("b", "c")])
        for solver, settings in [(self.solver, self.settings)] + [("msbp", self.defaults)] * (not self.targets):
            Follower(_layout(chain), image, solver, settings).step(image, LEARN_EVERY_S, settings)
        depth_lookup.warm_up()

    def _check(self, targets: Targets) -> None:
        if self.solver == "dbp" and self.settings.shape == "affine":
            raise InputError("a dense grid of affine limbs is too large for dbp: set shape to stretch or rigid")
        if targets.boxes:
            raise InputError("the articulated model follows joints, not boxes: give `joints: {name: [u, v]}`")
        if targets:
            _layout(targets)

    def _reset(self) -> None:
        self._crowd = Crowd(self.solver)
        self._starter = None if self.targets else Starter()

    @property
    def _begun(self) -> bool:
        return bool(self._crowd.members)

    def _advance(self, frame: Frame, image: Array, dt: float) -> None:
        crowd = self._crowd
        if self._inbox.used:
            self._starter = None
        if not self.targets:
            crowd.members = [member for member in crowd.members[: self._most()] if not self._given_up(member)]
        for member in crowd.members:
            member.step(image, dt, self.settings)
        if not crowd.members and (layout := self._first_layout(frame, image)):
            follower = Follower(layout, image, self.solver, self.settings)
            crowd.members.append(Member(next(crowd.ids), follower, self.targets.links))

    def _most(self) -> int:
        return 1 if self._starter else self.settings.max_bodies

    def _given_up(self, member: Member) -> bool:
        missing_s = member.follower.judge.missing_s
        return missing_s > GIVE_UP_S if self._starter else member.standing.over(missing_s)

    def _snapshot(self) -> dict[int, Past]:
        return {member.id: member.past() for member in self._crowd.members}

    def _known(self) -> list[dict[str, Array]]:
        pasts = self._inbox.history.now.tracks.values()
        return [dict(zip(past.names, past.joints, strict=True)) for past in pasts]

    def _unsure(self) -> bool:
        return not self._begun or any(member.unsure for member in self._crowd.members)

    def _weigh(self, report: Report, history: History) -> None:
        self._crowd.weigh(report, history, not self.targets, self.settings)

    def _first_layout(self, frame: Frame, image: Array) -> Layout | None:
        if self._starter:
            return self._starter.step(image, turn_of(frame))
        if not self.targets:
            return None
        height, width = image.shape[:2]
        outside = [name for name, (u, v) in self.targets.joints.items() if not (-1 < u < width and -1 < v < height)]
        if 2 * len(outside) >= len(self.targets.joints):
            raise InputError(
                f"the joint '{outside[0]}' and {len(outside) - 1} more lie outside the {width}x{height} image: "
                "give the joints in pixels of the first frame"
            )
        return None if frame.blank else _layout(self.targets)

    def _result(self, frame: Frame, dt: float) -> Result:
        members = self._crowd.members
        if not members:
            waiting = WAITING_FOR_LIGHT if self.targets else WAITING_FOR_PROPOSALS
            return Result(frame.stamp, status=self._starter.status if self._starter else waiting)
        pasts, results = self._inbox.history.now.tracks, []
        for member in members:
            body, judge = member.follower.body, member.follower.judge
            uv, states, covariances = pasts[member.id].joints.copy(), member.states, member.covariances
            xyz, xyz_covariances = self._in_space(frame, member, states, uv, covariances)
            confidences = judge.confidences * np.where(states == judge.states, 1.0, 0.5)
            columns = body.names, np.full(len(uv), member.id), states, confidences, uv, covariances
            results.append(Result(frame.stamp, *columns, xyz=xyz, xyz_covariances=xyz_covariances, links=body.links))
        lost = all(member.follower.judge.lost for member in members)
        return replace(_joined(results), status=SEARCHING) if lost else _joined(results)

    def _in_space(
        self, frame: Frame, member: Member, states: Array, uv: Array, covariances: Array
    ) -> tuple[Array, Array] | tuple[None, None]:
        """The centres of the joints. One that is hidden keeps its last depth, since the reading is another thing's."""
        xyz, found = depth_lookup.locate(frame, uv, covariances)
        if xyz is None or found is None:
            return None, None
        follower, focal_px = member.follower, (frame.camera or Camera.typical(*frame.size)).fx
        body = follower.body
        radii_px = np.minimum(body.limbs["radius"][body.carriers], DEEPEST_JOINT * body.size) / follower.view.zoom
        seen = (states == TRACKED) & np.isfinite(xyz[:, 2])
        last_m = [member.depths_m.get(name, np.nan) for name in body.names]
        depths_m = np.where(seen, xyz[:, 2] * (1 + radii_px / focal_px), last_m)
        member.depths_m = dict(zip(body.names, depths_m, strict=True))
        factors = np.where(states == LOST, np.nan, depths_m / xyz[:, 2])
        xyz, found = xyz * factors[:, None], found * factors[:, None, None] ** 2
        # The skin's distance from the centre is a guess, and a hidden joint may move in depth as it does across.
        sigmas_px = np.where(seen, radii_px / 2, np.sqrt(np.trace(covariances, axis1=1, axis2=2)))
        return xyz, found + ((sigmas_px / focal_px) ** 2)[:, None, None] * xyz[:, :, None] * xyz[:, None, :]


def _layout(targets: Targets) -> Layout:
    return layout_of({name: np.array(point) for name, point in targets.joints.items()}, targets.links)


def _joined(results: list[Result]) -> Result:
    first = results[0]
    if len(results) == 1:
        return first
    starts = np.cumsum([0, *(len(result.names) for result in results)])
    columns: dict[str, Any] = {
        name: np.concatenate([getattr(result, name) for result in results])
        for name in ("ids", "states", "confidences", "uv", "uv_covariances", "xyz", "xyz_covariances")
        if getattr(first, name) is not None
    }
    links = np.concatenate([result.links + start for result, start in zip(results, starts, strict=False)])
    return replace(first, names=sum((result.names for result in results), ()), links=links, **columns)
