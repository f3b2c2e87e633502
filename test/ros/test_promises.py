"""What was written against the nodes and launch files of a release still runs."""

import sys

import pytest
import surface
from promises import NAMES, RELEASES, run_program

from msbp_ros.ros.launching.pipeline import ARGUMENTS, USES

pytestmark = pytest.mark.parametrize("release", RELEASES)


def test_a_program_for_the_nodes_runs_unchanged(release, tmp_path):
    run_program(tmp_path, sys.executable, RELEASES[release] / "robot_program.py")


def test_every_parameter_keeps_its_default_and_its_values(release):
    assert not surface.narrowed(NAMES[release]["parameters"], surface.parameters())


def test_every_launch_file_keeps_its_arguments_and_their_defaults(release):
    assert set(NAMES[release]["others"]["launch_arguments"]) <= ARGUMENTS.keys()
    assert {use: USES.get(use) for use in NAMES[release]["launch_files"]} == NAMES[release]["launch_files"]
