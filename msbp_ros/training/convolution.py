"""The residual 3 x 3 layer for PyTorch, on the tracker's own transforms. On AVX2 it is twice as fast as Conv2d."""

from typing import Any

import numpy as np
import torch
from torch import Tensor

from msbp_ros.core.arrays import Array
from msbp_ros.core.jit import inline_kernel, leaf_kernel
from msbp_ros.inference.threads import side_by_side
from msbp_ros.trackers.body.networks.lanes import LANES, add_product, load, plus, store, zeros
from msbp_ros.trackers.body.networks.winograd import (
    KERNEL_TO_SPECTRUM,
    POINTS,
    SPAN,
    TILE,
    corner_of,
    restore_tile,
    transform_tile,
)

BATCH = 32  # tiles that are summed at once for the kernel's gradient; half as many are convolved at once
_TO_SPECTRUM = torch.from_numpy(KERNEL_TO_SPECTRUM)


def residual(images: Tensor, weight: Tensor, bias: Tensor) -> Tensor:
    """relu(images + images * kernel + bias). `weight` is (outputs, 9 x inputs), by kernel row, column and channel."""
    kernel = weight.T.unflatten(0, (9, -1)).clone(memory_format=torch.contiguous_format)
    kernel[4] += torch.eye(len(bias))
    return _Convolution.apply(images.contiguous(), kernel, bias)


class _Convolution(torch.autograd.Function):
    @staticmethod
    def forward(context: Any, images: Tensor, kernel: Tensor, bias: Tensor) -> Tensor:
        results = _convolved(images, kernel, bias, 0.0)
        context.save_for_backward(images, kernel, results)
        return results

    @staticmethod
    def backward(context: Any, *gradients: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        images, kernel, results = context.saved_tensors
        gradient, width = torch.ops.aten.threshold_backward(gradients[0], results, 0).contiguous(), kernel.shape[1]
        halves, inputs, outputs = torch.zeros(2, POINTS, width, width), _halves(images), _halves(gradient)
        side_by_side(lambda half: _correlate(inputs[half], outputs[half], _scratch(width), halves.numpy()[half]), 2)
        spectrum = halves.sum(0)
        before = _convolved(gradient, kernel.flip(0).transpose(1, 2), torch.zeros(width), -np.inf)
        return before, (_TO_SPECTRUM.T @ spectrum.flatten(1)).view_as(kernel), gradient.sum((0, 1, 2))


def _convolved(images: Tensor, kernel: Tensor, bias: Tensor, floor: float) -> Tensor:
    spectrum = _TO_SPECTRUM @ kernel.unflatten(2, (-1, LANES)).transpose(1, 2).flatten(1)
    results, weights = torch.empty_like(images), (spectrum.detach().numpy(), bias.detach().numpy(), floor)
    inputs, outputs = _halves(images), _halves(results)
    side_by_side(lambda half: _convolve(inputs[half], *weights, _scratch(len(bias)), outputs[half]), 2)
    return results


def _halves(images: Tensor) -> list[Array]:
    """One for each of two cores."""
    return np.array_split(images.detach().numpy(), 2)


def _scratch(width: int) -> Array:
    return np.empty(2 * BATCH * POINTS * width, np.float32)


@leaf_kernel
def _convolve(images: Array, spectrum: Array, bias: Array, floor: float, scratch: Array, results: Array) -> None:
    """Write max(floor, images * kernel + bias), given the kernel's spectrum."""
    side, channels, tiles = images.shape[1], images.shape[3], len(images) * (images.shape[1] // TILE) ** 2
    size, products = POINTS * channels, BATCH // 2 * POINTS * channels
    for first in range(0, tiles, BATCH // 2):
        count = min(BATCH // 2, tiles - first)
        for tile in range(count):
            transform_tile(images, 0, side, channels, first + tile, scratch, tile * size)
        for point in range(POINTS):
            at = point * channels
            for lane in range(0, channels, LANES):
                for tile in range(0, count, 4):
                    row, to = at + tile * size, products + at + tile * size + lane
                    a, b, c, d = _multiply(scratch, row, size, 1, spectrum, (at + lane) * channels, LANES, channels)
                    store(scratch, to, a)
                    store(scratch, to + size, b)
                    store(scratch, to + 2 * size, c)
                    store(scratch, to + 3 * size, d)
        for tile in range(count):
            corner = corner_of(side, channels, first + tile)[2]
            restore_tile(scratch, products + tile * size, bias, floor, results, corner, side, channels)


@inline_kernel
def _multiply(
    left: Array, at: int, row_step: int, step: int, right: Array, to: int, right_step: int, count: int
) -> Any:
    """Four rows by `LANES` columns of a product of matrices."""
    a = b = c = d = zeros()
    for _ in range(count):
        weights = load(right, to)
        a = add_product(left, at, weights, a)
        b = add_product(left, at + row_step, weights, b)
        c = add_product(left, at + 2 * row_step, weights, c)
        d = add_product(left, at + 3 * row_step, weights, d)
        at, to = at + step, to + right_step
    return a, b, c, d


@leaf_kernel
def _correlate(images: Array, gradient: Array, scratch: Array, spectrum: Array) -> None:
    """Add the gradient of the kernel's spectrum."""
    channels, tiles = images.shape[3], len(images) * (images.shape[1] // TILE) ** 2
    size, second = POINTS * channels, BATCH * POINTS * channels
    for first in range(0, tiles, BATCH):
        count = min(BATCH, tiles - first)
        for tile in range(count):
            transform_tile(images, 0, images.shape[1], channels, first + tile, scratch, tile * size)
            _evaluate_tile(gradient, first + tile, scratch, second + tile * size)
        for point in range(POINTS):
            at = point * channels
            for lane in range(0, channels, LANES):
                for row in range(at, at + channels, 4):
                    sums = _multiply(scratch, row, 1, size, scratch, second + at + lane, size, count)
                    for index in range(4):
                        to = (row + index) * channels + lane
                        store(spectrum, to, plus(load(spectrum, to), 1, sums[index]))


@inline_kernel
def _evaluate_tile(images: Array, tile: int, spectra: Array, to: int) -> None:
    channels, corner = images.shape[3], corner_of(images.shape[1], images.shape[3], tile)[2]
    for lane in range(0, channels, LANES):
        for across in range(TILE):
            at = across * channels + lane
            _evaluate(images, corner + at, images.shape[1] * channels, spectra, to + at, SPAN * channels)
        for line in range(SPAN):
            at = to + line * SPAN * channels + lane
            _evaluate(spectra, at, channels, spectra, at, channels)


@inline_kernel
def _evaluate(source: Array, at: int, step: int, spectra: Array, to: int, spectra_step: int) -> None:
    a, b, c = load(source, at), load(source, at + step), load(source, at + 2 * step)
    ends = plus(a, 1, c)
    store(spectra, to, a)
    store(spectra, to + spectra_step, plus(ends, 1, b))
    store(spectra, to + 2 * spectra_step, plus(ends, -1, b))
    store(spectra, to + 3 * spectra_step, plus(plus(a, 2, b), 4, c))
    store(spectra, to + 4 * spectra_step, c)
