"""Where the fixed-point formats run out, a probability of error is rounded up and never down."""

import numpy as np
import pytest

from orbgrand import Formats, Options, decode, make_code
from orbgrand._decoders.orbgrand.reference.bit_accurate import decode_fixed, log_density

FORMATS = Formats()
ROUNDING = 0.03  # in bits: what the log-add table can lose over a dozen ranks


def excess(engine, spec, list_size):
    """Return log2 of fixed over float for `p_not_in_list`, on nearly saturated random words."""
    code, options, rng = make_code(spec), Options(list_size=list_size), np.random.default_rng(1)
    codes = rng.integers(100, 128, (200, code.n)) * rng.choice([-1, 1], (200, code.n))
    if engine == "reference":
        fixed = decode_fixed(codes, code, options, FORMATS).decoding(code, FORMATS)
    else:
        fixed = decode(codes * FORMATS.llr_step, code, options, engine="fixed")
    exact = decode(codes * FORMATS.llr_step, code, options, engine="float")
    assert (fixed.p_error >= exact.p_error * 2**-ROUNDING).all()
    return np.log2(fixed.p_not_in_list / exact.p_not_in_list)


@pytest.mark.parametrize("engine", ["reference", "compiled"])
@pytest.mark.parametrize(("spec", "list_size"), [("hamming:7,4", 15), ("ebch:8,4", 15)])
def test_a_mass_below_the_floor_errs_high(engine, spec, list_size):
    # So long a list leaves only patterns of four flips or more, each flip worth about 2^-28.
    bits = excess(engine, spec, list_size)
    assert bits.min() >= -ROUNDING
    assert (bits > 1).mean() > 0.5, "the frames must reach the floor"


@pytest.mark.parametrize(("n", "k"), [(7, 4), (10, 1), (16, 11), (20, 4)])
def test_the_share_of_words_ruled_out_errs_high(n, k):
    ruled_out = np.arange(1, 1 << n)
    fixed = log_density(FORMATS, n, k, ruled_out, False) / (1 << FORMATS.log_fraction_bits)
    bits = fixed - np.log2((2**k - 1) / (2**n - ruled_out))
    assert bits.min() >= -0.01  # the tables' last bit, and 2^k - 1 from the same coarse share
