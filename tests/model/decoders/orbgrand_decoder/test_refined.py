"""The estimators, orders, stopping rule and bit LLRs, against listing every word of small codes."""

import argparse
from dataclasses import replace
from itertools import product
from math import comb

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import log_expit, logsumexp

from orbgrand import Code, InputError, Options, Status, decode, make_code, open_engine, transmit
from orbgrand._core.limits import CERTAIN_LLR
from orbgrand._decoders.orbgrand.reference.floating_point import decode_float
from orbgrand._decoders.orbgrand.refined import RefinedDecoder
from orbgrand._decoders.orbgrand.refined import shells as _shells
from orbgrand_cli import main
from orbgrand_cli._flags.options import add_option_flags, options_from

ESTIMATORS = ("paper", "distance", "exact")
ORDERS = ("basic", "1-line", "sgrand")
SMALL = {
    "odd": make_code("hamming:7,4"),
    "even": make_code("ebch:8,4"),
    "random": make_code("rlc:8,4,seed=2"),
    # An unchecked position, two alike, and one that is 0 in every codeword.
    "degenerate": Code.from_parity_check([[0, 1, 1, 0, 1, 0], [0, 0, 0, 1, 1, 0], [0] * 5 + [1]]),
    "shortest": Code.from_generator([[1, 1]]),
}


def awkward_llrs(code, seed=0):
    """Frames that are noisy, tied, zero, tiny, too large for plain doubles, and infinite."""
    rng = np.random.default_rng(seed)
    noisy = transmit(code, 1.0, 4, rng)[1]
    signs = rng.choice([-1.0, 1.0], (4, code.n))
    certain = np.where(rng.random(noisy.shape) < 0.4, np.inf * signs, noisy)
    flat = signs * np.array([[0.0], [2.0], [1e300], [np.inf]])
    return np.vstack([noisy, np.rint(noisy), noisy * 1e-9, noisy * 30, noisy * 900, certain, flat])


