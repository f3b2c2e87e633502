"""A training run that can stop and go on.

Hidden layers take orthogonalised steps (Muon; Jordan et al. 2024), which need far fewer examples than Adam's.
"""

import copy
import multiprocessing
import os
import threading
from abc import ABC, abstractmethod
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, Generic, TypeVar

import numpy as np
import torch
from torch import Tensor, nn
from tqdm import tqdm

from msbp_ros.core.arrays import Array

Losses = dict[str, Tensor]
Batch = TypeVar("Batch")
Network = TypeVar("Network", bound=nn.Module)

MOMENTUM, DECAY = 0.92, 0.03
ADAM_RATE = 3e-3
WARM_STEPS, STEADY_SHARE = 60, 0.3
AVERAGE_STEPS = 200
SAVE_STEPS = 200
# A step needs few digits, but without AVX-512 short floats are slower than long ones.
ROUGH = torch.bfloat16 if torch.backends.cpu.get_cpu_capability() == "AVX512" else torch.float32


class Dataset(ABC, Generic[Batch]):
    @abstractmethod
    def batch(self, random: np.random.Generator) -> Batch:
        """New examples. This runs in a process of its own, without PyTorch, while the network learns the last ones."""

    @abstractmethod
    def losses(self, batch: Batch) -> Losses:
        """Of the network as it stands."""

    @property
    def state(self) -> list[Array]:
        """The arrays that change as it is used. A checkpoint holds them, so a stop changes no result."""
        return []


_served: list[Dataset[Any]] = []


def train(network: Network, dataset: Dataset[Any], steps: int, rate: float, seed: int, file: Path) -> Network:
    """The running mean of the network's weights after `steps` in all. `file` keeps the state."""
    named = dict(network.named_parameters())
    hidden = {name: each for name, each in named.items() if each.ndim > 1 and not name.startswith("out_")}
    adam = torch.optim.Adam([each for name, each in named.items() if name not in hidden], ADAM_RATE, (0.9, 0.98))
    mean, done = copy.deepcopy(network), 0
    momenta = {name: torch.zeros_like(each) for name, each in hidden.items()}
    kept: dict[str, nn.Module | torch.optim.Optimizer] = {"network": network, "mean": mean, "adam": adam}
    if file.exists():
        state = torch.load(file)
        done, momenta = state["done"], state["momenta"]
        for name, each in kept.items():
            each.load_state_dict(state[name])
        for array, saved in zip(dataset.state, state["dataset"], strict=True):
            array.view(np.uint8)[:] = saved.numpy()
    sums: dict[str, float] = {}
    for step, losses in enumerate(
        tqdm(_losses(dataset, seed, done, steps), file.stem, steps - done, disable=None), done
    ):
        share = min((step + 1) / WARM_STEPS, 1, (1 - step / steps) / (1 - STEADY_SHARE))
        network.zero_grad()
        torch.stack(list(losses.values())).sum().backward()
        nn.utils.clip_grad_norm_(network.parameters(), 5.0, error_if_nonfinite=True)
        adam.param_groups[0]["lr"] = share * ADAM_RATE
        adam.step()
        with torch.no_grad():
            for name, weight in hidden.items():
                assert weight.grad is not None
                momenta[name].lerp_(weight.grad, 1 - MOMENTUM)
                direction = _orthogonal(weight.grad.lerp(momenta[name], MOMENTUM).flatten(1)).view(weight.shape)
                weight.mul_(1 - share * rate * DECAY).sub_(direction, alpha=share * rate)
            for average, weight in zip(mean.parameters(), network.parameters(), strict=True):
                average.lerp_(weight, 1 / min(step / 8 + 1, AVERAGE_STEPS))
        sums = {name: sums.get(name, 0) + loss.item() for name, loss in losses.items()}
        if (step + 1) % SAVE_STEPS == 0 or step + 1 == steps:
            means = ", ".join(f"{name} {total / (step % SAVE_STEPS + 1):.3f}" for name, total in sums.items())
            tqdm.write(f"{file.stem} {step + 1}: {means}")
            state, sums = {name: each.state_dict() for name, each in kept.items()}, {}
            state["dataset"] = [torch.from_numpy(array.view(np.uint8)) for array in dataset.state]
            torch.save(state | {"done": step + 1, "momenta": momenta}, file.with_suffix(".part"))
            file.with_suffix(".part").rename(file)
    return mean


def _losses(dataset: Dataset[Any], seed: int, first: int, end: int) -> Iterator[Losses]:
    with ProcessPoolExecutor(1, multiprocessing.get_context("fork"), _serve, (dataset,)) as worker:
        coming = worker.submit(_batch, seed, first, dataset.state)
        for step in range(first, end):
            losses = dataset.losses(coming.result())
            coming = worker.submit(_batch, seed, step + 1, dataset.state)
            yield losses


def _serve(dataset: Dataset[Any]) -> None:
    """Starts the worker, which must not outlive a run that is killed."""
    _served.append(dataset)
    threading.Thread(target=_end_with_the_parent, daemon=True).start()


def _end_with_the_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(0)


def _batch(seed: int, step: int, state: list[Array]) -> object:
    (dataset,) = _served
    for own, given in zip(dataset.state, state, strict=True):
        own[:] = given
    return dataset.batch(np.random.default_rng([seed, 0, step + 1]))


def _orthogonal(matrix: Tensor) -> Tensor:
    """Brings every singular value near to 1, by Newton-Schulz steps."""
    tall = len(matrix) > matrix.shape[1]
    wide = ((matrix.T if tall else matrix) / (matrix.norm() + 1e-12)).to(ROUGH)
    for _ in range(4):
        square = wide @ wide.T
        wide = torch.addmm(wide, torch.addmm(square, square, square, beta=-4.775, alpha=2.0315), wide, beta=3.4445)
    return wide.T.float() * (len(matrix) / matrix.shape[1]) ** 0.5 if tall else wide.float()
