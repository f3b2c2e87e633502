"""What a track asks of its model of an object's look."""

from dataclasses import dataclass
from typing import Protocol

from msbp_ros.core.arrays import Array
from msbp_ros.trackers.color.settings import ColorSettings


@dataclass(frozen=True, eq=False)
class Sighting:
    """Where mean shift converged, and how much that place looks like the object."""

    centre: Array
    size: Array
    variances: Array  # of the centre along x and y, in square pixels
    quality: float  # about 1 for the object as it usually looks, and 0 for nothing like it
    iterations: int


class Appearance(Protocol):
    """One object's look. Centres and sizes are in pixels, and images are BGR."""

    def acceleration_sigma(self, size: Array) -> float:
        """The Kalman filter's process noise that goes with this method, in pixels per second squared."""

    def find(self, image: Array, centre: Array, size: Array, settings: ColorSettings) -> Sighting:
        """The best match near `centre`."""

    def accept(self, image: Array, sighting: Sighting, dt: float, settings: ColorSettings) -> Array:
        """Learn from a sighting that `find` made in `image`, and return the object's new size."""

    def color_weights(self) -> Array:
        """How much each colour bin speaks for the object, from 0 to 1."""
