import os
import subprocess
import sys

import pytest
from small_disks import on_a_disk

from msbp_ros.cli import warm_up
from msbp_ros.cli.main import main
from msbp_ros.core import cache

# What a robot runs, on images that are read-only, as those in a message are.
BOOT = """
import itertools, struct, types
import numpy as np
import msbp_ros
from msbp_ros.core.progress import progress
from msbp_ros.intake.compression import decompress_depth
from msbp_ros.vision.registration import Registration
from msbp_ros.world.fusion import fusion

source = msbp_ros.open_source("demo", model="lattice")
tracker = msbp_ros.create_tracker("lattice", source.targets)
for frame in itertools.islice(source, 3):
    frame.image.flags.writeable = False
    tracker.update(msbp_ros.Frame(frame.stamp, frame.image, np.ones(frame.image.shape[:2], np.uint16)))
rvl = struct.pack("<iffIII", 0, 0, 0, 2, 2, 4 << 28)
depth = decompress_depth(types.SimpleNamespace(format="16UC1; compressedDepth rvl", data=rvl))
camera = msbp_ros.Camera.typical(2, 2)
Registration(camera, camera, np.eye(4) + 0.1 * np.eye(4, k=3)).apply(depth, 0.001)
fusion.warm_up()
print(progress.count)
"""


def test_after_it_a_boot_compiles_nothing(capsys):
    assert main(["warm-up", "lattice"]) == 0
    assert [line.partition(":")[0] for line in capsys.readouterr().out.splitlines()[:2]] == [
        "lattice",
        "cameras and fusion",
    ]
    assert subprocess.run([sys.executable, "-c", BOOT], stdout=subprocess.PIPE, text=True).stdout == "0\n"


def test_portable_names_the_processor_before_numba_reads_it(monkeypatch):
    monkeypatch.setattr(os, "environ", {})
    seen = {}
    warm_up._count_compiled(lambda: seen.update(os.environ), portable=True)
    assert seen == {"NUMBA_CPU_NAME": cache.portable_cpu(), "NUMBA_CPU_FEATURES": ""}


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("colour", "did you mean 'color'"),
        ("--solver dbp", "name the model"),
        ("color --solver magic", "mean_shift"),
        ("--config gone.yaml", "gone.yaml"),
    ],
)
def test_bad_input_is_named(line, cause, capsys):
    assert main(["warm-up", *line.split()]) == 2
    assert cause in capsys.readouterr().err


def test_it_does_not_fill_another_cache_than_the_one_that_was_asked_for(tmp_path, monkeypatch, capsys):
    (tmp_path / "file").touch()
    monkeypatch.setenv("MSBP_CACHE", str(tmp_path / "file" / "cache"))
    monkeypatch.setattr(warm_up, "cache_folder", cache.cache_folder.__wrapped__)
    assert main(["warm-up"]) == 2
    assert "file/cache cannot be written" in capsys.readouterr().err


def test_kernels_that_do_not_fit_on_the_disk_fail_the_warm_up(tmp_path):
    code = """if True:
    import os, pytest
    os.environ["MSBP_CACHE"] = os.getcwd()
    from msbp_ros.cli import warm_up
    from msbp_ros.core.jit import kernel
    open("filler", "wb").write(bytes(4096))
    with pytest.raises(ValueError, match="space left on device.*free some space"):
        warm_up._count_compiled(kernel(lambda: 1), portable=False)
    print(os.listdir())"""
    assert "['filler']" in on_a_disk(tmp_path, "4k", code)


def test_a_stop_signal_ends_the_process_that_compiles(tmp_path):
    command, variables = [sys.executable, "-m", "msbp_ros", "warm-up", "body"], {"MSBP_CACHE": str(tmp_path)}
    with subprocess.Popen(command, env=os.environ | variables, stderr=subprocess.PIPE, text=True) as process:
        assert "compiling kernels" in process.stderr.readline()
        process.terminate()
        # The pipe stays open for as long as any child lives.
        assert "Traceback" not in process.communicate(timeout=240)[1] and process.returncode == 130
    assert len(list(tmp_path.glob("*.kernel"))) < 10
