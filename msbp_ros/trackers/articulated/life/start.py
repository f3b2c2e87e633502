"""Starting without targets: a person who faces the camera, from their face and the body under it."""

from collections.abc import Sequence

import cv2
import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.trackers.articulated.anatomy.body import Layout
from msbp_ros.trackers.articulated.anatomy.person import person_layout
from msbp_ros.trackers.articulated.follower import Follower
from msbp_ros.trackers.articulated.image.picture import histograms, picture_of
from msbp_ros.trackers.articulated.image.view import similarity
from msbp_ros.trackers.articulated.settings import ArticulatedSettings
from msbp_ros.vision.faces import Face, confirm_face, turned
from msbp_ros.vision.mount import AnyWayUp, stood_upright

WAITING_FOR_FACE = "waiting for a face: look at the camera"
WAITING_FOR_CHEST = "waiting for a body: step back until your chest is in view"
WAITING_FOR_STILL = "face found: hold still, with your arms at your sides"
# The left side of a standing person, in torsos from the middle of the face.
STANDING = {
    "shoulder": (0.32, 0.39),
    "elbow": (0.44, 0.92),
    "wrist": (0.47, 1.38),
    "hip": (0.2, 1.39),
    "knee": (0.2, 2.15),
    "ankle": (0.2, 2.87),
}
# Legs are followed only where this much more of the body, in torsos, would be in view.
LEG_ROOM = 0.2
# In the sides of a face's box: a torso, how far down the chest is read, and how far it may lie to one side.
TORSO_RANGE_FACES = (2.1, 3.0)
CHEST_FACES = 1.5
MOST_LEAN_FACES = 0.5
CHEST_PX_PER_FACE = 16
CHEST_WIDTH = 0.85  # in torsos, with the arms
# A face must stay for this many frames, which few false ones do.
STEADY_FRAMES = 3
FITTING_STEPS = 4
# While the arms are fitted, the head accounts for skin this far out, or a hand would settle on the forehead.
HEAD_MARGIN = 0.25
FITTING = ArticulatedSettings(background=False, template_weight=0.0, adaptation_s=0.0)
# The arms may have been fitted wrongly or be out of view, so they keep this much of the shirt's and face's colours.
BORROWED = 0.5
# In faces: a whole person's box, the least height of one that the image cuts off, and the head's middle below its top.
BOX_HEIGHT_FACES, BOX_WIDTH_FACES, CUT_HEIGHT_FACES, HEAD_DOWN_FACES = 9.5, 3.2, 2.5, 0.7
BOX_HEIGHT_TORSOS = 3.4
CUT_OFF = 0.99
LEAST_FACE_PX = 3.0


class Starter:
    """Looks for a person, a bounded share at each frame. `status` says what it is waiting for."""

    def __init__(self) -> None:
        self._faces = AnyWayUp()
        self._face: Face | None = None
        self._steady = 0
        self.status = WAITING_FOR_FACE

    def step(self, image: Array, turn: int | None = None) -> Layout | None:
        """The person in `image`, once there is one. `turn` is the camera's, where that is known."""
        face = confirm_face(image, self._face) if self._face else next(iter(self._faces.step(image, turn=turn)), None)
        self._face, self._steady = face, self._steady + 1
        if face is None or _room_below(face, image) < (CHEST_FACES + 0.5) * face.size_px:
            self._steady, self.status = 0, WAITING_FOR_CHEST if face else WAITING_FOR_FACE
            return None
        self.status = WAITING_FOR_STILL
        if self._steady < STEADY_FRAMES:
            return None
        self._face, self._steady = None, 0
        return fitted_person(image, face)


def _room_below(face: Face, image: Array) -> float:
    return float(image.shape[face.turn % 2] - turned(np.array([face.u, face.v]), image.shape, face.turn)[1])


