"""A product code's `p_error`, against exact sums, planted rivals and counted errors."""

from itertools import combinations

import numpy as np
import pytest
from scipy.special import expit
from scipy.stats import poisson

from orbgrand import Code, Options, Status, decode, make_code, transmit
from orbgrand._codes.distance import least_weight, weight_distribution
from orbgrand._product.block_error import block_errors
from orbgrand._product.iteration import Iterated
from orbgrand._product.light_words import light_words

SMALL = make_code("product:ebch:16,11")
EDGES = (1e-6, 1e-4, 1e-3, 0.01, 0.1, 1)


def words_of_weight(code, weight):
    places = np.array(list(combinations(range(code.n), weight)))
    places = places[~(code.h.T[places].sum(axis=1) % 2).any(axis=1)]
    return np.eye(code.n, dtype=np.uint8)[places].sum(axis=1)


def p_error_of_zero(llrs, beliefs, component, passes):
    """Return `p_error` as if the iteration had ended on the zero block with those beliefs."""
    each = np.ones(len(llrs), np.int64)
    blocks = Iterated(
        words=np.zeros(llrs.shape, np.uint8),
        prior=beliefs,
        extrinsic=np.zeros(llrs.shape),
        converged=each == 1,
        passes=passes * each,
        queries=each,
    )
    return block_errors(blocks.turned(llrs), blocks, component)