class Listing:
    """Every pattern of one frame, in the order that `options` names."""

    def __init__(self, llrs, code, options):
        self.code, self.options, n = code, options, code.n
        positions = np.argsort(np.abs(llrs), kind="stable")
        cost = np.minimum(np.abs(llrs), CERTAIN_LLR)[positions]
        masks = (np.arange(1 << n)[:, None] >> np.arange(n) & 1).astype(np.uint8)
        if options.order == "sgrand":
            weight = masks @ cost
        else:
            intercept = self.intercept(cost) if options.order == "1-line" else 0
            weight = masks @ (np.arange(1, n + 1) + intercept)
        masks = masks[np.lexsort((-np.arange(len(masks)), weight))]
        self.mass = -(masks @ cost)
        self.words = masks[:, np.argsort(positions)] ^ (llrs < 0)
        self.valid = ~(self.words @ code.h.T % 2).any(axis=1)

    @staticmethod
    def intercept(cost):
        middle = max((len(cost) + 1) // 2, 2)
        slope = (cost[middle - 1] - cost[0]) / (middle - 1)
        if not slope:
            return 10**6 if cost[0] else 0
        return max(round(cost[0] / slope - 1), 0)

    def shares(self, queries):
        """Return the candidates' probabilities, highest first, then that of not being listed."""
        code, options = self.code, self.options
        tested = np.arange(len(self.mass)) < queries
        hits = np.flatnonzero(self.valid & tested)
        if not hits.size:
            return np.ones(1)
        hits = hits[np.argsort(-self.mass[hits], kind="stable")]
        if options.estimator == "exact":
            density = self.valid.astype(float)
        elif options.estimator == "distance":
            distance = (self.words ^ self.words[hits[0]]).sum(axis=1, dtype=int)
            left = np.bincount(distance, ~tested)
            density = (np.bincount(distance, self.valid & ~tested) / np.maximum(left, 1))[distance]
        else:
            space = np.ones(len(tested), bool)
            if options.parity == "auto" and code.is_even:
                space = self.words.sum(axis=1) % 2 == 0
            ruled_out = (space & tested).sum() if options.list_size == 1 else 1
            density = space * (2**code.k - 1) / (space.sum() - ruled_out)
        missing = np.logaddexp.reduce((self.mass + log(density))[~tested])
        terms = np.append(self.mass[hits], missing)
        return np.exp(terms - np.logaddexp.reduce(terms))

    def end(self):
        """Return the query at which the search should end."""
        limit = min(self.options.max_queries, len(self.mass))
        for queries, found in enumerate(np.cumsum(self.valid)[:limit], 1):
            target = self.options.stop_below
            if found == self.options.list_size or (target and self.shares(queries)[-1] <= target):
                return queries
        return limit


def log(values):
    with np.errstate(divide="ignore"):
        return np.log(values)


@pytest.mark.parametrize("spec", ["hamming:7,4", "ebch:32,21", "rlc:70,61", "rlc:90,26"])
@pytest.mark.parametrize("parity", ["auto", "off"])
@pytest.mark.parametrize(("list_size", "max_queries"), [(1, 1), (1, 900), (3, 900), (20, 200)])
def test_the_papers_settings_give_the_plain_model(spec, parity, list_size, max_queries):
    code = make_code(spec)
    options = Options(list_size=list_size, max_queries=max_queries, parity=parity, threshold=0.3)
    llrs = np.vstack([awkward_llrs(code), np.round(transmit(code, 4.0, 20)[1], 1)])
    ours, plain = RefinedDecoder(code, options).decode(llrs), decode_float(llrs, code, options)
    for name in ("codeword", "message", "queries", "status", "candidates"):
        assert_array_equal(getattr(ours, name), getattr(plain, name), name)
    for name in ("p_error", "p_candidate", "p_not_in_list"):
        assert_allclose(getattr(ours, name), getattr(plain, name), rtol=1e-6, atol=1e-300)


@pytest.mark.parametrize("name", SMALL)
@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"list_size": 3, "parity": "off"},
        {"list_size": 4, "max_queries": 11},
        {"list_size": 40},
        {"list_size": 3, "stop_below": 0.07},
        {"list_size": 4, "stop_below": 3e-20},
    ],
    ids=str,
)
def test_every_combination_equals_listing(name, estimator, order, settings):
    code = SMALL[name]
    options = Options(estimator=estimator, order=order, bit_llrs=True, **settings)
    llrs = awkward_llrs(code)
    result = decode(llrs, code, options)
    assert np.isfinite(result.bit_llrs).all()
    assert_allclose(result.p_candidate.sum(axis=1) + result.p_not_in_list, 1)
    for i, frame in enumerate(llrs):
        listing = Listing(frame, code, options)
        if order == "sgrand" and (np.diff(listing.mass) == 0).any():
            # The listing breaks ties its own way; the first codeword is still a likeliest one.
            if result.status[i] != Status.ABANDONED:
                (ours,) = listing.mass[(listing.words == result.codeword[i]).all(axis=1)]
                assert ours == pytest.approx(listing.mass[listing.valid].max(), rel=1e-12)
            continue
        assert result.queries[i] == listing.end()
        shares = listing.shares(result.queries[i])
        ours = np.append(result.p_candidate[i, : len(shares) - 1], result.p_not_in_list[i])
        assert_allclose(ours, shares, rtol=1e-6, atol=1e-300)


@pytest.mark.parametrize("name", SMALL)
@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("list_size", [1, 2, 7])
def test_exact_p_error_is_the_posterior(name, order, list_size):
    code = SMALL[name]
    llrs = awkward_llrs(code, seed=1)
    result = decode(llrs, code, Options(estimator="exact", order=order, list_size=list_size))
    book, log_posterior = posterior(llrs, code)
    wrong = (book != result.codeword[:, None]).any(axis=2)
    expected = (np.exp(log_posterior) * wrong).sum(axis=1)
    assert_allclose(result.p_error, expected, rtol=1e-6, atol=1e-300)


def posterior(llrs, code):
    book = code.encode(list(product((0, 1), repeat=code.k)))
    likelihood = -np.clip(llrs, -CERTAIN_LLR, CERTAIN_LLR) @ book.T
    return book, likelihood - logsumexp(likelihood, axis=1, keepdims=True)


def exact_bit_llrs(llrs, code):
    book, log_posterior = posterior(llrs, code)
    zero, one = (logsumexp(log_posterior[:, :, None] + log(book == b), axis=1) for b in (0, 1))
    return np.clip(zero - one, -CERTAIN_LLR, CERTAIN_LLR)


