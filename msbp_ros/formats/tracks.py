"""tracks.csv: one row per part and frame."""

import csv
import io
import logging
import math
import os
from collections.abc import Iterator
from contextlib import ExitStack
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.errors import InputError, unknown
from msbp_ros.formats.overwriting import refuse_overwriting
from msbp_ros.formats.text import FilePath, encoding_of, naming, number, plain_key
from msbp_ros.formats.writing import append_whole
from msbp_ros.trackers.result import STATES, Person, Result, State
from msbp_ros.vision.pose import rotation_of


class TrackRow(NamedTuple):
    """One row of the file. An empty cell is NaN."""

    frame: int
    stamp: float
    id: int
    name: str
    state: State
    confidence: float
    u: float
    v: float
    width: float
    height: float
    x: float
    y: float
    z: float
    sigma_px: float
    sigma_m: float


COLUMNS = TrackRow._fields
# The files of `body` go on with these. Each of a person's rows has the same values.
PERSON_COLUMNS = (
    *("person_x", "person_y", "person_z", "facing_x", "facing_y", "facing_z"),
    *("velocity_x", "velocity_y", "velocity_z", "height_m", "posture"),
    *("person_state", "existence", "gesture", "pointed_x", "pointed_y", "pointed_z", "fallen"),
)
# A name with one of these endings promises a format that is not written.
OTHER_SUFFIXES = (
    *(".bvh", ".c3d", ".trc", ".fbx", ".glb", ".gltf", ".ply", ".pcd", ".mcap", ".db3", ".bag", ".rrd"),
    *(".json", ".jsonl", ".yaml", ".yml", ".xml", ".npy", ".npz", ".mat", ".h5", ".hdf5", ".pkl", ".parquet"),
    *(".xls", ".xlsx", ".ods", ".tsv", ".mp4", ".avi", ".mkv", ".mov", ".png", ".jpg", ".gif", ".pdf", ".zip", ".gz"),
)
MOST_TITLE_LINES, LONGEST_LINE = 1000, 2**18
# From confidence on: thousandths of a pixel and hundredths of a millimetre.
_NUMBERS = "{:.3f},{:.3f},{:.3f},{:.3f},{:.3f},{:.5f},{:.5f},{:.5f},{:.4f},{:.5f}"
# A spreadsheet runs a cell that starts with one of these as a formula, unless an apostrophe comes first.
_NEEDS_APOSTROPHE = ("=", "+", "-", "@", "\t", "\r", "'")


class TrackWriter:
    """Writes each frame at once, and whole or not at all, so that the file is whole whenever the program stops.

    `frames` counts those that were written. One that could not be leaves a gap in the numbers.
    """

    def __init__(self, path: FilePath, model: str = "") -> None:
        self.path = Path(path).expanduser()
        self.frames, self._number, self._with_people = 0, 0, model == "body"
        self._file = self._open(os.O_TRUNC)
        if (suffix := self.path.suffix.lower()) in OTHER_SUFFIXES:
            logging.getLogger("msbp_ros").warning(f"{path} is written as CSV, not as {suffix}: end its name with .csv")

    def write(self, result: Result) -> None:
        """Add the next frame. After `close`, the file is opened again and goes on."""
        rows, self._number = format_rows(self._number, result, self._with_people), self._number + 1
        if self._file.closed:
            self._file = self._open()
        with naming(self.path):
            append_whole(self._file, rows.encode(errors="backslashreplace"))
        self.frames += 1

    def close(self) -> None:
        with naming(self.path):
            self._file.close()

    def __enter__(self) -> "TrackWriter":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _open(self, flags: int = 0) -> io.FileIO:
        refuse_overwriting([self.path])
        with naming(self.path), ExitStack() as stack:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            file = stack.enter_context(
                io.FileIO(self.path, "a", opener=lambda path, usual: os.open(path, usual | flags, 0o666))
            )
            if not os.fstat(file.fileno()).st_size:
                append_whole(file, f"{','.join(COLUMNS + PERSON_COLUMNS * self._with_people)}\n".encode())
            stack.pop_all()
        return file


