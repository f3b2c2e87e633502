import os
import subprocess
import sys

BENCHMARK = """
import cv2, numba
SUMMARY = "Tells how it was run."
def run(bench):
    bench.note(f"threads {cv2.getNumThreads()} {numba.get_num_threads()}, quick {bench.quick}, data {bench.data}")
"""


def bench(folder, *words):
    (folder / "probe.py").write_text(BENCHMARK)
    code = "import runpy, msbp_ros.bench as b; b.__path__.insert(0, '.'); runpy.run_module('msbp_ros')"
    env = {name: value for name, value in os.environ.items() if "THREADS" not in name}
    command = [sys.executable, "-c", code, "bench", *words]
    return subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True, check=True).stdout


def test_a_benchmark_runs_on_one_thread_with_the_options_and_leaves_a_report(tmp_path):
    bench(tmp_path, "probe", "--quick", "--data", ".", "--out", "o")
    assert "threads 1 1, quick True, data ." in (tmp_path / "o" / "report.md").read_text()


def test_the_list_has_every_benchmark_and_no_helper(tmp_path):
    names = [line.split()[0] for line in bench(tmp_path, "--list").splitlines()]
    assert "probe" in names and len(names) > 4 and "scoring" not in names
