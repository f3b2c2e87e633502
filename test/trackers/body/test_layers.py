import numpy as np
import pytest

from msbp_ros import InputError
from msbp_ros.trackers.body.networks import layers
from msbp_ros.trackers.body.networks.layers import Layer, Memory, Stack


def convolved(values, matrix, side, stride):
    padded = np.pad(values, ((side // 2,) * 2, (side // 2,) * 2, (0, 0)))
    starts = range(0, len(values), stride)
    windows = [[padded[row : row + side, column : column + side].ravel() for column in starts] for row in starts]
    return np.array(windows) @ matrix[:-1] + matrix[-1]


@pytest.mark.parametrize(("side", "stride", "relu"), [(1, 1, True), (3, 1, False), (3, 2, True)])
def test_a_stack_is_the_convolutions_written_out(side, stride, relu):
    random, memory = np.random.default_rng(0), Memory(20_000)
    source, middle = memory.plane(10, 10, 7, 1), memory.plane(10 // stride, 10 // stride, 32, 1)
    target = memory.plane(10 // stride, 10 // stride, 32)
    source.values[:] = random.normal(size=source.values.shape)
    first, second = random.normal(size=(side * side * 7 + 1, 32)), random.normal(size=(9 * 32 + 1, 32))
    Stack(memory, [Layer(first, source, middle), Layer(second, middle, target, [middle], relu)])()
    hidden = np.maximum(convolved(source.values, first, side, stride), 0)
    expected = convolved(hidden, second, 3, 1) + hidden
    np.testing.assert_allclose(target.values, np.maximum(expected, 0) if relu else expected, atol=2e-3)


@pytest.mark.parametrize("kept", [0, 100_000])
def test_weights_that_were_cut_short_name_the_fix(tmp_path, monkeypatch, kept):
    (tmp_path / "weights.npz").write_bytes(layers.WEIGHTS.read_bytes()[:kept])
    monkeypatch.setattr(layers, "WEIGHTS", tmp_path / "weights.npz")
    with pytest.raises(InputError, match="install msbp_ros again"):
        layers.load_weights.__wrapped__()


def test_the_weights_are_small():
    assert layers.WEIGHTS.stat().st_size < 5e6
