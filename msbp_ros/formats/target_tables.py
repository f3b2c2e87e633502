"""Targets from tables: a spreadsheet's CSV, and the ground truth of OTB, VOT and MOT."""

import csv
import math
import re
from collections.abc import Iterable, Iterator
from difflib import get_close_matches
from itertools import chain, islice
from typing import NamedTuple

from msbp_ros.core.errors import InputError, unknown
from msbp_ros.core.limits import MAX_TARGETS
from msbp_ros.formats.text import number, plain_key
from msbp_ros.trackers.targets import Targets

_SYNONYMS = {
    "name": ("name", "label", "joint", "target", "id"),
    "frame": ("frame",),
    "x": ("x", "left", "xmin", "x_min", "x1", "bb_left"),
    "y": ("y", "top", "ymin", "y_min", "y1", "bb_top"),
    "u": ("u", "cx"),
    "v": ("v", "cy"),
    "width": ("width", "w", "bb_width"),
    "height": ("height", "h", "bb_height"),
    "right": ("right", "xmax", "x_max", "x2"),
    "bottom": ("bottom", "ymax", "y_max", "y2"),
}
_DELIMITERS = "\t;|,"
MOST_TITLE_ROWS = 100
# The delimiter is told from this many lines.
SAMPLE_LINES = 1000
# A spreadsheet may pad each line to its 16,384 columns.
LONGEST_LINE, MOST_CELLS = 2**15, 50 * MAX_TARGETS
# Excel may name its separator in a first line, and other programs write comments.
_NO_ROW = re.compile(r'\s*#( |$)|"?sep=')
# OTB and MOT count pixels from 1, as MATLAB does.
_FIRST_PIXEL = 1.0


class _Row(NamedTuple):
    line: int
    cells: list[str]
    decimal_comma: bool  # whether a comma may be one
    commas_seen: bool = False  # whether the table has one, so that a point may mark thousands

    def number(self, column: int) -> float:
        cell = self.cells[column] if column < len(self.cells) else ""
        what = f"column {column + 1} of line {self.line}"
        if self.decimal_comma and re.fullmatch(r"[-+]?[1-9],\d{3}", cell):
            raise InputError(f"{what} is '{cell}', where the comma may mark thousands: write it with a point")
        if self.commas_seen and re.fullmatch(r"[-+]?[1-9]\.\d{3}", cell):
            raise InputError(f"{what} is '{cell}', where the point may mark thousands: write it without")
        return number(cell.replace(",", ".") if self.decimal_comma else cell, what)


def add_target(targets: dict[str, list[float]], name: object, values: list[float]) -> None:
    """Add one target, whose name must be new."""
    if not isinstance(name, str) or not name.strip():
        raise InputError(f"a target's name is {name!r}: give it a word")
    if name.strip() in targets:
        raise InputError(f"two targets are named '{name.strip()}': give each its own name")
    targets[name.strip()] = values


def targets_from_table(text: str) -> Targets:
    """The targets of the first frame in a table, with or without a header."""
    rest = _rows(text)
    if not (head := list(islice(rest, MOST_TITLE_ROWS))):
        return Targets()
    for index, row in enumerate(head):
        if len(columns := _columns(row.cells)) >= 2:
            rows = (each for each in chain(head[index + 1 :], rest) if each.cells != row.cells)
            return _from_columns(columns, row, rows)
    if not _is_number(head[0].cells[0]) and len(head[0].cells) != 4:
        return _from_named_rows(head[0], chain(head, rest))
    return _from_ground_truth(head[0], chain(head, rest))


def _rows(text: str) -> Iterator[_Row]:
    """One at a time, since only the first frame's are kept."""
    filled = list(islice(filter(None, map(str.strip, _lines(text))), SAMPLE_LINES))
    delimiter = next((d for d in _DELIMITERS if 2 * sum(d in line for line in filled) > len(filled)), " ")
    commas_seen = delimiter != "," and "," in text and re.search(r",(?<=\d,)\d", text) is not None
    lines = (line.replace("\t", " ") for line in _lines(text)) if delimiter == " " else _lines(text)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        for padded in reader:
            cells = [cell.strip() for cell in padded]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield _Row(reader.line_num, cells, delimiter != ",", commas_seen)
    except csv.Error as error:
        raise InputError(f"line {reader.line_num} is not CSV ({error}): check its quotes") from None


def _lines(text: str) -> Iterator[str]:
    for count, line in enumerate(re.finditer(r".*\n|.+", text), 1):
        if line.end() - line.start() > LONGEST_LINE:
            raise InputError(f"line {count} has over {LONGEST_LINE} characters: check that it is the right file")
        yield "\n" if _NO_ROW.match(line[0]) else line[0]