def test_the_largest_trellis_gives_the_posterior():
    code = make_code("rlc:28,8")
    llrs = transmit(code, 5.0, 4)[1]
    result = decode(llrs, code, Options(estimator="exact"))
    book, log_posterior = posterior(llrs, code)
    wrong = (book != result.codeword[:, None]).any(axis=2)
    assert_allclose(result.p_error, (np.exp(log_posterior) * wrong).sum(axis=1), rtol=1e-9)
    assert result.p_error.min() < 0.01


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_the_longest_code_with_no_information_does_not_overflow(estimator):
    code = make_code("crc:1024,1021,poly=0xb")
    result = decode(np.zeros(1024), code, Options(estimator=estimator, bit_llrs=True))
    assert_allclose(result.p_candidate, 2.0**-1021, rtol=1e-6)
    assert_allclose(result.bit_llrs, 0, atol=1e-9)


@pytest.mark.parametrize(("spec", "d"), [("ebch:32,21", 6), ("bch:31,21", 5)])
def test_without_a_weight_distribution_the_mass_within_d_is_left_out(spec, d, monkeypatch):
    monkeypatch.setattr(_shells, "weight_distribution", lambda code: None)
    code = make_code(spec)
    llr = 3.0
    result = decode(np.full(code.n, llr), code, Options(estimator="distance"))
    step = 1 + code.is_even
    outside = sum(comb(code.n, j) * np.exp(-llr * j) for j in range(d, code.n + 1, step))
    odds = outside * step * 2.0 ** (code.k - code.n)
    assert_allclose(result.p_error, odds / (1 + odds))


def test_the_distance_estimator_follows_the_whole_weight_distribution():
    code = make_code("ebch:32,26")
    llrs = np.array([[0.5], [2.0], [40.0]]) * np.ones(32)
    # With equal LLRs, every word of a shell has the same mass, so the estimate is exact.
    ours, exact = (decode(llrs, code, Options(estimator=e)).p_error for e in ("distance", "exact"))
    assert_allclose(ours, exact, rtol=1e-6)


@pytest.mark.parametrize("name", SMALL)
def test_bit_llrs_of_a_complete_list_are_the_bit_posteriors(name):
    code = SMALL[name]
    llrs = awkward_llrs(code)
    options = Options(estimator="exact", list_size=2**code.k, bit_llrs=True)
    ours = decode(llrs, code, options).bit_llrs
    assert_allclose(ours, exact_bit_llrs(llrs, code), rtol=1e-9, atol=1e-6)


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_bit_llrs_are_the_votes_and_the_channel(estimator):
    code = make_code("ebch:16,11")
    llrs = transmit(code, 2.0, 200)[1]
    result = decode(llrs, code, Options(estimator=estimator, list_size=3, bit_llrs=True))
    one = np.einsum("fl,fln->fn", result.p_candidate, result.candidates)
    one += result.p_not_in_list[:, None] * np.exp(log_expit(-llrs))
    assert_allclose(np.exp(log_expit(-result.bit_llrs)), one, rtol=1e-9)


def test_bit_probabilities_are_within_the_unlisted_mass_of_the_truth():
    code = make_code("ebch:16,11")
    llrs = transmit(code, 2.0, 100)[1]
    options = Options(estimator="exact", list_size=256, stop_below=0.01, bit_llrs=True)
    ours, exact = decode(llrs, code, options).bit_llrs, exact_bit_llrs(llrs, code)
    assert_allclose(np.exp(log_expit(ours)), np.exp(log_expit(exact)), atol=0.01)


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_an_abandoned_frame_returns_the_channel(estimator):
    llrs = [-1.5, 2, 3, 4, 5, 6, 7]
    options = Options(estimator=estimator, max_queries=1, bit_llrs=True)
    result = decode(llrs, SMALL["odd"], options)
    assert (result.status[0], result.p_error[0]) == (Status.ABANDONED, 1)
    assert_allclose(result.bit_llrs[0], llrs)


def test_results_do_not_depend_on_the_batch():
    code = make_code("ebch:32,26")
    llrs = transmit(code, 2.0, 1200)[1]
    options = Options(estimator="distance", list_size=8, stop_below=0.01, bit_llrs=True)
    with open_engine(code, options) as engine:
        whole, backwards, empty = (engine.decode(x) for x in (llrs, llrs[::-1], llrs[:0]))
    assert_array_equal(whole.bit_llrs, backwards.bit_llrs[::-1])
    assert_array_equal(whole.queries, backwards.queries[::-1])
    assert (empty.candidates.shape, empty.bit_llrs.shape) == ((0, 8, 32), (0, 32))


def test_the_better_orders_need_fewer_queries():
    code = make_code("ebch:64,51")
    llrs = transmit(code, 3.0, 3000)[1]
    basic, line, sgrand = (
        RefinedDecoder(code, Options(order=order)).decode(llrs).queries.mean() for order in ORDERS
    )
    assert sgrand < line < basic


