"""Which files of a clip's folders belong to one frame, where their names tell and some are missing."""

from collections.abc import Sequence

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.errors import InputError
from msbp_ros.intake.pairing import MAX_TOLERANCE_S, TOLERANCE_PERIODS
from msbp_ros.sources.arrays import StackStream
from msbp_ros.sources.images import ImageStream
from msbp_ros.sources.video import VideoStream

Stream = ImageStream | VideoStream | StackStream


def match(streams: Sequence[Stream], stamp_count: int | None) -> None:
    """Give the files of one frame the same place. `stamp_count` is that of the clip's times.txt, if it has one."""
    folders = [each for each in streams if isinstance(each, ImageStream)]
    if len(folders) == len(streams) and all(each.stamps for each in folders):
        for other in folders[1:]:
            _match_by_stamp(folders[0], other)
    elif numbers := [each.numbers for each in folders if each.numbers]:
        counts = [each.length for each in streams if not isinstance(each, ImageStream)] + [stamp_count]
        if len(numbers) == len(folders) and (places := _places(numbers, next(filter(None, counts), None))):
            for folder, own in zip(folders, numbers, strict=True):
                folder.places = [places[number] for number in own]


def _match_by_stamp(lead: ImageStream, other: ImageStream) -> None:
    """Two files go together if each is the other's nearest, and near enough."""
    ours, theirs = np.array(lead.stamps), np.array(other.stamps)
    periods_s = [np.median(np.diff(each)) for each in (ours, theirs) if len(each) > 1]
    tolerance_s = min([MAX_TOLERANCE_S, *(TOLERANCE_PERIODS * period for period in periods_s)])
    partners = _nearest(ours, theirs)
    mutual = _nearest(theirs, ours)[partners] == np.arange(len(theirs))
    paired = mutual & (np.abs(ours[partners] - theirs) <= tolerance_s)
    if not paired.any():
        raise InputError(
            f"the stamps in {lead.path} and {other.path} never agree, and start {abs(theirs[0] - ours[0]):.3f} s "
            "apart: name the images by one clock, or number them"
        )
    other.places = [int(place) if good else None for place, good in zip(partners, paired, strict=True)]


def _nearest(stamps: Array, wanted: Array) -> Array:
    return np.asarray(np.searchsorted((stamps[1:] + stamps[:-1]) / 2, wanted))


def _places(numbers: list[list[int]], count: int | None) -> dict[int, int]:
    """The place of each frame number, or nothing to go by order. `count` is the number of frames, if known."""
    every = sorted(set().union(*numbers))
    shared = set(numbers[0]).intersection(*numbers)
    if count and len(every) < count:
        # Files are missing beside a video or times.txt, which is whole.
        first = min(every[0], 1) if every[-1] <= count else every[0]
        return {number: number - first for number in every} if every[-1] - first < count else {}
    # Folders that count from different numbers, as from 0 and from 1, and lack nothing.
    shifted = len({tuple(np.subtract(own, own[0])) for own in numbers}) == 1
    if shifted or 2 * len(shared) < min(map(len, numbers)):
        return {}
    return {number: place for place, number in enumerate(every)}
