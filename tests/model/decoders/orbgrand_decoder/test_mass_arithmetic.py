"""The closed form for a frame's high ranks, and the dither of the ranks that go one by one."""

import numpy as np
import pytest

from orbgrand import Formats, Options, decode, make_code
from orbgrand._decoders.orbgrand.formats import DITHERS, HEAD
from orbgrand._decoders.orbgrand.reference.bit_accurate import dithered_log_add
from orbgrand._decoders.orbgrand.reference.tail_mass import tail_mass

FORMATS = Formats()
ONE = 1 << FORMATS.log_fraction_bits


@pytest.mark.parametrize("by_parity", [False, True])
def test_the_masses_are_the_functions_of_the_sum(by_parity):
    rng = np.random.default_rng(1)
    lows, spans = rng.integers(0, 128, (2000, 1)), rng.integers(1, 60, (2000, 1))
    codes = np.sort(np.minimum(lows + rng.integers(0, spans, (2000, 64)), FORMATS.llr_max))
    tail = tail_mass(FORMATS, codes << FORMATS.cost_shift, by_parity)
    x = np.exp(-codes[:, HEAD:] * FORMATS.llr_step)
    t = x.sum(axis=1)
    clear = abs(t - 1) > 0.01
    assert (tail.usable == (t < 1) & (x[:, 0] < 1.01 / 32))[clear].all()

    t = t[tail.usable]
    even, plain = [np.cosh(t), np.sinh(t), 2 * np.sinh(t / 2) ** 2], [np.exp(t), t, np.expm1(t)]
    masses = np.exp2(tail.masses[:, tail.usable] / ONE)
    np.testing.assert_allclose(masses, even if by_parity else plain, rtol=0.02)


@pytest.mark.parametrize("spec", ["ebch:32,26", "ebch:64,51", "rlc:17,9,seed=1", "bch:63,51"])
def test_equal_llrs_of_every_size_stay_near_float(spec):
    # The closed form is at its worst where the tail weighs as much as it can.
    code = make_code(spec)
    llrs = np.repeat(np.arange(20, 128)[:, None], code.n, axis=1) * FORMATS.llr_step
    fixed, exact = (decode(llrs, code, Options(), engine=name) for name in ("fixed", "float"))
    np.testing.assert_allclose(fixed.p_error, exact.p_error, rtol=0.03)


def test_roundings_cancel_over_a_round_of_ranks():
    distance = np.arange(6 * ONE, 12 * ONE)
    ranks = range(1, len(DITHERS) + 1)
    mean = np.mean([dithered_log_add(FORMATS, 0 * distance, -distance, r) for r in ranks], axis=0)
    assert abs(mean - ONE * np.log2(1 + np.exp2(-distance / ONE))).max() < 0.13