def fitted_person(image: Array, face: Face, size_px: float | None = None) -> Layout:
    """Stand a person under `face`, then move the arms to where the colours of the shirt and the skin are."""
    u, v = turned(np.array([face.u, face.v]), image.shape, face.turn)
    upright = stood_upright(image, face.turn)
    joints = _fitted_joints(upright, face._replace(u=u, v=v), size_px)
    layout = person_layout({name: turned(point, upright.shape, -face.turn) for name, point in joints.items()})
    plans = [
        plan._replace(template_weight=(1 - BORROWED) * plan.template_weight) if plan.in_front else plan
        for plan in layout.plans
    ]
    return layout._replace(plans=plans, borrowed=BORROWED)


def person_in_box(image: Array, box: Sequence[float]) -> Layout | None:
    """Somebody who stands upright in a detector's box. None if the box is too small, or lies on its side."""
    x, y, width, height = box
    cut_off = y + height > CUT_OFF * image.shape[0]
    face_px = max(height / BOX_HEIGHT_FACES, cut_off * min(width / BOX_WIDTH_FACES, height / CUT_HEIGHT_FACES))
    face = Face(x + width / 2, y + HEAD_DOWN_FACES * face_px, face_px, 0)
    inside = 0 <= face.u < image.shape[1] and 0 <= face.v < image.shape[0]
    if not (inside and (cut_off or height > width) and LEAST_FACE_PX <= face_px <= min(image.shape[:2])):
        return None
    return fitted_person(image, face, None if cut_off else height / BOX_HEIGHT_TORSOS)


def _fitted_joints(image: Array, face: Face, known_size_px: float | None) -> dict[str, Array]:
    middle, size_px = (face.u, known_size_px) if known_size_px else _chest(image, face)
    joints = {"head": np.array([face.u, face.v])}
    for name, (aside, down) in STANDING.items():
        if name not in ("knee", "ankle") or face.v + (down + LEG_ROOM) * size_px < image.shape[0]:
            for side, sign in (("l_", 1), ("r_", -1)):
                joints[side + name] = np.array([middle + sign * aside * size_px, face.v + down * size_px])
    guess = person_layout(joints)._replace(borrowed=1.0)
    head = guess.carriers["head"]
    guess.plans[head] = guess.plans[head]._replace(margin=HEAD_MARGIN)
    follower = Follower(guess, image, "msbp", FITTING)
    for _ in range(FITTING_STEPS):
        follower.step(image, 1e-3, FITTING)
    fitted = zip(follower.body.names, follower.joints, strict=True)
    return joints | {name: point for name, point in fitted if name.endswith(("elbow", "wrist"))}


def _chest(image: Array, face: Face) -> tuple[float, float]:
    """The column of the chest's middle and the torso's length, from how far the shirt's colours run to each side."""
    zoom, half = CHEST_PX_PER_FACE / face.size_px, 3 * CHEST_PX_PER_FACE
    shift = np.array([half - zoom * face.u, -zoom * (face.v + CHEST_FACES * face.size_px)])
    size = (2 * half + 1, CHEST_PX_PER_FACE // 2)
    bins = picture_of(cv2.warpAffine(image, similarity(zoom, shift), size, borderMode=cv2.BORDER_REPLICATE)).bins
    faces = np.abs(np.arange(-half, half + 1)) / CHEST_PX_PER_FACE
    shirt, wall = histograms(bins[:, faces < 0.6].ravel())[0], histograms(bins[:, faces > 2].ravel())[0]
    votes = (shirt > wall)[bins].mean(axis=0) - 0.5
    right, left = (np.cumsum(side).argmax() / zoom for side in (votes[half:], votes[half::-1]))
    size_px = np.clip((left + right) / CHEST_WIDTH, *np.multiply(TORSO_RANGE_FACES, face.size_px))
    lean_px = np.clip((right - left) / 2, -MOST_LEAN_FACES * face.size_px, MOST_LEAN_FACES * face.size_px)
    return face.u + lean_px, (size_px + np.mean(TORSO_RANGE_FACES) * face.size_px) / 2