def _first_frame(rows: Iterable[_Row], frame_column: int | None = None) -> list[_Row]:
    """The rows with the least number in that column, or all where there is none."""
    first, kept, cells = math.inf, list[_Row](), 0
    for row in rows:
        frame = 0 if frame_column is None else row.number(frame_column)
        if frame < first:
            first, kept, cells = frame, [], 0
        if frame == first:
            kept.append(row)
            if (cells := cells + len(row.cells)) > MOST_CELLS or len(kept) > MAX_TARGETS:
                raise InputError(f"line {row.line} makes too many targets or cells: use at most {MAX_TARGETS} targets")
    return kept


def _heading(cell: str) -> str:
    return plain_key(re.sub(r"(?i)[(\[_ ](px|pixels?)[)\]]?$", "", cell))


def _columns(header: list[str]) -> dict[str, int]:
    headings = [_heading(cell) if cell[:1].isalpha() else "" for cell in header]
    found = {
        meaning: [headings.index(word) for word in words if word in headings] for meaning, words in _SYNONYMS.items()
    }
    return {meaning: indices[0] for meaning, indices in found.items() if indices}


def _from_columns(columns: dict[str, int], header: _Row, rows: Iterable[_Row]) -> Targets:
    headings = [_heading(cell) for cell in header.cells]
    if repeated := [headings[column] for column in columns.values() if headings.count(headings[column]) > 1]:
        raise InputError(f"the column '{repeated[0]}' is there twice: keep one")
    # Other columns are the user's own, unless one nearly spells a column that is not there.
    absent = [meaning for meaning in ("name", "frame", "width", "height") if meaning not in columns]
    for column, heading in enumerate(headings):
        if column not in columns.values() and get_close_matches(heading, absent, cutoff=0.75):
            raise unknown("column", heading, absent)
    centred = "u" in columns or "v" in columns
    place = ("u", "v") if centred else ("x", "y")
    extent = next((pair for pair in (("width", "height"), ("right", "bottom")) if columns.keys() & pair), ())
    if missing := [meaning for meaning in (*place, *extent) if meaning not in columns]:
        raise InputError(f"the table has no column '{missing[0]}': add it")
    rows = _first_frame(rows, columns.get("frame"))
    # Our own track files have empty size columns for joints.
    if extent and not any("".join(row.cells[columns[extent[0]] :][:1]) for row in rows):
        extent = ()
    found: dict[str, list[float]] = {}
    for index, row in enumerate(rows, 1):
        if len(row.cells) > len(header.cells):
            raise InputError(f"line {row.line} has more cells than the header: write decimals with a point")
        x, y, *size = (row.number(columns[meaning]) for meaning in (*place, *extent))
        if extent == ("right", "bottom"):
            size = [size[0] - x, size[1] - y]
        if centred and size:
            x, y = x - (size[0] - 1) / 2, y - (size[1] - 1) / 2
        name = "".join(row.cells[columns["name"] :][:1]) if "name" in columns else ""
        if name.lower() in ("total", "sum"):
            raise InputError(f"line {row.line} looks like a total, not a target: remove or rename it")
        add_target(found, name or f"target{index}", [x, y, *size])
    return Targets(boxes=found) if extent else Targets(joints=found)


def _from_named_rows(top: _Row, rows: Iterable[_Row]) -> Targets:
    if len(top.cells) not in (3, 5) or not _is_number(top.cells[1]):
        raise InputError(f"line {top.line} is no known header: name the columns name, x, y, width, height")
    found: dict[str, list[float]] = {}
    for row in _first_frame(rows):
        add_target(found, row.cells[0], [row.number(column) for column in range(1, len(row.cells))])
    return Targets(boxes=found) if len(top.cells) == 5 else Targets(joints=found)


def _from_ground_truth(top: _Row, rows: Iterable[_Row]) -> Targets:
    first = [top.number(column) for column in range(len(top.cells))]
    if len(first) == 4:
        return Targets(boxes={"target": (first[0] - _FIRST_PIXEL, first[1] - _FIRST_PIXEL, *first[2:])})
    # Eight columns are a VOT polygon, unless they hold MOT's frame, id and confidence.
    if len(first) == 8 and not (first[0].is_integer() and first[1].is_integer() and abs(first[6]) <= 1):
        xs, ys = first[0::2], first[1::2]
        return Targets(boxes={"target": (min(xs), min(ys), max(xs) - min(xs), max(ys) - min(ys))})
    if not 6 <= len(first) <= 10:
        raise InputError(f"line {top.line} is not OTB, VOT or MOT ground truth: add a header that names the columns")
    boxes: dict[str, list[float]] = {}
    for row in _first_frame(rows, 0):
        # In MOT's seventh column, 0 marks an entry to ignore.
        if len(row.cells) < 7 or row.number(6) != 0:
            identity, x, y, width, height = map(row.number, range(1, 6))
            name = f"{identity:.0f}" if identity >= 0 else f"target{len(boxes) + 1}"
            add_target(boxes, name, [x - _FIRST_PIXEL, y - _FIRST_PIXEL, width, height])
    return Targets(boxes=boxes)


def _is_number(cell: str) -> bool:
    return re.fullmatch(r"[-+\u2212]?[\d.,]+([eE][-+]?\d+)?", cell) is not None
