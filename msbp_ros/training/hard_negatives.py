"""Crops that show nobody, kept by how well they fool the pose network.

A tracker moves its crop to wherever the picture looks most like a person. So do these: each use is a little
different, and replaces the kept one if it fooled the network more.
"""

from pathlib import Path

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.trackers.body.anatomy import unit
from msbp_ros.training.networks import ProposalNet
from msbp_ros.training.proposal_dataset import false_alarms
from msbp_ros.training.rendering.poses import Random
from msbp_ros.training.rendering.rotations import turn
from msbp_ros.training.truth import HIDDEN_SHARE, UNCUT, Picture, cut_through, picture_of

NEGATIVE = np.dtype([("scene", "i4"), ("margins", "i2", 4), ("centre", "f4", 3), ("top", "f4", 3), ("size", "f4")])
APART_M = 0.4  # a crop this far from everybody's anchor shows nobody
ALARMS, CUT_SHARE = 6, 0.2  # in a scene; of the scenes
POOL, REUSED_SHARE = 3000, 0.55
FADING = 0.6  # of a negative's chance with each use, since the network learns it


class HardNegatives:
    def __init__(self, proposals: ProposalNet, scenes: list[np.void], file: Path) -> None:
        """`file` keeps the false alarms of `proposals`."""
        if not file.exists():
            np.save(file.with_suffix(".part.npy"), _alarms(proposals, scenes))
            file.with_suffix(".part.npy").rename(file)
        self._scenes, self._alarms = scenes, np.load(file)
        self.pool, self.chances = np.zeros(POOL, NEGATIVE), np.zeros(POOL)

    def draw(self, random: Random, count: int) -> tuple[Array, list[Picture], Array]:
        """Negatives, their pictures, and the place in the pool that each competes for."""
        negatives, pictures, places = np.zeros(count, NEGATIVE), [], np.argsort(self.chances)[:count]
        known = np.flatnonzero(self.chances > 0.05)
        reused = random.binomial(count, REUSED_SHARE) if len(known) > 5 * count else 0
        if reused:
            places[count - reused :] = random.choice(known, reused, p=self.chances[known] / self.chances[known].sum())
        for index, place in enumerate(places):
            negatives[index], picture = self._fresh(random) if index < count - reused else self._varied(random, place)
            pictures.append(picture)
        return negatives, pictures, places

    def scored(self, negatives: Array, places: Array, chances: Array) -> None:
        self.chances[places] *= FADING
        better = chances > self.chances[places]
        self.pool[places[better]], self.chances[places[better]] = negatives[better], chances[better]

    def _varied(self, random: Random, place: int) -> tuple[np.void, Picture]:
        kept, varied = self.pool[place], self.pool[place].copy()
        varied["centre"] += random.normal(0, 0.07, 3)
        varied["top"] = turn(unit(kept["centre"].astype(float)) * random.normal(0, 0.2)) @ kept["top"]
        varied["size"] = np.clip(kept["size"] * np.exp(random.normal(0, 0.08)), 0.55, 1.22)
        picture = picture_of(self._scenes[kept["scene"]], tuple(kept["margins"]))
        return varied if _shows_nobody(varied, picture) else kept, picture

    def _fresh(self, random: Random) -> tuple[np.void, Picture]:
        """A false alarm; or a crop beside somebody, upside down, or on somebody who is hidden."""
        while True:
            negative, kind = self._alarms[random.integers(len(self._alarms))].copy(), random.random()
            picture = picture_of(self._scenes[negative["scene"]], tuple(negative["margins"]))
            centre, top, size = negative["centre"] + random.normal(0, 0.08, 3), negative["top"], negative["size"]
            if kind < 0.3 and len(picture.people):
                number = int(random.integers(len(picture.people)))
                centre, top, size = picture.anchors[number], picture.top(number), picture.people["size"][number]
                if kind < 0.11:
                    centre = centre + random.normal(0, 0.15, 3)
                elif picture.exposures[number] > HIDDEN_SHARE:
                    centre = centre + random.normal(0, (0.4, 0.3, 0.5))
            if kind < 0.11 or kind > 0.78:
                top = turn(unit(centre) * random.normal(np.pi, 0.5 if kind < 0.11 else 1.3)) @ top
            negative["centre"], negative["top"], negative["size"] = centre, top, size * np.exp(random.normal(0, 0.12))
            if _shows_nobody(negative, picture):
                return negative, picture


def _shows_nobody(negative: np.void, picture: Picture) -> bool:
    """Also if it shows somebody clearly upside down."""
    centre, ray = negative["centre"], unit(negative["centre"])
    near = np.linalg.norm(picture.anchors - centre, axis=1) < APART_M
    for top in map(picture.top, np.flatnonzero(near & (picture.exposures > HIDDEN_SHARE)).tolist()):
        if (top - ray * (top @ ray)) @ unit(negative["top"]) > -0.4:
            return False
    return bool(centre[2] > 0.25)


def _alarms(proposals: ProposalNet, scenes: list[np.void]) -> Array:
    random, alarms = np.random.default_rng(0), []
    for index, scene in enumerate(scenes):
        margins = cut_through(random, scene) if random.random() < CUT_SHARE else UNCUT
        rows = false_alarms(proposals, picture_of(scene, margins), ALARMS)
        alarms += [(index, margins, row[:3], row[3:6], row[6]) for row in rows]
    return np.array(alarms, NEGATIVE)
