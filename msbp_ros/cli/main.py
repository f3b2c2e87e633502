"""The `msbp` command: finds the sub-command, and turns bad input into one line."""

import argparse
import io
import logging
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from types import ModuleType
from typing import NoReturn

from msbp_ros import __version__
from msbp_ros.core.addresses import redacted
from msbp_ros.core.errors import InputError, unknown

COMMANDS = {
    "track": "track a recording or a camera, and write tracks.csv",
    "live": "run the camera, tracker and visualization nodes",
    "bench": "measure speed and accuracy beside peers, and repeat the papers' experiments",
    "record": "save a source as a clip folder",
    "plot": "draw the paths, states and uncertainty in a tracks.csv",
    "warm-up": "compile the kernels now, so that no later start has to",
    "doctor": "check this computer's set-up, and name the fixes",
}
BROKEN_INSTALL = 1
BAD_INPUT = 2
INTERRUPTED = 130


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see `{self.prog} --help`)")


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    # The decoders' own complaints would come before ours, which name the fix.
    os.environ.setdefault("OPENCV_FFMPEG_LOGLEVEL", "-8")
    os.environ.setdefault("OPENCV_LOG_LEVEL", "OFF")
    # A file's name need not be UTF-8.
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.errors == "strict":
        sys.stdout.reconfigure(errors="backslashreplace")
    logging.basicConfig(format="msbp: %(message)s")
    try:
        args = _parser(words[0] if words else "--help").parse_args(words or ["--help"])
        return int(_module(args.command).run(args))
    except InputError as error:
        print("msbp:", *redacted(str(error)).splitlines(), file=sys.stderr)
        return BAD_INPUT
    except (ImportError, AttributeError) as error:
        # numba fails to load with an AttributeError beside an old `coverage`. Any other is a bug of ours.
        if isinstance(error, AttributeError) and "module 'coverage" not in str(error):
            raise
        print(f"msbp: {str(error).strip().splitlines()[0]}: run `msbp doctor` for the fix", file=sys.stderr)
        return BROKEN_INSTALL
    except KeyboardInterrupt:
        return INTERRUPTED


def _module(command: str) -> ModuleType:
    return import_module(f"msbp_ros.cli.{command.replace('-', '_')}")


def _parser(chosen: str) -> argparse.ArgumentParser:
    if not chosen.startswith("-") and chosen not in COMMANDS:
        raise unknown("command", chosen, COMMANDS)
    parser = _Parser(prog="msbp", description="Real-time tracking of things made of linked parts.")
    parser.add_argument("--version", action="version", version=f"msbp {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        description = f"{summary[0].upper()}{summary[1:]}."
        command = commands.add_parser(name, help=summary, description=description, allow_abbrev=False)
        if name == chosen:
            _module(name).add_arguments(command)
    return parser
