"""The kernels' vector values against NumPy."""

import numpy as np
import pytest
from numba import njit

from orbgrand._decoders.gcd.compiled import lanes
from orbgrand._decoders.gcd.compiled.lanes import flag_bits, load, store, where
from orbgrand._decoders.gcd.parameters import TILE


@njit
def exercise(values, out):
    a, b = load(values, 1), load(values, 1 + TILE)
    store(out, 0, where(a < b, 3 * a - b, b + 2))
    flags = flag_bits(a <= b), flag_bits(a >= 2), flag_bits(a != b)
    return lanes.total(a), lanes.least(b), flags, lanes.lowest_bit(flags[1])


@pytest.mark.parametrize("dtype", [np.float64, np.int32])
def test_arithmetic_and_comparisons(dtype):
    values, out = np.random.default_rng(1).integers(-3, 4, 40).astype(dtype), np.empty(TILE, dtype)
    a, b = values[1:][:TILE], values[1 + TILE :][:TILE]
    flags = tuple(each @ (1 << np.arange(TILE)) for each in (a <= b, a >= 2, a != b))
    assert exercise(values, out) == (a.sum(), b.min(), flags, (a >= 2).argmax())
    assert np.array_equal(out, np.where(a < b, 3 * a - b, b + 2))


def test_a_power_of_two_is_split_at_the_nearest_whole_number():
    @njit
    def split(exponents, out):
        power, fraction = lanes.split_power(load(exponents, 0))
        store(out, 0, power)
        store(out, TILE, fraction)

    exponents, out = np.linspace(-1021.7, 1021.7, TILE), lanes.aligned_empty((2, TILE), float)
    split(exponents, out)
    assert np.array_equal(out, [2 ** np.rint(exponents), exponents - np.rint(exponents)])
    assert out.ctypes.data % 64 == 0
