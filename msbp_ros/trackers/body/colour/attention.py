"""Spends MediaPipe's two networks where the belief is weakest. Times are the frames', so a file's result is fixed."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.proposals.blazepose import HOPELESS_HEAT, BlazePose, Crop, crop_around, upright
from msbp_ros.proposals.history import History
from msbp_ros.trackers.body.anatomy import HEAD, NODES
from msbp_ros.trackers.body.colour.motion import Motion
from msbp_ros.trackers.body.colour.sighting import Seen, Sighting, Wish, from_reading
from msbp_ros.trackers.body.colour.tiles import Tiles

# Runs of either network. Somebody alone is read this often, and each other person adds so many readings a second.
READ_PERIOD_S, FURTHER_READS_HZ, MOST_READS_HZ = 0.22, 4.7, 30.0
# A search gets so many a second: with nobody in view, beside one person, and more for each other. It may save them up.
ALONE_HZ, BESIDE_HZ, FURTHER_HZ, MOST_SAVED = 9.0, 3.0, 2.5, 24.0
LEAST_IN_FRAME, MOST_HZ = 3, 90.0  # what bounds a frame's work
LEAST_FOUND, LEAST_LOGIT, GOOD_LOGIT = 0.3, -0.5, 2.5  # a reading under the last is tried in another crop too
# So much of a search goes to reading what moves. After so many tries in vain it is half of that, and at last this part.
GUESS_SHARE, PATIENT_GUESSES, SLOWEST_GUESS = 0.35, 3, 3
LEAST_INSIDE = 3  # nodes of somebody who is worth a reading


@dataclass
class Reader:
    """How one person is read. They are due at a `need` of 1, and `crop` is centred from their head."""

    need: float = 0.0
    mirrored: bool = False
    crop: Crop | None = None
    prefers_own: bool = False


class Attention:
    def __init__(self, networks: BlazePose) -> None:
        self._networks = networks
        self.restart()

    def restart(self) -> None:
        self._tiles: Tiles | None = None
        self._readers: dict[Any, Reader] = {}
        self._saved, self._left, self._found = MOST_SAVED, 0, list[Crop]()
        self._guesses, self._unguessed, self._people = 0, 0.0, 0

    def look(self, history: History, wishes: Mapping[Any, Wish], dt: float, blind: bool) -> Seen:
        image = history.now.image
        seen = Seen({key: None for key, wish in wishes.items() if not _inside(wish.pixels, image)}, [])
        wishes = {key: wish for key, wish in wishes.items() if key not in seen.asked}
        self._readers = {key: self._readers.get(key) or Reader() for key in wishes}
        further, self._left = max(len(wishes) - 1, 0), max(LEAST_IN_FRAME, round(MOST_HZ * dt))
        period_s = (1 + further) / min(1 / READ_PERIOD_S + further * FURTHER_READS_HZ, MOST_READS_HZ)
        for key, reader in self._readers.items():
            reader.need += dt * wishes[key].urgency / period_s
        for key, reader in sorted(self._readers.items(), key=lambda pair: -pair[1].need):
            if reader.need >= 1 - min(dt / period_s, 1) / 2 and self._left > 0:
                seen.asked[key] = self._follow(image, reader, wishes[key].pixels)
        rate_hz = (BESIDE_HZ + further * FURTHER_HZ if wishes else ALONE_HZ) if blind else BESIDE_HZ
        self._saved = min(self._saved + min(rate_hz, MOST_READS_HZ / 2) * dt, MOST_SAVED)
        if not self._tiles or self._tiles.shape != image.shape:
            self._tiles, self._motion, self._found = Tiles(image.shape), Motion(image.shape), []
        known = [wish.pixels for wish in wishes.values() if wish.present]
        moved = self._motion.update(history.now, known, dt)
        self._tiles.update(self._motion if moved else None, dt, rate_hz / BESIDE_HZ)
        self._guess(self._motion if moved else None, dt * rate_hz, len(known))
        return seen._replace(others=self._search(image, self._tiles, known))

    def _guess(self, motion: Motion | None, runs: float, people: int) -> None:
        """Queue a crop around something that moves. The longer that brings nobody new, the more seldom."""
        self._guesses *= people <= self._people
        self._people, self._unguessed = people, self._unguessed + runs * GUESS_SHARE
        due = self._unguessed >= min(1 + self._guesses / PATIENT_GUESSES, SLOWEST_GUESS) and self._saved > -2
        if motion and due and (bodies := motion.bodies()):
            middle, radius = bodies[self._guesses % min(len(bodies), 2)]
            self._found.append(Crop(middle, -1j * radius))
            self._guesses, self._unguessed = self._guesses + 1, 0.0

    def _follow(self, image: Array, reader: Reader, pixels: Array) -> Sighting | None:
        """One crop lies around the joints, and the other is the reader's own last one, moved with the head."""
        head, around = complex(*pixels[HEAD]), crop_around(dict(zip(NODES, pixels, strict=True)))
        own = reader.crop and reader.crop._replace(centre=reader.crop.centre + head)
        reader.need, reader.mirrored, best = min(reader.need - 1, 0.3), not reader.mirrored, None
        for crop in filter(None, (own, around) if reader.prefers_own else (around, own)):
            sighting, next_crop = self._read(image, upright(crop), reader.mirrored)
            if sighting and not (best and best.logit > sighting.logit):
                best, reader.prefers_own = sighting, crop is own
                reader.crop = next_crop._replace(centre=next_crop.centre - complex(*sighting.pixels[HEAD]))
            if best and best.logit > GOOD_LOGIT:
                break
        return best if best and best.logit > LEAST_LOGIT else None

    def _search(self, image: Array, tiles: Tiles, known: list[Array]) -> list[Sighting]:
        """What the finder found is read first, and what there is no time for waits for the next frame."""
        faces, sightings = [complex(*pixels[HEAD]) for pixels in known], []
        while (left := self._left) > 0 and (self._found or (self._saved >= 1 and tiles.due)):
            if not self._found:
                self._found = [crop for _, crop in self._networks.find(image, *tiles.take(), faces, LEAST_FOUND)]
                self._left -= 1
            else:
                sighting, crop = self._read(image, self._found.pop(0), False)
                if sighting and sighting.logit < GOOD_LOGIT and (second := self._read(image, crop, True)[0]):
                    sighting = max(sighting, second, key=lambda each: each.logit)
                if sighting and sighting.logit > LEAST_LOGIT:
                    sightings.append(sighting)
                    faces.append(complex(*sighting.pixels[HEAD]))
            self._saved -= left - self._left
        return sightings

    def _read(self, image: Array, crop: Crop, mirrored: bool) -> tuple[Sighting | None, Crop]:
        reading, self._left = self._networks.read(image, crop, mirrored), self._left - 1
        return from_reading(reading) if reading.heat > HOPELESS_HEAT else None, reading.crop


def _inside(pixels: Array, image: Array) -> bool:
    return bool(np.count_nonzero(((pixels >= 0) & (pixels < image.shape[1::-1])).all(axis=1)) >= LEAST_INSIDE)
