"""The settings of the paper's method. The defaults are the published ones."""

from dataclasses import dataclass

from msbp_ros.core.limits import MAX_PARTICLES
from msbp_ros.core.settings import setting


@dataclass(frozen=True)
class PaperSettings:
    """The choices that the paper's experiments vary."""

    samples: int = setting(300, "Samples for each limb.", low=20, high=MAX_PARTICLES, live=False)
    passes: int = setting(10, "Passes of belief propagation in each frame.", low=1, high=100)
    hand_maps: bool = setting(True, "Steer the hands' samples to skin colour.")
    arm_maps: bool = setting(True, "Steer the arms' and forearms' samples by a Hough transform of the depth.")
    true_rejection: bool = setting(False, "Sample the maps exactly, without widening the motion model. Slower.")
