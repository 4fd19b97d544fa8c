"""The compiled GCD decoders against the plain models."""

from dataclasses import fields, replace
from itertools import islice

import numpy as np
import pytest

from orbgrand import Code, Formats, Options, make_code, transmit
from orbgrand._core.limits import CERTAIN_LLR, MAX_QUERIES
from orbgrand._decoders.compiled import decode_fixed_compiled, decode_float_compiled
from orbgrand._decoders.gcd.compiled import bit_accurate, costing
from orbgrand._decoders.gcd.compiled import search as gcd_search
from orbgrand._decoders.gcd.compiled.schedule import schedule
from orbgrand._decoders.gcd.formats import GcdFormats
from orbgrand._decoders.gcd.order import Order
from orbgrand._decoders.gcd.parameters import ROUND, TILE
from orbgrand._decoders.gcd.reference.bit_accurate import to_log
from orbgrand._decoders.gcd.reference.search import Term, frontier_change
from orbgrand._decoders.gcd.rule import Rule
from orbgrand._decoders.reference import decode_fixed, decode_float

GCD = Options(decoder="gcd", max_queries=640)
FORMATS = [
    Formats(),
    Formats(llr_bits=3, llr_fraction_bits=0, log_fraction_bits=3),
    Formats(llr_bits=7, llr_fraction_bits=0, log_fraction_bits=5),
    Formats(llr_bits=12, llr_fraction_bits=5, log_fraction_bits=12),
    Formats(llr_bits=12, llr_fraction_bits=10, log_fraction_bits=10),
]
CASES = [
    ("ebch:64,51", 3, {}),
    ("ebch:64,51", 1, {"list_size": 4, "threshold": 0.2, "noise_prior": 0.3}),
    ("ebch:64,51", 8, {"list_size": 2, "threshold": 1e-9}),
    ("ebch:32,21", 2, {"list_size": 70, "max_queries": 200}),
    ("golay:23,12", 2, {"order": "flips"}),
    ("hamming:7,4", 0, {"list_size": 20}),  # more than there are
    ("ebch:16,7", -3, {"list_size": 5}),  # every word, or in fixed point all but the last
    ("rlc:100,70,seed=1", 4, {"max_queries": 300}),
    ("rlc:130,66,seed=1", 5, {"max_queries": 150, "noise_prior": 1e-3}),
    ("polar:64,40", 4, {"threshold": 1e-5, "noise_prior": 0.1}),
    ("polar:128,64", 5, {"stop_margin": 2.5}),
    ("crc:48,32,poly=0x10001", 6, {"order": "flips", "threshold": 0, "stop_margin": 1024}),
    ("ft8:174,77", 2, {"max_queries": 1200, "list_size": 3, "stop_margin": 100}),
    ("polar:128,32", 3, {"order": "flips", "max_queries": 400, "noise_prior": 0.1}),
    *[("ebch:64,45", 2, {"max_queries": limit}) for limit in (1, 17, 65)],
]
SHAPES = [(2, 1), (9, 1), (9, 8), (40, 39), (20, 15), (21, 16), (22, 17), (49, 32), (66, 33)]
SHAPES += [(80, 16), (90, 25), (140, 12)]


