"""What was passed to one of our launch files, and whether somebody else's includes it.

`launch` keeps one table of arguments for all files, and no record of who set which. The include actions that led
here are on the call stack, though, and each knows its own arguments. Where none is found there, the table is taken as
it is, as in any other launch file.
"""

import inspect
from collections.abc import Iterator, Mapping
from types import FrameType
from typing import Any

from launch.actions import IncludeLaunchDescription
from launch.launch_context import LaunchContext
from launch.launch_description import LaunchDescription
from launch.utilities import normalize_to_list_of_substitutions, perform_substitutions

from msbp_ros.core.internals import public_only


class Scope:
    """Made while the file is loaded, which is just before an include writes its arguments over the parent's."""

    def __init__(self) -> None:
        self._include = next(_on_stack(IncludeLaunchDescription), None)
        context = next(_on_stack(LaunchContext, "launch.actions"), None)
        self._before = dict(context.launch_configurations) if context else {}

    @property
    def direct(self) -> bool:
        """Whether the file is loaded by itself, as for `--show-args`."""
        return self._include is None

    def take(self, context: Any, names: Mapping[str, str]) -> dict[str, str]:
        """Those of `names`, given with their defaults, that were passed. The parent gets its own values back."""
        values, include = context.launch_configurations, next(_on_stack(IncludeLaunchDescription), None)
        if include is None:
            return {name: values[name] for name in names if values.get(name, names[name]) != names[name]}
        given = (normalize_to_list_of_substitutions(name) for name, _ in include.launch_arguments)
        passed = {name: values[name] for each in given if (name := perform_substitutions(context, each)) in names}
        if include is self._include:
            for name in passed:
                del values[name]
            values.update({name: self._before[name] for name in passed if name in self._before})
        return passed


def is_included(context: Any, ours: LaunchDescription) -> bool:
    """False only for the file that was asked for, which `ros2 launch` makes the one entity of its own description."""
    root = getattr(context.get_locals_as_dict().get("event"), "launch_description", None)
    if root is None or len(root.entities) != 1 or not isinstance(root.entities[0], IncludeLaunchDescription):
        return root is not ours
    return root.entities[0].launch_description_source.try_get_launch_description_without_context() is not ours


def _on_stack(kind: type, package: str = "launch.") -> Iterator[Any]:
    """The objects of `kind` that the callers in `package` hold, the nearest first."""
    for frame in _frames():
        if _module(frame).startswith(package):
            yield from (value for value in list(frame.f_locals.values()) if isinstance(value, kind))


def _frames() -> Iterator[FrameType]:
    frame = None if public_only("launch") else inspect.currentframe()
    while frame := frame and frame.f_back:
        yield frame


def _module(frame: FrameType) -> str:
    return str(frame.f_globals.get("__name__"))
