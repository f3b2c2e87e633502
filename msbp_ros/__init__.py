"""Real-time tracking of things made of linked parts, by belief propagation.

The names here load on first use, so that `msbp --help` waits for neither NumPy nor numba.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from msbp_ros.core import moved

if TYPE_CHECKING:
    from msbp_ros.api import (
        Camera,
        Floor,
        Frame,
        Gesture,
        InputError,
        Part,
        Person,
        Posture,
        Proposal,
        Result,
        Source,
        State,
        Targets,
        Tracker,
        create_tracker,
        load_targets,
        open_source,
        save_targets,
    )

__version__ = "0.3.0"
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

moved.install()


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module '{__name__}' has no attribute '{name}'")
    return getattr(import_module("msbp_ros.api"), name)


def __dir__() -> list[str]:
    return __all__
