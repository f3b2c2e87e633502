"""One body, followed from frame to frame. Poses are in pixels of its `View`."""

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.trackers.articulated.anatomy.body import Body, Layout
from msbp_ros.trackers.articulated.anatomy.limbs import LENGTH, ends_of, poses_between
from msbp_ros.trackers.articulated.cues.appearance import Appearance
from msbp_ros.trackers.articulated.cues.colors import Claims
from msbp_ros.trackers.articulated.cues.flow import place_probes
from msbp_ros.trackers.articulated.cues.motion import Motion
from msbp_ros.trackers.articulated.image.picture import Picture, picture_of
from msbp_ros.trackers.articulated.image.view import View
from msbp_ros.trackers.articulated.life import outline
from msbp_ros.trackers.articulated.life.judge import Judge
from msbp_ros.trackers.articulated.settings import ArticulatedSettings
from msbp_ros.trackers.articulated.solving.limb_graph import LimbGraph

# Room around the body in the window, and the largest window, in body sizes.
WINDOW_MARGIN = 0.5
LARGEST_WINDOW = 25
# An arm or leg that is not in doubt is still sought in every direction once in this many frames.
TURNS = 4
# The body's size follows its longer-looking limbs in this time, and the view is scaled again in steps of this share.
GROWTH_S = 0.7
GROWTH_RANK = 0.6
GROWTH_STEP = 0.04
GROWTH_RANGE = 4.0
# A lost body is tried by turns where it was last seen and at one of this many other places, for this many frames each.
PLACES = 3
FRAMES_PER_PLACE = 6


