import json
import subprocess
import sys

import numpy as np
import pytest

from msbp_ros import InputError
from msbp_ros.trackers.body.networks.crop import CELLS
from msbp_ros.trackers.body.networks.layers import load_weights
from msbp_ros.trackers.body.networks.pose_net import PoseNet
from msbp_ros.trackers.body.networks.proposal_net import ProposalNet
from msbp_ros.training import truth
from msbp_ros.training.calibration import fit_logistic
from msbp_ros.training.recipe import claim
from msbp_ros.training.reference import REFERENCE_NAMES, reference_inputs
from msbp_ros.training.rendering.avatar import Avatar
from msbp_ros.training.rendering.motion import Recordings
from msbp_ros.training.rendering.raster import CX, CY
from msbp_ros.training.rendering.scenes import SCENE, render_scene

NEEDS_TORCH = 'needs PyTorch: pip install ".[train]"'


@pytest.mark.clips
def test_a_rendered_joint_lies_just_under_the_surface_that_is_read_there(data):
    avatars, recordings = [Avatar(min((data / "assets").rglob("*.glb")))], Recordings(data / "assets")
    random, under_m = np.random.default_rng(0), []
    for scene in np.zeros(16, SCENE):
        render_scene(random, avatars, recordings, scene)
        x, y, z = scene["people"]["joints"][scene["people"]["visible"]].T
        rows, columns = np.rint([scene["focal"] * y / z + CY, scene["focal"] * x / z + CX]).astype(int)
        under_m += list(z - truth.metres(scene["depth"])[rows, columns])
    assert len(under_m) > 100 and 0.02 < np.nanmedian(under_m) < 0.1


def test_the_kernels_compute_what_pytorch_made_of_the_shipped_weights():
    weights, (patches, crop, hints, cells) = load_weights(), reference_inputs()
    net, (rows, columns) = PoseNet(weights), np.divmod(cells, CELLS)
    net.features[:] = crop
    whole = net.go_down().copy()
    net.go_up(hints.tolist())
    found = ProposalNet(weights).run(patches), whole, net.maps[rows, columns], net.votes(rows, columns)
    for name, ours in zip(REFERENCE_NAMES, found, strict=True):
        assert np.ptp(weights[name]) > 1
        np.testing.assert_allclose(ours, weights[name], atol=0.02)


def test_the_shipped_weights_say_what_went_into_them():
    recipe = json.loads(load_weights()["recipe"].item())
    assert recipe["seed"] >= 0 and len(recipe["assets"]) > 10 and len(recipe["takes"]) > 50


def test_a_run_does_not_go_on_from_another_ones_files(tmp_path):
    claim(tmp_path, {"seed": 1, "start_from": None})
    claim(tmp_path, {"seed": 1, "start_from": None})
    with pytest.raises(InputError, match="other start-from: give another --work"):
        claim(tmp_path, {"seed": 1, "start_from": "0123"})


def test_the_calibration_finds_the_weights_that_made_the_labels():
    random, weights = np.random.default_rng(0), np.array([-1.0, 0.5, 2.0])
    cues = np.column_stack([np.ones(20_000), random.normal(0, 2, (20_000, 2))])
    labels = random.random(len(cues)) < 1 / (1 + np.exp(-cues @ weights))
    np.testing.assert_allclose(fit_logistic(cues, labels, np.array([0.0, 1, 0])), weights, atol=0.08)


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
    options = f"--shards 1 --proposal-steps 2 --pose-steps 2 --work {tmp_path} --out {tmp_path}/made.npz".split()
    subprocess.run([sys.executable, "-m", "msbp_ros.training", data / "assets", *options], check=True)
    with np.load(tmp_path / "made.npz") as made:
        assert {name: made[name].shape for name in made} == {name: each.shape for name, each in load_weights().items()}


def test_the_residual_layer_has_the_gradients_of_pytorchs_own():
    torch = pytest.importorskip("torch", reason=NEEDS_TORCH)
    from msbp_ros.training.convolution import residual

    torch.manual_seed(0)
    inputs = images, weight, bias = [
        torch.randn(*shape, requires_grad=True) for shape in ((3, 12, 12, 16), (16, 144), (16,))
    ]
    kernel = weight.view(16, 3, 3, 16).permute(0, 3, 1, 2)
    theirs = torch.nn.functional.conv2d(images.permute(0, 3, 1, 2), kernel, bias, padding=1).permute(0, 2, 3, 1)
    ours, theirs = (
        torch.autograd.grad(each.square().mean(), inputs) for each in (residual(*inputs), (images + theirs).relu())
    )
    for own, expected in zip(ours, theirs, strict=True):
        torch.testing.assert_close(own, expected, atol=1e-3, rtol=1e-3)
