"""The steps of the method that can be left out, so that the benchmark can show what each gains."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Additions:
    seen_through: bool = True
    refinement: bool = True
    size: bool = True
    motion: bool = True
