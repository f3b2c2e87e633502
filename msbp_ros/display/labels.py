"""What is written above people, and where, so that no label covers another."""

from collections.abc import Sequence

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.display.canvas import Canvas
from msbp_ros.display.colors import Color
from msbp_ros.trackers.result import Person, Posture, State
from msbp_ros.world.events import activities

Box = tuple[float, float, float, float]  # left, top, right, bottom

# The places that a label tries, in its own widths to the right and heights upwards. Lower down it hides people.
SLOTS = sorted(
    ((across, up) for across in (0, -0.55, 0.55, -1.1, 1.1) for up in (0, 1, 2, 3, 4, -2, -3, -4, -5)),
    key=lambda slot: (slot[1] < 0, abs(slot[1]) + 3 * abs(slot[0])),
)


def words_for(person: Person, chosen: int | None) -> list[str]:
    """What is worth saying of somebody, beside their id."""
    posture = [str(person.posture)] * (person.posture != Posture.STANDING and not person.fallen)
    hidden = [str(person.state)] * (person.state != State.TRACKED)
    return (
        [name.replace("_", " ") for name in activities(person) or posture] + hidden + ["chosen"] * (person.id == chosen)
    )


class Labels:
    """Each takes the free place that is nearest to its anchor. The first has the first choice."""

    def __init__(self, canvas: Canvas, taken: Sequence[Box] = ()) -> None:
        self._canvas, self._taken = canvas, list(taken)
        self._placed: list[tuple[str, Box, Array, Color, Color]] = []

    def add(self, texts: Sequence[str], anchor: Array, ink: Color, ground: Color) -> Box | None:
        """The first of `texts` that has room, if any has."""
        rows, columns = self._canvas.image.shape[:2]
        u, v = anchor.tolist()
        for text in texts:
            width, height = self._canvas.plate(text)
            for across, up in SLOTS:
                left = max(min(u + (across - 0.5) * width, columns - width), 0)
                bottom = max(min(v - up * (height + 2), rows - 1), height)
                box = left, bottom - height, left + width, bottom
                if not any(_overlap(box, other) for other in self._taken):
                    self._taken.append(box)
                    self._placed.append((text, box, anchor, ink, ground))
                    return box
        return None

    def draw(self) -> None:
        """A line leads from each label that had to move, and passes under the others."""
        for _, box, anchor, _, ground in self._placed:
            if (anchor != (nearest := np.clip(anchor, box[:2], box[2:]))).any():
                self._canvas.lines(np.array([[anchor, nearest]]), ground, 0.7, outline=False)
        for text, (left, _, _, bottom), _, ink, ground in self._placed:
            self._canvas.tag(text, left, bottom, ink, ground)


def _overlap(a: Box, b: Box) -> bool:
    return a[0] <= b[2] and b[0] <= a[2] and a[1] <= b[3] and b[1] <= a[3]
