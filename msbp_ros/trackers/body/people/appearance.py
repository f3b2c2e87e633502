"""What somebody is known by: their size, and the colours of their clothes."""

import math

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.jit import kernel, leaf_kernel
from msbp_ros.trackers.body.anatomy import NODES, PARTS
from msbp_ros.trackers.body.networks.crop import BLOCK, CELLS, REACH_M
from msbp_ros.trackers.body.networks.outputs import FIRST_PART, NO_PART

GARMENTS = ("trunk", "thigh", "shin", "head")
WEIGHTS = np.array([1.0, 0.7, 0.3, 0.15])
_GARMENT_OF = np.array([next((g for g, name in enumerate(GARMENTS) if part.endswith(name)), -1) for part in PARTS])
MEMORY_S, ENOUGH_CELLS = 4.0, 6.0
# How much one garment varies between views: in the logarithm of its brightness, and of its two colour ratios.
BRIGHTNESS_VARIATION, HUE_VARIATION = 0.3, 0.075
SPOTS_LEEWAY = 1.7  # so much more where it is known only from a few spots between the joints
DARK = 20.0  # added to each channel, since the colour of black is noise
SAME_ODDS, OTHER_ODDS = 4.0, -8.0
# Of the logarithm of a size: its error in full view, and how much two people differ.
SIZE_ERROR, SIZE_SPREAD = 0.028, 0.09


class Appearance:
    """The mean of the looks of late. The more of somebody shows, the more a look counts."""

    def __init__(self) -> None:
        self.size, self.colours = 1.0, np.zeros((len(GARMENTS), 4))
        self._seconds = self._shown_s = 0.0
        self.leeway = 1.0

    @property
    def size_error(self) -> float:
        return SIZE_ERROR * math.sqrt(self._seconds / self._shown_s)

    def update(self, size: float, shown: float, colours: Array, dt: float) -> None:
        """`shown` is the share of the joints that are in sight, and `colours` are from `colours_of`."""
        kept, weight_s = math.exp(-dt / MEMORY_S), dt * (shown**2 + 1e-3)
        self._seconds, self._shown_s = kept * self._seconds + dt, kept * self._shown_s + weight_s
        self.size += weight_s / self._shown_s * (size - self.size)
        self.colours += dt / self._seconds * (colours - self.colours)

    def same_odds(self, other: "Appearance") -> float:
        """The log-likelihood ratio that both are one person's."""
        error = self.size_error**2 + other.size_error**2
        spread, gap = error + SIZE_SPREAD**2, math.log(self.size / other.size)
        size = 0.5 * math.log(spread / error) - 0.5 * gap**2 * (1 / error - 1 / spread)
        return max(size, -1.5 - 10 * abs(gap)) + same_colours(
            self.colours, other.colours, max(self.leeway, other.leeway)
        )


@leaf_kernel
def same_colours(first: Array, second: Array, leeway: float) -> float:
    """The log-likelihood ratio that these are the same clothes; 0 where either was not seen in colour."""
    odds = 0.0
    for garment in range(len(WEIGHTS)):
        cells = min(first[garment, 0], second[garment, 0])
        if cells > 0:
            blue = _tone(first, garment, 1) - _tone(second, garment, 1)
            green = _tone(first, garment, 2) - _tone(second, garment, 2)
            red = _tone(first, garment, 3) - _tone(second, garment, 3)
            gap = (green / BRIGHTNESS_VARIATION) ** 2 + ((red - green) ** 2 + (blue - green) ** 2) / HUE_VARIATION**2
            odds += (
                WEIGHTS[garment]
                * min(cells / ENOUGH_CELLS, 1.0)
                * max(2.8 - math.log(leeway) - 0.8 * gap / leeway**2, OTHER_ODDS)
            )
    return min(max(odds, OTHER_ODDS), SAME_ODDS)


@leaf_kernel
def _tone(colours: Array, garment: int, channel: int) -> float:
    return math.log(colours[garment, channel] / colours[garment, 0] + DARK)


def _spots() -> tuple[Array, Array]:
    """Places on each garment, as mixes of the nodes, and for each garment which of them are its own."""
    at, steps = dict(zip(NODES, np.eye(len(NODES)), strict=True)), (0.25, 0.5, 0.75)
    spots = [("head", at["head"])]
    for own, other in (("l_", "r_"), ("r_", "l_")):
        for step in steps:
            trunk = [step * at[side + "shoulder"] + (1 - step) * at[side + "hip"] for side in (own, other)]
            spots += [("trunk", share * trunk[0] + (1 - share) * trunk[1]) for share in (0.6, 0.85)]
            spots.append(("thigh", step * at[own + "hip"] + (1 - step) * at[own + "knee"]))
            spots.append(("shin", step * at[own + "knee"] + (1 - step) * at[own + "ankle"]))
    return np.array([mix for _, mix in spots]), np.array([[name == each for name, _ in spots] for each in GARMENTS])


_SPOTS, _SPOTS_OF = _spots()


def colours_at(image: Array | None, pixels: Array, sights: Array) -> Array:
    """As `colours_of`, for the nodes at `pixels`. Each spot counts as the median, since an arm may cover some."""
    sums = np.zeros((len(GARMENTS), 4))
    if image is None:
        return sums
    places = np.clip(_SPOTS @ pixels + 0.5, 0, np.subtract(image.shape[1::-1], 1)).astype(int)
    colours, seen = image[places[:, 1], places[:, 0]], _SPOTS @ (sights > 0.5) > 0.99
    for garment, spots in enumerate(_SPOTS_OF & seen):
        if count := np.count_nonzero(spots):
            sums[garment] = count, *(count * np.sort(colours[spots], axis=0)[count // 2].astype(float))
    return sums


@kernel
def colours_of(image: Array, pixels: Array, relief: Array, maps: Array) -> Array:
    """For each garment in a crop: a count of cells, then their sums of blue, green and red. `image` is (n, 3)."""
    sums = np.zeros((len(GARMENTS), 4))
    for row in range(CELLS if len(image) else 0):
        for column in range(CELLS):
            middle_row, middle_column, best = BLOCK * row + 1, BLOCK * column + 1, 0
            if not abs(relief[middle_row, middle_column]) < REACH_M:
                continue
            for part in range(NO_PART):
                best = part if maps[row, column, FIRST_PART + part] > maps[row, column, FIRST_PART + best] else best
            sure = maps[row, column, FIRST_PART + best] > maps[row, column, FIRST_PART + NO_PART] + 1.5
            if sure and _GARMENT_OF[best] >= 0:
                sums[_GARMENT_OF[best], 0] += 1
                for channel in range(3):
                    sums[_GARMENT_OF[best], 1 + channel] += image[pixels[middle_row, middle_column], channel]
    return sums
