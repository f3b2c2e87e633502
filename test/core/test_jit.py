import os
import platform
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import numba
import numpy as np
import pytest

import msbp_ros
from msbp_ros.core import jit, progress
from msbp_ros.core.cache import portable_cpu
from msbp_ros.core.fastmath import exp_negative
from msbp_ros.core.jit import kernel

CALLER = """
from callee import value
from msbp_ros.core.jit import kernel
@kernel
def twice(): return 2 * value()
print(twice(), "loaded" if twice.stats.cache_hits else "compiled")
"""
# As root, only a refusal to open files shows what a read-only folder does.
READ_ONLY = """
import os, sys
def refuse(event, given):
    if event == "open" and str(given[0]).startswith(os.environ["MSBP_CACHE"]) and given[2] & (os.O_WRONLY | os.O_RDWR):
        raise PermissionError(given[0])
sys.addaudithook(refuse)
"""
# An inline kernel, and one that calls leaf kernels.
PUBLIC = """
import numpy as np
from msbp_ros.core.fastmath import exp_negative
from msbp_ros.core.progress import progress
from msbp_ros.world.fusion.sightings import move
from msbp_ros.world.person_rows import PERSON_WIDTH
people, pose = np.ones((1, PERSON_WIDTH)), np.eye(4) + 2 * np.eye(4, k=3)
move(people, np.zeros((1, 1, 15)), pose, np.array([0, 0, 0, 1.0]))
print(f"{exp_negative(np.float32(-1)):.3f}", people[0, 0], progress.count)
"""
lean = pytest.mark.skipif(not jit.LEAN, reason="this numba keeps its kernels in its own way")


class Pair(NamedTuple):
    the_first_of_the_pair: np.ndarray
    the_second_of_the_pair: np.ndarray


@pytest.fixture
def start(tmp_path):
    """Runs a kernel that calls another file's in a new process, from a new folder each time."""

    def run(value=1, before="", **variables):
        folder = Path(tempfile.mkdtemp(dir=tmp_path))
        (folder / "caller.py").write_text(before + CALLER)
        header = f"from msbp_ros.core.jit import kernel\nVALUE = {value}\n"
        (folder / "callee.py").write_text(f"{header}@kernel\ndef value(): return VALUE")
        paths = {"MSBP_CACHE": tmp_path / "cache", "XDG_CACHE_HOME": tmp_path / "home"}
        variables = os.environ | paths | {"PYTHONPATH": Path(msbp_ros.__file__).parents[1]} | variables
        done = subprocess.run([sys.executable, folder / "caller.py"], env=variables, capture_output=True, text=True)
        assert (progress.NOTICE in done.stderr) == ("compiled" in done.stdout), done.stderr
        return done.stdout.strip() or done.stderr

    return run


@lean
def test_a_kernel_is_compiled_again_only_when_what_it_uses_changes_or_its_file_is_damaged(start, tmp_path):
    assert start(1) == "2 compiled"
    (kept,) = (tmp_path / "cache").iterdir()
    assert [start(5), start(1)] == ["10 compiled", "2 loaded"]
    kept.write_bytes(kept.read_bytes()[:-100])
    assert start(1) == "2 compiled"


@lean
def test_a_read_only_cache_is_loaded_and_what_it_lacks_is_kept_elsewhere(start, tmp_path):
    start(1)
    assert [start(1, READ_ONLY), start(5, READ_ONLY)] == ["2 loaded", "10 compiled"]
    assert [len(list(each.iterdir())) for each in (tmp_path / "cache", tmp_path / "home" / "msbp_ros")] == [1, 1]


@pytest.mark.skipif(
    platform.machine() != "x86_64" or "avx2" not in Path("/proc/cpuinfo").read_text(), reason="names x86 processors"
)
@lean
def test_another_processor_loads_only_portable_kernels_and_only_if_it_can_run_them(start, tmp_path):
    old = {"NUMBA_CPU_NAME": "nehalem", "NUMBA_CPU_FEATURES": "+sse4.2"}
    assert [start(), start(**old)] == ["2 compiled", "2 compiled"]
    shutil.rmtree(tmp_path / "cache")
    start(NUMBA_CPU_NAME=portable_cpu(), NUMBA_CPU_FEATURES="")
    assert [start(), start(**old)] == ["2 loaded", "2 compiled"]


