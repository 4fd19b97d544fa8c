"""The GCD decoder's bit LLRs: plain against compiled, fixed against float, both against exact."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from orbgrand import Formats, InputError, Options, decode, make_code, transmit
from orbgrand._decoders.bit_llrs.reference import bit_llrs_float
from orbgrand._decoders.compiled import decode_fixed_compiled, decode_float_compiled
from orbgrand._decoders.reference import decode_fixed, decode_float

CODE = make_code("ebch:32,26")
OPTIONS = Options(decoder="gcd", list_size=4, max_queries=128, bit_llrs=True)
VARIANTS = [
    OPTIONS,
    replace(OPTIONS, list_size=1, llr_gain=3.9),
    replace(OPTIONS, list_size=7, extrinsic=True, llr_gain=0.6, noise_prior=0.5),
]


def frames_of_every_kind(code=CODE):
    llrs = transmit(code, 2, 40, 1)[1] * np.geomspace(0.05, 20, 40)[:, None]
    return np.vstack([llrs, np.zeros(code.n), np.sign(llrs[:3]) * np.inf])


def exact_ones(llrs, code):
    """Return each bit's probability of being 1, as a sum over the dual code."""
    checks = len(code.h)
    dual = (np.arange(1 << checks)[:, None] >> np.arange(checks) & 1) @ code.h % 2 == 1
    soft = np.tanh(llrs / 2)[:, None]
    products = np.where(dual, soft, 1).prod(axis=2, keepdims=True)
    means = (products * np.where(dual, 1 / soft, soft)).sum(axis=1) / products.sum(axis=1)
    return np.clip((1 - means) / 2, 1e-14, 1 - 1e-14)


def log_loss(ones, llrs):
    """Return the loss to be expected if each bit is 1 with those probabilities."""
    return (ones * np.logaddexp(0, llrs) + (1 - ones) * np.logaddexp(0, -llrs)).mean()


@pytest.mark.parametrize("ebn0_db", [2, 3])
@pytest.mark.parametrize("engine", ["float", "fixed"])
def test_log_loss_is_within_5_percent_of_the_exact_posteriors(engine, ebn0_db):
    llrs = transmit(CODE, ebn0_db, 1000, 0)[1]
    ones = exact_ones(llrs, CODE)
    ours = decode(llrs, CODE, OPTIONS, engine=engine).bit_llrs
    assert 1 < log_loss(ones, ours) / log_loss(ones, np.log((1 - ones) / ones)) < 1.05


@pytest.mark.parametrize("options", VARIANTS)
def test_compiled_float_equals_plain(options):
    llrs = frames_of_every_kind()
    ours, plain = (f(llrs, CODE, options).bit_llrs for f in (decode_float_compiled, decode_float))
    assert np.isfinite(plain).all()
    assert_allclose(ours, plain, rtol=1e-6, atol=1e-6)


@pytest.mark.parametrize("options", VARIANTS)
@pytest.mark.parametrize("formats", [Formats(), Formats(llr_bits=5, llr_fraction_bits=0)])
@pytest.mark.parametrize("code", [CODE, make_code("rlc:5,1,seed=1")], ids=["long", "two words"])
def test_compiled_fixed_equals_plain(code, formats, options):
    codes = formats.quantise(frames_of_every_kind(code))
    codes[-1] = -formats.llr_max - 1
    ours, plain = (f(codes, code, options, formats) for f in (decode_fixed_compiled, decode_fixed))
    assert_array_equal(ours.bit_llrs, plain.bit_llrs)


def test_fixed_follows_float_on_the_same_list():
    formats = Formats()
    llrs = formats.quantise(transmit(CODE, 3, 200, 2)[1]) * formats.llr_step
    fixed = decode(llrs, CODE, OPTIONS, engine="fixed")
    exact = bit_llrs_float(llrs, fixed, OPTIONS)
    error = (fixed.bit_llrs - exact)[abs(exact) < 20] / formats.llr_step
    assert abs((error * np.sign(exact[abs(exact) < 20])).mean()) < 0.5
    assert error.std() < 1


@pytest.mark.parametrize(
    ("decoder", "engine"), [("gcd", "float"), ("gcd", "fixed"), ("orbgrand", "float")]
)
def test_extrinsic_is_the_posterior_less_the_input_times_the_gain(decoder, engine):
    step, options = Formats().llr_step, replace(OPTIONS, decoder=decoder)
    llrs = np.rint(transmit(CODE, 0, 30, 3)[1] / step) * step
    posterior = decode(llrs, CODE, options, engine=engine).bit_llrs
    scaled = decode(llrs, CODE, replace(options, extrinsic=True, llr_gain=0.75), engine=engine)
    tolerance = 1e-9 + step / 2 * (engine == "fixed")
    assert_allclose(scaled.bit_llrs, 0.75 * (posterior - llrs), rtol=0, atol=tolerance)


@pytest.mark.parametrize("engine", ["float", "fixed"])
def test_a_list_that_holds_nothing_leaves_the_llrs_alone(engine):
    code = make_code("ebch:64,51")
    llrs = np.random.default_rng(4).normal(0, 0.5, (5, code.n))
    options = replace(OPTIONS, extrinsic=True, max_queries=64)
    assert_allclose(decode(llrs, code, options, engine=engine).bit_llrs, 0, atol=1e-4)


def test_the_word_sent_changes_only_the_signs():
    sent, llrs = transmit(CODE, 2, 30, 5)
    llrs += 0.1 * np.sign(llrs)  # an LLR of zero has no sign to change
    signs, options = 1 - 2.0 * sent, replace(OPTIONS, llr_gain=0.5)
    ours, zero = (decode(x, CODE, options, engine="fixed").bit_llrs for x in (llrs, llrs * signs))
    assert_array_equal(ours * signs, zero)


@pytest.mark.parametrize("gain", [0, -1, 4, float("nan"), "1"])
def test_a_bad_gain_is_refused(gain):
    with pytest.raises(InputError, match="the LLR gain must be above 0 and below 4"):
        Options(llr_gain=gain)
