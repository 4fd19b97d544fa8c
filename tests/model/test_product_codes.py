"""Product codes: their words, their iteration, and their defaults."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from orbgrand import (
    InputError,
    Options,
    Status,
    check_llrs,
    decode,
    make_code,
    open_engine,
    transmit,
)
from orbgrand._core.gf2 import row_reduce
from orbgrand._numbered_frames import Channel

SMALL, CODE = make_code("product:ebch:16,11"), make_code("product:ebch:32,26")
SENT, LLRS = transmit(SMALL, 1.5, 60, 1)


def are_words(code, frames):
    """Whether every row and column of each frame passes the component's checks."""
    h, side = code.component.h.astype(int), code.component.n
    blocks = frames.reshape(-1, side, side)
    return ~((h @ blocks % 2).any(axis=(1, 2)) | (h @ blocks.mT % 2).any(axis=(1, 2)))


@pytest.mark.parametrize("component", ["hamming:7,4", "ebch:8,4", "polar:16,9"])
def test_the_matrices_are_those_of_the_encoder(component):
    code = make_code(f"product:{component}")
    messages = np.random.default_rng(0).integers(0, 2, (20, code.k))
    words = code.encode(messages)
    assert are_words(code, words).all()
    assert_array_equal(words, messages @ code.g % 2)
    assert_array_equal(code.message(words), messages)
    assert_array_equal(code.encode(messages[0]), words[0])
    assert code.h.shape == (code.n - code.k, code.n)
    assert not (code.h.astype(int) @ code.g.T % 2).any()
    assert len(row_reduce(code.h)[1]) == code.n - code.k
    if code.message_positions is not None:
        assert_array_equal(words[:, code.message_positions], messages)


@pytest.mark.parametrize(
    ("spec", "cause"),
    [
        ("product:", "needs its component"),
        ("product:nonsense", "neither a file nor a known name"),
        ("product:product:hamming:7,4", "two dimensions"),
        ("product:crc:32,16,name=CRC-16/X-25", "initial value"),
        ("product:ebch:512,502", "above the limit of 256"),
    ],
)
def test_what_makes_no_product_is_refused(spec, cause):
    with pytest.raises(InputError, match=cause):
        make_code(spec)


@pytest.mark.parametrize(
    ("options", "where", "cause"),
    [
        ({"noise_prior": 0.5}, {}, "no noise prior"),
        ({"iterations": 0}, {}, "number of iterations"),
        ({}, {"check_mask": 1}, "no check mask"),
        ({}, {"engine": "fixed", "preset": "fast"}, "use gcd64, gcd128 or gcdwide"),
        ({"decoder": "orbgrand"}, {"engine": "fixed"}, "lacks bit LLRs"),
    ],
)
def test_what_does_not_suit_a_product_is_refused(options, where, cause):
    with pytest.raises(InputError, match=cause):
        decode(LLRS, SMALL, Options(**options), **where)


@pytest.mark.parametrize(
    ("given", "running"),
    [
        ({}, ("gcd", 4, 64)),
        ({"iterations": 2, "list_size": 1, "max_queries": 65_536}, ("gcd", 1, 65_536)),
        ({"decoder": "orbgrand"}, ("orbgrand", 4, 65_536)),
        ({"estimator": "distance"}, ("orbgrand", 4, 65_536)),
    ],
)
def test_tuned_defaults_fill_in_only_what_was_not_given(given, running):
    travelled = pickle.loads(pickle.dumps(replace(Options(**given), threshold=0.5)))
    with open_engine(SMALL, travelled) as engine:
        options = engine.options
    assert (options.decoder, options.list_size, options.max_queries) == running


@pytest.mark.parametrize(
    ("decoder", "engine"), [("gcd", "float"), ("gcd", "fixed"), ("orbgrand", "float")]
)
def test_a_block_is_a_word_or_else_abandoned_and_certainly_wrong(decoder, engine):
    result = decode(LLRS, SMALL, Options(decoder=decoder, iterations=3), engine=engine)
    converged = are_words(SMALL, result.codeword)
    assert 30 < (result.codeword == SENT).all(axis=1).sum() <= converged.sum() < 60
    assert_array_equal(result.status, np.where(converged, Status.DECODED, Status.ABANDONED))
    assert_array_equal(result.p_error == 1, ~converged)
    assert_array_equal(result.message, SMALL.message(result.codeword))
    assert set(result.component_decodings[~converged]) == {2 * 3 * 16}
    assert {3 * 16, 4 * 16} <= set(result.component_decodings[converged])


