"""Recordings on disk: a video, a folder of images, or a clip folder that holds several."""

from collections.abc import Iterator
from functools import cache
from pathlib import Path

from msbp_ros.core.errors import InputError
from msbp_ros.formats.calibration import Size
from msbp_ros.formats.stamps import load_stamps
from msbp_ros.formats.targets import load_targets
from msbp_ros.intake.shots import Shot
from msbp_ros.sources.base import Picture, ShotSource
from msbp_ros.sources.images import ImageStream
from msbp_ros.sources.layouts import calibration_in, entries_of, stream_at, streams_in
from msbp_ros.sources.matching import Stream, match

CALIBRATION_FILES = (("camera.yaml", "camchain.yaml"), ("right.yaml",), ("depth.yaml",))
TARGET_FILES = ("targets.yaml", "groundtruth_rect.txt")


class ClipSource(ShotSource):
    """`calibrations` are the clip's own files for its colour, right and depth cameras."""

    def __init__(self, path: Path, right: Path | None = None, *, rate_hz: float | None = None) -> None:
        super().__init__(path)
        entries = entries_of(path)
        entries = entries_of(entries["mav0"]) | entries if "mav0" in entries else entries
        self._entries, self._streams = entries, streams_in(path, entries, rate_hz, self._say)
        if right is not None:
            self._streams["right"] = stream_at(right, rate_hz)
        lead = next(iter(self._streams.values()))
        self.length, self.rate_hz, self.stereo = lead.length, lead.rate_hz, "right" in self._streams
        self.calibrations = [
            _first_of(entries, names) or _sensor_file(self._streams.get(role))
            for names, role in zip(CALIBRATION_FILES, ("image", "right", "depth"), strict=True)
        ]
        self._times_file = None if rate_hz else entries.get("times.txt")
        self._stamps = load_stamps(self._times_file) if self._times_file else None
        if self._stamps and (span_s := self._stamps[-1] - self._stamps[0]) > 0:
            self.rate_hz = float((len(self._stamps) - 1) / span_s)
        match(list(self._streams.values()), len(self._stamps) if self._stamps else None)
        self._lead_places = _ranks(lead, self._stamps)
        if file := _first_of(entries, TARGET_FILES):
            self.targets = load_targets(file)

    def other_calibration(self) -> Path | None:
        """One that another program left with the clip, and that fits it."""

        @cache
        def size() -> Size:
            height, width = next(iter(next(iter(self._streams.values())))).pixels.shape[:2]
            return width, height

        return calibration_in(self._entries, size, "image" in self._streams, self._say)

    def _shots(self) -> Iterator[Shot]:
        count = place = 0
        for pictures in self._together():
            place, stamp, _ = next(iter(pictures.values()))
            if self._stamps is not None:
                place = self._lead_places.get(place, place)
                if place >= len(self._stamps):
                    raise InputError(
                        f"{self._times_file} has only {len(self._stamps)} stamps: give one for each frame, or remove it"
                    )
                stamp = self._stamps[place]
            count += 1
            yield Shot(stamp, {role: picture.pixels for role, picture in pictures.items()})
        if self._stamps is not None and place + 1 < len(self._stamps):
            self._say(f"the clip ended after {count} frames, but its times.txt has {len(self._stamps)} stamps")

    def _together(self) -> Iterator[dict[str, Picture]]:
        """The pictures of each place that every stream has."""
        streams = {role: iter(stream) for role, stream in self._streams.items()}
        heads = {role: next(stream, None) for role, stream in streams.items()}
        count = 0
        while len(pictures := {role: head for role, head in heads.items() if head}) == len(heads):
            latest = max(picture.place for picture in pictures.values())
            behind = [role for role, picture in pictures.items() if picture.place < latest]
            if behind:
                lacking = " and ".join(self._streams[role].path.name for role in pictures if role not in behind)
                self._say(f"leaving out the frames that {lacking} has no image for")
            else:
                count += 1
                yield pictures
            heads |= {role: next(streams[role], None) for role in behind or streams}
        if pictures:
            ended = " and ".join(self._streams[role].path.name for role in heads if role not in pictures)
            self._say(f"{ended} ended after {count} frames, before the rest of the clip")


def _ranks(lead: Stream, stamps: list[float] | None) -> dict[int | None, int]:
    """Each place's line in a times.txt that lists just the files that the leading folder has."""
    if isinstance(lead, ImageStream) and stamps and len(stamps) == lead.length:
        return {place: rank for rank, place in enumerate(lead.places)}
    return {}


def _first_of(entries: dict[str, Path], names: tuple[str, ...]) -> Path | None:
    return next((entries[name] for name in names if name in entries), None)


def _sensor_file(stream: Stream | None) -> Path | None:
    """EuRoC keeps a camera's calibration beside the folder of its images."""
    return entries_of(stream.path.parent).get("sensor.yaml") if stream and stream.path.name == "data" else None
