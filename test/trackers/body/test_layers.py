import numpy as np
import pytest

from msbp_ros import InputError
from msbp_ros.trackers.body.networks import layers
from msbp_ros.trackers.body.networks.layers import Convolution, Layer, Memory, Stack


def convolved(values, matrix, side, stride):
    padded = np.pad(values, (((side - 1) // 2,) * 2, ((side - 1) // 2,) * 2, (0, 0)))
    starts = range(0, len(values), stride)
    windows = [[padded[row : row + side, column : column + side].ravel() for column in starts] for row in starts]
    return np.array(windows) @ matrix[:-1] + matrix[-1]


@pytest.mark.parametrize(("side", "relu"), [(1, True), (1, False), (2, True)])
def test_a_stack_is_the_convolutions_written_out(side, relu):
    random, memory = np.random.default_rng(0), Memory(20_000)
    source = memory.plane(10, 10, 7)
    middle, target = (memory.plane(10 // side, 10 // side, 32) for _ in range(2))
    source.values[:] = random.normal(size=source.values.shape)
    first, second = random.normal(size=(side * side * 7 + 1, 32)), random.normal(size=(32 + 1, 32))
    Stack(memory, [Layer(first, source, middle), Layer(second, middle, target, [middle], relu)])()
    hidden = np.maximum(convolved(source.values, first, side, side), 0)
    expected = convolved(hidden, second, 1, 1) + hidden
    np.testing.assert_allclose(target.values, np.maximum(expected, 0) if relu else expected, atol=3e-4 * expected.max())


@pytest.mark.parametrize(("side", "channels"), [(6, 48), (12, 16), (18, 32)])
def test_winograds_tiles_give_the_convolution_written_out(side, channels):
    random, memory = np.random.default_rng(0), Memory(100_000)
    source, target = (memory.plane(side, side, channels) for _ in range(2))
    source.values[:], matrix = random.normal(size=source.values.shape), random.normal(size=(9 * channels + 1, channels))
    Stack(memory, [Convolution(matrix, source, target)])()
    expected = np.maximum(source.values + convolved(source.values, matrix, 3, 1), 0)
    np.testing.assert_allclose(target.values, expected, atol=1.5e-3 * expected.max())


@pytest.mark.parametrize("size", [0, 1e-12, 1, 1e12])
def test_the_longest_sum_of_the_largest_numbers_does_not_overflow(size):
    memory = Memory(4000)
    source, target = memory.plane(1, 1, 2400), memory.plane(1, 1, 16)
    source.values[:], signs = size, (-1) ** np.arange(16)
    Stack(memory, [Layer(np.vstack([np.ones((2400, 1)) * signs, 0 * signs]), source, target, relu=False)])()
    np.testing.assert_allclose(target.values[0, 0], 2400 * size * signs, rtol=0.01)


def test_rows_that_an_earlier_run_left_change_nothing():
    random, memory = np.random.default_rng(0), Memory(4000)
    source, target = memory.plane(20, 1, 30), memory.plane(20, 1, 16)
    source.values[:], stack = random.normal(size=(20, 1, 30)), Stack(memory, [Layer(np.ones((31, 16)), source, target)])
    stack(5)
    first, source.values[5:] = target.values[:5].copy(), 1e6
    stack()
    stack(5)
    np.testing.assert_array_equal(target.values[:5], first)


@pytest.mark.parametrize("kept", [0, 100_000])
def test_weights_that_were_cut_short_name_the_fix(tmp_path, monkeypatch, kept):
    (tmp_path / "weights.npz").write_bytes(layers.WEIGHTS.read_bytes()[:kept])
    monkeypatch.setattr(layers, "WEIGHTS", tmp_path / "weights.npz")
    with pytest.raises(InputError, match="install msbp_ros again"):
        layers.load_weights.__wrapped__()


def test_the_weights_are_small():
    assert layers.WEIGHTS.stat().st_size < 5e6
