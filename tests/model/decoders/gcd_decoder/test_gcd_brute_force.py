"""The plain GCD models against sums over every word of small codes."""

from dataclasses import replace
from itertools import combinations, islice

import numpy as np
import pytest
from scipy.special import softmax

from orbgrand import Code, CoreConfig, Formats, InputError, Options, decode, make_code, transmit
from orbgrand._decoders.gcd import rule as gcd_rule
from orbgrand._decoders.gcd.formats import GcdFormats
from orbgrand._decoders.gcd.order import Order
from orbgrand._decoders.gcd.parameters import FIRST_PASS, TILE
from orbgrand._decoders.gcd.reference import search as gcd_search
from orbgrand._decoders.gcd.reference.bit_accurate import Integers, tail_sums
from orbgrand._decoders.gcd.reference.floating_point import _Floats
from orbgrand._decoders.gcd.reference.search import frontier_change, reduce_frame
from orbgrand._decoders.gcd.rule import Rule
from orbgrand._decoders.reference import decode_fixed, decode_float

GCD, FORMATS = Options(decoder="gcd"), Formats()


def guesses(tile, k):
    return [(*tile.prefix, top) if top else () for top in tile.tops(k)]


def every_word(code):
    return code.encode(np.arange(1 << code.k)[:, None] >> np.arange(code.k) & 1)


def both_models(llrs, code, options):
    """Yield the LLRs that each model saw, and its results."""
    yield llrs, decode_float(llrs, code, options)
    codes = FORMATS.quantise(llrs)
    output = decode_fixed(codes, code, options, FORMATS)
    yield codes * FORMATS.llr_step, output.decoding(code, FORMATS)


@pytest.fixture
def never_stop(monkeypatch):
    for name in ("STOP_BELOW_SECOND", "STOP_BELOW_REST"):
        monkeypatch.setattr(gcd_search, name, 10**6)
    monkeypatch.setattr(gcd_rule, "STOP_BELOW_BEST", 10**6)


@pytest.mark.parametrize("by_flips", [False, True])
@pytest.mark.parametrize(
    ("k", "checks", "max_flips"),
    [(1, 1, 1), (2, 5, 2), (11, 1, 11), (12, 11, 6), (15, 4, 3), (16, 9, 4), (33, 13, 3)],
)
def test_the_schedule_holds_every_guess_once(k, checks, max_flips, by_flips):
    made = [
        guess
        for tile in Order(k, checks, by_flips, max_flips).tiles()
        for guess in guesses(tile, k)
    ]
    every = [c for flips in range(max_flips + 1) for c in combinations(range(1, k + 1), flips)]
    assert sorted(made) == sorted(every)
    if by_flips:
        assert [len(guess) for guess in made] == [len(guess) for guess in every]


@pytest.mark.parametrize(
    "order", [Order(51, 13, False, 6), Order(64, 64, False, 64), Order(40, 8, True, 6)]
)
def test_a_prefix_opens_after_its_stem_and_its_elder_and_its_rows_rise(order):
    rows = {}
    for tile in islice(order.tiles(), 5000):
        stem, elder = tile.prefix[:-1], (*tile.prefix[:-1], tile.last - 1)
        assert tile.opens == (tile.prefix not in rows)
        assert tile.opens or tile.row == rows[tile.prefix] + 1
        assert not tile.prefix or (stem if tile.last - 1 in (0, *stem) else elder) in rows
        rows[tile.prefix] = tile.row


