"""The two networks in PyTorch. `trackers/body/networks/` runs the same layers on numba."""

from collections.abc import Mapping
from typing import NamedTuple

import torch
from torch import Tensor, nn
from torch.nn.functional import linear, relu

from msbp_ros.core.arrays import Array
from msbp_ros.trackers.body.networks import outputs
from msbp_ros.trackers.body.networks.crop import CHANNELS
from msbp_ros.trackers.body.networks.outputs import HINTS
from msbp_ros.trackers.body.networks.patches import FEATURES
from msbp_ros.trackers.body.networks.pose_net import COARSE, FINE, MIDDLE, SPREAD, TOLD, WHOLE
from msbp_ros.training.convolution import residual
from msbp_ros.training.optimizer import ROUGH
from msbp_ros.training.reference import REFERENCE_NAMES, reference_inputs

TRAINING_ONLY = "out_anybody"


class _Dense(nn.Linear):
    """Multiplies short floats while it learns."""

    def forward(self, input: Tensor) -> Tensor:
        if not torch.is_grad_enabled():
            return super().forward(input)
        return linear(input.to(ROUGH), self.weight.to(ROUGH), self.bias.to(ROUGH)).float()


def _dense(inputs: int, width: int, gain: float = 1.0) -> nn.Linear:
    layer = _Dense(inputs, width)
    nn.init.normal_(layer.weight, std=gain * (2 / inputs) ** 0.5)
    nn.init.zeros_(layer.bias)
    return layer


def _block(width: int) -> nn.Linear:
    """The weights of a residual 3 x 3 layer."""
    return _dense(9 * width, width, 0.35)