@pytest.mark.parametrize("engine", ["float", "fixed"])
def test_the_iteration_is_the_textbooks(engine):
    """Channel plus scaled extrinsic, on rows and columns in turn, for one block at a time."""
    lines = Options(
        decoder="gcd", list_size=4, max_queries=64, bit_llrs=True, extrinsic=True, llr_gain=0.5
    )
    result = decode(LLRS[:12], SMALL, replace(lines, extrinsic=False), engine=engine)
    for block, llrs in enumerate(LLRS[:12]):
        channel, extrinsic, queries = llrs.reshape(16, 16), np.zeros((16, 16)), 0
        for number in range(16):
            turn = np.transpose if number % 2 else np.asarray
            prior = channel + np.clip(
                (54 + number) / 64 * extrinsic, -3 - number / 4, 3 + number / 4
            )
            decoded = decode(turn(prior), SMALL.component, lines, engine=engine)
            extrinsic, words = turn(decoded.bit_llrs), turn(decoded.codeword).ravel()
            queries += decoded.queries.sum()
            if are_words(SMALL, words):
                break
        assert_array_equal(result.codeword[block], words)
        assert_allclose(result.bit_llrs[block], (prior + 2 * extrinsic).ravel(), atol=1e-9)
        assert result.component_decodings[block] == 16 * (number + 1)
        assert result.queries[block] == queries


def test_clean_certain_and_empty_input():
    result = decode(np.where(SENT, -np.inf, np.inf), SMALL, Options(bit_llrs=True))
    assert_array_equal(result.codeword, SENT)
    assert_array_equal(result.bit_llrs < 0, SENT)
    assert set(result.component_decodings) == {16}
    assert result.p_error.max() < 1e-30
    assert decode(LLRS[:0], SMALL).message.shape == (0, 121)


def test_a_blocks_result_does_not_depend_on_its_batch():
    whole, part = decode(LLRS, SMALL), decode(LLRS[7:9], SMALL)
    assert_array_equal(part.codeword, whole.codeword[7:9])
    assert_array_equal(part.p_error, whole.p_error[7:9])


def test_a_threshold_erases_blocks_and_changes_no_word():
    plain = decode(LLRS, SMALL)
    threshold = float(np.median(plain.p_error))
    wary = decode(LLRS, SMALL, Options(threshold=threshold))
    assert_array_equal(wary.codeword, plain.codeword)
    assert_array_equal(wary.status != Status.DECODED, plain.p_error > threshold)


def test_a_campaigns_blocks_are_words_with_true_llrs_and_depend_only_on_their_number():
    channel = Channel(CODE, 2.0, 1)
    sent, llrs = channel.frames(0, 40)
    assert are_words(CODE, sent).all()
    assert sent.mean() == pytest.approx(0.5, abs=0.01)
    mean, towards = 4 * CODE.k / CODE.n * 10**0.2, np.where(sent, -llrs, llrs)
    assert (towards.mean(), towards.var()) == pytest.approx((mean, 2 * mean), rel=0.02)
    assert_array_equal(channel.frames(30, 5)[1], llrs[30:35])


def test_llrs_are_checked_by_their_rows():
    llrs = transmit(CODE, 4, 50, 1)[1]
    assert check_llrs(llrs, CODE) == []
    assert "too large" in check_llrs(8 * llrs, CODE)[0]


@pytest.mark.parametrize("engine", ["float", "fixed"])
def test_it_beats_chase_pyndiah_at_2_db(engine):
    sent, llrs = transmit(CODE, 2, 1500, 0)
    wrong = (decode(llrs, CODE, engine=engine).codeword != sent).any(axis=1)
    assert wrong.mean() < 7.36e-2
