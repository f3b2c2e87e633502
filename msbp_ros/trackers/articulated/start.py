"""Starting without targets: a person who faces the camera, from their face and the body under it."""

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.trackers.articulated.body import Layout
from msbp_ros.trackers.articulated.follower import Follower
from msbp_ros.trackers.articulated.person import person_layout
from msbp_ros.trackers.articulated.settings import ArticulatedSettings
from msbp_ros.vision.faces import Face, FaceSearch, confirm_face

WAITING_FOR_FACE = "waiting for a face: look at the camera"
WAITING_FOR_CHEST = "waiting for a body: step back until your chest is in view"
WAITING_FOR_STILL = "face found: hold still, with your arms in view"
# The left side of a standing person, in torsos from the middle of the face.
STANDING = {
    "shoulder": (0.32, 0.42),
    "elbow": (0.44, 0.95),
    "wrist": (0.47, 1.41),
    "hip": (0.2, 1.42),
    "knee": (0.2, 2.18),
    "ankle": (0.2, 2.9),
}
TORSO_FACES = 2.3
CHEST = 0.75
# A face must stay for this many frames, which few false ones do.
STEADY_FRAMES = 3
FITTING_STEPS = 4
FITTING = ArticulatedSettings(motion="none", background=False, template_weight=0.0, adaptation_s=0.0)
# The arms may have been fitted wrongly or be out of view, so they keep this much of the shirt's and face's colours.
BORROWED = 0.5


class Starter:
    """Looks for a person, a bounded share at each frame. `status` says what it is waiting for."""

    def __init__(self) -> None:
        self._faces = FaceSearch()
        self._face: Face | None = None
        self._steady = 0
        self.status = WAITING_FOR_FACE

    def step(self, image: Array) -> Layout | None:
        """The person in `image`, once there is one."""
        face = confirm_face(image, self._face) if self._face else next(iter(self._faces.step(image)), None)
        self._face, self._steady = face, self._steady + 1
        if face is None or face.v + CHEST * TORSO_FACES * face.size_px > image.shape[0]:
            self._steady, self.status = 0, WAITING_FOR_CHEST if face else WAITING_FOR_FACE
            return None
        self.status = WAITING_FOR_STILL
        return fitted_person(image, face) if self._steady >= STEADY_FRAMES else None


def fitted_person(image: Array, face: Face) -> Layout:
    """Stand a person under `face`, then move the arms to where the colours of the shirt and the skin are."""
    size_px, head = TORSO_FACES * face.size_px, np.array([face.u, face.v])
    joints = {"head": head}
    for name, (aside, down) in STANDING.items():
        if name not in ("knee", "ankle") or face.v + down * size_px < image.shape[0]:
            joints |= {
                f"{side}_{name}": head + size_px * np.array([sign * aside, down])
                for side, sign in (("l", 1), ("r", -1))
            }
    follower = Follower(person_layout(joints)._replace(borrowed=1.0), image, "msbp", FITTING)
    for _ in range(FITTING_STEPS):
        follower.step(image, 1e-3, FITTING)
    fitted = dict(zip(follower.body.names, follower.joints, strict=True))
    return person_layout(fitted | {"head": head})._replace(borrowed=BORROWED)
