"""A figure of a track file: where each part went, and its state and uncertainty over time."""

import io
import re
import warnings
from collections import defaultdict
from collections.abc import Sequence
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.errors import InputError, unknown
from msbp_ros.display.drawing import MAX_LABEL_CHARACTERS
from msbp_ros.formats.text import naming, typed
from msbp_ros.formats.tracks import TrackRow
from msbp_ros.formats.writing import write_whole
from msbp_ros.trackers.result import LOST, OCCLUDED, STATES, TRACKED

try:
    from matplotlib import colormaps
    from matplotlib.collections import LineCollection
    from matplotlib.colors import ListedColormap
    from matplotlib.figure import Figure
    from matplotlib.patches import Patch
except ModuleNotFoundError:
    raise InputError("plots need matplotlib: pip install matplotlib, or apt install python3-matplotlib") from None

FORMATS = (".png", ".svg", ".pdf")
# The overlay's green, amber and red, darkened for white paper.
STATE_COLORS = ("#2fb872", "#ffb91e", "#d62f4b")
# More parts than there are colours get no names, and their uncertainty is drawn as a median and a band.
MAX_NAMED_PARTS = 20
# The strip of states has at most this many rows and columns. A cell shows the worst state that falls in it.
STRIP_SHAPE = (200, 900)


class _Series(NamedTuple):
    """One part's rows. While it is lost its values are NaN."""

    label: str
    frames: Array
    states: Array
    values: dict[str, Array]


class _Clock(NamedTuple):
    """The file's frames, and where each lies on the time axis."""

    frames: Array
    times: Array
    label: str

    def at(self, frames: Array) -> Array:
        return np.asarray(np.interp(frames, self.frames, self.times))


def select_parts(rows: list[TrackRow], patterns: Sequence[str]) -> list[TrackRow]:
    """The rows whose name is or matches one of `patterns`; all of them if there is none."""
    names, chosen = list(dict.fromkeys(row.name for row in rows)), set()
    for pattern in patterns:
        if not (found := [name for name in names if name == pattern or fnmatchcase(name, pattern)]):
            raise unknown("part", pattern, names[: 2 * MAX_NAMED_PARTS])
        chosen.update(found)
    return [row for row in rows if row.name in chosen] if patterns else rows


def plot_tracks(rows: Sequence[TrackRow], title: str) -> Figure:
    """Paths on the left, and states and sigmas on the right. Those in metres are added where there is depth."""
    clock, series = _series(rows)
    if len(series) > MAX_NAMED_PARTS and (torsos := [row for row in rows if row.name == "torso"]):
        clock, series = _series(torsos)
        title += ": each person's torso (--part chooses others)"
    in_space = any(np.isfinite(each.values["z"]).any() for each in series)
    layout = [["image", "states"], ["image", "sigma_px"]]
    if in_space:
        layout = [["image", "states"], ["above", "sigma_px"], ["above", "sigma_m"]]
    figure = Figure((14, 9 if in_space else 6.5), layout="constrained")
    figure.suptitle(_plain(title))
    panels = figure.subplot_mosaic(
        layout, gridspec_kw={"width_ratios": (4, 5), "height_ratios": (2, 1, 1) if in_space else (1, 1)}
    )
    # Strong colours first, then their pale twins.
    palette = colormaps["tab20"]([*range(0, 20, 2), *range(1, 20, 2)])
    colors = palette[np.arange(len(series)) % len(palette)]

    _paths(panels["image"], series, colors, "u", "v")
    panels["image"].set(title="Paths in the image (dotted: occluded)", xlabel="u, px", ylabel="v, px")
    panels["image"].invert_yaxis()
    _states(panels["states"], series, clock)
    _sigmas(panels["sigma_px"], series, colors, clock, "sigma_px")
    if in_space:
        _paths(panels["above"], series, colors, "x", "z")
        panels["above"].set(title="Paths from above", xlabel="x, m", ylabel="z, m")
        _sigmas(panels["sigma_m"], series, colors, clock, "sigma_m")
    for name in panels.keys() & {"sigma_px", "sigma_m"}:
        panels[name].set_xlim(panels["states"].get_xlim())
    panels[layout[-1][1]].set_xlabel(clock.label)
    if len(series) <= MAX_NAMED_PARTS:
        keys, labels = [Patch(color=color) for color in colors], [each.label for each in series]
        panels["image"].legend(keys, labels, loc="upper left", bbox_to_anchor=(1, 1), fontsize="small", frameon=False)
    return figure


