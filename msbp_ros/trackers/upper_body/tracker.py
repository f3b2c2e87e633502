"""The `upper_body` model: chooses the method, and gives it depth."""

from msbp_ros.core.errors import InputError
from msbp_ros.trackers.base import Tracker
from msbp_ros.trackers.result import LOST, Result
from msbp_ros.trackers.targets import Targets
from msbp_ros.trackers.upper_body.depth_input import DepthInput, warm_up_stereo
from msbp_ros.trackers.upper_body.paper.method import PaperMethod
from msbp_ros.trackers.upper_body.settings import UpperBodySettings
from msbp_ros.trackers.upper_body.skeleton import Skeleton, skeleton_result, skeletons
from msbp_ros.trackers.upper_body.whole_body.method import WholeBodyMethod
from msbp_ros.vision.frame import Frame


class UpperBodyTracker(Tracker[UpperBodySettings]):
    """Follows the head, torso and arms of the people that it finds, in metres."""

    solvers = ("particle_bp",)
    defaults = UpperBodySettings()

    def warm_up(self) -> None:
        warm_up_stereo()
        self._method.warm_up()

    def _check(self, targets: Targets) -> None:
        if targets:
            raise InputError("upper_body finds people by itself: give it no targets")

    def _reset(self) -> None:
        self._input, settings = DepthInput(), self.settings
        self._method: PaperMethod | WholeBodyMethod = (
            PaperMethod(settings.paper, settings.seed) if settings.method == "paper" else WholeBodyMethod(settings.seed)
        )

    def _update(self, frame: Frame, dt: float) -> Result:
        self._input.take(frame)
        if isinstance(self._method, PaperMethod):
            people, status = self._update_paper(self._method, frame.stamp, dt)
        else:
            people = self._method.update(self._input, dt, self.settings)
            status = "" if any(person.states[0] != LOST for person in people) else "looking for a head and shoulders"
        if frame.camera is None:
            status = f"{status}; no calibration, so sizes are a guess".removeprefix("; ")
        return skeleton_result(frame.stamp, list(map(self._input.to_optical, people)), self._input.real_camera, status)

    def _update_paper(self, method: PaperMethod, stamp: float, dt: float) -> tuple[list[Skeleton], str]:
        method.settings = self.settings.paper
        region, near_m, far_m = method.window
        if region:
            x0, y0, x1, y1 = (side * self._input.step for side in region)
            region = x0, y0, x1, y1
        depth = self._input.depth(region, near_m, far_m)
        result = method.update(stamp, self._input.image_like(depth), depth.metres, depth.camera, dt)
        return skeletons(result), result.status