def frames_with_corners(code, ebn0, frames=24):
    llrs = transmit(code, ebn0, frames, seed=5)[1]
    llrs[0] = 0
    llrs[1] = -np.inf
    llrs[2:5] = np.sign(llrs[2:5]) * [[2.2], [900], [np.inf]]
    llrs[5:7] = np.rint(llrs[5:7])  # ties
    llrs[7:11] *= [[20], [150], [1e4], [1e-9]]
    llrs[11, ::3] *= 400
    llrs[12, 1:] *= np.where(np.arange(code.n - 1) % 2, 1e12, np.inf)
    llrs[13, : code.n // 2] = 0
    return llrs


def awkward_code(n, k, rng):
    """Return a code whose first columns span little: they are zero, repeated or of low rank."""
    checks = n - k
    basis = rng.integers(0, 2, (checks, max(checks // 3, 1)))
    h = np.hstack([basis @ rng.integers(0, 2, (basis.shape[1], k)) % 2, np.eye(checks, dtype=int)])
    h[:, k // 2] = h[:, 0]
    h[:, k // 3] = 0
    mixing = np.tril(rng.integers(0, 2, (checks, checks)), -1) + np.eye(checks, dtype=int)
    return Code.from_parity_check(rng.permutation(mixing) @ h % 2)


def assert_same(actual, expected, rtol=0.0):
    for field in fields(expected):
        got, wanted = getattr(actual, field.name), getattr(expected, field.name)
        if isinstance(wanted, np.ndarray) and wanted.dtype.kind == "f":
            np.testing.assert_allclose(got, wanted, rtol, 1e-300, err_msg=field.name)
        else:
            np.testing.assert_array_equal(got, wanted, field.name, strict=True)


def assert_float_equal(llrs, code, options):
    ours, plain = decode_float_compiled(llrs, code, options), decode_float(llrs, code, options)
    # Where a frame's sums are not exact, rounding decides between words of the same cost.
    sizes = np.minimum(np.abs(llrs), CERTAIN_LLR)
    is_exact = (sizes == np.rint(sizes)).all(axis=1) | (sizes == sizes[:, :1]).all(axis=1)
    for frame in np.flatnonzero((ours.candidates != plain.candidates).any(axis=(1, 2)) & ~is_exact):
        lists = np.stack([ours.candidates[frame], plain.candidates[frame]])
        assert not (lists @ code.h.T % 2).any()
        np.testing.assert_allclose(*((lists != (llrs[frame] < 0)) @ sizes[frame]), 1e-14)
        for name in ("candidates", "codeword", "message"):
            getattr(ours, name)[frame] = getattr(plain, name)[frame]
    # Logs near CERTAIN_LLR carry an absolute rounding error of 1e-8.
    assert_same(ours, plain, 1e-7)


def assert_fixed_equal(llrs, code, options, formats):
    codes = formats.quantise(llrs)
    codes[-1, 0] = -formats.llr_max - 1
    arguments = codes, code, options, formats
    assert_same(decode_fixed_compiled(*arguments), decode_fixed(*arguments))


@pytest.mark.parametrize("by_flips", [False, True])
@pytest.mark.parametrize(
    ("k", "checks", "max_flips"),
    [(1, 3, 1), (2, 1, 2), (9, 2, 9), (11, 12, 6), (15, 1, 3), (16, 47, 6), (51, 13, 51)],
)
def test_the_schedule_has_the_plain_frontier(k, checks, by_flips, max_flips):
    order = Order(k, checks, by_flips, max_flips)
    plain, ours = list(islice(order.tiles(), 1502)), schedule(order, 1502)
    prefixes = dict(zip(ours.tiles.prefix, (tile.prefix for tile in plain), strict=True))

    frontier, live = set(), {}
    for number in range(len(ours.terms_before) - 1):
        for tile in plain[ROUND * number : ROUND * (number + 1)]:
            removed, added = frontier_change(tile, k)
            frontier = frontier.difference(removed).union(added)
        for term in range(*ours.terms_before[number : number + 2]):
            live.pop(ours.term_replaces[term], None)
            if factor := int(ours.term_factor[term]):
                live[term] = Term(prefixes[ours.term_prefix[term]], *divmod(factor, 2))
                assert not live[term].subsets or live[term].rank < ours.subsets_before[number + 1]
        assert sorted(live.values()) == sorted(frontier)


@pytest.mark.parametrize(("spec", "ebn0", "settings"), CASES)
def test_float_equals_the_plain_model(spec, ebn0, settings):
    code = make_code(spec)
    assert_float_equal(frames_with_corners(code, ebn0), code, replace(GCD, **settings))


@pytest.mark.parametrize(("spec", "ebn0", "settings"), CASES)
def test_fixed_equals_the_plain_model(spec, ebn0, settings):
    code = make_code(spec)
    for formats in FORMATS:
        assert_fixed_equal(frames_with_corners(code, ebn0), code, replace(GCD, **settings), formats)


@pytest.mark.parametrize(("n", "k"), SHAPES)
def test_any_matrix(n, k):
    rng = np.random.default_rng([n, k])
    for order, list_size in (("basic", 4), ("flips", 1)):
        code, options = awkward_code(n, k, rng), replace(GCD, order=order, list_size=list_size)
        llrs = frames_with_corners(code, 2)
        llrs[14:20] = np.sign(llrs[14:20]) * np.sort(np.abs(llrs[14:20]))  # the pivots lie last
        assert_float_equal(llrs, code, options)
        assert_fixed_equal(llrs, code, options, Formats())


def test_the_largest_codes():
    options, code = replace(GCD, max_queries=200), make_code("rlc:4096,3840,seed=1")
    assert_float_equal(frames_with_corners(code, 6, 15), code, options)
    code = make_code("rlc:256,128,seed=1")
    for formats in FORMATS:
        assert_fixed_equal(frames_with_corners(code, 3, 15), code, options, formats)


@pytest.mark.parametrize("room", [0, 1 << 15, 1 << 19])
def test_no_result_depends_on_which_rows_have_tables(room, monkeypatch):
    monkeypatch.setattr(costing, "_TABLE_BYTES", room)
    code, options = make_code("rlc:110,40,seed=1"), replace(GCD, max_queries=2000, stop_margin=1024)
    llrs = transmit(code, 0, 3, seed=1)[1]
    assert_float_equal(llrs, code, options)
    assert_fixed_equal(llrs, code, options, Formats())


def test_a_word_that_flips_the_most_is_still_above_no_mass():
    """Each word of a repetition code differs from these frames in 64 saturated bits or 65."""
    code, formats = Code.from_generator(np.ones((1, 129), int)), FORMATS[2]
    llrs = np.where(np.arange(129) < 64, -1, 1)[None] * formats.llr_max
    for decode in (decode_fixed, decode_fixed_compiled):
        output = decode(llrs, code, GCD, formats)
        assert output.odds_wrong[0, 0] == -formats.llr_max << formats.log_fraction_bits


def test_a_frontier_wider_than_a_machine_word():
    tables = GcdFormats(Formats(), 1)
    fixed = bit_accurate._arithmetic(tables, Rule())
    for value in (1, 3 << 54, (1 << 56) + 1, (1 << 62) - 1, 1 << 62, (127 << 59) - 1, 1 << 66):
        carried, total = divmod(value, 1 << bit_accurate._CARRY_BITS)
        assert bit_accurate._frontier_log(fixed, total, carried) == to_log(tables, value)


def test_the_deepest_fixed_search_agrees_with_float():
    code, formats = make_code("rlc:128,64,seed=1"), Formats()
    options = replace(GCD, max_queries=1 << 20, stop_margin=1024)
    codes = formats.quantise(transmit(code, 1, 12, seed=1)[1])
    exact = decode_float_compiled(codes * formats.llr_step, code, options)
    fixed = decode_fixed_compiled(codes, code, options, formats).decoding(code, formats)
    assert fixed.queries.max() > 1 << 19
    assert np.array_equal(fixed.codeword, exact.codeword)
    # A search that ends a round sooner has not met the same words, but its rule bounds their mass.
    same = fixed.queries == exact.queries
    assert same.sum() >= 10
    np.testing.assert_allclose(fixed.p_error[same], exact.p_error[same], 0.1)
    np.testing.assert_allclose(fixed.p_error[~same], exact.p_error[~same], 0, 1 / 128 / 1024)


def test_a_frame_that_outruns_the_schedule_starts_again(monkeypatch):
    code, options = make_code("ebch:64,45"), replace(GCD, max_queries=20_000)
    llrs = transmit(code, 2, 100, seed=1)[1]
    expected = decode_float_compiled(llrs, code, options)
    fixed = decode_fixed_compiled(Formats().quantise(llrs), code, options, Formats())
    assert expected.queries.max() > 16 * ROUND * TILE
    monkeypatch.setattr(gcd_search, "_FIRST_TILES", ROUND)
    assert_same(decode_float_compiled(llrs, code, options), expected)
    assert_same(decode_fixed_compiled(Formats().quantise(llrs), code, options, Formats()), fixed)


def test_the_frontier_keeps_its_precision_as_it_falls():
    code = make_code("rlc:60,24,seed=2")
    llrs = np.random.default_rng(3).normal(0, [[10], [30], [100], [3000]], (4, code.n))
    options = replace(GCD, max_queries=4000, list_size=4)
    assert_float_equal(llrs, code, options)


def test_the_longest_search():
    code, options = make_code("rlc:128,64,seed=1"), replace(GCD, max_queries=MAX_QUERIES)
    llrs = np.random.default_rng(1).normal(0, 0.1, (1, code.n))
    result = decode_float_compiled(llrs, code, options)
    assert MAX_QUERIES // TILE < result.queries[0] <= MAX_QUERIES
    assert not (code.h @ result.codeword[0] % 2).any()
    assert 0.999 < result.p_error[0] <= 1


def test_no_frames():
    code = make_code("ebch:32,21")
    assert_float_equal(np.empty((0, code.n)), code, GCD)
    assert not len(decode_fixed_compiled(np.empty((0, code.n), int), code, GCD, Formats()).found)
