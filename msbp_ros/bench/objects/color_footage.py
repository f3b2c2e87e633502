"""What the benchmarks of the `color` model run on: labelled clips, or else the demo scene's ball."""

from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from msbp_ros.api import open_source
from msbp_ros.bench.harness import Bench
from msbp_ros.bench.scoring import truth_of
from msbp_ros.core.arrays import Array
from msbp_ros.demo.color import DemoScene
from msbp_ros.trackers.targets import Targets
from msbp_ros.vision.frame import Frame

QUICK_CLIPS = 2
QUICK_FRAMES = 12


class Footage(NamedTuple):
    """One object. `boxes` has its true centre, width and height in each frame."""

    name: str
    clip: Path | None
    boxes: Array

    @property
    def targets(self) -> Targets:
        u, v, width, height = self.boxes[0]
        return Targets({"target": (u - (width - 1) / 2, v - (height - 1) / 2, width, height)})

    def frames(self) -> Iterator[Frame]:
        with open_source(self.clip or "demo", model="color") as source:
            yield from (Frame(frame.stamp, frame.image) for frame in islice(source, len(self.boxes)))


def demo_footage() -> Footage:
    scene = DemoScene()
    boxes = [(*scene.truth(index)["ball"], *scene.box("ball", index)[2:]) for index in range(scene.length)]
    return Footage("demo", None, np.array(boxes))


def all_footage(bench: Bench) -> list[Footage]:
    found = [Footage(clip.name, clip, _true_boxes(clip)) for clip in bench.clips("color")] or [demo_footage()]
    return [each._replace(boxes=each.boxes[:QUICK_FRAMES]) for each in found[:QUICK_CLIPS]] if bench.quick else found


def _true_boxes(clip: Path) -> Array:
    return np.array([[float(row[key]) for key in ("u", "v", "width", "height")] for row in truth_of(clip)])
