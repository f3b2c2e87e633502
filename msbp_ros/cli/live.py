"""`msbp live`: the camera, tracker and visualization nodes as three processes, without `ros2 launch`."""

import argparse
import os
from importlib.util import find_spec
from pathlib import Path

from msbp_ros.cli import options
from msbp_ros.cli.main import BAD_INPUT, BROKEN_INSTALL, INTERRUPTED
from msbp_ros.core.errors import InputError

# Where the demo's overlay goes when there is no screen to show it on.
DEMO_VIDEO = Path("out/demo.mp4")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_source_options(parser)
    options.add_tracker_options(parser)
    options.add_output_options(parser)
    parser.add_argument("--follow-by", choices=("nearest", "raised_hand"), help="whom to choose (default: the nearest)")
    add = parser.add_argument_group("playback of a recording").add_argument
    add("--speed", type=float, metavar="FACTOR", help="1 is real time")
    add("--loop", action="store_true", help="play it again and again, until Ctrl-C")
    add("--lockstep", action="store_true", help="slow it down wherever the tracker would skip a frame")


def run(args: argparse.Namespace) -> int:
    if find_spec("rclpy") is None:
        raise InputError("there is no ROS here: source one, install the extra `ros`, or use `msbp track`")
    from msbp_ros.demo import demo_scene
    from msbp_ros.ros.display.window import has_screen
    from msbp_ros.ros.launching.live import run_live

    if options.is_for_rerun(args.out):
        raise InputError(f"the nodes write only CSV: use `msbp track` for {args.out}, or end its name with .csv")
    options.refuse_overwriting_inputs(args)
    model, screen = _checked_model(args), has_screen()
    scene = demo_scene(model) if args.source == "demo" else None
    video = args.video or (DEMO_VIDEO if scene and not screen else None)
    arguments = _pipeline_arguments(args) | {"model": model, "window": screen, "video": video, "visualize": True}
    for path in filter(None, (args.out, video)):
        _check_writable(path.expanduser())
    code, tracked = run_live(
        {name: "" if value is None else str(value) for name, value in arguments.items()},
        lambda index: scene.truth(index % scene.length) if scene else None,
    )
    written = [str(path) for path in (args.out, video) if path and path.is_file()]
    if written and tracked and code not in (BROKEN_INSTALL, BAD_INPUT):
        print(f"wrote {' and '.join(written)}")
    # Ctrl-C is the ordinary end of a camera or a loop, but leaves a recording unfinished.
    recorded = scene or Path(args.source).is_file() or Path(args.source).is_dir()
    return 0 if code == INTERRUPTED and (args.loop or not recorded) else code


def _checked_model(args: argparse.Namespace) -> str:
    """Refuses bad settings and targets here, once, before any process starts."""
    from msbp_ros.api import create_tracker
    from msbp_ros.world.choice import BY_CALL, NO_GESTURES

    model, config = options.chosen_config(args)
    if args.follow_by == BY_CALL and model != "body":
        raise InputError(NO_GESTURES)
    create_tracker(model, options.chosen_targets(args), config=config)
    return model


def _check_writable(path: Path) -> None:
    """The nodes open their files at the first frame, and carry on if they cannot."""
    nearest = next(each for each in (path, *path.absolute().parents) if os.path.exists(each))
    if nearest.is_dir() == (nearest == path) or not os.access(nearest, os.W_OK):
        raise InputError(f"{path} cannot be written: name a file in a folder that you may write to")


def _pipeline_arguments(args: argparse.Namespace) -> dict[str, object]:
    from msbp_ros.formats.targets import targets_as_yaml, targets_from_boxes

    same = ("source", "calibration", "right", "right_calibration", "side_by_side", "rate", "speed", "loop")
    return {name: getattr(args, name) for name in (*same, "lockstep", "solver", "config", "out")} | {
        "size": args.size and "{}x{}".format(*args.size),
        "topics": ",".join(args.topic),
        "set": ",".join([*args.set, *([f"follow_by={args.follow_by}"] if args.follow_by else [])]),
        "targets": targets_as_yaml(targets_from_boxes(args.box)) if args.box else args.targets,
    }
