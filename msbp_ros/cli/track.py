"""`msbp track`: one source through one tracker, with no ROS."""

import argparse
import time
from contextlib import ExitStack

from msbp_ros.cli import options
from msbp_ros.cli.frame_loop import FrameLoop
from msbp_ros.core.errors import InputError
from msbp_ros.trackers.registry import MODELS_OF_PEOPLE


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_source_options(parser)
    options.add_tracker_options(parser)
    options.add_output_options(parser, default_out="tracks.csv")


def run(args: argparse.Namespace) -> int:
    from msbp_ros.api import create_tracker, open_source
    from msbp_ros.display.drawing import draw_overlay
    from msbp_ros.display.summary import Summary
    from msbp_ros.formats.tracks import TrackWriter
    from msbp_ros.formats.video_writer import VideoWriter

    if for_rerun := options.is_for_rerun(args.out):
        from msbp_ros.display.rerun_file import RerunWriter
    options.refuse_overwriting_inputs(args)
    model, config = options.chosen_config(args)
    with ExitStack() as stack:
        keywords = options.source_keywords(args)
        keywords["depth_scale_m"] = options.depth_scale_m(config)
        source = stack.enter_context(open_source(args.source, model=model, **keywords))
        targets = options.chosen_targets(args, None if model in MODELS_OF_PEOPLE else source)
        if (targets or source.targets) and not (args.model or config.model):
            raise InputError("there are targets but no model for them: give --model lattice, articulated or color")
        tracker = create_tracker(model, targets, config=config)
        tracker.live = source.live
        if not (targets or model in MODELS_OF_PEOPLE or (tracker.takes_proposals and tracker.settings.detector)):
            detector = ", or --set detector=mediapipe" if tracker.takes_proposals else ""
            raise InputError(f"the model {model} needs targets: give --targets FILE or --box X,Y,W,H{detector}")
        loop, summary = stack.enter_context(FrameLoop(source)), Summary()
        tracks: TrackWriter | RerunWriter | None = None
        video = loop.files.enter_context(VideoWriter(args.video, source.rate_hz)) if args.video else None
        tracker.warm_up_common()
        try:
            for index, frame in enumerate(loop):
                started = time.perf_counter()
                result = tracker.update(frame)
                summary.add(result, time.perf_counter() - started, source.truth(index))
                # Opened late, so that a run that cannot start leaves an earlier file alone.
                if tracks is None:
                    tracks = RerunWriter(args.out) if for_rerun else TrackWriter(args.out, model)
                    loop.files.callback(tracks.close)
                if isinstance(tracks, TrackWriter):
                    tracks.write(result)
                else:
                    tracks.write(frame, result)
                if video:
                    video.write(draw_overlay(frame, result))
        except InputError as error:
            kept = f" (the first {tracks.frames} frames are in {args.out})" if tracks and tracks.frames else ""
            raise InputError(f"{error}{kept}") from None
    if tracks:
        print(summary)
        print(f"{'stopped; ' if loop.stopped else ''}wrote {args.out}{f' and {args.video}' if video else ''}")
    return loop.exit_code
