"""Targets from clicks and drags, whether they come from the window or from rqt_image_view."""

import itertools
from collections.abc import Mapping, Sequence
from pathlib import Path

import cv2
import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.errors import InputError
from msbp_ros.display.canvas import FONT
from msbp_ros.display.colors import ARROW_COLOR, INK, PAPER
from msbp_ros.formats.overwriting import free_name
from msbp_ros.formats.targets import save_targets
from msbp_ros.trackers.articulated.anatomy.person import JOINTS as PERSON_JOINTS
from msbp_ros.trackers.result import Result
from msbp_ros.trackers.targets import Targets
from msbp_ros.world.shapes import known

Pixel = tuple[float, float]

# A hand that clicks moves the mouse by up to this much.
CLICK_SLACK_PX = 3
# A click is on a person if a joint is this near, at that person's distance and through a typical lens.
PERSON_REACH_M, TYPICAL_FOCAL_PX = 0.4, 600


class Picker:
    """Each method that can complete a choice returns the new targets, or None.

    `color` gets each box in addition to those it has, `lattice` gets one box as the example of its
    look-alikes, and `articulated` gets joints. The models of people take no targets.
    """

    def __init__(self) -> None:
        self.model = ""
        self.boxes: Mapping[str, Sequence[float]] = {}  # those that the tracker has
        self.joint_names: Sequence[str] = ()
        self.pointer: Pixel | None = None
        self.picked = Targets()
        self._corner: Pixel | None = None
        self._joints: list[Pixel | None] = []

    def click(self, pixel: Pixel) -> Targets | None:
        """The next joint, or one of a box's two corners."""
        if self.model == "articulated":
            return self._next_joint(pixel)
        if self.model not in ("color", "lattice"):
            return None
        if self._corner is None:
            self._corner = pixel
            return None
        corner, self._corner = self._corner, None
        return self._box(corner, pixel)

    def release(self, pixel: Pixel) -> Targets | None:
        """The button came up: after a drag that is the second corner."""
        if self._corner is None or max(abs(a - b) for a, b in zip(pixel, self._corner, strict=True)) <= CLICK_SLACK_PX:
            return None
        return self.click(pixel)

    def skip(self) -> Targets | None:
        """Leave out the joint that is asked for."""
        return self._next_joint(None) if self.model == "articulated" else None

    def finish(self) -> Targets | None:
        """Take the joints clicked so far."""
        joints = {name: pixel for name, pixel in zip(self.joint_names, self._joints, strict=False) if pixel}
        self.cancel()
        if not joints:
            return None
        # The tracker knows how a person's joints are linked. Any others are taken for a chain.
        links = () if joints.keys() <= set(PERSON_JOINTS) else list(itertools.pairwise(joints))
        return self._choose(Targets(joints=joints, links=links))

    def cancel(self) -> None:
        self._corner, self._joints = None, []

    def remove(self, pixel: Pixel, result: Result) -> Targets | None:
        """Drop the object whose box lies under `pixel` now."""
        if self.model == "color" and result.sizes is not None:
            for name, centre, size in zip(result.names, result.uv, result.sizes, strict=True):
                if name in self.boxes and (abs(centre - pixel) <= size / 2).all():
                    return self._choose(Targets({other: box for other, box in self.boxes.items() if other != name}))
        return None

    def save(self, path: str) -> Path:
        """Write what was picked, under the next free name where `path` is taken."""
        if not self.picked:
            raise InputError("nothing has been picked: drag a box or click joints first")
        free = free_name(path)
        save_targets(free, self.picked)
        return free

    @property
    def under_way(self) -> bool:
        return self._corner is not None or bool(self._joints)

    @property
    def prompt(self) -> str:
        if self.model == "articulated" and len(self._joints) < len(self.joint_names):
            return f"click {self.joint_names[len(self._joints)]} (space: skip, enter: done, s: save)"
        if self._corner is not None:
            return "now the opposite corner"
        prompts = {"color": "drag a box (right click: remove, s: save)", "lattice": "drag a box around one target"}
        return prompts.get(self.model, "click a person to follow" if self.model == "body" else "")

    def draw(self, image: Array, text: str) -> None:
        """Show the choice under way, and `text` above the overlay's bottom line."""
        for pixel in filter(None, (*self._joints, self._corner)):
            cv2.drawMarker(image, _whole(pixel), ARROW_COLOR, cv2.MARKER_CROSS, 12, 2)
        if self._corner and self.pointer:
            cv2.rectangle(image, _whole(self._corner), _whole(self.pointer), ARROW_COLOR, 2)
        scale = max(image.shape[1] / 1400, 0.35)
        for color, thickness in ((INK, 3), (PAPER, 1)):
            cv2.putText(
                image, text, (6, image.shape[0] - round(62 * scale)), FONT, scale, color, thickness, cv2.LINE_AA
            )

    def _next_joint(self, pixel: Pixel | None) -> Targets | None:
        self._joints.append(pixel)
        return self.finish() if len(self._joints) >= len(self.joint_names) else None

    def _box(self, a: Pixel, b: Pixel) -> Targets | None:
        box = (min(a[0], b[0]), min(a[1], b[1]), abs(a[0] - b[0]) + 1, abs(a[1] - b[1]) + 1)
        if max(box[2:]) <= CLICK_SLACK_PX + 1:
            return None
        kept = self.boxes if self.model == "color" else {}
        name = next(name for count in itertools.count(1) if (name := f"target{count}") not in kept)
        return self._choose(Targets({**kept, name: box}))

    def _choose(self, targets: Targets) -> Targets:
        self.picked, self.boxes = targets, targets.boxes
        return targets


def joint_at(pixel: Pixel, result: Result) -> Array | None:
    """The place in space of the person's joint that lies nearest to `pixel`, if one is near."""
    if not result.in_space or result.xyz is None or not len(rows := np.flatnonzero(known(result))):
        return None
    distances_px = np.nan_to_num(np.linalg.norm(result.uv[rows] - pixel, axis=1), nan=np.inf)
    joint: Array = result.xyz[rows[distances_px.argmin()]]
    return joint if distances_px.min() * joint[2] / TYPICAL_FOCAL_PX < PERSON_REACH_M else None


def _whole(pixel: Pixel) -> tuple[int, int]:
    return round(pixel[0]), round(pixel[1])
