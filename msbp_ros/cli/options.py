"""The options that several commands share, and what they mean. Heavy imports wait until they are needed."""

import argparse
import re
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from msbp_ros.core.errors import InputError
from msbp_ros.trackers.registry import MODELS

if TYPE_CHECKING:
    from msbp_ros.formats.config import Config
    from msbp_ros.sources import Source
    from msbp_ros.trackers.targets import Targets

DEFAULT_MODEL = "upper_body"


def add_source_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("source").add_argument
    add(
        "source",
        metavar="SOURCE",
        help="a camera's index, device or URL, `realsense`, a video, a folder of images, a clip, a bag, or `demo`",
    )
    add("--calibration", metavar="FILE", help="the (left) camera's calibration, from ROS, OpenCV, Kalibr or Open3D")
    add("--right", metavar="SOURCE", help="the right camera or recording of a stereo pair")
    add("--right-calibration", metavar="FILE", help="the right camera's calibration")
    add("--side-by-side", action="store_true", help="each image holds the left and the right view")
    add("--size", type=_size, metavar="WxH", help="the image size to ask of a camera")
    add(
        "--rate",
        type=float,
        metavar="HZ",
        help="the rate to ask of a camera; for video and images, it replaces the stamps",
    )
    add(
        "--topic",
        action="append",
        default=[],
        help="an image or cloud topic of a bag; repeat it for the depth or right one (default: found)",
    )


def add_tracker_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("tracker").add_argument
    add("--model", type=str.lower, help=f"{', '.join(MODELS)} (default: the config's, else {DEFAULT_MODEL})")
    add("--targets", metavar="FILE", help="targets.yaml, a CSV, or OTB or MOT ground truth (default: the source's own)")
    add(
        "--box",
        action="append",
        default=[],
        metavar="[NAME=]X,Y,W,H",
        help="a target in the first frame; may be repeated",
    )
    add("--solver", type=str.lower, help="one of the model's solvers")
    add("--config", metavar="FILE", help="a YAML file of settings, or a preset such as upper_body_paper")
    add("--set", action="append", default=[], metavar="KEY=VALUE", help="one setting; may be repeated")


def add_output_options(parser: argparse.ArgumentParser, default_out: str | None = None) -> None:
    add = parser.add_argument_group("output").add_argument
    default = f", or a .rrd for Rerun (default: {default_out})" if default_out else ""
    add("--out", type=Path, default=default_out, metavar="FILE", help=f"the track file to write{default}")
    add("--video", type=Path, metavar="FILE", help="a video of the overlay to write (.mp4 or .avi)")


def is_for_rerun(out: Path | None) -> bool:
    return out is not None and out.suffix.lower() == ".rrd"


def source_keywords(args: argparse.Namespace) -> dict[str, Any]:
    """The source options, as keywords of `open_source`."""
    names = ("calibration", "right", "right_calibration", "side_by_side", "size")
    return {name: getattr(args, name) for name in names} | {"rate_hz": args.rate, "topics": args.topic}


def chosen_config(args: argparse.Namespace) -> "tuple[str, Config]":
    """The model, and the config with `--solver` and `--set` applied."""
    from msbp_ros.formats.config import load_config

    config = load_config(args.config).overridden(args.set)
    return args.model or config.model or DEFAULT_MODEL, replace(config, solver=args.solver or config.solver)


def depth_scale_m(config: "Config") -> float:
    """That setting, which sources need too."""
    from msbp_ros.core.settings import with_values
    from msbp_ros.trackers.base import TrackerSettings

    given = {key: value for key, value in config.values.items() if key == "depth_scale_m"}
    return with_values(TrackerSettings(), given).depth_scale_m


def chosen_targets(args: argparse.Namespace, source: "Source | None" = None) -> "Targets | None":
    """Those of `--targets` or `--box`, else the source's own."""
    from msbp_ros.formats.targets import load_targets, targets_from_boxes

    if args.targets and args.box:
        raise InputError("both --targets and --box are given: use one")
    if args.box:
        return targets_from_boxes(args.box)
    return load_targets(args.targets) if args.targets else None if source is None else source.targets


def refuse_overwriting_inputs(args: argparse.Namespace) -> None:
    from msbp_ros.formats.config import files_read
    from msbp_ros.formats.overwriting import refuse_overwriting

    source = None if args.source == "demo" else args.source
    of_tracker = files_read(args.config, chosen_config(args)[1].values.get("detector"))
    inputs = (source, args.right, args.targets, args.calibration, args.right_calibration, *of_tracker)
    refuse_overwriting((args.out, args.video), inputs)


def _size(text: str) -> tuple[int, int]:
    if not (match := re.fullmatch(r"([1-9]\d*)[x,]([1-9]\d*)", text.lower())):
        raise argparse.ArgumentTypeError(f"'{text}' is not a size such as 1280x720")
    return int(match[1]), int(match[2])
