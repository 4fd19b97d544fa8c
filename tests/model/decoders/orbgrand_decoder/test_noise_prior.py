"""The paper's decoder on a mix of frames and noise."""

from dataclasses import fields, replace
from itertools import product

import numpy as np
import pytest

from orbgrand import Formats, Options, Status, decode, make_code, transmit
from orbgrand._decoders.compiled import decode_fixed_compiled, decode_float_compiled
from orbgrand._decoders.reference import decode_fixed, decode_float

RANDOM = make_code("rlc:32,22,seed=1")


def mix(code, prior, frames, ebn0=3):
    """Return the words sent, their LLRs, and which frames are random bits, not codewords."""
    rng = np.random.default_rng(1)
    words, llrs = transmit(code, ebn0, frames, rng)
    is_noise = rng.random(frames) < prior
    llrs[is_noise] *= rng.choice([-1, 1], (is_noise.sum(), code.n))
    return words, llrs, is_noise


@pytest.mark.parametrize("prior", [1e-4, 0.3, 0.99])
def test_the_exact_estimator_gives_bayes_rule(prior):
    code = make_code("ebch:8,4")
    llrs = mix(code, 0.5, 50)[1]
    result = decode(llrs, code, Options(estimator="exact", noise_prior=prior))
    words = np.array(list(product((0, 1), repeat=code.n)))
    is_codeword = ~(words @ code.h.T % 2).any(axis=1)
    likelihood = np.exp(-llrs @ words.T)
    joint = likelihood * ((1 - prior) * is_codeword / 2**code.k + prior / 2**code.n)
    right = (1 - prior) / 2**code.k * np.exp(-(llrs * result.codeword).sum(axis=1))
    np.testing.assert_allclose(result.p_error, 1 - right / joint.sum(axis=1), rtol=1e-6)


@pytest.mark.parametrize("spec", ["ebch:16,11", "rlc:32,22,seed=1"])
@pytest.mark.parametrize(("prior", "size"), [(0.5, 1), (1e-3, 3), (1 - 1e-9, 2)])
def test_every_model_agrees(spec, prior, size):
    code, formats = make_code(spec), Formats()
    options = Options(noise_prior=prior, list_size=size, max_queries=300, threshold=0.2)
    codes = formats.quantise(mix(code, 0.5, 100)[1])
    plain = decode_fixed(codes, code, options, formats)
    compiled = decode_fixed_compiled(codes, code, options, formats)
    for field in fields(plain):
        np.testing.assert_array_equal(getattr(compiled, field.name), getattr(plain, field.name))

    llrs = codes * formats.llr_step
    exact = decode_float(llrs, code, options).p_error
    np.testing.assert_allclose(decode_float_compiled(llrs, code, options).p_error, exact, rtol=1e-9)
    refined = decode(llrs, code, replace(options, bit_llrs=True))
    np.testing.assert_allclose(refined.p_error, exact, rtol=1e-6)
    np.testing.assert_allclose(plain.decoding(code, formats).p_error, exact, rtol=0.05)


@pytest.mark.parametrize("engine", ["float", "fixed"])
@pytest.mark.parametrize("prior", [0.1, 0.5, 0.9])
def test_p_error_is_calibrated_in_a_mix_at_the_stated_prior(engine, prior):
    words, llrs, is_noise = mix(RANDOM, prior, 40_000)

    def worst_bin(stated):
        """Return the largest miss of the predicted errors, in standard deviations."""
        result = decode(llrs, RANDOM, Options(noise_prior=stated, list_size=2), engine=engine)
        p, wrong = result.p_error, is_noise | (result.codeword != words).any(axis=1)
        bins = np.digitize(p, [0.01, 0.03, 0.1, 0.3, 0.7, 0.9])
        miss, variance = np.bincount(bins, wrong - p), np.bincount(bins, p * (1 - p))
        return np.max(np.abs(miss) / np.sqrt(variance + 1))

    assert worst_bin(prior) < 4
    assert worst_bin(0) > 10


@pytest.mark.parametrize("engine", ["float", "fixed"])
@pytest.mark.parametrize("spec", ["ebch:16,11", "rlc:32,22,seed=1"])
@pytest.mark.parametrize(("prior", "threshold"), [(0.5, 0.05), (0.9, 0.1), (0.1, 0.005)])
def test_false_accepts_stay_within_their_bound(engine, spec, prior, threshold):
    code = make_code(spec)
    llrs = mix(code, 1, 20_000, ebn0=5)[1]

    def accepted(stated):
        options = Options(noise_prior=stated, threshold=threshold)
        return (decode(llrs, code, options, engine=engine).status == Status.DECODED).mean()

    bound = threshold / (1 - threshold) * (1 - prior) / prior
    assert accepted(prior) <= bound
    assert accepted(prior) < accepted(0)
