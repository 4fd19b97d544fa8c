"""A slice of `benchmarks/accuracy.py`: GCD against maximum likelihood and the exact posterior."""

import numpy as np
import pytest
from scipy.special import softmax

import accuracy
from orbgrand import Options, decode, make_code, transmit
from orbgrand_sim._comparison import ExactPosterior


@pytest.mark.parametrize(
    "case",
    [
        ("ebch:64,51", 2, 1000, 1000),
        ("ebch:64,51", 4, 40_000, 2000),
        ("polar:64,48", 4, 20_000, 1000),
        ("golay:24,12", 4, 60_000, 3000),
    ],
    ids=str,
)
def test_gcd_meets_its_targets(case):
    assert accuracy.measure(accuracy.Case(*case), seed=1).misses() == []


def test_a_short_search_misses_them(monkeypatch):
    monkeypatch.setitem(
        accuracy.DECODERS, "fixed", (Options(decoder="gcd", max_queries=16), "fixed")
    )
    assert accuracy.measure(accuracy.Case("golay:24,12", 2, 3000, 1000), 1).misses() == ["fixed"]


def test_the_weighted_sample_stands_for_every_frame():
    whole, part = (
        accuracy.measure(accuracy.Case("ebch:32,21", 4, 20_000, size), 1) for size in (20_000, 2000)
    )
    assert len(part.weights) < 3000
    assert part.weights @ part.least == pytest.approx(whole.least.mean(), rel=0.03)


@pytest.mark.parametrize("spec", ["ebch:16,11", "bch:15,5"])
def test_the_exact_posterior_is_the_sum_over_every_word(spec):
    code = make_code(spec)
    llrs = transmit(code, 1, 200, seed=1)[1]
    every = code.encode(np.arange(1 << code.k)[:, None] >> np.arange(code.k) & 1)
    shares = softmax(-llrs @ every.T, axis=1)
    words = decode(llrs, code, Options(decoder="gcd", list_size=2)).candidates[:, 1]
    words[::2] = every[shares.argmax(axis=1)[::2]]
    wrong = (shares * (every != words[:, None]).any(axis=2)).sum(axis=1)
    np.testing.assert_allclose(ExactPosterior(llrs, code).p_error(words), wrong, 1e-9)
    least, ours = accuracy.exact_errors(llrs, code, [words])
    np.testing.assert_allclose(ours, wrong, 1e-9)
    np.testing.assert_allclose(least, 1 - shares.max(axis=1), 1e-9, 1e-15)
