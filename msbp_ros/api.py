"""The library's public names, which `msbp_ros` exports."""

import os
from collections.abc import Callable, Mapping
from typing import Any

from msbp_ros.core.arrays import Array
from msbp_ros.core.errors import InputError
from msbp_ros.formats.config import Config, load_config
from msbp_ros.formats.targets import load_targets, save_targets
from msbp_ros.proposals.proposal import Proposal
from msbp_ros.sources import Source, open_source
from msbp_ros.trackers.base import Tracker
from msbp_ros.trackers.registry import tracker_class
from msbp_ros.trackers.result import Gesture, Part, Person, Posture, Result, State
from msbp_ros.trackers.targets import Targets
from msbp_ros.vision.camera import Camera
from msbp_ros.vision.floor import Floor
from msbp_ros.vision.frame import Frame

__all__ = [
    "Camera",
    "Floor",
    "Frame",
    "Gesture",
    "InputError",
    "Part",
    "Person",
    "Posture",
    "Proposal",
    "Result",
    "Source",
    "State",
    "Targets",
    "Tracker",
    "create_tracker",
    "load_targets",
    "open_source",
    "save_targets",
]


def create_tracker(
    model: str,
    targets: Targets | str | os.PathLike[str] | None = None,
    solver: str | None = None,
    config: Config | Mapping[str, Any] | str | os.PathLike[str] | None = None,
    detector: str | Callable[[Array], Any] | None = None,
) -> Tracker[Any]:
    """A tracker for `model`: `body`, `upper_body`, `lattice`, `articulated` or `color`.

    `targets` may be a file. `config` is a file, the name of a preset, or a mapping of settings.
    `solver` overrides the config's, and so does `detector`, which may be a function from an image to its proposals.
    """
    if isinstance(config, Mapping) and callable(config.get("detector")):
        detector, config = detector or config["detector"], {**config, "detector": ""}
    kind, chosen = tracker_class(model), load_config(config)
    if chosen.model not in (None, model):
        raise InputError(f"the config is for the model {chosen.model}, not {model}: use another config or model")
    if targets is not None and not isinstance(targets, Targets):
        targets = load_targets(targets)
    tracker = kind(targets, solver or chosen.solver, chosen.applied_to(kind.defaults))
    if detector is not None:
        tracker.set_detector(detector)
    return tracker
