import subprocess
import sys

FORK = """
import os, signal
from msbp_ros.inference.threads import side_by_side

side_by_side(int, 2)
if not os.fork():
    signal.alarm(20)
    done = []
    side_by_side(done.append, 2)
    print(sorted(done))
else:
    os.wait()
"""


def test_a_forked_child_has_threads_of_its_own():
    assert subprocess.check_output([sys.executable, "-c", FORK], text=True) == "[0, 1]\n"