class Follower:
    """Starts from the body as `layout` has it in `image`."""

    def __init__(self, layout: Layout, image: Array, solver: str, settings: ArticulatedSettings) -> None:
        self.solver = solver
        self.body, self.poses = Body.scaled(layout, float(settings.size_px))
        limbs, size = self.body.limbs, self.body.size
        zoom, extent = size / layout.size_px, max(np.ptp(self._ends(), axis=(0, 1)).max(), self.body.span)
        side = int(min(extent + 2 * WINDOW_MARGIN * size, LARGEST_WINDOW * size))
        self.view = View.around(self._centre() / zoom, side, zoom, (image.shape[1], image.shape[0]))
        self.poses[:, :2] -= self.view.origin
        picture = picture_of(self.view.crop(image))
        if not layout.known_widths:
            limbs["radius"] = outline.radii(self._ends(), picture.smooth, size)
            limbs["tip_radius"] = limbs["radius"] * (limbs["tip_radius"] > 0)

        self._appearance = Appearance(self.body, self.poses, picture, layout.borrowed, settings)
        self._motion = Motion(limbs, size, settings.motion)
        self._graph = LimbGraph(self.body, solver, settings)
        self.judge = Judge(self.body, self.poses, self._appearance.claims(self.poses, picture))
        self._first_poses, self._chains = self.poses.copy(), self.body.chains
        self._last_seen = self.view, self.poses.copy()
        self._growth = self._grown = 1.0
        self._frames = self._lost_frames = 0
        self._look_again(picture)

    def step(self, image: Array, dt: float, settings: ArticulatedSettings) -> None:
        """Follow the body into the next image."""
        self._aim(image, settings)
        picture, ends = picture_of(self.view.crop(image)), self._ends()
        expected, shift = self._motion.predict(ends, picture.grey, dt)
        self._appearance.background.follow_camera(shift)
        predicted = poses_between(self.body.limbs, expected.ends)
        evidence = self._appearance.evidence(predicted, expected, picture, settings)
        estimate = self._graph.solve(evidence, predicted, self._due_for_search(), settings)
        self.judge.judge(evidence, estimate, dt)
        if settings.search and self.judge.missing_s:
            # A body that has just vanished is awaited where it was; a lost one climbs from each place that is tried.
            self.poses = estimate.poses if self.judge.lost else self.poses
            self._motion.forget()
            return
        self.poses = estimate.poses
        self._motion.record(self._ends() - ends, dt)
        self._learn(picture, evidence.claims, dt, settings)
        self._keep_in_view(image, dt)
        self._last_seen = self.view, self.poses.copy()

    @property
    def joints(self) -> Array:
        """Where the joints (j, 2) are in the frame."""
        return self.view.to_frame(self.body.joints(self.poses))

    @property
    def colors(self) -> Array:
        """The histogram of the whole body."""
        return np.asarray(self._appearance.colors.histogram)

    def leap(self, layout: Layout) -> None:
        """Expect the same limbs where `layout` has them in the next image, however far that is."""
        ends = self.view.zoom * np.array([plan[:2] for plan in layout.plans]) - self.view.origin
        self.poses = poses_between(self.body.limbs, ends)
        self._move_view(self.view.following(self._centre(), 1.0))
        self._motion.forget()
        self._last_seen = self.view, self.poses.copy()
        self.judge.doubtful[:] = True

    def look_at(self, place: Array) -> None:
        """Look for an unseen body around `place`, in the frame, from the next image on."""
        self.poses = self._last_seen[1].copy()
        self.poses[:, :2] += self.view.zoom * place - self.view.origin - self._centre()
        self._move_view(self.view.following(self._centre(), 1.0))
        self._last_seen, self._lost_frames = (self.view, self.poses.copy()), 0

    def succeed(self, earlier: "Follower") -> None:
        """Go on with the speeds and the doubts of the follower that this one replaces."""
        self._motion.succeed(earlier._motion, self.view.zoom / earlier.view.zoom)
        self.judge.succeed(earlier.judge)

    def _aim(self, image: Array, settings: ArticulatedSettings) -> None:
        """Put a lost body where it may be."""
        self._frames += 1
        self._lost_frames = self._lost_frames + 1 if self.judge.lost and settings.search else 0
        attempt, frame = divmod(self._lost_frames - 1, FRAMES_PER_PLACE)
        if not self._lost_frames or frame > 0:
            return
        if attempt % 2 == 0:
            self._move_view(self._last_seen[0])
            self.poses = self._last_seen[1].copy()
        else:
            colors, size_px = self._appearance.colors.histogram, self.body.size / self.view.zoom
            place = (
                self.view.zoom * outline.likely_place(image, colors, size_px, attempt // 2 % PLACES) - self.view.origin
            )
            self.poses = self._first_poses.copy()
            areas = self.body.limbs["solid"] * self.body.limbs["radius"] * self.poses[:, LENGTH]
            self.poses[:, :2] += place - self._ends()[areas.argmax()].mean(axis=0)
            self._move_view(self.view.following(self._centre(), 1.0))

    def _due_for_search(self) -> Array:
        doubtful = np.bincount(self._chains, self.judge.doubtful) > 0
        due: Array = doubtful[self._chains] | ((self._chains + self._frames) % TURNS == 0)
        return due

    def _learn(self, picture: Picture, claims: Claims, dt: float, settings: ArticulatedSettings) -> None:
        covered = self._appearance.cover(self.poses, picture)
        self._appearance.learn(self.poses, picture, covered, self.judge.seen, dt, settings.adaptation_s)
        self._motion.remember(place_probes(self.body.limbs, self.poses, claims, covered), picture.grey)

    def _keep_in_view(self, image: Array, dt: float) -> None:
        """Move the window with the body, and scale it as the body comes nearer or goes away."""
        limbs = self.body.limbs
        if ratios := sorted((self.poses[:, LENGTH] / limbs["rest"])[self.judge.seen & limbs["solid"]].tolist()):
            growth = self._growth * ratios[int(GROWTH_RANK * len(ratios))] ** (dt / GROWTH_S)
            self._growth = min(max(growth, 1 / GROWTH_RANGE), GROWTH_RANGE)
        factor = self._growth / self._grown if abs(self._growth / self._grown - 1) > GROWTH_STEP else 1.0
        self._grown *= factor
        if (view := self.view.following(self._centre(), factor)) is not self.view:
            self._move_view(view)
            self._look_again(picture_of(view.crop(image)))

    def _move_view(self, view: View) -> None:
        factor, shift = self.view.change_to(view)
        self.view = view
        self.poses[:, :2] = factor * self.poses[:, :2] + shift
        self.poses[:, LENGTH] *= factor
        self._appearance.background.move(factor, shift, view.size)

    def _look_again(self, picture: Picture) -> None:
        claims, covered = self._appearance.claims(self.poses, picture), self._appearance.cover(self.poses, picture)
        self._motion.remember(place_probes(self.body.limbs, self.poses, claims, covered), picture.grey)

    def _ends(self) -> Array:
        return ends_of(self.body.limbs, self.poses)

    def _centre(self) -> Array:
        return np.array([(min(each) + max(each)) / 2 for each in self._ends().reshape(-1, 2).T.tolist()])
