"""What was written against a release still runs, and what it wrote still opens. Its nodes are in ros/."""

import runpy
import sys

import pytest
import surface
from promises import NAMES, RELEASES, run_program

from msbp_ros.formats.config import presets

STEPS = {"v0_1_0": ["models", "own_frames", "graphs", "stored_files"], "v0_2_0": ["people"]}
each_release = pytest.mark.parametrize("release", RELEASES)


@pytest.mark.parametrize(("release", "step"), [(release, step) for release in RELEASES for step in STEPS[release]])
def test_a_program_for_the_library_runs_unchanged(release, step, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", ["", step])
    runpy.run_path(str(RELEASES[release] / "library_program.py"))


@each_release
def test_a_script_of_commands_runs_unchanged(release, tmp_path):
    pytest.importorskip("matplotlib")
    run_program(tmp_path, "sh", RELEASES[release] / "commands.sh")


@each_release
def test_every_name_takes_its_old_arguments_and_needs_no_new_one(release):
    def kept(old, new):
        old_order, new_order = ([each.rstrip("=") for each in names if each[0] != "*"] for names in (old, new))
        optional = {each.strip("*=") for each in new if each[-1] == "=" or each[:2] == "**"}
        required = {each.strip("*=") for each in old if each[-1] != "="}
        was, now = ({each.strip("*=") for each in names} for names in (old, new))
        return new_order[: len(old_order)] == old_order and was <= now and now - optional <= required

    library = surface.library()
    assert not {
        name for name, old in NAMES[release]["library"].items() if name not in library or not kept(old, library[name])
    }


@each_release
def test_every_flag_solver_and_preset_is_there(release):
    flags, solvers = surface.flags(), surface.solvers()
    assert not [
        (name, flag) for name, old in NAMES[release]["flags"].items() for flag in old if flag not in flags[name]
    ]
    assert all(
        solvers[model][0] == old[0] and set(old) <= set(solvers[model])
        for model, old in NAMES[release]["solvers"].items()
    )
    assert set(NAMES[release]["others"]["presets"]) <= presets().keys()


@each_release
def test_every_setting_keeps_its_default_and_its_values(release):
    assert not surface.narrowed(NAMES[release]["settings"], surface.settings())
