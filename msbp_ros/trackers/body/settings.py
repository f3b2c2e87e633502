"""The settings of the models of people in 3D."""

from dataclasses import KW_ONLY, dataclass

from msbp_ros.core.settings import setting
from msbp_ros.proposals.settings import ProposalSettings
from msbp_ros.trackers.base import TrackerSettings

MAX_PEOPLE = "The most people followed at once: the nearest. Each costs as much as the first."


@dataclass(frozen=True)
class PeopleSettings(ProposalSettings, TrackerSettings):
    max_people: int = setting(12, MAX_PEOPLE, low=1, high=32)
    particles: int = setting(64, "Has no effect. It is accepted so that older configs still load.", low=8, high=500)
    hypotheses: int = setting(
        2, "Rival places for each joint, beside its best and its last. Six are the most that count.", low=1, high=10
    )
    smooth: bool = setting(True, "Average out the noise of a joint that is nearly still.")
    use_color: bool = setting(True, "Find hands by the face's colour, and know people again by their clothes.")
    glance: bool = setting(
        True,
        "At 25 frames a second or more, spare the network every second frame where the frame bears out the prediction.",
    )
    threads: int = setting(1, "Cores for several people. Not worth setting: it gains next to nothing.", low=1, high=32)
    _: KW_ONLY
    camera_height_m: float = setting(
        0.0,
        "For colour alone: the camera's height above the floor, so that feet fix the distance. 0 takes it from TF.",
        unit="m",
        low=0.0,
        high=20.0,
    )
