"""Where a recording's folder keeps its colour, depth and calibration, by our names and those of other programs."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

from msbp_ros.core.errors import InputError
from msbp_ros.formats.calibration import Size, load_calibration
from msbp_ros.formats.calibration_dialects import COLOUR, NOT_COLOUR
from msbp_ros.formats.numpy_files import SUFFIXES as NUMPY_SUFFIXES
from msbp_ros.formats.text import naming
from msbp_ros.sources.arrays import StackStream
from msbp_ros.sources.images import (
    DEPTH_FORMS,
    DEPTH_SUFFIXES,
    IMAGE_SUFFIXES,
    ImageStream,
    depths_among,
    files_in,
    images_in,
)
from msbp_ros.sources.matching import Stream
from msbp_ros.sources.video import VIDEO_SUFFIXES, VideoStream

Entries = dict[str, Path]
Say = Callable[[str], None]

# Our name first, then OTB's, MOT's, VOT's, the usual one for stereo, and EuRoC's.
NAMES = {"image": ("rgb", "img", "img1", "color", "left", "cam0"), "right": ("right", "cam1")}
_PLURAL = r"(s|[-_ ]?(images?|imgs?|frames?|maps?|data|raw|npy|png|jpg|exr))?"
_COLOUR_NAME = re.compile(rf"(rgb|colou?r|image|img|frame|left){_PLURAL}")
_DEPTH_NAME = re.compile(rf"((aligned|transformed|raw)[-_ ]?)?depth([-_ ]?(aligned|registered|to_colou?r))?{_PLURAL}")
_UNREAD = {
    "image": (_COLOUR_NAME, "keep the colour in a folder named rgb, as PNG or JPEG files"),
    "depth": (re.compile(".*depth.*"), f"keep the depth in a folder named depth, as {DEPTH_FORMS}"),
}
_CALIBRATION_NAME = re.compile(r"intrinsic|calib|camera|^cam[._]|^k\.|^transforms\.json|^metadata$|metadata\.csv")
_NO_LENS = re.compile("extrinsic|pose|traj|time|stamp")
_CALIBRATION_SUFFIXES = ("", ".json", ".yaml", ".yml", ".xml", ".txt", ".csv", *NUMPY_SUFFIXES)
# Some programs save a calibration with every frame.
MOST_CALIBRATIONS_TRIED = 8


def entries_of(path: Path) -> Entries:
    """A folder's files and folders, by their names in lower case."""
    with naming(path):
        return {entry.name.lower(): entry for entry in sorted(path.iterdir())} if path.is_dir() else {}


def stream_at(path: Path, rate_hz: float | None) -> Stream:
    """A video, an image or a folder of images."""
    is_images = path.is_dir() or path.suffix.lower() in IMAGE_SUFFIXES
    return ImageStream(_data_in(path), rate_hz) if is_images else VideoStream(path, rate_hz)


def streams_in(path: Path, entries: Entries, rate_hz: float | None, say: Say) -> dict[str, Stream]:
    """The streams of a clip or any other recording, by role."""
    if path.suffix.lower() == ".npy" and path.is_file():
        return {"depth": StackStream(path, rate_hz)}
    found = {role: _pictures_among(entries, stems) for role, stems in NAMES.items()}
    loose = images_in(path) if entries else []
    if not (found["image"] or loose):
        # Folders only: a video under such a name may be the overlay of an earlier run.
        folders = {name: entry for name, entry in entries.items() if _COLOUR_NAME.fullmatch(name)}
        found["image"] = _pictures_among(folders, list(folders))
    streams = {role: stream_at(each, rate_hz) for role, each in found.items() if each}
    if depth := _depth_among(entries, rate_hz):
        beside = not streams and loose and ("depth" not in entries or len(loose) == depth.length)
        streams |= ({"image": stream_at(path, rate_hz)} if beside else {}) | {"depth": depth}
    elif not found["right"]:
        # Replica's one folder is named results.
        streams = _mixed(found["image"] or (path if loose else entries.get("results", path)), rate_hz) or streams
    for role, (pattern, advice) in _UNREAD.items():
        unread = [each for each in entries.values() if pattern.fullmatch(_stem(each)) and _may_hold_pictures(each)]
        if unread and role not in streams and (streams or role == "depth"):
            say(f"{unread[0].name} is not read: {advice}")
    return streams or {"image": stream_at(path, rate_hz)}


