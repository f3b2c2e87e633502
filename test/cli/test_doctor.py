"""Each broken set-up is a module on PYTHONPATH that fails as the real library does."""

import os
import re

import pytest

from msbp_ros.cli import doctor
from msbp_ros.cli.main import main
from msbp_ros.core import cache

BUILT_FOR_NUMPY_1 = "import os, sys; print('AttributeError: _ARRAY_API not found', file=sys.stderr); os._exit(139)"


def shadow(module, source, folder, monkeypatch):
    (folder / f"{module}.py").write_text(source)
    monkeypatch.setenv("PYTHONPATH", str(folder), prepend=os.pathsep)


@pytest.mark.parametrize(
    ("check", "module", "source", "fix"),
    [
        (doctor._cv_bridge, "cv_bridge", BUILT_FOR_NUMPY_1, "numpy<2"),
        (doctor._opencv, "cv2", BUILT_FOR_NUMPY_1, "numpy<2"),
        (doctor._opencv, "cv2", "raise ImportError('libGL.so.1: cannot open shared object file')", "libgl1"),
        (doctor._numba, "numba", "raise AttributeError(\"module 'coverage' has no attribute 'types'\")", ">=7.6.1"),
    ],
    ids=["cv_bridge", "NumPy", "libGL", "coverage"],
)
def test_a_broken_library_gets_its_fix(check, module, source, fix, tmp_path, monkeypatch):
    shadow(module, source, tmp_path, monkeypatch)
    finding = check()
    assert finding.level == doctor.FAULT and fix in finding.text


def test_an_opencv_without_the_cascade_is_the_only_fault_and_fails_the_run(monkeypatch, capsys):
    monkeypatch.setattr(doctor, "_FACE_PROBE", f"import cv2; del cv2.CascadeClassifier; {doctor._FACE_PROBE}")
    assert main(["doctor"]) == 1
    (fault,) = (line for line in capsys.readouterr().out.splitlines() if line.startswith("FAULT"))
    assert "faces" in fault and "opencv" in fault


def test_a_cache_that_cannot_be_written_is_named(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("MSBP_CACHE", str(tmp_path / "file" / "cache"))
    monkeypatch.setattr(doctor, "cache_folder", cache.cache_folder.__wrapped__)
    assert "file/cache cannot be written" in doctor._cache().text


def test_a_port_that_was_left_half_made_is_named_and_one_in_use_is_not(tmp_path, monkeypatch, capsys):
    for name in ("fastdds_port7002", "fastdds_port7004", "fastdds_port7004_el", "fastdds_0123456789abcdef"):
        (tmp_path / name).touch()
    (tmp_path / "fastrtps_port7006").write_bytes(bytes(100))
    (tmp_path / "fastrtps_port7008").write_bytes(b"\2\0\0\0")
    monkeypatch.setattr(doctor.shared_memory, "FOLDER", tmp_path)
    monkeypatch.setattr(doctor.shared_memory, "SETTLE_S", 0)
    monkeypatch.setattr(doctor, "_probe", lambda _: doctor._Probe(True, "", ""))
    assert main(["doctor"]) == 1
    assert re.findall(r"FAULT DDS .* rm .*/(.*)", capsys.readouterr().out) == ["fastdds_port7002", "fastrtps_port7006"]