def assert_calibrated(spec, ebn0_db, blocks, engine):
    """Hold the errors below each edge to 2.5 times those predicted, but for a 0.1% chance."""
    code, rng = make_code(f"product:{spec}"), np.random.default_rng(1)
    below = np.zeros((2, len(EDGES)))
    for _ in range(blocks // 500):
        sent, llrs = transmit(code, ebn0_db, 500, rng)
        result = decode(llrs, code, engine=engine)
        wrong = (result.codeword != sent).any(axis=1)
        below += np.array([wrong, result.p_error]) @ (result.p_error[:, None] < EDGES)
    counted, predicted = below
    assert (counted <= poisson.isf(0.001, 2.5 * predicted)).all()
    assert counted[-1] > 100
    assert predicted[-1] == pytest.approx(counted[-1], rel=0.1)


@pytest.mark.parametrize("spec", ["hamming:7,4", "ebch:16,7", "ebch:32,26", "crc:16,12,poly=0x13"])
def test_the_light_words_begin_with_all_of_the_least_weight(spec):
    code = make_code(spec)
    words, counts = light_words(code), weight_distribution(code)
    weights = words.sum(axis=1, dtype=int)
    assert not (words.astype(int) @ code.h.T % 2).any()
    assert len(np.unique(words, axis=0)) == len(words)
    assert (np.diff(weights) >= 0).all()
    assert weights[0] == least_weight(counts)
    assert (weights == weights[0]).sum() == counts[weights[0]]


@pytest.mark.parametrize("component", ["ebch:8,4", "hamming:7,4", "crc:5,4,poly=0x3"])
def test_p_error_follows_the_sum_over_every_block_of_a_small_code(component):
    code = make_code(f"product:{component}")
    book = code.encode(np.arange(1 << 16)[:, None] >> np.arange(16) & 1).astype(float)
    llrs = transmit(code, 3, 200, 1)[1]
    result = decode(llrs, code)
    masses = np.exp((llrs * result.codeword).sum(axis=1)[:, None] - llrs @ book.T)
    converged = result.status == Status.DECODED
    exact = 1 - 1 / masses[converged].sum(axis=1)
    ratios = result.p_error[converged] / exact
    assert np.ptp(np.log10(exact)) > 4
    assert 0.95 < np.median(ratios) < 1.1
    assert ratios.min() > 0.75
    assert np.mean(ratios < 3) > 0.9


@pytest.mark.parametrize("passes", [3, 4])
def test_a_sum_of_two_rectangles_counts_once(passes):
    """No rectangle is nearly as likely as this rival of 24 cells."""
    component, rng = make_code("ebch:32,26"), np.random.default_rng(0)
    words, llrs = words_of_weight(component, 4), np.full((20, 32, 32), 8.0)
    pairs = words[np.argwhere(words @ words.T == 2)]
    for block in llrs:
        down, across = rng.choice(pairs, 2)
        block[down.T @ across % 2 == 1] = 2 / 24
    assert p_error_of_zero(llrs, llrs, component, passes) == pytest.approx(expit(-2), rel=0.01)


@pytest.mark.parametrize(
    ("spec", "weights"),
    [("ebch:32,26", (4, 4)), ("hamming:31,26", (3, 5)), ("hamming:31,26", (5, 3))],
)
def test_a_rectangle_is_found_though_the_iteration_is_surest_of_it(spec, weights):
    component, rng = make_code(spec), np.random.default_rng(0)
    down, across = (rng.choice(words_of_weight(component, weight), 20) for weight in weights)
    rival = down[:, :, None] * across[:, None] == 1
    llrs = np.where(rival, 2 / np.prod(weights), rng.normal(8, 2, rival.shape))
    p_error = p_error_of_zero(llrs, llrs + 30 * rival, component, 3)
    assert p_error == pytest.approx(expit(-2), rel=0.01)


def test_hard_bits_count_their_many_rectangles_of_one_cost():
    code = make_code("product:hamming:31,26")
    flips = np.random.default_rng(0).random((1500, code.n)) < 0.02
    llrs = np.where(flips, -1, 1) * np.log(0.98 / 0.02)
    result = decode(llrs, code, Options(decoder="gcd", order="flips"))
    towards = np.where(result.codeword, -llrs, llrs).reshape(-1, 31, 31)
    words = words_of_weight(code.component, 3).astype(float)
    odds = np.array([np.exp(-words @ block @ words.T).sum() for block in towards])
    for edge in (1e-4, 1e-3, 0.01):
        below = result.p_error < edge
        assert 0 < (odds / (1 + odds))[below].sum() < 1.1 * result.p_error[below].sum()


def test_a_slow_block_answers_for_the_sides_that_were_not_tried():
    llrs = np.full((1, 64, 64), 20.0)
    quick, slow, searched = (
        p_error_of_zero(llrs, llrs, make_code("ebch:64,57"), passes)[0] for passes in (2, 5, 8)
    )
    assert max(quick, searched) < 1e-30
    assert 1e-6 < slow < 1e-5


def test_a_component_with_no_word_in_the_patch_still_has_its_rectangles():
    """The patch ends at 64 lines, and the one word of this repetition code needs 65."""
    llrs, component = np.full((1, 65, 65), 2 / 65**2), Code.from_generator(np.ones((1, 65)))
    assert p_error_of_zero(llrs, llrs, component, 1) > expit(-2)


def test_a_block_that_fits_no_better_than_chance_is_doubted():
    """A wrong block of Golay codes is often far from the one sent, and from any rival."""
    assert_calibrated("golay:24,12", 1, 12_000, "fixed")


@pytest.mark.slow
@pytest.mark.parametrize("engine", ["float", "fixed"])
@pytest.mark.parametrize(
    ("spec", "ebn0_db", "blocks"), [("ebch:32,26", 2, 100_000), ("ebch:16,11", 2, 200_000)]
)
def test_few_blocks_with_a_small_p_error_are_wrong(spec, ebn0_db, blocks, engine):
    assert_calibrated(spec, ebn0_db, blocks, engine)


def test_a_block_of_which_nothing_is_known_is_not_trusted():
    assert decode(np.zeros(SMALL.n), SMALL).p_error[0] > 0.99


@pytest.mark.parametrize("engine", ["float", "fixed"])
def test_p_error_foretells_which_converged_blocks_are_wrong(engine):
    sent, llrs = transmit(SMALL, 2, 6000, 2)
    result = decode(llrs, SMALL, engine=engine)
    converged = result.status == Status.DECODED
    wrong, p_error = (result.codeword != sent).any(axis=1)[converged], result.p_error[converged]
    assert wrong.sum() > 80
    assert p_error.sum() == pytest.approx(wrong.sum(), rel=0.25)
    assert np.mean(p_error < 0.01) > 0.7
    assert wrong[p_error < 0.01].mean() < 0.003


@pytest.mark.parametrize("component", ["rlc:3,1,seed=1", "hamming:7,4", "polar:16,9"])
@pytest.mark.parametrize("engine", ["float", "fixed"])
def test_p_error_is_a_probability_even_where_certain_bits_contradict(component, engine):
    code = make_code(f"product:{component}")
    llrs = np.random.default_rng(0).choice([-np.inf, -1e300, 0, 1, np.inf], (200, code.n))
    p_error = decode(llrs, code, engine=engine).p_error
    assert ((p_error >= 0) & (p_error <= 1)).all()