def format_rows(frame: int, result: Result, with_people: bool = False) -> str:
    """The lines of one frame."""

    def columns(values: Array | None, width: int) -> Array:
        return np.full((len(result.names), width), np.nan) if values is None else values

    table = np.column_stack(
        [
            result.confidences,
            result.uv,
            columns(result.sizes, 2),
            columns(result.xyz, 3),
            result.sigmas_px,
            columns(result.sigmas_m, 1),
        ]
    )
    people = {person.id: _person_cells(person) for person in result.people} if with_people else {}
    unknown_person = "," * len(PERSON_COLUMNS) * with_people
    rows = zip(result.ids.tolist(), result.names, result.states.tolist(), table.tolist(), strict=True)
    return "".join(
        f"{frame},{result.stamp:.6f},{identity},{_as_text(name)},{STATES[state].value},"
        f"{_NUMBERS.format(*numbers).replace('nan', '')}{people.get(identity, unknown_person)}\n"
        for identity, name, state, numbers in rows
    )


def _person_cells(person: Person) -> str:
    numbers = [*person.position, *rotation_of(person.orientation)[:, 0], *person.velocity, person.height_m]
    pointed = [""] * 3 if person.pointed_at is None else [f"{metres:.3f}" for metres in person.pointed_at]
    cells = [*(f"{number:.3f}" for number in numbers), person.posture, person.state, f"{person.existence:.3f}"]
    return "," + ",".join([*cells, person.gesture or "", *pointed, str(int(person.fallen))])


def read_tracks(path: FilePath) -> list[TrackRow]:
    """Every row of a track file, also after a spreadsheet has saved it."""
    with naming(path), open(Path(path).expanduser(), "rb") as raw:
        try:
            return list(parse_rows(_lines(io.TextIOWrapper(raw, encoding_of(raw.peek(4)), newline=""))))
        except (UnicodeError, csv.Error):
            raise InputError("this is not a CSV file in Unicode: save it as CSV UTF-8") from None


def _lines(file: io.TextIOWrapper) -> Iterator[str]:
    while line := file.readline(LONGEST_LINE):
        if len(line) == LONGEST_LINE:
            raise InputError(f"a line has over {LONGEST_LINE} characters: use a file that `msbp track` wrote")
        yield line


def parse_rows(lines: Iterator[str]) -> Iterator[TrackRow]:
    """The rows under the header in `lines`."""
    titles = enumerate(islice(lines, MOST_TITLE_LINES), 1)
    above, header = next(((at, line) for at, line in titles if _is_header(line)), (0, ""))
    delimiter = max(",;\t", key=header.count)
    headings = [plain_key(cell.strip(' "\r\n')) for cell in header.split(delimiter)]
    if missing := [column for column in COLUMNS if column not in headings]:
        raise InputError(f"there is no column '{missing[0]}': use a file that `msbp track` wrote")
    places = [headings.index(column) for column in COLUMNS]
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    for cells in reader:
        if not "".join(cells).strip():
            continue
        if len(cells) <= max(places):
            raise InputError(f"line {reader.line_num + above} is cut short: remove it")
        yield _row([cells[place] for place in places], f"a cell of line {reader.line_num + above}")


def _is_header(line: str) -> bool:
    """A spreadsheet may have a title above it."""
    return sum(column in line.lower() for column in ("frame", "stamp", "name", "state")) >= 2 and any(
        line.count(mark) >= 2 for mark in ",;\t"
    )


def _row(cells: list[str], what: str) -> TrackRow:
    def value(cell: str) -> float:
        return number(cell.replace(",", "."), what)

    frame, stamp, identity, name, state, *rest = cells
    if (state := state.strip().lower()) not in STATES:
        raise unknown(f"state in {what.removeprefix('a cell of ')}", state, (each.value for each in STATES))
    numbers = (math.inf if cell == "inf" else value(cell) if cell.strip() else math.nan for cell in rest)
    return TrackRow(
        int(value(frame)), value(stamp), int(value(identity)), name.removeprefix("'"), State(state), *numbers
    )


def _as_text(name: str) -> str:
    name = f"'{name}" if name.startswith(_NEEDS_APOSTROPHE) else name
    return name if name.isidentifier() else '"{}"'.format(name.replace('"', '""'))
