"""One body with an id: its follower, which a detection may replace, and what detectors have said of it."""

from collections.abc import Mapping, Sequence

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.errors import InputError
from msbp_ros.proposals.history import History, Moment
from msbp_ros.proposals.proposal import SEEN_SCORE, Proposal
from msbp_ros.proposals.standing import Standing
from msbp_ros.trackers.articulated.anatomy.body import Layout, linked_layout
from msbp_ros.trackers.articulated.anatomy.person import JOINTS, person_layout
from msbp_ros.trackers.articulated.follower import Follower
from msbp_ros.trackers.articulated.life.fusion import AGREEMENT, Fusion, Past, joints_of
from msbp_ros.trackers.articulated.settings import ArticulatedSettings
from msbp_ros.trackers.result import OCCLUDED, TRACKED

# A correction of less than this many body sizes is not worth learning the body's look again.
WORTH_CORRECTING = 0.06
# The detector is wanted soon where a joint that it saw has a sigma of this many body sizes.
UNSURE_SIGMA = 0.25
# A smaller body has no limbs to follow.
LEAST_SIZE_PX = 4.0
_EVEN = np.eye(2) / 2

Links = Sequence[tuple[str, str]]


def layout_of(joints: Mapping[str, Array], links: Links) -> Layout:
    return linked_layout(joints, links) if links else person_layout(joints)


def proposed_layout(joints: Mapping[str, Array], links: Links, image: Array) -> Layout | None:
    """None where a detector's joints make no body in `image`."""
    try:
        layout = layout_of(joints, links) if len(joints) > 1 else None
    except InputError:
        return None
    fits = layout and LEAST_SIZE_PX <= layout.size_px <= 2 * max(image.shape)
    return layout if fits and sum(_inside(point, image) for point in joints.values()) > 1 else None


def person_in(proposal: Proposal, image: Array) -> dict[str, Array]:
    """The standard joints of a proposal, without the legs that are out of view."""
    joints = {name: np.array(point[:2]) for name, point in proposal.joints.items() if name in JOINTS}
    for side in ("l_", "r_"):
        if side + "knee" in joints and not _inside(joints[side + "knee"], image):
            joints = {name: point for name, point in joints.items() if name not in (side + "knee", side + "ankle")}
    return joints


def _inside(point: Array, image: Array) -> bool:
    return bool(-1 < point[0] < image.shape[1] and -1 < point[1] < image.shape[0])


