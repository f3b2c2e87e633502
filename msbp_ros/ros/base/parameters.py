"""ROS parameters from declared settings."""

from collections.abc import Collection, Mapping
from difflib import get_close_matches
from typing import Any

from rcl_interfaces.msg import FloatingPointRange, IntegerRange, ParameterDescriptor
from rclpy.node import Node

from msbp_ros.core.addresses import is_stream, redacted
from msbp_ros.core.settings import Declaration, declarations, value_of

# How alike two names must be for one to be taken for a slip: one wrong letter in four.
NEAR_MISS = 0.75


def overrides(given: Mapping[str, Any], group: Any) -> dict[str, Any]:
    """The values that the node was started with for the settings in `group`."""
    known = declarations(group)
    return {name: value for name, value in given.items() if name in known}


def declare(node: Node, group: Any, restartable: bool = False, unlocked: Collection[str] = ()) -> None:
    """Declare every setting of `group` at its present value.

    Those that are not live are read-only, unless the group is `restartable` or they are `unlocked`.
    """
    for key, declared in declarations(group).items():
        descriptor = _descriptor(declared)
        descriptor.read_only = not (declared.live or restartable or key in unlocked)
        if restartable and not declared.live:
            descriptor.description += " A change restarts the tracks."
        value = value_of(group, key)
        # Anybody may read a parameter, and a bag records it from /parameter_events.
        node.declare_parameter(key, redacted(value) if is_stream(value) else value, descriptor, ignore_override=True)


def near_misses(node: Node, given: Collection[str]) -> list[str]:
    """A warning for each parameter that the node was started with and that is nearly one of its own.

    Any other is somebody else's: a robot's parameter file gives every node what stands under `/**`.
    """
    known = list(node.get_parameters_by_prefix(""))
    return [
        f"the parameter '{name}' is ignored: did you mean '{nearest[0]}'?"
        for name in given
        if name not in known and (nearest := get_close_matches(name.lower(), known, n=1, cutoff=NEAR_MISS))
    ]


def plain(value: Any) -> Any:
    """A list of names as one text, between commas."""
    return ",".join(map(str, value)) if isinstance(value, list | tuple) else value


def _descriptor(declared: Declaration) -> ParameterDescriptor:
    # Dynamic typing lets `gain:=1` stand for 1.0. `Declaration.parse` checks each value.
    descriptor = ParameterDescriptor(description=declared.meaning, dynamic_typing=True)
    if declared.unit:
        descriptor.description += f" Unit: {declared.unit}."
    if declared.choices:
        descriptor.additional_constraints = f"one of {', '.join(declared.choices)}"
    low, high = declared.low, declared.high
    if low is not None and high is not None:
        if isinstance(declared.default, int):
            descriptor.integer_range = [IntegerRange(from_value=int(low), to_value=int(high), step=1)]
        else:
            descriptor.floating_point_range = [FloatingPointRange(from_value=float(low), to_value=float(high))]
    return descriptor