def test_tiles_come_by_pass_then_by_size_and_then_as_in_a_dictionary():
    def place(tile):
        weight = sum(rank + 13 for rank in tile.prefix) + TILE * tile.row
        return -((FIRST_PASS - weight) // TILE), len(tile.prefix), tile.prefix

    tiles = list(Order(20, 13, False, 6).tiles())
    assert tiles == sorted(tiles, key=place)


@pytest.mark.parametrize("spec", ["ebch:32,21", "bch:31,16", "rlc:40,32,seed=1"])
def test_the_frontier_is_a_little_above_the_untested_mass(spec):
    code, tables = make_code(spec), GcdFormats(FORMATS, 32)
    checks, ratios = code.n - code.k, []
    for codes in FORMATS.quantise(transmit(code, 2, 20, seed=1)[1]):
        frame = reduce_frame(codes * FORMATS.llr_step, code)
        floats, integers = (
            _Floats(frame, Rule()),
            Integers(reduce_frame(codes, code), tables, Rule()),
        )
        x = np.exp(-frame.reliabilities.astype(np.longdouble))
        untested, frontier = np.prod(1 + x[frame.free]), set()
        density = np.prod((1 + x[frame.solved]) / 2)
        for tile in islice(Order(code.k, checks, False, 6).tiles(), 24):
            for guess in guesses(tile, code.k):
                untested -= np.prod(x[frame.free[np.array(guess, int) - 1]])
            removed, added = frontier_change(tile, code.k)
            assert frontier.issuperset(removed)
            frontier = frontier.difference(removed).union(added)
            estimate = floats.unseen(frontier, 0, 0)[0]
            ratios.append(np.exp(estimate) / (untested * density))
            in_integers = integers.unseen(frontier, 0, 0)[0] * np.log(2) / integers.halving
            assert abs(in_integers - estimate) < 0.25
    assert min(ratios) >= 1 - 1e-6
    assert np.median(ratios) < 2


def test_tail_sums_are_near_the_true_ones():
    tables = GcdFormats(FORMATS, 32)
    for n in (1, 5, 37, 64, 256):
        codes = np.sort(np.random.default_rng(n).integers(0, 128, n))
        true = np.log2(np.cumsum(np.exp2(-codes[::-1] / 4))[::-1])
        assert np.abs((tail_sums(tables, codes) - tables.tail_one) / 16 - true).max() < 0.15


@pytest.mark.parametrize(
    "spec", ["hamming:7,4", "ebch:16,5", "rlc:14,6,seed=2", "rlc:7,1,seed=1", "rlc:110,5,seed=1"]
)
@pytest.mark.usefixtures("never_stop")
def test_an_exhaustive_search_gives_the_exact_posterior(spec):
    code = make_code(spec)
    words, size = every_word(code), min(4, 1 << code.k)
    results = both_models(transmit(code, 0, 30, seed=2)[1], code, replace(GCD, list_size=size))
    for (llrs, result), rtol in zip(results, (1e-9, 0.03), strict=True):
        shares = np.sort(softmax(-llrs @ words.T, axis=1))[:, ::-1]
        assert (result.queries == len(words)).all()
        np.testing.assert_allclose(result.p_candidate, shares[:, :size], rtol)
        np.testing.assert_allclose(result.p_error, shares[:, 1:].sum(axis=1), rtol)
        np.testing.assert_allclose(result.p_not_in_list, shares[:, size:].sum(axis=1), rtol, 1e-38)
        costs = np.einsum("fln,fn->fl", result.candidates, llrs)
        np.testing.assert_allclose(costs, np.sort(llrs @ words.T)[:, :size], atol=1e-9)
        assert not (result.candidates @ code.h.T % 2).any()


def test_of_equal_words_the_first_tested_leads():
    code = Code.from_parity_check([[1, 1, 1, 1, 1]])
    # Position 0 is solved, so the words come in the order of the position that they flip.
    llrs = np.array([[-2.0, 2, 2, 2, 2]])
    for _, result in both_models(llrs, code, replace(GCD, list_size=4)):
        assert np.array_equal(result.candidates[0] != (llrs < 0), np.eye(4, 5))
        np.testing.assert_allclose(result.p_candidate[0], result.p_candidate[0, 0], 0.01)


@pytest.mark.parametrize(("spec", "flips"), [("golay:23,12", 3), ("ebch:64,51", 2)])
@pytest.mark.parametrize("engine", ["float", "fixed"])
def test_the_flips_order_corrects_every_correctable_pattern(spec, flips, engine):
    code = make_code(spec)
    patterns = [c for count in range(flips + 1) for c in combinations(range(code.n), count)]
    llrs = np.full((len(patterns), code.n), 4.6)
    for row, pattern in zip(llrs, patterns, strict=True):
        row[list(pattern)] *= -1
    assert not decode(llrs, code, replace(GCD, order="flips"), engine=engine).codeword.any()


def test_the_limit_counts_whole_tiles_and_abandons_nothing():
    code = make_code("ebch:64,45")
    llrs = np.random.default_rng(1).normal(0, 1, (5, code.n))
    for limit in (1, 16, 17, 100):
        allowed = islice(Order(code.k, 19, False, 6).tiles(), -(-limit // TILE))
        queries = sum(len(tile.tops(code.k)) for tile in allowed)
        for _, result in both_models(llrs, code, replace(GCD, max_queries=limit)):
            assert (result.queries == queries).all()
            assert not result.status.any()
            assert not (result.codeword @ code.h.T % 2).any()


@pytest.mark.parametrize("engine", ["float", "fixed"])
@pytest.mark.parametrize("prior", [0.2, 0.9])
def test_a_noise_prior_keeps_a_mix_of_frames_and_noise_calibrated(engine, prior):
    code, rng, threshold = make_code("ebch:32,21"), np.random.default_rng(4), 0.1
    sent, llrs = transmit(code, 4, 60_000, seed=3)
    # Noise is random bits through the same channel.
    is_noise = rng.random(len(llrs)) < prior
    llrs[is_noise] *= rng.choice([-1, 1], (is_noise.sum(), code.n))
    sent[is_noise] = 2
    result = decode(llrs, code, replace(GCD, noise_prior=prior), engine=engine)
    wrong = (result.codeword != sent).any(axis=1)

    bins = np.digitize(result.p_error, [0.003, 0.03, 0.3, 0.9])
    predicted, measured = np.bincount(bins, result.p_error), np.bincount(bins, wrong)
    assert (np.abs(predicted - measured) <= 0.05 * predicted + 4 * np.sqrt(predicted)).all()
    bound = threshold * (1 - prior) / (prior * (1 - threshold))
    assert (result.p_error[is_noise] <= threshold).mean() <= bound
    unaware = decode(llrs, code, GCD, engine=engine).p_error
    assert unaware.sum() < 0.7 * wrong.sum()


@pytest.mark.parametrize(
    ("settings", "call", "says"),
    [
        ({"decoder": "osd"}, {}, "the decoder must be 'orbgrand' or 'gcd', not 'osd'"),
        ({"estimator": "exact"}, {}, "the gcd decoder lacks the exact estimator; use orbgrand"),
        ({"order": "1-line"}, {}, "lacks the 1-line order"),
        ({"decoder": "orbgrand", "order": "flips"}, {}, "the flips order is the gcd decoder's"),
        ({"stop_below": 0.01, "list_size": 4}, {}, "use --stop-margin in place of --stop-below"),
        ({"stop_margin": 0.5}, {}, "the stopping margin is from 1 to 1,024, not 0.5"),
        ({"decoder": "orbgrand", "stop_margin": 2}, {}, "the stopping margin is the gcd decoder's"),
        ({"noise_prior": float("nan")}, {}, "from 0 to below 1, not nan"),
        ({}, {"preset": "fast"}, "preset fast is an orbgrand core"),
        ({}, {"preset": CoreConfig()}, "this is an orbgrand core"),
        ({"max_queries": 2**20 + 1}, {"engine": "fixed"}, "above the fixed engine's 1,048,576"),
        ({}, {"engine": "fixed", "preset": "gcd64"}, "n - k <= 16; use preset gcd128"),
    ],
)
def test_bad_settings_are_named(settings, call, says):
    with pytest.raises(InputError, match=says):
        decode(np.ones(64), make_code("ebch:64,45"), replace(GCD, **settings), **call)
