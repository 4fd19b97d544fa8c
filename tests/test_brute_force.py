"""The float decoder, Theorem 1 and Forney's estimate against enumeration."""

from itertools import combinations, product

import numpy as np
import pytest

from orbgrand import Options, Status, decode, make_code, transmit
from orbgrand._float_model import decode_float
from orbgrand._theory import forney, theorem_1


def guesses(llrs):
    """Return all 2^n words in the order of guessing, and the probability that each was sent."""
    n = len(llrs)
    by_reliability = sorted(range(n), key=lambda position: abs(llrs[position]))
    patterns = [ranks for size in range(n + 1) for ranks in combinations(range(n, 0, -1), size)]
    patterns.sort(key=lambda ranks: (sum(ranks), [-rank for rank in ranks]))
    words = np.tile(llrs < 0, (len(patterns), 1))
    for word, ranks in zip(words, patterns, strict=True):
        word[[by_reliability[rank - 1] for rank in ranks]] ^= True
    p_one = 1 / (1 + np.exp(llrs))
    return words.astype(np.uint8), np.where(words, p_one, 1 - p_one).prod(axis=1)


def places_of_codewords(words, code):
    return np.flatnonzero(~(words @ code.h.T % 2).any(axis=1))


@pytest.mark.parametrize("spec", ["hamming:7,4", "ebch:8,4", "rlc:9,4,seed=2"])
@pytest.mark.parametrize("parity", ["auto", "off"])
@pytest.mark.parametrize(("list_size", "limit"), [(1, 1000), (1, 5), (3, 1000), (4, 30)])
def test_the_float_decoder_follows_the_formulas(spec, parity, list_size, limit):
    code = make_code(spec)
    options = Options(list_size=list_size, max_queries=limit, parity=parity, threshold=0.2)
    llrs = transmit(code, 0, 25, seed=1)[1]
    result = decode_float(llrs, code, options)
    for frame, row in enumerate(llrs):
        words, chances = guesses(row)
        listed = [place for place in places_of_codewords(words, code) if place < limit][:list_size]
        queries = listed[-1] + 1 if len(listed) == list_size else limit
        assert result.queries[frame] == queries
        if not listed:
            assert (result.status[frame], result.p_error[frame]) == (Status.ABANDONED, 1)
            assert (result.codeword[frame] == words[0]).all()
            continue

        space = np.ones(len(words), bool)
        if parity == "auto" and code.is_even:
            space = words.sum(axis=1) % 2 == 0
        ruled_out = space[:queries].sum() if list_size == 1 else 1
        missing = (chances * space)[queries:].sum() * (2**code.k - 1) / (space.sum() - ruled_out)
        listed.sort(key=lambda place: -chances[place])
        total = chances[listed].sum() + missing
        p_candidate = np.pad(chances[listed] / total, (0, list_size - len(listed)))

        assert (result.candidates[frame, : len(listed)] == words[listed]).all()
        assert (code.encode(result.message[frame]) == words[listed[0]]).all()
        assert result.p_candidate[frame] == pytest.approx(p_candidate, rel=1e-9)
        assert result.p_not_in_list[frame] == pytest.approx(missing / total, rel=1e-9)
        assert result.p_error[frame] == pytest.approx(1 - p_candidate[0], rel=1e-9)
        assert result.status[frame] == (1 - p_candidate[0] > 0.2)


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
