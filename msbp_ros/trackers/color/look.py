"""What the default method remembers of an object, and how it takes in one more view."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.trackers.color.colors import Colors
from msbp_ros.trackers.color.layout import LayoutFilter
from msbp_ros.trackers.color.scale import ScaleFilter

# How long each memory lasts. At 30 frames a second these are about the rates that Staple and BACF use.
LAYOUT_TIME_S = 1.6
COLOR_TIME_S = 0.8
TYPICAL_TIME_S = 1.0
# The likeness expected of the second view, before any has been measured.
FIRST_TYPICAL = 0.8
# Colour counts as much as pattern where the object stands out this much. In grey video it seldom does,
# and the background would match the histogram as well as the object does.
FULL_CONTRAST = 0.4
# This share of the likeness that the surroundings reach is no evidence, and is taken off.
CHANCE_SHARE = 0.7
# The usual likeness of a changing object is so low that the background reaches it. So a match also needs either a
# clear pattern or the telling colours: the better of the two caps the quality, at 0 and at 1 for these values.
PROOF = (0.2, 0.55)
# An object that has turned has no pattern left, and its telling colours alone give it this much quality.
TURNED_QUALITY = 0.85
# Any part of a larger thing may have those colours. So they bring an object back only with this share of its contrast.
STANDING_OUT = 0.7


class Pace(NamedTuple):
    """How much something new counts: for the `seconds` that it stands for, but at least for `least_rate`."""

    seconds: float
    least_rate: float

    def rate(self, memory_s: float) -> float:
        return max(-math.expm1(-self.seconds / memory_s), self.least_rate)


class View(NamedTuple):
    """The object's box as one frame shows it."""

    close: Array  # the pixels of the box and just around it
    colors: Colors
    pattern: Array  # the features within its box, as a unit vector
    thumbnail: Array
    sizes: Array  # its ladder of sizes
    shapes: Array | None  # and of shapes, in the frames that measure one


@dataclass(frozen=True, eq=False)
class Look:
    """Never changed in place, so an earlier look can be kept at no cost."""

    layout: LayoutFilter
    colors: Colors
    pattern: Array
    thumbnail: Array
    sizes: ScaleFilter
    shapes: ScaleFilter
    typical: float  # the usual likeness of a view

    @classmethod
    def first(cls, view: View, features: Array, colors: Colors, span: Array) -> "Look":
        """The look of an object that covers `span` cells of its window."""
        assert view.shapes is not None
        sizes, shapes = ScaleFilter.first(view.sizes), ScaleFilter.first(view.shapes)
        layout = LayoutFilter.first(features, span)
        return cls(layout, colors, view.pattern, view.thumbnail, sizes, shapes, FIRST_TYPICAL)

    @property
    def color_share(self) -> float:
        return min(max(self.colors.contrast / FULL_CONTRAST, 0.1), 1.0)

    def pattern_likeness(self, view: View) -> float:
        return float(view.pattern @ self.pattern) / (math.sqrt(self.pattern @ self.pattern) + 1e-6)

    def quality(self, view: View, returning: bool = False) -> float:
        """The likeness of `view` as a share of the usual one. An object that is `returning` has more to prove."""
        pattern, color_share, kept = self.pattern_likeness(view), self.color_share, self.colors.kept_in(view.colors)
        chance = CHANCE_SHARE * (1 - self.colors.contrast)
        color = max(self.colors.likeness(view.colors) - chance, 0) / (1 - chance)
        likeness = (max(pattern, 0) + color_share * color) / (1 + color_share)
        turned = TURNED_QUALITY * color_share * kept
        if returning:
            turned *= min(view.colors.contrast / max(STANDING_OUT * self.colors.contrast, 1e-6), 1)
        # A change of light spoils the colours at a stroke, so a pattern that matches is proof enough.
        quality = max(max(likeness, pattern) / self.typical, turned)
        return min(quality, max(max(pattern, kept) - PROOF[0], 0) / (PROOF[1] - PROOF[0]))

    def with_view(self, view: View, quality: float, pace: Pace) -> "Look":
        """The look after one more view of the object."""
        slow, quick = np.float32(pace.rate(LAYOUT_TIME_S)), np.float32(pace.rate(COLOR_TIME_S))
        return replace(
            self,
            pattern=self.pattern + slow * (view.pattern - self.pattern),
            thumbnail=self.thumbnail + quick * (view.thumbnail - self.thumbnail),
            sizes=self.sizes.learnt(view.sizes, float(slow)),
            shapes=self.shapes if view.shapes is None else self.shapes.learnt(view.shapes, float(quick)),
            typical=self.typical * (1 + pace.rate(TYPICAL_TIME_S) * (quality - 1)),
        )

    def with_window(self, features: Array, colors: Colors, pace: Pace) -> "Look":
        """The look after one more window, which shows the object against its surroundings."""
        layout = self.layout.learnt(features, pace.rate(LAYOUT_TIME_S))
        return replace(self, layout=layout, colors=self.colors.learnt(colors, pace.rate(COLOR_TIME_S)))