class ProposalNet(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.first, self.second, self.third = _dense(FEATURES, 128), _dense(128, 96), _dense(96, 96, 0.4)
        self.out_seed = _dense(96, outputs.PROPOSAL_OUTPUTS, 0.1)

    def forward(self, patches: Tensor) -> Tensor:
        hidden = relu(self.second(relu(self.first(patches))))
        return self.out_seed(relu(hidden + self.third(hidden)))


class PoseOutputs(NamedTuple):
    whole: Tensor
    anybody: Tensor  # (crops, 12, 12) the log-odds that a cell shows a person. It teaches the way down what one is.
    maps: Tensor
    votes: Tensor


class PoseNet(nn.Module):
    """An hourglass. The way down judges the whole crop; the way up is told which side is the left, and draws maps.

    Activations are (crops, rows, columns, channels).
    """

    def __init__(self) -> None:
        super().__init__()
        self.stem, self.fine = _dense(CHANNELS, FINE), _block(FINE)
        self.to_middle, self.middle, self.middle_again = _dense(4 * FINE, MIDDLE), _block(MIDDLE), _block(MIDDLE)
        self.to_coarse, self.coarse, self.coarse_again = _dense(4 * MIDDLE, COARSE), _block(COARSE), _block(COARSE)
        self.to_whole, self.gather = _dense(4 * COARSE, COARSE), _dense(9 * COARSE, WHOLE)
        self.whole, self.out_whole = _dense(WHOLE, WHOLE, 0.4), _dense(WHOLE, outputs.WHOLE_OUTPUTS, 0.1)
        self.out_anybody = _dense(COARSE, 4, 0.1)
        self.told, self.spread = _dense(WHOLE + HINTS, TOLD), _dense(TOLD, 36 * SPREAD, 0.5)
        self.bias = _dense(TOLD + HINTS, COARSE + MIDDLE, 0.3)
        self.join, self.coarse_up = _dense(COARSE + SPREAD, COARSE, 0.7), _block(COARSE)
        self.from_coarse = _dense(COARSE, 4 * MIDDLE, 0.5)
        self.middle_up, self.middle_up_again = _block(MIDDLE), _block(MIDDLE)
        self.from_middle, self.fine_up = _dense(MIDDLE, 4 * FINE, 0.5), _block(FINE)
        self.out_maps = _dense(FINE, outputs.MAPS, 0.1)
        self.vote, self.out_vote = _dense(FINE + MIDDLE + CHANNELS, 96, 0.5), _dense(96, outputs.VOTE_OUTPUTS, 0.05)

    def forward(self, crops: Tensor, hints: Tensor, cells: Tensor) -> PoseOutputs:
        """The whole of each crop; and for the first few, which have `hints`, maps and the votes of `cells`."""
        count = len(hints)
        fine = _steps(relu(self.stem(crops)), self.fine)
        middle = _steps(relu(self.to_middle(_merged(fine))), self.middle, self.middle_again)
        coarse = _steps(relu(self.to_coarse(_merged(middle))), self.coarse, self.coarse_again)
        whole = relu(self.gather(relu(self.to_whole(_merged(coarse))).flatten(1)))
        whole, anybody = relu(whole + self.whole(whole)), _split(self.out_anybody(coarse))[..., 0]

        told = relu(self.told(torch.cat([whole[:count], hints], 1)))
        bias = self.bias(torch.cat([told, hints], 1))[:, None, None]
        joined = torch.cat([coarse[:count], self.spread(told).view(count, 6, 6, SPREAD)], 3)
        coarse = _steps(relu(self.join(joined) + bias[..., :COARSE]), self.coarse_up)
        middle = (_split(self.from_coarse(coarse)) + middle[:count]).add_(bias[..., COARSE:]).relu_()
        middle = _steps(middle, self.middle_up, self.middle_up_again)
        fine = _steps((_split(self.from_middle(middle)) + fine[:count]).relu_(), self.fine_up)

        crop, row, column = torch.arange(count)[:, None], cells // 24, cells % 24
        local = [
            _rows(fine, crop * 576 + cells),
            _rows(middle, crop * 144 + row // 2 * 12 + column // 2),
            _rows(crops, crop * 576 + cells),
        ]
        votes = self.out_vote(relu(self.vote(torch.cat(local, 2))))
        return PoseOutputs(self.out_whole(whole), anybody, self.out_maps(fine), votes)


def _steps(features: Tensor, *blocks: nn.Linear) -> Tensor:
    for block in blocks:
        features = residual(features, block.weight, block.bias)
    return features


def _merged(features: Tensor) -> Tensor:
    """Each two by two cells become one."""
    count, side = len(features), features.shape[1] // 2
    return features.view(count, side, 2, side, -1).transpose(2, 3).reshape(count, side, side, -1)


def _split(features: Tensor) -> Tensor:
    count, side = features.shape[:2]
    return features.view(count, side, side, 2, -1).transpose(2, 3).reshape(count, 2 * side, 2 * side, -1)


def _rows(features: Tensor, cells: Tensor) -> Tensor:
    return features.flatten(0, 2).index_select(0, cells.flatten()).view(*cells.shape, -1)


def exported(network: nn.Module) -> dict[str, Array]:
    """Half-precision arrays. A layer's matrix has a row for each of its inputs, and then its bias."""
    layers = {name: layer.state_dict() for name, layer in network.named_children() if name != TRAINING_ONLY}
    return {name: torch.cat([own["weight"].T, own["bias"][None]]).half().numpy() for name, own in layers.items()}


def restore(network: nn.Module, arrays: Mapping[str, Array]) -> None:
    """Undo `exported`."""
    for name, layer in network.named_children():
        if name != TRAINING_ONLY:
            rows = torch.from_numpy(arrays[name]).float()
            layer.load_state_dict({"weight": rows[:-1].T, "bias": rows[-1]})


def reference_outputs(arrays: Mapping[str, Array]) -> dict[str, Array]:
    """What PyTorch makes of the reference inputs with these weights. A test holds the kernels to it."""
    proposals, poses = ProposalNet(), PoseNet()
    restore(proposals, arrays)
    restore(poses, arrays)
    patches, crop, hints, cells = map(torch.from_numpy, reference_inputs())
    with torch.no_grad():
        whole, _, maps, votes = poses(crop[None], hints[None], cells[None])
        found = proposals(patches), whole[0], maps[0].flatten(0, 1)[cells], votes[0]
    return {name: each.numpy() for name, each in zip(REFERENCE_NAMES, found, strict=True)}