def save_figure(figure: Figure, path: Path) -> None:
    if path.suffix.lower() not in FORMATS:
        raise InputError(f"cannot draw to {path}: end its name with one of {', '.join(FORMATS)}")
    with naming(path), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # a name in a script that the font lacks is still drawn
        path.parent.mkdir(parents=True, exist_ok=True)
        figure.savefig(drawn := io.BytesIO(), format=path.suffix[1:].lower(), dpi=110)
        write_whole(path, drawn.getvalue())


def _series(rows: Sequence[TrackRow]) -> tuple[_Clock, list[_Series]]:
    stamps = dict(sorted({row.frame: row.stamp for row in rows}.items()))
    frames, times = np.array(list(stamps), float), np.array(list(stamps.values()))
    advancing = bool((np.diff(times) > 0).all())  # not so with zero stamps, or a bag that looped
    parts = defaultdict(list)
    for row in rows:
        parts[row.id, row.name].append(row)
    names_repeat = len({name for _, name in parts}) < len(parts)
    series = []
    for (number, name), own in parts.items():
        columns = dict(zip(TrackRow._fields, zip(*sorted(own, key=lambda row: row.frame), strict=True), strict=True))
        states = np.array([STATES.index(state) for state in columns["state"]])
        values = {key: np.array(columns[key]) for key in ("u", "v", "x", "z", "sigma_px", "sigma_m")}
        values = {key: np.where((states != LOST) & np.isfinite(each), each, np.nan) for key, each in values.items()}
        label = _plain(name[:MAX_LABEL_CHARACTERS]) + (f" ({number})" if names_repeat else "")
        series.append(_Series(label, np.array(columns["frame"], float), states, values))
    return _Clock(frames, times - times[0], "time, s") if advancing else _Clock(frames, frames, "frame"), series


def _broken(series: _Series, points: Array) -> Array:
    """`points` with a NaN wherever frames are missing, so that no line is drawn across the gap."""
    return np.insert(points, np.flatnonzero(np.diff(series.frames) > 1) + 1, np.nan, axis=0)


def _paths(axes: Any, series: list[_Series], colors: Array, across: str, up: str) -> None:
    """Each path ends in a dot."""
    paths = [np.column_stack([each.values[across], each.values[up]]) for each in series]
    seen = [np.where(each.states[:, None] == TRACKED, path, np.nan) for each, path in zip(series, paths, strict=True)]
    width = 1.4 if len(series) <= MAX_NAMED_PARTS else 0.6
    for lines, style in ((paths, ":"), (seen, "-")):
        broken = [_broken(each, line) for each, line in zip(series, lines, strict=True)]
        axes.add_collection(LineCollection(broken, colors=colors, linestyles=style, linewidths=width))
    known = [path[np.isfinite(path).all(axis=1)] for path in paths]
    ends = np.array([path[-1] if len(path) else (np.nan, np.nan) for path in known])
    axes.scatter(*ends.T, s=14 * width**2, c=colors, zorder=3)
    axes.update_datalim(np.concatenate(known))
    axes.autoscale_view()
    axes.set_aspect("equal", "datalim")
    axes.grid(alpha=0.25)


