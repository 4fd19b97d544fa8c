"""What the code, the threshold and the margin do to GCD's search, and when it says `at_limit`."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

from orbgrand import Code, Options, Status, decode, make_code, transmit
from orbgrand._codes.information_sets import solved_weights
from orbgrand._core import gf2
from orbgrand._decoders.gcd.rule import Rule, rule_for

GCD = Options(decoder="gcd")
every_engine = pytest.mark.parametrize("engine", ["float", "fixed"])


def with_column(spec, column):
    h = make_code(spec).h.copy()
    h[:, 9] = 0 if column is None else h[:, column]
    return Code.from_parity_check(h)


@pytest.mark.parametrize("spec", ["rlc:16,8,seed=1", "polar:32,17", "rlc:5,1,seed=1"])
def test_the_weights_of_an_information_set_are_those_of_its_systematic_form(spec):
    code = make_code(spec)
    reduced, pivots = gf2.row_reduce(code.h)
    free = np.delete(reduced, pivots, axis=1).T
    weights = free.sum(axis=1), [(a ^ b).sum() for a, b in combinations(free, 2)]
    expected = [np.bincount(np.array(each, int), minlength=len(code.h) + 1) for each in weights]
    assert np.array_equal(solved_weights(code, in_order=True), expected)


@pytest.mark.parametrize(
    "spec", ["ebch:64,51", "ebch:128,106", "bch:63,16", "golay:24,12", "rlc:64,48,seed=1"]
)
def test_a_code_like_a_random_one_needs_nothing(spec):
    assert rule_for(make_code(spec), GCD) == Rule()


@pytest.mark.parametrize(
    ("code", "terms"),
    [
        (with_column("ebch:64,45", None), [True, False, False]),
        (with_column("ebch:64,45", 3), [True, False, False]),
        (make_code("polar:128,64"), [False, True, True]),
        (make_code("rm:128,64"), [False, False, True]),
    ],
    ids=["zero column", "repeated column", "polar", "Reed-Muller"],
)
def test_light_words_get_the_term_of_their_weight(code, terms):
    soft, hard = (rule_for(code, replace(GCD, order=order)) for order in ("basic", "flips"))
    assert [factor > 0 for factor in soft.factors] == terms
    assert all(np.greater(hard.log2_factors, soft.log2_factors)[terms])


def test_a_rule_is_the_same_word_on_every_machine():
    """Firmware holds these."""
    assert rule_for(make_code("ebch:64,51"), GCD).word == 0x4000000
    assert rule_for(make_code("polar:128,64"), GCD).word == 0x5201F00


@every_engine
@pytest.mark.parametrize("position", [0, 63, 100, 143])
def test_nine_words_tie_in_a_byte_of_the_wrong_parity(engine, position):
    code = Code.from_parity_check(np.kron(np.eye(16), np.ones(9)))
    llrs = np.full(code.n, np.log(199))
    llrs[position] *= -1
    result = decode(llrs, code, replace(GCD, order="flips"), engine=engine)
    assert result.p_error[0] == pytest.approx(8 / 9, abs=0.02)


@every_engine
def test_a_lower_threshold_searches_on_and_serves_the_higher_ones(engine):
    code = make_code("ebch:64,51")
    llrs = transmit(code, 5.5, 3000, seed=1)[1]
    none, high, low = (
        decode(llrs, code, replace(GCD, threshold=threshold), engine=engine)
        for threshold in (None, 0.1, 1e-9)
    )
    assert np.array_equal(none.p_error, high.p_error)
    assert np.mean(none.p_error > 1e-9) > 0.7
    assert 0.15 < np.mean(low.status == Status.ERASED) < 0.22  # the exact posterior erases 18%
    assert np.sum(low.p_error > 1e-6) <= np.sum(none.p_error > 1e-6)


@every_engine
def test_clean_frames_of_a_long_code_meet_a_low_threshold_within_the_limit(engine):
    code = make_code("ehamming:256,247")
    llrs = transmit(code, 8, 3000, seed=1)[1]
    result = decode(llrs, code, replace(GCD, threshold=1e-9), engine=engine)
    assert not result.at_limit.any()
    assert np.mean(result.status == Status.ERASED) < 0.015  # the exact posterior erases 1%


@every_engine
def test_a_margin_divides_all_three_bounds(engine):
    """Each of them ends one kind of frame: the sure, the two-way and the hopeless."""
    code, options = make_code("ebch:64,45"), replace(GCD, list_size=4)
    llrs = transmit(code, 2.5, 500, seed=2)[1]
    usual, tight, tighter = (
        decode(llrs, code, replace(options, stop_margin=margin), engine=engine).queries
        for margin in (1, 4, 16)
    )
    shares = decode(llrs, code, options, engine=engine).p_candidate
    assert (usual <= tight).all()
    assert (tight <= tighter).all()
    for kind in (shares[:, 0] > 0.99, shares[:, 1] > 0.2, shares.sum(axis=1) < 0.6):
        assert tighter[kind].mean() > tight[kind].mean() > usual[kind].mean()


@every_engine
@pytest.mark.parametrize(
    "options",
    [Options(), Options(list_size=2), GCD, replace(GCD, order="flips")],
    ids=["one", "two", "gcd", "flips"],
)
def test_at_limit_marks_the_frames_that_a_higher_limit_searches_further(engine, options):
    code = make_code("ebch:32,21")
    llrs = transmit(code, 1, 500, seed=3)[1]
    short, long = (
        decode(llrs, code, replace(options, max_queries=limit), engine=engine)
        for limit in (128, 65_536)
    )
    assert 0 < short.at_limit.sum() < len(llrs)
    assert np.array_equal(short.at_limit, long.queries > short.queries)


@every_engine
@pytest.mark.parametrize(
    "options",
    [Options(list_size=20), replace(GCD, order="flips", threshold=0)],
    ids=["orbgrand", "gcd"],
)
def test_a_search_that_ran_out_of_guesses_is_not_at_the_limit(engine, options):
    code = make_code("bch:7,1")
    assert not decode([-3, -3, -3, 3, 3, 3, 3], code, options, engine=engine).at_limit.any()
