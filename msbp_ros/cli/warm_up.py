"""`msbp warm-up`: compiles the kernels ahead of time, for an image or a read-only install."""

import argparse
import logging
import multiprocessing
import os
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import TYPE_CHECKING

from msbp_ros.core.cache import cache_candidates, cache_folder, portable_cpu
from msbp_ros.core.errors import InputError, unknown
from msbp_ros.core.signals import on_stop_signals
from msbp_ros.trackers.registry import MODELS

if TYPE_CHECKING:
    from msbp_ros.formats.config import Config


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("models", nargs="*", type=str.lower, metavar="MODEL", help=f"{', '.join(MODELS)} (default: all)")
    add("--solver", type=str.lower, help="the solver that will be used, if not the model's default")
    add("--config", metavar="FILE", help="the settings that will be used, or a preset")
    add("--fetch", action="store_true", help="also fetch MediaPipe's pose model, for a robot with no network")
    add("--portable", action="store_true", help="compile for other processors too: any with AVX2, or any 64-bit ARM")


def run(args: argparse.Namespace) -> int:
    from msbp_ros.formats.config import load_config

    config = load_config(args.config)
    if wrong := [model for model in args.models if model not in MODELS]:
        raise unknown("model", wrong[0], MODELS)
    if args.solver and not (args.models or config.model):
        raise InputError("--solver belongs to a model: name the model too")
    # The fallback, in /tmp, is gone after a boot.
    if (folder := cache_folder()) in (None, cache_candidates()[-1]) or (
        os.environ.get("MSBP_CACHE") and folder != cache_candidates()[0]
    ):
        raise InputError(
            f"{cache_candidates()[0]} cannot be written, or is not private: set MSBP_CACHE to a folder of your own"
        )
    if args.portable and not portable_cpu():
        raise InputError("--portable is for x86_64 and aarch64: leave it out, and warm up on the robot itself")
    if args.fetch:
        from msbp_ros.proposals.pose_models import fetch_models

        print(f"MediaPipe's pose model (Apache License 2.0) is in {fetch_models()}")
    models = args.models or ([config.model] if config.model else MODELS)
    jobs = {model: partial(_tracker, model, args.solver, config) for model in models}
    for name, job in {**jobs, "cameras and fusion": partial(_around_trackers)}.items():
        started_s = time.monotonic()
        count = _in_a_process(partial(_count_compiled, job, args.portable))
        print(f"{name}: {f'compiled {count} kernels in {time.monotonic() - started_s:.0f} s' if count else 'ready'}")
    print(f"the kernels are in {folder}")
    return 0


def _in_a_process(work: Callable[[], int]) -> int:
    """Since numba keeps all that it has compiled in memory. A stop signal ends that process at once."""
    others = set(multiprocessing.active_children())

    def interrupt(_: int) -> None:
        for child in set(multiprocessing.active_children()) - others:
            child.kill()
        raise KeyboardInterrupt

    with on_stop_signals(interrupt), ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(work).result()


def _count_compiled(job: Callable[[], None], portable: bool) -> int:
    from msbp_ros.core.progress import progress

    logging.basicConfig(format="msbp: %(message)s")
    if portable:  # numba reads these as it loads
        os.environ.update(NUMBA_CPU_NAME=portable_cpu(), NUMBA_CPU_FEATURES="")
    from msbp_ros.core import jit, kernel_store

    if portable and not jit.LEAN:
        raise InputError(
            "with this numba, kernels are for one processor: leave out --portable, and warm up on the robot"
        )
    job()
    if kernel_store.failures:
        raise InputError(f"{kernel_store.failures[0]}: free some space, or set MSBP_CACHE to another folder")
    return progress.count


def _tracker(model: str, solver: str | None, config: "Config") -> None:
    from msbp_ros.api import create_tracker

    create_tracker(model, solver=solver, config=config).warm_up()


def _around_trackers() -> None:
    from msbp_ros.intake import compression
    from msbp_ros.vision import registration
    from msbp_ros.world.fusion import fusion

    for module in (compression, registration, fusion):
        module.warm_up()
