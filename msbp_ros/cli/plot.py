"""`msbp plot`: the paths, states and uncertainty in a track file."""

import argparse
from pathlib import Path

from msbp_ros.core.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("tracks", type=Path, metavar="TRACKS", help="a track file that `msbp track` wrote")
    add("--out", type=Path, metavar="FILE", help="the .png, .svg or .pdf to write (default: TRACKS, ending in .png)")
    add(
        "--part",
        action="append",
        default=[],
        metavar="NAME",
        help="draw only this part, or those that match a pattern such as '*_hand'; may be repeated",
    )


def run(args: argparse.Namespace) -> int:
    from msbp_ros.display.plotting import plot_tracks, save_figure, select_parts
    from msbp_ros.formats.overwriting import refuse_overwriting
    from msbp_ros.formats.tracks import read_tracks

    rows = read_tracks(args.tracks)
    if not rows:
        raise InputError(f"{args.tracks} has no rows, so nothing was tracked: check the targets with --video")
    out = (args.out or args.tracks.with_suffix(".png")).expanduser()
    refuse_overwriting([out], [args.tracks])
    save_figure(plot_tracks(select_parts(rows, args.part), args.tracks.name), out)
    print(f"wrote {out}")
    return 0
