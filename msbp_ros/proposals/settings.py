"""The settings of the models that take proposals."""

from dataclasses import dataclass

from msbp_ros.core.settings import setting


@dataclass(frozen=True, kw_only=True)
class ProposalSettings:
    detector: str = setting(
        "", "A detector to run: mediapipe, a .task or .onnx file, or module:function. Empty is none.", live=False
    )
    detector_period_s: float = setting(
        0.5, "How often the detector runs while every track is sure.", unit="s", low=0.0, high=3600.0
    )
    detector_unsure_period_s: float = setting(
        0.1, "How often it runs while a track is unsure.", unit="s", low=0.0, high=3600.0
    )
    detector_timing: str = setting(
        "auto",
        "Whether a frame waits for the detector. auto waits, except in a node or on a live source.",
        choices=("auto", "wait", "background"),
    )
    proposal_labels: str = setting("", "The classes to take, between spaces or commas. Empty is all.")
    proposal_score: float = setting(0.3, "The least score of a proposal that is taken.", low=0.0, high=1.0)

    def waits(self, live: bool) -> bool:
        """Whether a frame waits for the detector, on a source that is `live` or not."""
        return self.detector_timing == "wait" or (self.detector_timing == "auto" and not live)
