"""What a user asks a tracker to follow, in pixels of the first frame."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from msbp_ros.core.errors import InputError, unknown
from msbp_ros.core.limits import MAX_LINKS, MAX_TARGETS


@dataclass(frozen=True)
class Targets:
    """Either `boxes` (name: x, y, width, height) or `joints` (name: u, v), and `links` between names."""

    boxes: Mapping[str, Sequence[float]] = field(default_factory=dict)
    joints: Mapping[str, Sequence[float]] = field(default_factory=dict)
    links: Sequence[tuple[str, str]] = ()

    def __post_init__(self) -> None:
        if self.boxes and self.joints:
            raise InputError("the targets have both boxes and joints: keep one kind")
        if len(self.names) > MAX_TARGETS or len(self.links) > MAX_LINKS:
            raise InputError(f"too many targets or links: use at most {MAX_TARGETS} targets and {MAX_LINKS} links")
        object.__setattr__(self, "boxes", {n: _numbers(n, b, "x, y, width, height") for n, b in self.boxes.items()})
        object.__setattr__(self, "joints", {n: _numbers(n, p, "u, v") for n, p in self.joints.items()})
        object.__setattr__(self, "links", tuple(map(tuple, self.links)))
        for name, (_, _, width, height) in self.boxes.items():
            if width <= 0 or height <= 0:
                raise InputError(
                    f"the box of '{name}' is empty ({width:g} x {height:g}): give a width and height above 0"
                )
        for link in self.links:
            if len(link) != 2 or link[0] == link[1]:
                raise InputError(f"the link {list(link)} does not join two targets: give two different names")
            for name in link:
                if name not in self.boxes and name not in self.joints:
                    raise unknown("target in a link", name, self.names[:50])

    @property
    def names(self) -> list[str]:
        return [*self.boxes, *self.joints]

    def __bool__(self) -> bool:
        return bool(self.boxes or self.joints)


def _numbers(name: str, values: Sequence[float], form: str) -> tuple[float, ...]:
    try:
        numbers = () if isinstance(values, str) else tuple(map(float, values))
    except (TypeError, ValueError, OverflowError):
        numbers = ()
    if len(numbers) != len(form.split(",")) or not all(map(math.isfinite, numbers)):
        raise InputError(f"target '{name}' is at {values}: give the numbers [{form}]")
    return numbers
