import copy
import itertools
import pickle
import subprocess
import sys

import numpy as np
import pytest

import msbp_ros
from msbp_ros.trackers.registry import MODELS

# In a process of its own, where no other test has loaded a kernel.
LATE_KERNELS = """
import dataclasses, itertools, sys
from numba.core.dispatcher import Dispatcher
import msbp_ros

def loaded():
    modules = [module for name, module in list(sys.modules.items()) if name.startswith("msbp_ros.")]
    kernels = [each for module in modules for each in vars(module).values() if isinstance(each, Dispatcher)]
    return {(kernel.__name__, str(types)) for kernel in kernels for types in kernel.signatures}

source = msbp_ros.open_source("demo", model=sys.argv[1])
frames = list(itertools.islice(source, 0, 120, 4))
tracker = msbp_ros.create_tracker(sys.argv[1], source.targets)
tracker.warm_up()
before = loaded()
for frame in frames:
    tracker.update(frame)
for pixels in (frame.image, frame.depth):
    if pixels is not None:
        pixels.flags.writeable = False
for _ in range(2):
    tracker.update(dataclasses.replace(frame))
    tracker.reset()
print(*sorted(name for name, _ in loaded() - before))
"""


@pytest.mark.parametrize("model", MODELS)
def test_no_frame_waits_for_a_kernel_after_the_warm_up(model):
    late = subprocess.run([sys.executable, "-c", LATE_KERNELS, model], capture_output=True, text=True, check=True)
    assert late.stdout.split() == []


@pytest.mark.parametrize("model", MODELS)
def test_a_copy_goes_on_as_the_tracker_itself_does(model):
    source = msbp_ros.open_source("demo", model=model)
    frames, tracker = list(itertools.islice(source, 0, 40, 2)), msbp_ros.create_tracker(model, source.targets)
    copies = []
    for index, frame in enumerate(frames):
        if index in (0, 10):
            copies += [copy.deepcopy(tracker), pickle.loads(pickle.dumps(tracker))]
        # The copies go first, so that one that leans on the tracker finds it a frame behind.
        *others, result = [each.update(frame) for each in (*copies, tracker)]
        for other in others:
            assert (other.names, other.states.tolist()) == (result.names, result.states.tolist())
            np.testing.assert_allclose(other.uv, result.uv, atol=1e-3)
    assert any(part.state == "tracked" for part in result.parts)


def test_targets_and_config_may_be_files_or_objects(tmp_path):
    targets = msbp_ros.Targets({"a": (1, 2, 30, 40)})
    msbp_ros.save_targets(tmp_path / "t.yaml", targets)
    (tmp_path / "c.yaml").write_text("seed: 7")
    for given, config in ((tmp_path / "t.yaml", tmp_path / "c.yaml"), (targets, {"seed": 7})):
        tracker = msbp_ros.create_tracker("color", given, config=config)
        assert (tracker.targets, tracker.settings.seed) == (targets, 7)


def test_the_solver_argument_overrides_the_config():
    assert msbp_ros.create_tracker("lattice", config={"solver": "dbp"}).solver == "dbp"
    assert msbp_ros.create_tracker("lattice", solver="nbp", config={"solver": "dbp"}).solver == "nbp"
