"""The float decoder against a list of all 2^n patterns, summed as the formulas are written."""

import itertools
import math
from functools import cache

import numpy as np
import pytest

from orbgrand import Options, Status, decode, make_code, transmit
from orbgrand._decoders.orbgrand.reference.floating_point import decode_float
from orbgrand._decoders.orbgrand.reference.pattern_order import count, patterns, weight_at

CODES = ["hamming:7,4", "ebch:8,4", "rlc:10,5,seed=2", "crc:11,7,poly=0x1D"]
decoders = pytest.mark.parametrize("decoder", [decode_float, decode], ids=["plain", "engine"])


@cache
def sorted_patterns(n):
    """By logistic weight, then by falling largest rank, then likewise on the rest."""
    subsets = (s for size in range(n + 1) for s in itertools.combinations(range(n, 0, -1), size))
    return sorted(subsets, key=lambda ranks: (sum(ranks), [-rank for rank in ranks]))


@cache
def pattern_masks(n):
    return np.array([[rank in ranks for rank in range(1, n + 1)] for ranks in sorted_patterns(n)])


def brute_force(llrs, code, options):
    """Return one frame's queries, its list with probabilities, and that of not being in it."""
    n, k = code.n, code.k
    by_reliability = sorted(range(n), key=lambda position: (abs(llrs[position]), position))
    flips = pattern_masks(n)[:, np.argsort(by_reliability)]
    words = (flips ^ (llrs < 0)).astype(np.uint8)
    masses = np.where(flips, np.exp(-np.abs(llrs)), 1.0).prod(axis=1)
    halved = options.parity == "auto" and code.is_even
    counted = words.sum(axis=1) % 2 == 0 if halved else np.ones(2**n, bool)

    hits = np.flatnonzero(~(words @ code.h.T % 2).any(axis=1))
    hits = hits[hits < options.max_queries][: options.list_size]
    queries = hits[-1] + 1 if len(hits) == options.list_size else min(options.max_queries, 2**n)
    ruled_out = counted[:queries].sum() if options.list_size == 1 else 1
    missing = math.fsum(masses[queries:][counted[queries:]])
    missing *= (2**k - 1) / (counted.sum() - ruled_out)
    total = masses[hits].sum() + missing
    return queries, {tuple(words[hit]): masses[hit] / total for hit in hits}, missing / total


def check(decoder, llrs, code, options):
    result = decoder(llrs, code, options)
    for row, frame in enumerate(llrs):
        queries, listed, missing = brute_force(frame, code, options)
        found = len(listed)
        assert result.queries[row] == queries
        assert result.p_not_in_list[row] == pytest.approx(missing, rel=1e-7, abs=0)
        words = map(tuple, result.candidates[row, :found])
        got = dict(zip(words, result.p_candidate[row, :found], strict=True))
        assert got == pytest.approx(listed, rel=1e-7, abs=0)
        assert not result.p_candidate[row, found:].any()
        assert not result.candidates[row, found:].any()
        assert (np.diff(result.p_candidate[row]) <= 0).all()
        rivals = missing + sum(sorted(listed.values())[:-1])
        assert result.p_error[row] == pytest.approx(rivals, rel=1e-7, abs=0)
        assert result.status[row] == (Status.DECODED if found else Status.ABANDONED)
        best = result.candidates[row, 0] if found else frame < 0
        assert np.array_equal(result.codeword[row], best)
    assert np.array_equal(result.message, code.message(result.codeword))
    return result


@pytest.mark.parametrize("n", [1, 2, 5, 12])
def test_the_order_holds_each_pattern_once(n):
    expected = sorted_patterns(n)
    assert list(patterns(n)) == expected
    weights = [sum(ranks) for ranks in expected]
    assert [count(n, weight) for weight in range(weights[-1] + 1)] == np.bincount(weights).tolist()
    assert [weight_at(n, query) for query in range(1, 2**n + 1)] == weights


@decoders
@pytest.mark.parametrize("spec", CODES)
@pytest.mark.parametrize("parity", ["auto", "off"])
@pytest.mark.parametrize(("list_size", "max_queries"), [(1, 4096), (1, 5), (2, 4096), (4, 30)])
def test_results_equal_brute_force(decoder, spec, parity, list_size, max_queries):
    code = make_code(spec)
    noisy, clean = (transmit(code, ebn0_db, 8)[1] for ebn0_db in (-2, 9))
    llrs = np.vstack([noisy, clean, np.round(noisy), np.zeros(code.n)])  # the last two with ties
    check(decoder, llrs, code, Options(list_size=list_size, max_queries=max_queries, parity=parity))


@decoders
@pytest.mark.parametrize("spec", CODES[:2])
def test_a_list_of_the_whole_code_is_the_exact_posterior(decoder, spec):
    code = make_code(spec)
    llrs = transmit(code, 1, 10)[1]
    result = decoder(llrs, code, Options(list_size=17))
    codebook = code.encode(list(itertools.product((0, 1), repeat=4)))
    likelihoods = np.exp(-llrs @ codebook.T)
    posterior = likelihoods / likelihoods.sum(axis=1, keepdims=True)
    assert np.array_equal(result.codeword, codebook[posterior.argmax(axis=1)])
    assert result.p_error == pytest.approx(1 - posterior.max(axis=1))
    assert (result.queries == 2**code.n).all()
    assert not result.p_not_in_list.any()


@decoders
@pytest.mark.parametrize("parity", ["auto", "off"])
def test_the_query_limit_is_exact(decoder, parity):
    code = make_code("crc:11,7,poly=0x1D")
    llrs = np.random.default_rng(1).normal(0, 2, (30, code.n))
    needed = decoder(llrs, code, Options(parity=parity)).queries
    assert len(set(needed)) > 10
    for limit in {*needed, *(needed - 1)} - {0}:
        result = decoder(llrs, code, Options(max_queries=limit, parity=parity))
        assert np.array_equal(result.status == Status.ABANDONED, needed > limit)
        assert np.array_equal(result.queries, np.minimum(needed, limit))
        assert (result.p_error[needed > limit] == 1).all()


@decoders
def test_only_frames_above_the_threshold_are_erased(decoder):
    code = make_code("hamming:7,4")
    llrs = transmit(code, 2, 21)[1]
    plain = decoder(llrs, code, Options())
    median = np.sort(plain.p_error)[10]
    result = decoder(llrs, code, Options(threshold=median))
    assert np.array_equal(result.status, plain.p_error > median)
    assert np.array_equal(result.codeword, plain.codeword)


@decoders
def test_infinite_llrs_are_certain(decoder):
    code = make_code("ebch:8,4")
    sent = code.encode([1, 0, 1, 1])
    llrs = np.where(sent, -np.inf, np.inf)[None]
    llrs[0, 2] = -3 * np.sign(llrs[0, 2])
    result = decoder(llrs, code, Options())
    assert np.array_equal(result.codeword[0], sent)
    assert result.p_error[0] == 0
