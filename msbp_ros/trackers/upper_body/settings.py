"""The settings of the upper-body model."""

from dataclasses import dataclass, field

from msbp_ros.core.settings import setting
from msbp_ros.trackers.base import TrackerSettings
from msbp_ros.trackers.upper_body.paper.settings import PaperSettings


@dataclass(frozen=True)
class UpperBodySettings(TrackerSettings):
    method: str = setting(
        "whole_body",
        "`paper` is Bernier's method as published, and reads only the `paper` settings.",
        choices=("whole_body", "paper"),
        live=False,
    )
    max_people: int = setting(4, "The most people followed at once. Each costs as much as the first.", low=1, high=16)
    particles: int = setting(64, "The most particles for each elbow and each hand.", low=8, high=500)
    hypotheses: int = setting(2, "New hypotheses that each of an arm's two searches hands on.", low=1, high=10)
    smooth: bool = setting(True, "Average out the noise of a joint that is nearly still.")
    use_color: bool = setting(True, "Let the colour of the face help to find the hands.")
    paper: PaperSettings = field(default_factory=PaperSettings)