@pytest.mark.parametrize(
    (
        "spec",
        "ebn0_db",
        "frames",
    ),  # about 700 errors, where the paper's formula is 25% high or more
    [
        ("ebch:64,57", 4.5, 22_000),
        ("ebch:64,51", 3.5, 22_000),
        ("crc:64,56,poly=0x107", 4.5, 30_000),
    ],
)
def test_the_distance_estimator_predicts_the_error_rate(spec, ebn0_db, frames):
    code = make_code(spec)
    sent, llrs = transmit(code, ebn0_db, frames, seed=3)
    result = decode(llrs, code, Options(estimator="distance"))
    assert result.p_error.mean() == pytest.approx((result.codeword != sent).any(1).mean(), rel=0.15)


@pytest.mark.parametrize(("spec", "frames"), [("ebch:64,57", 4000), ("ebch:64,51", 3000)])
def test_stopping_by_confidence_closes_the_brier_gap(spec, frames):
    code = make_code(spec)
    llrs = transmit(code, 4.0, frames)[1]
    exact = decode(llrs, code, Options(estimator="exact"))

    def excess(options):
        """The Brier score expected given the LLRs, which is far less noisy than the one counted."""
        result = decode(llrs, code, options)
        log_ratio = (llrs * (exact.codeword - result.codeword.astype(float))).sum(axis=1)
        truth = 1 - exact.p_candidate[:, 0] * np.exp(log_ratio)
        return ((result.p_error - truth) ** 2).sum() / (truth * (1 - truth)).sum()

    assert excess(Options(estimator="distance")) > 0.1
    assert excess(Options(estimator="distance", list_size=4, stop_below=0.003)) < 0.03


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        *(({"threshold": p}, "from 0 to 1") for p in (-0.1, 2, np.nan, "0.1")),
        ({"estimator": "trellis"}, "the estimator must be 'paper' or"),
        ({"order": "orb"}, "the order must be 'basic' or"),
        ({"bit_llrs": "no"}, "bit_llrs must be True or False"),
        ({"stop_below": 0.01}, "raise the list size"),
        *(({"stop_below": p, "list_size": 2}, "above 0") for p in (0, 1, -1, np.nan, "0.1")),
    ],
)
def test_bad_options_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        Options(**settings)


def test_too_large_a_trellis_is_refused_before_any_frame():
    with pytest.raises(InputError, match=r"at most 20.*has 21; use the distance"):
        open_engine(make_code("rlc:40,19"), Options(estimator="exact"))


@pytest.mark.parametrize(
    "settings",
    [{"estimator": "exact"}, {"order": "1-line"}, {"bit_llrs": True}, {"stop_below": 0.1}],
)
@pytest.mark.parametrize("engine", ["fixed", "rtl", "board"])
def test_other_engines_refuse(settings, engine):
    with pytest.raises(InputError, match="use the float engine"):
        open_engine(SMALL["odd"], Options(list_size=2, **settings), engine=engine)


def test_flags_become_options():
    parser = argparse.ArgumentParser()
    add_option_flags(parser)

    def parsed(flags):
        return options_from(parser.parse_args(flags.split()))

    stopping = Options(stop_below=0.01, list_size=8)
    assert parsed("") == Options()
    assert parsed("--stop-below 0.01") == stopping
    assert parsed("--stop-below 0.01 --list-size 3") == replace(stopping, list_size=3)
    assert parsed("--estimator exact --order sgrand --bit-llrs") == Options(
        estimator="exact", order="sgrand", bit_llrs=True
    )


def test_the_flags_reach_the_output_file(tmp_path):
    code = make_code("ebch:16,11")
    llrs = transmit(code, 2.0, 20)[1]
    np.save(tmp_path / "llrs.npy", llrs)
    flags = "--code ebch:16,11 --estimator distance --order 1-line --stop-below 0.01 --bit-llrs"
    files = [str(tmp_path / "llrs.npy"), "--out", str(tmp_path / "out.npz")]
    assert main(["decode", *files, *flags.split()]) == 0
    options = Options(
        estimator="distance", order="1-line", list_size=8, stop_below=0.01, bit_llrs=True
    )
    expected = decode(llrs, code, options)
    with np.load(tmp_path / "out.npz") as saved:
        for name in ("p_error", "queries", "bit_llrs"):
            assert_array_equal(saved[name], getattr(expected, name))
