"""The two networks in PyTorch. `trackers/body/networks/` runs the same layers on numba."""

from collections.abc import Mapping

import torch
from torch import Tensor, nn
from torch.nn.functional import pixel_shuffle, relu

from msbp_ros.core.arrays import Array
from msbp_ros.trackers.body.networks import outputs
from msbp_ros.trackers.body.networks.crop import CHANNELS
from msbp_ros.trackers.body.networks.patches import FEATURES
from msbp_ros.training.reference import REFERENCE_NAMES, reference_inputs

# Where the processor multiplies 16-bit floats itself, a step takes half the time.
HALVED = bool(torch.cpu.get_capabilities().get("avx512_bf16"))


def _conv(inputs: int, width: int, side: int = 3, stride: int = 1, gain: float = 1.0) -> nn.Conv2d:
    layer = nn.Conv2d(inputs, width, side, stride, side // 2)
    _start(layer, gain)
    return layer


def _dense(inputs: int, width: int, gain: float = 1.0) -> nn.Linear:
    layer = nn.Linear(inputs, width)
    _start(layer, gain)
    return layer


def _start(layer: nn.Conv2d | nn.Linear, gain: float) -> None:
    assert layer.bias is not None
    nn.init.normal_(layer.weight, std=gain * (2 / layer.weight[0].numel()) ** 0.5)
    nn.init.zeros_(layer.bias)


class ProposalNet(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.first, self.second, self.third = _dense(FEATURES, 128), _dense(128, 96), _dense(96, 96, 0.4)
        self.out_seed = _dense(96, outputs.PROPOSAL_OUTPUTS, 0.1)

    def forward(self, patches: Tensor) -> Tensor:
        hidden = relu(self.second(relu(self.first(patches))))
        return self.out_seed(relu(hidden + self.third(hidden)))


class PoseNet(nn.Module):
    """An hourglass. The way down judges the whole crop; the way up is told which side is the left, and draws maps."""

    def __init__(self) -> None:
        super().__init__()
        self.stem, self.fine = _conv(CHANNELS, 32, 1), _conv(32, 32, gain=0.4)
        self.to_middle, self.middle = _conv(32, 48, stride=2), _conv(48, 48, gain=0.4)
        self.to_coarse, self.coarse = _conv(48, 64, stride=2), _conv(64, 64, gain=0.4)
        self.to_whole, self.gather, self.whole = _conv(64, 64, stride=2), _dense(576, 192), _dense(192, 192, 0.4)
        self.out_whole = _dense(192, outputs.WHOLE_OUTPUTS, 0.1)
        self.told = _dense(192 + outputs.HINTS, 128)
        self.spread, self.bias = _dense(128, 36 * 16, 0.5), _dense(128 + outputs.HINTS, 64 + 48, 0.3)
        self.join, self.coarse_up = _conv(80, 64), _conv(64, 64, gain=0.4)
        self.from_coarse = _conv(64, 4 * 48, 1, gain=0.5)
        self.middle_up, self.middle_again = _conv(48, 48, gain=0.4), _conv(48, 48, gain=0.4)
        self.from_middle, self.fine_up = _conv(48, 4 * 32, 1, gain=0.5), _conv(32, 32, gain=0.4)
        self.out_maps = _conv(32, outputs.MAPS, 1, gain=0.1)
        self.vote, self.out_vote = _dense(32 + 48 + CHANNELS, 96, 0.5), _dense(96, outputs.VOTE_OUTPUTS, 0.05)

    @torch.autocast("cpu", torch.bfloat16, HALVED)
    def forward(self, crops: Tensor, hints: Tensor, cells: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """The whole of each crop; and for the first few, which have `hints`, maps and the votes of `cells`."""
        fine = _step(self.fine, self.stem(crops.permute(0, 3, 1, 2)).relu_())
        middle = _step(self.middle, self.to_middle(fine).relu_())
        coarse = _step(self.coarse, self.to_coarse(middle).relu_())
        whole = _step(self.whole, self.gather(self.to_whole(coarse).relu_().permute(0, 2, 3, 1).flatten(1)).relu_())

        count = len(hints)
        told = self.told(torch.cat([whole[:count], hints], 1)).relu_()
        bias = self.bias(torch.cat([told, hints], 1))[:, :, None, None]
        spread = self.spread(told).view(count, 6, 6, 16).permute(0, 3, 1, 2)
        coarse = _step(self.coarse_up, (self.join(torch.cat([coarse[:count], spread], 1)) + bias[:, :64]).relu_())
        middle = (pixel_shuffle(self.from_coarse(coarse), 2) + middle[:count] + bias[:, 64:]).relu_()
        middle = _step(self.middle_again, _step(self.middle_up, middle))
        fine = _step(self.fine_up, (pixel_shuffle(self.from_middle(middle), 2) + fine[:count]).relu_())

        crop, row, column = torch.arange(count)[:, None], cells // 24, cells % 24
        local = [
            _rows(fine, crop * 576 + cells),
            _rows(middle, crop * 144 + row // 2 * 12 + column // 2),
            crops[crop, row, column],
        ]
        votes = self.out_vote(self.vote(torch.cat(local, 2)).relu_())
        return self.out_whole(whole).float(), self.out_maps(fine).float(), votes.float()


def _step(layer: nn.Module, features: Tensor) -> Tensor:
    return layer(features).add_(features).relu_()


def _rows(features: Tensor, cells: Tensor) -> Tensor:
    flat = features.permute(0, 2, 3, 1).reshape(-1, features.shape[1])
    return flat.index_select(0, cells.flatten()).view(*cells.shape, -1)


def exported(network: nn.Module) -> dict[str, Array]:
    """Half-precision arrays. A layer's matrix has a row for each of its inputs, by kernel row, column and channel."""
    arrays = {}
    for name, layer in network.named_children():
        weight, bias = layer.state_dict().values()
        if name.startswith("from_"):  # the four cells that a coarser one becomes, one after the other
            weight, bias = (each.unflatten(0, (-1, 4)).transpose(0, 1).flatten(0, 1) for each in (weight, bias))
        matrix = weight.permute(2, 3, 1, 0).flatten(0, 2) if weight.ndim == 4 else weight.T
        arrays[name] = torch.cat([matrix, bias[None]]).half().numpy()
    return arrays


def restore(network: nn.Module, arrays: Mapping[str, Array]) -> None:
    """Undo `exported`."""
    for name, layer in network.named_children():
        rows, shape = torch.from_numpy(arrays[name]).float(), layer.state_dict()["weight"].shape
        weight, bias = rows[:-1].T, rows[-1]
        if len(shape) == 4:
            weight = weight.unflatten(1, (*shape[2:], -1)).permute(0, 3, 1, 2)
        if name.startswith("from_"):
            weight, bias = (each.unflatten(0, (4, -1)).transpose(0, 1).flatten(0, 1) for each in (weight, bias))
        layer.load_state_dict({"weight": weight, "bias": bias})


def reference_outputs(arrays: Mapping[str, Array]) -> dict[str, Array]:
    """What PyTorch makes of the reference inputs with these weights. A test holds the kernels to it."""
    proposals, poses = ProposalNet(), PoseNet()
    restore(proposals, arrays)
    restore(poses, arrays)
    patches, crop, hints, cells = map(torch.from_numpy, reference_inputs())
    with torch.no_grad():
        # Past its wrapper, the pose network computes in 32 bits on any processor.
        whole, maps, votes = PoseNet.forward.__wrapped__(poses, crop[None], hints[None], cells[None])
        found = proposals(patches), whole[0], maps[0].flatten(1).T[cells], votes[0]
    return {name: each.numpy() for name, each in zip(REFERENCE_NAMES, found, strict=True)}