class Member:
    """One who began on `proposal` takes on whatever joints later ones have. A user's targets keep theirs."""

    def __init__(self, number: int, follower: Follower, links: Links = (), proposal: Proposal | None = None) -> None:
        self.id, self.follower, self.standing = number, follower, Standing(hits=2)
        self.depths_m: dict[str, float] = {}
        self._links, self._open = links, proposal is not None
        names = follower.body.names
        self._fusion = Fusion(names, joints_of(proposal, names)[1] if proposal and proposal.joints else None)
        if proposal:
            self.standing = Standing(proposal.label, proposal.score)

    def step(self, image: Array, dt: float, settings: ArticulatedSettings) -> None:
        self.follower.step(image, dt, settings)
        self._fusion.wait(dt)
        self.standing.since_s += dt

    @property
    def states(self) -> Array:
        states, doubted = self.follower.judge.states, self._fusion.doubted | (not self.standing.believed)
        return np.where(doubted & (states == TRACKED), OCCLUDED, states).astype(np.uint8)

    @property
    def covariances(self) -> Array:
        """In pixels of the frame."""
        follower = self.follower
        guessed = self._fusion.doubted[:, None, None] * ((AGREEMENT * follower.body.size) ** 2 * _EVEN)
        return np.asarray((follower.judge.covariances + guessed) / follower.view.zoom**2)

    @property
    def unsure(self) -> bool:
        """A joint that the detector cannot see either is no reason to ask it again."""
        past = self.past()
        vague = ~past.seen | (past.sigmas > UNSURE_SIGMA * past.size_px)
        return self._fusion.disputed or bool((vague & ~self._fusion.doubted).any())

    def past(self) -> Past:
        follower = self.follower
        judge, zoom = follower.judge, follower.view.zoom
        sigmas = np.sqrt(judge.covariances[:, 0, 0] + judge.covariances[:, 1, 1]) / zoom
        return Past(follower.body.names, follower.joints, sigmas, judge.states == TRACKED, follower.body.size / zoom)

    def past_at(self, then: Moment) -> Past:
        """A body that had other joints then, or did not exist, is taken as it is now."""
        past: Past | None = then.tracks.get(self.id)
        return past if past and past.names == self.follower.body.names else self.past()

    def correct(self, proposal: Proposal, then: Moment, history: History, settings: ArticulatedSettings) -> None:
        """Weigh a proposal for this body. If that moves it, learn its look anew there, and carry it to the present."""
        self.standing.confirm(proposal.label)
        past, now = self.past_at(then), self.past()
        if not joints_of(proposal, past.names)[1].any():
            if not now.seen.any():
                self.follower.look_at(history.carried(proposal.centre[None], then)[0])
            return
        fused, rows = self._fusion.weigh(past, proposal)
        joints = dict(zip(past.names, fused, strict=True))
        if self._open:
            joints = person_in(proposal, then.image) | joints
        shown = joints_of(proposal, past.names)[1] >= SEEN_SCORE
        moved = np.linalg.norm(fused - past.joints, axis=1).max() > WORTH_CORRECTING * past.size_px
        if not (moved or len(joints) > len(fused) or (shown & ~past.seen).any() or not now.seen.any()):
            return
        joints = {name: joints[name] for name in (*past.names, *joints)}
        if layout := proposed_layout(joints, self._links, then.image):
            # Where they agreed, the track knows the way from then to now better than optical flow does.
            followed = np.flatnonzero((rows >= 0) & now.seen[rows])
            self._restart(layout, then, history, settings, followed, (now.joints - past.joints)[rows[followed]])
            if len(joints) > len(fused):
                earlier, self._fusion = self._fusion, Fusion(tuple(joints), joints_of(proposal, tuple(joints))[1])
                self._fusion.carry_over(earlier)

    def catch_up(self, layout: Layout, then: Moment, history: History, settings: ArticulatedSettings) -> None:
        """Bring a follower that has just started on `layout`, in the image of `then`, to the present."""
        self._carry(layout, then, history, settings, np.zeros(0, int), np.zeros((0, 2)))

    def _restart(
        self, layout: Layout, then: Moment, history: History, settings: ArticulatedSettings, rows: Array, moves: Array
    ) -> None:
        earlier, self.follower = self.follower, Follower(layout, then.image, self.follower.solver, settings)
        self._carry(layout, then, history, settings, rows, moves)
        self.follower.succeed(earlier)

    def _carry(
        self, layout: Layout, then: Moment, history: History, settings: ArticulatedSettings, rows: Array, moves: Array
    ) -> None:
        """The joints in `rows` are known to have made `moves` since then."""
        then.tracks[self.id] = self.past()
        if then is history.now:
            return
        first = np.array(list(layout.joints.values()))
        joints = history.carried(first, then) if len(rows) < len(first) else first.copy()
        joints[rows] = first[rows] + moves
        present = proposed_layout(dict(zip(layout.joints, joints, strict=True)), self._links, history.now.image)
        if present and len(present.plans) == len(layout.plans):
            self.follower.leap(present)
        self.follower.step(history.now.image, history.now.clock_s - history.moments[-2].clock_s, settings)
        # A second report may be on its way for a frame in between.
        now = self.past()
        for moment in history.since(then):
            share = (moment.clock_s - then.clock_s) / (history.now.clock_s - then.clock_s)
            moment.tracks[self.id] = now._replace(joints=first + share * (now.joints - first))
