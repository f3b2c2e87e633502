"""How the body and what is behind it look, learned from the first frame and kept up to date."""

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.trackers.articulated.anatomy.body import Body
from msbp_ros.trackers.articulated.anatomy.limbs import cover
from msbp_ros.trackers.articulated.cues.colors import Claims, Colors
from msbp_ros.trackers.articulated.cues.edges import intensities
from msbp_ros.trackers.articulated.cues.likelihood import Evidence
from msbp_ros.trackers.articulated.cues.motion import Prediction
from msbp_ros.trackers.articulated.cues.templates import adapt, first_templates
from msbp_ros.trackers.articulated.image.background import Background
from msbp_ros.trackers.articulated.image.picture import CHROMA_GAIN, Picture
from msbp_ros.trackers.articulated.settings import ArticulatedSettings

# In body sizes: clothes and errors reach this far beyond a limb, and the background's colours are read this far out.
MARGIN = 0.08
FIRST_MARGIN = 0.12
NEAR = 1.0


class Appearance:
    """Learned from the limbs at `poses` in `picture`. `borrowed` is that of the body's layout."""

    def __init__(
        self, body: Body, poses: Array, picture: Picture, borrowed: float, settings: ArticulatedSettings
    ) -> None:
        self._limbs, self._size = body.limbs, body.size
        inner, outer = (
            cover(body.limbs, poses, reach * body.size, picture.grey.shape) for reach in (FIRST_MARGIN, NEAR)
        )
        self.background = Background(picture, inner, outer, settings.background)
        self.colors = Colors(body.limbs, poses, picture.bins, borrowed)
        covered, chroma_gain = self.cover(poses, picture), CHROMA_GAIN * (settings.color_weight > 0)
        self._templates = first_templates(body.limbs, poses, picture.smooth, covered, body.size, chroma_gain)
        self._intensities = intensities(body.limbs, poses, picture.grey)

    def cover(self, poses: Array, picture: Picture) -> Array:
        """What covers each pixel, with a margin."""
        return cover(self._limbs, poses, MARGIN * self._size, picture.grey.shape)

    def claims(self, poses: Array, picture: Picture) -> Claims:
        return self.colors.claims(poses, picture.bins, self.background.log_likelihoods(picture))

    def evidence(self, poses: Array, expected: Prediction, picture: Picture, settings: ArticulatedSettings) -> Evidence:
        """What `picture` says of limbs that are predicted at `poses`."""
        cues = self.claims(poses, picture), self._templates, self._intensities, picture.smooth
        weights = float(settings.color_weight), float(settings.template_weight), float(settings.edge_weight)
        return Evidence(self._limbs, expected, *cues, *weights)

    def learn(self, poses: Array, picture: Picture, covered: Array, seen: Array, dt: float, memory_s: float) -> None:
        """Take in the background, and the look of the limbs that are `seen` (n,)."""
        if memory_s > 0:
            adapt(self._limbs, poses, picture.smooth, covered, self._templates, seen * (1 - np.exp(-dt / memory_s)))
        self.background.learn(picture, covered, self.colors.histogram, dt)
