import subprocess
import sys

import numpy as np
import pytest

from msbp_ros.trackers.body import finder, poser
from msbp_ros.trackers.body.networks.layers import load_weights
from msbp_ros.trackers.body.networks.patches import FEATURES
from msbp_ros.training import truth
from msbp_ros.training.rendering.avatar import Avatar
from msbp_ros.training.rendering.motion import Recordings
from msbp_ros.training.rendering.raster import CX, CY
from msbp_ros.training.rendering.scenes import SCENE, render_scene

NEEDS_TORCH = 'needs PyTorch: pip install ".[train]"'


@pytest.mark.clips
def test_a_rendered_joint_lies_just_under_the_surface_that_is_read_there(data):
    avatars, recordings = [Avatar(min((data / "assets").rglob("*.glb")))], Recordings(data / "assets")
    random, under_m = np.random.default_rng(0), []
    for scene in np.zeros(10, SCENE):
        render_scene(random, avatars, recordings, scene)
        x, y, z = scene["people"]["joints"][scene["people"]["visible"]].T
        rows, columns = np.rint([scene["focal"] * y / z + CY, scene["focal"] * x / z + CX]).astype(int)
        under_m += list(z - truth.metres(scene["depth"])[rows, columns])
    assert len(under_m) > 100 and 0.02 < np.nanmedian(under_m) < 0.1


def test_the_kernels_compute_what_pytorch_trained(monkeypatch):
    torch = pytest.importorskip("torch", reason=NEEDS_TORCH)
    from msbp_ros.training import networks

    torch.manual_seed(0)
    first, second = networks.ProposalNet().half().float(), networks.PoseNet().half().float()
    for module in (finder, poser):
        monkeypatch.setattr(module, "load_weights", lambda: networks.exported(first) | networks.exported(second))
    ours, patches = poser.PoseNet(), torch.randn(7, FEATURES)
    crop, hints, cells = torch.randn(1, *ours.features.shape), torch.randn(1, 4), torch.tensor([[0, 100, 575]])
    with torch.no_grad():
        expected = first(patches), *(each[0] for each in second.forward.__wrapped__(second, crop, hints, cells))
    ours.features[:] = crop[0].numpy()
    whole = ours.go_down().copy()
    ours.go_up(hints[0].tolist())
    votes = ours.votes(*np.divmod(cells[0].numpy(), 24))
    found = finder.ProposalNet().judge(patches.numpy()), whole, ours.maps.transpose(2, 0, 1), votes
    for mine, theirs in zip(found, expected, strict=True):
        np.testing.assert_allclose(mine, theirs.numpy(), atol=1e-3)


def test_the_shipped_weights_go_back_into_pytorch_unchanged():
    pytest.importorskip("torch", reason=NEEDS_TORCH)
    from msbp_ros.training import networks

    for network in (networks.ProposalNet(), networks.PoseNet()):
        networks.restore(network, load_weights())
        for name, array in networks.exported(network).items():
            np.testing.assert_array_equal(array, load_weights()[name])


@pytest.mark.clips
def test_the_command_writes_weights_of_the_shipped_shapes(data, tmp_path):
    pytest.importorskip("torch", reason=NEEDS_TORCH)
    options = f"--shards 1 --finder-steps 2 --poser-steps 2 --work {tmp_path} --out {tmp_path}/made.npz".split()
    subprocess.run([sys.executable, "-m", "msbp_ros.training", data / "assets", *options], check=True)
    with np.load(tmp_path / "made.npz") as made:
        assert {name: made[name].shape for name in made} == {name: each.shape for name, each in load_weights().items()}
