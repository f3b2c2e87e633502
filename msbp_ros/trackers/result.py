"""What a tracker knows after a frame."""

from dataclasses import dataclass, field
from enum import Enum
from functools import cached_property

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.vision.floor import Floor

# The codes in `Result.states`, for kernels and messages.
TRACKED, OCCLUDED, LOST = 0, 1, 2


class State(str, Enum):
    """`tracked` is seen, `occluded` is predicted but not seen, and `lost` is unknown."""

    TRACKED = "tracked"
    OCCLUDED = "occluded"
    LOST = "lost"

    def __str__(self) -> str:
        return self.value


STATES = tuple(State)


class Posture(str, Enum):
    """How somebody holds themselves. Walking is `standing`, and a deep squat is `sitting`."""

    STANDING = "standing"
    SITTING = "sitting"
    LYING = "lying"

    def __str__(self) -> str:
        return self.value


class Gesture(str, Enum):
    """What somebody signals with their arms. Left is their own left."""

    LEFT_HAND_RAISED = "left_hand_raised"
    RIGHT_HAND_RAISED = "right_hand_raised"
    BOTH_HANDS_RAISED = "both_hands_raised"
    WAVING = "waving"
    ARMS_CROSSED = "arms_crossed"
    POINTING = "pointing"

    def __str__(self) -> str:
        return self.value


@dataclass(frozen=True, eq=False)
class Person:
    """One person as a whole, in the optical frame."""

    id: int
    state: State  # `tracked` while they are seen, even if no single joint is sure
    position: Array  # between the hips
    orientation: Array  # a quaternion x, y, z, w of the body's frame: x forward, y left, z towards the head
    velocity: Array  # in m/s; over the ground where frames have a `pose`, else relative to the camera
    height_m: float  # when standing upright
    posture: Posture
    existence: float = 1.0  # the probability that this is a person
    gesture: Gesture | None = None
    pointed_at: Array | None = None  # while they point: where the ray first meets a surface or the floor
    fallen: bool = False  # they lie on the floor, whether or not the fall was seen


@dataclass(frozen=True, eq=False)
class Part:
    """One joint, target or object. A field that does not apply is None.

    `position` and `covariance` are in the model's own space: metres for `body` and `upper_body`, else pixels.
    """

    id: int  # of the person, formation or object
    name: str  # of the part within that
    state: State
    confidence: float  # from 0 to 1
    position: Array
    covariance: Array
    uv: Array | None  # the centre in pixels
    size: Array | None  # a box's width and height in pixels
    xyz: Array | None  # metres in the optical frame
    orientation: Array | None  # a quaternion x, y, z, w in the optical frame
    sigma_px: float | None  # the expected RMS error of `uv`
    sigma_m: float | None  # and of `xyz`


@dataclass(frozen=True, eq=False)
class Result:
    """The parts after one frame, as columns with a row per part; `parts` gives them one by one.

    A column that a model does not fill is None, and a cell that does not apply is NaN.
    """

    stamp: float  # the frame's, in seconds
    names: tuple[str, ...] = ()  # this and the next five are as in `Part`; a state is its number in `STATES`
    ids: Array = field(default_factory=lambda: np.zeros(0, np.int64))
    states: Array = field(default_factory=lambda: np.zeros(0, np.uint8))
    confidences: Array = field(default_factory=lambda: np.zeros(0))
    uv: Array = field(default_factory=lambda: np.zeros((0, 2)))
    uv_covariances: Array = field(default_factory=lambda: np.zeros((0, 2, 2)))
    sizes: Array | None = None  # (n, 2) width and height in pixels
    xyz: Array | None = None  # (n, 3) metres in the optical frame
    xyz_covariances: Array | None = None  # (n, 3, 3)
    orientations: Array | None = None  # (n, 4) quaternions x, y, z, w in the optical frame
    origins: Array | None = None  # (n, 2) where each part began, for displacement arrows
    links: Array = field(default_factory=lambda: np.zeros((0, 2), np.int64))  # (m, 2) pairs of rows
    link_radii_m: Array | None = None  # (m,) how thick to draw each link of a body
    in_space: bool = False  # whether the model's own space is 3D
    status: str = ""  # what the tracker is waiting for, in words for the overlay
    people: tuple[Person, ...] = ()  # one for each id of a model of people in 3D
    floor: Floor | None = None  # where a model of people has found it

    @property
    def sigmas_px(self) -> Array:
        """The expected RMS distance of each `uv` from the truth."""
        return np.sqrt(np.trace(self.uv_covariances, axis1=1, axis2=2))

    @property
    def sigmas_m(self) -> Array | None:
        """The expected RMS distance of each `xyz` from the truth."""
        return None if self.xyz_covariances is None else np.sqrt(np.trace(self.xyz_covariances, axis1=1, axis2=2))

    @cached_property
    def parts(self) -> tuple[Part, ...]:
        positions, covariances = (self.xyz, self.xyz_covariances) if self.in_space else (self.uv, self.uv_covariances)
        if positions is None or covariances is None:
            return ()
        sigmas_px, sigmas_m = self.sigmas_px, self.sigmas_m
        return tuple(
            Part(
                id=int(self.ids[row]),
                name=name,
                state=STATES[self.states[row]],
                confidence=float(self.confidences[row]),
                position=positions[row],
                covariance=covariances[row],
                uv=_vector(self.uv, row),
                size=_vector(self.sizes, row),
                xyz=_vector(self.xyz, row),
                orientation=_vector(self.orientations, row),
                sigma_px=_number(sigmas_px, row),
                sigma_m=_number(sigmas_m, row),
            )
            for row, name in enumerate(self.names)
        )


def _vector(column: Array | None, row: int) -> Array | None:
    return None if column is None or np.isnan(column[row, 0]) else column[row]


def _number(column: Array | None, row: int) -> float | None:
    return None if column is None or np.isnan(column[row]) else float(column[row])
