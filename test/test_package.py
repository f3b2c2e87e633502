import os
import shutil
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

import msbp_ros
from msbp_ros import api
from msbp_ros.formats.config import presets

ROOT = Path(__file__).parents[1]


def test_the_package_exports_the_api():
    assert all(getattr(msbp_ros, name) is getattr(api, name) for name in {*api.__all__, *msbp_ros.__all__})


def test_the_manifest_has_the_version_of_the_package():
    assert ElementTree.parse(ROOT / "package.xml").findtext("version") == msbp_ros.__version__


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_the_manifest_is_valid():
    """colcon silently builds a plain Python package from one that is not."""
    warnings = []
    manifest = pytest.importorskip("catkin_pkg.package").parse_package(str(ROOT), warnings)
    manifest.evaluate_conditions({"ROS_DISTRO": "jazzy"})
    needed = [each.name for each in manifest.exec_depends if each.evaluated_condition]
    assert (warnings, manifest.get_build_type()) == ([], "ament_python")
    assert "rclpy" in needed and "python3-numba" not in needed


@pytest.mark.parametrize("name", presets())
def test_every_preset_makes_its_tracker(name):
    config = api.load_config(name)
    tracker = msbp_ros.create_tracker(config.model, config=name)
    assert tracker.solver == (config.solver or tracker.solvers[0])


def test_the_changelog_starts_with_this_version():
    changelog = pytest.importorskip("catkin_pkg.changelog").get_changelog_from_path(str(ROOT), "msbp_ros")
    assert str(next(changelog.foreach_version(reverse=True))[0]) == msbp_ros.__version__


@pytest.mark.parametrize(("system", "has_numba"), [("bookworm", True), ("jammy", True), ("noble", False)])
def test_a_deb_depends_on_numba_wherever_there_is_one(system, has_numba):
    """As bloom fills the template in. It takes a process, since empy replaces stdout."""
    pytest.importorskip("em")
    given = dict.fromkeys(("Package", "Maintainer", "Description", "debhelper_version"), "x")
    given |= {"Distribution": system, "Depends": ["python3-yaml"], "BuildDepends": []}
    code = f"import em, sys; em.Interpreter().string(sys.stdin.read(), locals={given})"
    control = subprocess.check_output([sys.executable, "-c", code], input=(ROOT / "debian/control.em").read_bytes())
    (line,) = (line for line in control.decode().splitlines() if line.startswith("Depends: "))
    assert line.split(", ")[2:] == ["opencv-data", *["python3-numba"] * has_numba, "python3-yaml"]


@pytest.mark.parametrize("installer", ["pip", "colcon or a deb"])
def test_an_install_has_its_commands_weights_presets_and_launch_files(tmp_path, installer):
    pytest.importorskip("wheel")
    source, prefix = tmp_path / "src", tmp_path / "prefix"
    shutil.copytree(ROOT, source, ignore=shutil.ignore_patterns(".*", "__pycache__", "*.egg-info", "build", "out"))
    if installer == "pip":
        words = ["-m", "pip", "install", "--no-deps", "--no-build-isolation", "--no-index", "--ignore-installed", "."]
    else:
        words = ["setup.py", "install", "--root", "/"]
    subprocess.run([sys.executable, *words, "--no-compile", "--prefix", prefix], cwd=source, check=True)
    shutil.rmtree(source)
    (site,) = prefix.glob("lib*/python*/site-packages")
    weights = "msbp_ros/trackers/body/networks/weights.npz"
    assert (site / weights).read_bytes() == (ROOT / weights).read_bytes()
    version = subprocess.check_output([prefix / "bin/msbp", "--version"], env=os.environ | {"PYTHONPATH": str(site)})
    assert version.split() == [b"msbp", msbp_ros.__version__.encode()]
    code = "from msbp_ros.formats.config import *; print(share_folder(), *presets(), sep='\\n')"
    done = subprocess.run([sys.executable, "-c", code], cwd=site, capture_output=True, text=True)
    share, *names = done.stdout.splitlines()
    assert (Path(share), names) == (prefix / "share" / "msbp_ros", list(presets()))
    assert {f.name for f in Path(share).glob("launch/*.py")} == {f.name for f in ROOT.glob("launch/*.py")}
    assert all(os.access(prefix / f"lib/msbp_ros/{node}_node", os.X_OK) for node in ("tracker", "fusion"))