@pytest.mark.parametrize(
    "change",
    [
        "import numba; numba.__version__ = '9.0.0'",
        "import numba.core.codegen as c; c.JITCodeLibrary = None",
        "import numba.core.compiler as c; del c.CompileResult._rebuild",
    ],
    ids=["newer", "another class", "a method gone"],
)
def test_a_numba_whose_insides_we_do_not_know_compiles_in_its_own_way(start, tmp_path, change):
    assert start(before=f"{change}\nfrom msbp_ros.core import jit\nassert not jit.LEAN\n") == "2 compiled"
    assert list((tmp_path / "cache").glob("numba-*/*/*.nbc")) and not list((tmp_path / "cache").glob("*.kernel"))


def test_a_numba_that_we_know_gets_the_short_compile():
    assert (tuple(map(int, numba.__version__.split(".")[:2])) <= jit.NEWEST_KNOWN_NUMBA) == jit.LEAN


def test_the_public_way_gives_our_kernels_results_and_keeps_them(tmp_path):
    def run():
        variables = os.environ | {"MSBP_PUBLIC_ONLY": "numba", "MSBP_CACHE": str(tmp_path)}
        return subprocess.check_output([sys.executable, "-c", PUBLIC], env=variables, text=True).split()

    assert [run(), run()] == [["0.368", "3.0", "2"], ["0.368", "3.0", "0"]]


def test_only_two_modules_of_the_core_lean_on_numbas_insides():
    files = Path(progress.__file__).parent.glob("*.py")
    leaning = {file.stem for file in files if re.search(r"numba\.core(?! import event)", file.read_text())}
    assert leaning == {"compiling", "dispatcher"}


@lean
def test_a_kernel_that_others_could_have_changed_is_not_loaded(start, tmp_path):
    start()
    (kept,) = (tmp_path / "cache").iterdir()
    kept.chmod(0o666)
    assert [start(), start()] == ["2 compiled", "2 loaded"]
    kept.parent.chmod(0o777)
    assert start() == "2 compiled" and list((tmp_path / "home" / "msbp_ros").iterdir())


def test_a_users_own_numba_function_may_call_a_kernel():
    assert numba.njit(lambda x: 2 * exp_negative(x))(np.float32(-1)) == pytest.approx(2 / np.e, rel=1e-4)


@lean
def test_a_named_tuples_type_is_worked_out_once_and_told_from_one_with_other_fields(monkeypatch):
    @kernel
    def first(pair):
        return pair.the_first_of_the_pair[0]

    pairs = [Pair(np.full(1, 2.5, kind), np.ones(1)) for kind in (np.float64, np.int32)]
    assert [first(pair) for pair in pairs] == [2.5, 2]
    monkeypatch.setattr(first, "typeof_pyval", None)
    assert [first(pair) for pair in 20 * pairs] == 20 * [2.5, 2]


def test_a_terminal_gets_a_line_that_is_rewritten_and_a_log_one_now_and_then(monkeypatch, capsys, caplog):
    def compile_at(*seconds):
        counter = progress.Progress()
        for second in seconds:
            monkeypatch.setattr(progress.time, "monotonic", lambda second=second: second)
            counter.begin()
            counter.end()

    compile_at(100, 104, 111, 115)
    assert caplog.messages == [progress.NOTICE, "compiling kernel 3, after 11 s"]
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    compile_at(100, 104)
    assert capsys.readouterr().err.endswith("\r\x1b[Kcompiling kernel 2, after 4 s\r\x1b[K")


def test_the_polynomial_exponential_is_as_exact_as_it_says():
    x = np.linspace(-20, 0, 200, dtype=np.float32)
    np.testing.assert_allclose([exp_negative(value) for value in x], np.exp(x), rtol=1e-4)
    assert exp_negative(np.float32(-np.inf)) == 0


def test_numbas_bounds_checks_reach_every_kind_of_kernel(tmp_path):
    code = """if True:
    import numpy as np, pytest
    from msbp_ros.core.jit import inline_kernel, kernel, leaf_kernel
    for declare in (inline_kernel, leaf_kernel):
        inner = declare(lambda values: values[1])
        with pytest.raises(IndexError):
            kernel(lambda values: inner(values))(np.zeros(9)[:1])"""
    variables = os.environ | {"NUMBA_BOUNDSCHECK": "1", "MSBP_CACHE": str(tmp_path)}
    assert subprocess.run([sys.executable, "-c", code], env=variables).returncode == 0
