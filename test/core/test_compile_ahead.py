import json
import os
import subprocess
import sys

import pytest

from msbp_ros.core import jit
from msbp_ros.trackers.body.warm_up import KERNELS

pytestmark = pytest.mark.skipif(not jit.LEAN, reason="numba's own cache is in use")
LIST_THE_CALLED = """
import json, kernel_list
from msbp_ros.trackers.body import warm_up
warm_up.compile_ahead = lambda _: None
warm_up.warm_up_people()
print(json.dumps(kernel_list.compiled()))
"""
KERNEL = "@kernel\ndef add_{0}(pair):\n    return pair[0][0] + pair[1] + {0}\n"
SHARE = """
import json, pathlib, numpy, adders
from msbp_ros.core import compile_ahead as ahead, progress
ahead._processes = lambda: 2
ahead._work = lambda folder: None  # so that the helper gets it all
pathlib.Path("list").write_text(json.dumps([[f"adders.add_{n}", [["", "float32 1 C", "int64"]]] for n in range(6)]))
ahead.compile_ahead(pathlib.Path("list"))
print([getattr(adders, f"add_{n}")((numpy.ones(1, "f4"), 1)) for n in range(6)], progress.progress.count)
"""


def run(code, folder, **variables):
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))} | variables
    return subprocess.run([sys.executable, "-c", code], cwd=folder, env=environment, capture_output=True, text=True)


def test_the_list_has_just_the_kernels_that_body_calls(tmp_path):
    done = run(LIST_THE_CALLED, tmp_path)
    called, listed = (sorted(map(json.dumps, json.loads(text))) for text in (done.stdout, KERNELS.read_text()))
    assert called == listed, "run `make kernels`"


def test_what_a_helper_compiles_is_not_compiled_again(tmp_path):
    (tmp_path / "adders.py").write_text(
        "from msbp_ros.core.jit import kernel\n" + "".join(map(KERNEL.format, range(6)))
    )
    done = run(SHARE, tmp_path, MSBP_CACHE="cache")
    assert done.stdout.strip() == "[2.0, 3.0, 4.0, 5.0, 6.0, 7.0] 0", done.stderr