def _states(axes: Any, series: list[_Series], clock: _Clock) -> None:
    """A row for each part, which is blank while the file has no row for it."""
    step = np.median(np.diff(clock.times) / np.diff(clock.frames)) if len(clock.frames) > 1 else 1.0
    start, end = clock.times[0], clock.times[-1] + step
    strip = np.full((min(len(series), STRIP_SHAPE[0]), STRIP_SHAPE[1]), -1)
    for row, each in enumerate(series):
        # A frame lasts until the next, but past the last of the file's frames before a gap only for one step.
        begins = clock.at(each.frames)
        following = clock.frames.take(np.searchsorted(clock.frames, each.frames + 1), mode="clip")
        ends = np.where(following == each.frames + 1, clock.at(each.frames + 1), begins + step)
        first, last = ((np.array([begins, ends]) - start) / (end - start) * (STRIP_SHAPE[1] - 1)).astype(int)
        line = strip[row * len(strip) // len(series)]
        for state in (TRACKED, OCCLUDED, LOST):
            rows = each.states == state
            opened = np.bincount(first[rows], minlength=len(line) + 1)
            closed = np.bincount(np.maximum(last, first + 1)[rows], minlength=len(line) + 1)
            line[(np.cumsum(opened - closed)[:-1] > 0) & (line < state)] = state
    shades = ListedColormap(("white", *STATE_COLORS))
    extent = (start, end, len(series) - 0.5, -0.5)
    axes.imshow(strip, shades, vmin=-1.5, vmax=LOST + 0.5, aspect="auto", interpolation="nearest", extent=extent)
    if len(series) <= MAX_NAMED_PARTS:
        axes.set_yticks(range(len(series)), [each.label for each in series], fontsize="small")
        axes.hlines(np.arange(len(series) - 1) + 0.5, start, end, "white")
    else:
        axes.set_ylabel("part")
    shares = np.bincount(np.concatenate([each.states for each in series]), minlength=len(STATES))
    labels = [f"{state} {share:.0%}" for state, share in zip(STATES, shares / shares.sum(), strict=True)]
    keys = [Patch(color=color) for color in STATE_COLORS]
    axes.legend(keys, labels, loc="lower center", bbox_to_anchor=(0.5, 1), ncol=len(STATES), frameon=False)


def _sigmas(axes: Any, series: list[_Series], colors: Array, clock: _Clock, column: str) -> None:
    if len(series) <= MAX_NAMED_PARTS:
        for each, color in zip(series, colors, strict=True):
            points = _broken(each, np.column_stack([clock.at(each.frames), each.values[column]]))
            axes.plot(*points.T, color=color, linewidth=1.2, marker="." if len(points) == 1 else "")
    else:
        spread = _percentiles(series, clock, column, (5, 50, 95, 100))
        axes.plot(clock.times, spread[1], label="median")
        axes.fill_between(clock.times, spread[0], spread[2], alpha=0.25, label="5 to 95% of parts")
        axes.plot(clock.times, spread[3], ":", color="0.4", label="largest")
        axes.legend(fontsize="small")
    # An occlusion multiplies sigma many times over, which would flatten the rest on a linear scale.
    if any((each.values[column] > 0).any() for each in series):
        axes.set_yscale("log", nonpositive="mask")
    axes.set_ylabel(column.replace("_", ", "))
    axes.grid(alpha=0.25)


def _percentiles(series: list[_Series], clock: _Clock, column: str, percents: Sequence[float]) -> Array:
    """Those of each frame's known values, a row for each percent. A table of parts by frames would be mostly empty."""
    values = np.concatenate([each.values[column] for each in series])
    frames = np.concatenate([each.frames for each in series])[np.isfinite(values)]
    values = values[np.isfinite(values)]
    order = np.lexsort((values, frames))
    starts, ends = (np.searchsorted(frames[order], clock.frames, side) for side in ("left", "right"))
    if not len(values):
        return np.full((len(percents), len(clock.frames)), np.nan)
    ranks = starts + np.outer(percents, ends - starts - 1) / 100
    return np.where(ends > starts, np.interp(ranks, np.arange(len(values)), values[order]), np.nan)


def _plain(text: str) -> str:
    """Text that matplotlib will not read as a formula, and that XML allows."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f\ufffe\uffff]", "\ufffd", typed(text)).replace("$", r"\$")
