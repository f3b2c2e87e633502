"""The `upper_body` model: the engine of `body` without the legs' output, or Bernier's method as published."""

from dataclasses import replace

import numpy as np

from msbp_ros.core.errors import InputError
from msbp_ros.trackers.body.skeleton import JOINTS, Skeleton, skeletons
from msbp_ros.trackers.body.tracker import PeopleTracker
from msbp_ros.trackers.upper_body.paper.method import PaperMethod
from msbp_ros.trackers.upper_body.settings import UpperBodySettings
from msbp_ros.vision.camera import Camera
from msbp_ros.vision.frame import Frame


class UpperBodyTracker(PeopleTracker[UpperBodySettings]):
    """Follows the head, torso and arms of the people that it finds, in metres."""

    model, joints, defaults = "upper_body", JOINTS, UpperBodySettings()

    def warm_up_common(self) -> None:
        if self._paper:
            self._paper.warm_up()
        else:
            super().warm_up_common()

    def _reset(self) -> None:
        super()._reset()
        self._paper = PaperMethod(self.settings.paper, self.settings.seed) if self.settings.method == "paper" else None

    def _follow(self, frame: Frame, dt: float) -> tuple[list[Skeleton], str]:
        if not self._paper:
            return super()._follow(frame, dt)
        if self._input.blind:
            raise InputError("the paper's method needs depth or a stereo pair: give one, or set method to whole_body")
        self._paper.settings = self.settings.paper
        region, near_m, far_m = self._paper.window
        if region:
            x0, y0, x1, y1 = (side * self._input.step for side in region)
            region = x0, y0, x1, y1
        depth = self._input.depth(region, near_m, far_m)
        lens = depth.camera
        pinhole = Camera(lens.width, lens.height, lens.k) if lens.distorted else lens
        result = self._paper.update(frame.stamp, self._input.image, depth.metres, pinhole, dt)
        return [_through(lens, pinhole, person) for person in skeletons(result)], result.status


def _through(lens: Camera, pinhole: Camera, person: Skeleton) -> Skeleton:
    """The paper's method knows only pinholes, so what it finds is moved to where the lens says that it is."""
    if lens is pinhole:
        return person
    # A lens model holds only within the image.
    inside, z = np.clip(pinhole.project(person.xyz), 0, (lens.width, lens.height)), person.xyz[:, 2]
    return replace(person, xyz=person.xyz + lens.back_project(inside, z) - pinhole.back_project(inside, z))