def calibration_in(entries: Entries, size: Callable[[], Size], coloured: bool, say: Say) -> Path | None:
    """The file that has the lens of pictures of that `size`, under whatever name another program gave it."""
    named = [entry for name, entry in entries.items() if _CALIBRATION_NAME.search(name)]
    files = [file for entry in named for file in (entries_of(entry).values() if entry.is_dir() else [entry])]
    files = [f for f in files if f.suffix.lower() in _CALIBRATION_SUFFIXES and not _NO_LENS.search(f.name.lower())]
    # Another camera's lens is no stand-in for one that cannot be read.
    files = [f for f in files if bool(NOT_COLOUR.search(f.name.lower())) != coloured and f.is_file()] or files
    files.sort(key=lambda file: (not COLOUR.search(file.name.lower()), "intrinsic" not in file.name.lower()))
    faults = []
    for file in [*filter(Path.is_file, files)][:MOST_CALIBRATIONS_TRIED]:
        try:
            camera = load_calibration(file, wanted := size(), stereo=False)[0]
        except InputError as error:
            faults.append(str(error))
            continue
        if (camera.width, camera.height) == wanted:
            return file
        faults.append("{} is for {}x{} but the images are {}x{}".format(file, camera.width, camera.height, *wanted))
    if faults:
        say(f"no calibration is used, since {faults[0]}")
    return None


def _stem(entry: Path) -> str:
    return entry.name.lower() if entry.is_dir() else entry.stem.lower()


def _data_in(folder: Path) -> Path:
    return folder / "data" if (folder / "data").is_dir() and not images_in(folder) else folder


def _may_hold_pictures(entry: Path) -> bool:
    return entry.is_dir() or entry.suffix.lower() in (*VIDEO_SUFFIXES, *NUMPY_SUFFIXES, ".raw", ".bin", ".h5")


def _pictures_among(entries: Entries, stems: Sequence[str]) -> Path | None:
    found = (entries[stem + end] for stem in stems for end in (*VIDEO_SUFFIXES, "") if stem + end in entries)
    return next((path for path in found if path.suffix or (path.is_dir() and images_in(_data_in(path)))), None)


def _depth_among(entries: Entries, rate_hz: float | None) -> Stream | None:
    if "depth" in entries:
        return ImageStream(_data_in(entries["depth"]), rate_hz, depth=True)
    named = [entry for entry in entries.values() if _DEPTH_NAME.fullmatch(_stem(entry)) and _may_hold_pictures(entry)]
    for entry in sorted(named, key=lambda each: not re.search("aligned|registered|transformed|to_", _stem(each))):
        # Under such names there are previews too, which must not keep the colour from playing.
        with suppress(InputError, StopIteration):
            if entry.is_dir():
                stream: Stream = ImageStream(_data_in(entry), rate_hz, depth=True)
            elif entry.suffix.lower() == ".npy":
                stream = StackStream(entry, rate_hz)
            elif _stem(entry) == "depth":
                stream = VideoStream(entry, rate_hz)
            else:
                continue
            if next(iter(stream)).pixels.itemsize > 1:
                return stream
    return None


def _mixed(folder: Path, rate_hz: float | None) -> dict[str, Stream]:
    """The streams of a folder whose files say in their names that they are depth, or are arrays."""
    files = files_in(folder, DEPTH_SUFFIXES) if folder.is_dir() else []
    files = [file for file in files if file.suffix.lower() in IMAGE_SUFFIXES or re.search(r"\d", file.stem)]
    depths = [file for file in files if "depth" in file.name.lower()]
    others = [file for file in files if file.suffix.lower() in IMAGE_SUFFIXES and "depth" not in file.name.lower()]
    colours = [file for file in others if COLOUR.search(file.name.lower())] or others
    if not colours:
        arrays = [file for file in depths or files if file.suffix.lower() not in IMAGE_SUFFIXES]
        return {"depth": ImageStream(folder, rate_hz, True, depths_among(arrays))} if arrays else {}
    if not depths:
        return {}
    return {
        "image": ImageStream(folder / "colour", rate_hz, False, colours),
        "depth": ImageStream(folder / "depth", rate_hz, True, depths_among(depths)),
    }
