"""Theorem 1 and Forney's estimate against enumeration."""

from itertools import combinations, product

import numpy as np
import pytest

from orbgrand import Options, decode, make_code, transmit
from orbgrand._analysis import forney
from orbgrand._decoders.orbgrand.reference.floating_point import log_density
from orbgrand._decoders.orbgrand.reference.pattern_order import patterns


def theorem_1(llrs, code, list_size=1):
    """Return the probability that the word sent is not in the list, exact for a random codebook.

    The K = 2^k - 1 other codewords take K of M = 2^n - 1 places in the order. A list of L that
    ends at query q leaves C(M - q, K - L) placings if the word sent is not in it, and
    C(M - q + 1, K - L + 1) if it is, wherever it stands. Their ratio is (2^k - L) / (2^n - q),
    which takes the place of the decoder's approximate density. For a list of one they are equal.
    """
    decoding = decode(llrs, code, Options(list_size=list_size, parity="off"))
    # Every codeword but the zero word shows in `candidates`, and that one has a probability.
    found = (decoding.candidates.any(axis=2) | (decoding.p_candidate > 0)).sum(axis=1)
    ruled_out = np.where(list_size == 1, decoding.queries, 1)
    approximate = np.exp(log_density(code.n, code.k, ruled_out))
    left = np.maximum(2.0**code.n - decoding.queries, 1)
    outside = decoding.p_not_in_list * (2.0**code.k - found) / left / approximate
    return outside / (outside + decoding.p_candidate.sum(axis=1))


def guesses(llrs):
    """Return all 2^n words in the order of guessing, and the probability that each was sent."""
    ranks = np.argsort(np.argsort(abs(llrs))) + 1
    words = np.array([np.isin(ranks, flips) for flips in patterns(len(llrs))]) ^ (llrs < 0)
    p_one = 1 / (1 + np.exp(llrs))
    return words.astype(np.uint8), np.where(words, p_one, 1 - p_one).prod(axis=1)


def places_of_codewords(words, code):
    return np.flatnonzero(~(words @ code.h.T % 2).any(axis=1))


@pytest.mark.parametrize("spec", ["rlc:4,2,seed=1", "rlc:5,2,seed=4"])
@pytest.mark.parametrize("list_size", [1, 2, 3, 4])
def test_theorem_1_against_every_codebook(spec, list_size):
    code = make_code(spec)
    llrs = transmit(code, -1, 8, seed=2)[1]
    # A codebook is the places of its words in the order. Any of them may be the word sent.
    books = np.array(list(combinations(range(2**code.n), 2**code.k)))
    for row, exact in zip(llrs, theorem_1(llrs, code, list_size), strict=True):
        words, chances = guesses(row)
        seen = places_of_codewords(words, code)[:list_size]
        alike = chances[books[(books[:, :list_size] == seen).all(axis=1)]]
        assert exact == pytest.approx(alike[:, list_size:].sum() / alike.sum(), rel=1e-9)


def test_the_approximations_against_theorem_1():
    def ratios(spec, list_size):
        code = make_code(spec)
        llrs = transmit(code, 2, 300, seed=3)[1]
        approximate = decode(llrs, code, Options(list_size=list_size, parity="off"))
        return approximate.p_not_in_list / theorem_1(llrs, code, list_size)

    assert ratios("hamming:7,4", 1) == pytest.approx(1, rel=1e-12)
    errors = [abs(ratios(f"rlc:{n},{n - 4},seed=1", 3) - 1).max() for n in (8, 12, 16, 64)]
    assert errors == sorted(errors, reverse=True)
    assert errors[0] > 0.05
    assert errors[2] < 0.01
    assert errors[3] < 1e-12


def test_forney_with_the_whole_code_listed_is_the_posterior():
    code = make_code("hamming:7,4")
    llrs = transmit(code, 0, 200, seed=4)[1]
    likelihoods = np.exp(-llrs @ code.encode(list(product([0, 1], repeat=4))).T)
    posterior = 1 - likelihoods.max(axis=1) / likelihoods.sum(axis=1)
    assert forney(decode(llrs, code, Options(list_size=16))) == pytest.approx(posterior, rel=1e-6)


def test_forney_on_short_lists():
    code = make_code("hamming:7,4")
    decoding = decode(transmit(code, 0, 200)[1], code, Options(list_size=2, max_queries=8))
    found, estimate = (decoding.p_candidate > 0).sum(axis=1), forney(decoding)
    assert set(estimate[found == 0]) == {1}
    assert set(estimate[found == 1]) == {0}
    assert 0 < estimate[found == 2].min() < estimate[found == 2].max() <= 0.5
