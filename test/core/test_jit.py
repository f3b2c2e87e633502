import os
import subprocess
import sys
from pathlib import Path

import numpy as np

import msbp_ros
from msbp_ros.core.fastmath import exp_negative


def test_a_cached_kernel_is_compiled_again_when_a_kernel_that_it_calls_changes(tmp_path):
    header = "from msbp_ros.core.jit import kernel\n"
    (tmp_path / "caller.py").write_text(
        f"{header}from callee import value\n@kernel\ndef twice(): return 2 * value()\n"
        "print(twice(), sum(twice.stats.cache_hits.values()))"
    )
    paths = {"MSBP_CACHE": str(tmp_path / "cache"), "PYTHONPATH": str(Path(msbp_ros.__file__).parents[1])}

    def run(value):
        (tmp_path / "callee.py").write_text(f"{header}@kernel\ndef value(): return {value}")
        command = [sys.executable, "-B", tmp_path / "caller.py"]
        return subprocess.run(command, env=os.environ | paths, capture_output=True, text=True).stdout.split()

    assert [run(1), run(1), run(5)] == [["2", "0"], ["2", "1"], ["10", "0"]]


def test_the_polynomial_exponential_is_as_exact_as_it_says():
    x = np.linspace(-20, 0, 200, dtype=np.float32)
    np.testing.assert_allclose([exp_negative(value) for value in x], np.exp(x), rtol=1e-4)
    assert exp_negative(np.float32(-np.inf)) == 0
