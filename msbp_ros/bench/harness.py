"""What every benchmark uses: a report to write to, and a clock."""

import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from msbp_ros.core.arrays import Array

Item = TypeVar("Item")


@dataclass(frozen=True)
class Bench:
    """One run. Benchmarks print Markdown, and leave their plots in `out`."""

    out: Path
    data: Path | None = None  # the folder of labelled clips, where there is one
    quick: bool = False  # a few trials only: enough to show that the benchmark runs

    def table(self, title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        lines = [header, ["---"] * len(header), *rows]
        self.note(f"### {title}\n\n" + "\n".join(f"| {' | '.join(map(_cell, line))} |" for line in lines))

    def note(self, text: str) -> None:
        print(f"{text}\n", flush=True)
        self.out.mkdir(parents=True, exist_ok=True)
        with open(self.out / "report.md", "a", encoding="utf-8") as report:
            report.write(f"{text}\n\n")

    def plot(self, name: str, figure: Any) -> None:
        """Save a `matplotlib.figure.Figure`."""
        self.out.mkdir(parents=True, exist_ok=True)
        figure.savefig(self.out / f"{name}.png", dpi=110, bbox_inches="tight")
        self.note(f"![{name}]({name}.png)")

    def clips(self, model: str, pattern: str = "*") -> list[Path]:
        """The labelled clips of `model` whose names match."""
        return [] if self.data is None else [p.parent for p in sorted(self.data.glob(f"{model}/{pattern}/truth.csv"))]


def cpu_ms(work: Callable[[Item], object], items: Iterable[Item]) -> Array:
    """The CPU time of `work` on each item in milliseconds, summed over this process's threads."""
    times = []
    for item in items:
        start = time.process_time()
        work(item)
        times.append(time.process_time() - start)
    return 1000 * np.array(times)


def _cell(value: object) -> str:
    if isinstance(value, float | np.floating):
        number = float(value)
        return "" if np.isnan(number) else f"{number:.0f}" if abs(number) >= 100 else f"{number:.3g}"
    return "" if value is None else str(value)
