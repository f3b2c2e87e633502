"""Settings, declared once in frozen dataclasses.

ROS parameters, YAML files, `--set` and the reference in the docs all come from these declarations.
A field is a bool, int, float or str made with `setting`, or a nested group, whose keys are dotted.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, is_dataclass, replace
from typing import Any, TypeVar

from msbp_ros.core.errors import InputError, unknown

Value = TypeVar("Value", bool, int, float, str)
Group = TypeVar("Group")

_BOOLEANS = {"true": True, "yes": True, "on": True, "1": True, "false": False, "no": False, "off": False, "0": False}


@dataclass(frozen=True)
class Declaration:
    """What one setting means and which values it takes."""

    default: bool | int | float | str
    meaning: str
    unit: str = ""
    low: float | None = None
    high: float | None = None
    choices: tuple[str, ...] = ()
    live: bool = True

    def parse(self, key: str, value: object) -> bool | int | float | str:
        """`value`, which may be text, as this setting's type."""
        text = str(value).strip()
        if isinstance(self.default, bool):
            if text.lower() not in _BOOLEANS:
                raise InputError(f"setting {key} is '{value}': use true or false")
            return _BOOLEANS[text.lower()]
        if not isinstance(self.default, str):
            return self._number(key, text)
        if self.choices and text.lower() not in self.choices:
            raise unknown(f"value of {key}", value, self.choices)
        return text.lower() if self.choices else text

    def _number(self, key: str, text: str) -> int | float:
        whole = isinstance(self.default, int)
        low = -math.inf if self.low is None else self.low
        high = math.inf if self.high is None else self.high
        try:
            number = float(text)
        except ValueError:
            number = math.nan
        if not (math.isfinite(number) and low <= number <= high) or (whole and not number.is_integer()):
            wanted = f"a {'whole ' if whole else ''}number from {low:.10g} to {high:.10g} {self.unit}".rstrip()
            raise InputError(f"setting {key} is '{text}': use {wanted}")
        return int(number) if whole else number


def setting(
    default: Value,
    meaning: str,
    *,
    unit: str = "",
    low: float | None = None,
    high: float | None = None,
    choices: tuple[str, ...] = (),
    live: bool = True,
) -> Value:
    """Declare a field. `live=False` marks one that a running tracker can take only by starting again."""
    declaration = Declaration(default, meaning, unit, low, high, choices, live)
    return field(default=default, metadata={"declaration": declaration})


def declarations(group: Any) -> dict[str, Declaration]:
    """Every setting of the dataclass instance `group`, by dotted key."""
    found: dict[str, Declaration] = {}
    for member in fields(group):
        value = getattr(group, member.name)
        if is_dataclass(value):
            found |= {f"{member.name}.{key}": each for key, each in declarations(value).items()}
        else:
            found[member.name] = member.metadata["declaration"]
    return found


def value_of(group: Any, key: str) -> Any:
    """The value under a dotted key."""
    for name in key.split("."):
        group = getattr(group, name)
    return group


def flatten(values: Mapping[Any, Any]) -> dict[str, Any]:
    """Nested mappings as one, with dotted lower-case keys."""
    flat: dict[str, Any] = {}
    for key, value in values.items():
        name = str(key).strip().lower().replace("-", "_")
        if isinstance(value, Mapping):
            flat |= {f"{name}.{inner}": each for inner, each in flatten(value).items()}
        else:
            flat[name] = value
    return flat


def with_values(group: Group, values: Mapping[Any, Any]) -> Group:
    """A copy of `group` with `values`, nested or dotted, checked and applied."""
    declared = declarations(group)
    for key, value in flatten(values).items():
        if key not in declared:
            raise unknown("setting", key, declared)
        group = _with_value(group, key, declared[key].parse(key, value))
    return group


def _with_value(group: Any, key: str, value: object) -> Any:
    name, _, inner = key.partition(".")
    return replace(group, **{name: _with_value(getattr(group, name), inner, value) if inner else value})
