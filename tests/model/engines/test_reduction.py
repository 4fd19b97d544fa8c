"""Known and unknown positions, and the count of corrected ones."""

from itertools import product

import numpy as np
import pytest

from orbgrand import InputError, Options, Status, decode, make_code, transmit

GCD = Options(decoder="gcd")
MODE_S = make_code("crc:56,32,poly=0x1fff409")


@pytest.mark.parametrize("engine", ["float", "fixed"])
@pytest.mark.parametrize("spec", ["ebch:32,21", "crc:24,16,name=CRC-8/ROHC", "product:hamming:7,4"])
def test_corrected_counts_the_positions_that_differ_from_the_hard_decision(spec, engine):
    llrs = transmit(code := make_code(spec), 3, 100)[1]
    result = decode(llrs, code, GCD, engine=engine)
    np.testing.assert_array_equal(result.corrected, (result.codeword != (llrs < 0)).sum(axis=1))
    assert len(set(result.corrected)) > 2


def test_unknown_and_filler_bits_are_not_corrected_but_known_ones_are():
    llrs = np.full(17, 5.0)
    llrs[[0, 3, 16]] = -5
    result = decode(llrs, make_code("ebch:16,7,filler=1"), unknown=[3], known={0: 0})
    assert (result.codeword.any(), result.corrected) == (False, [1])


@pytest.mark.parametrize("spec", ["crc:14,8,poly=0x43,init=0x15", "polar:16,7,crc=6"])
def test_the_results_are_the_posterior_of_the_whole_code(spec):
    code, unknown, mask = make_code(spec), [2, 13], 0x2B
    messages = np.array(list(product((0, 1), repeat=code.k)), np.uint8)
    clean = 9 - 18.0 * code.encode(messages[0])
    masked = decode(clean, code, GCD, check_mask=mask)
    turned = masked.codeword[0] ^ code.encode(masked.message[0])
    book = code.encode(messages) ^ turned
    known = {at: book[77, at] for at in (0, 9)}
    llrs = np.random.default_rng(1).normal(0, 2, (50, code.n))
    options = Options(decoder="gcd", list_size=64, stop_margin=1024, bit_llrs=True)
    result = decode(llrs, code, options, check_mask=mask, unknown=unknown, known=known)

    llrs[:, unknown] = 0
    masses = np.exp(-llrs @ book.T) * (book[:, list(known)] == list(known.values())).all(axis=1)
    masses /= masses.sum(axis=1, keepdims=True)
    np.testing.assert_array_equal(result.codeword, book[masses.argmax(axis=1)])
    np.testing.assert_array_equal(result.message, messages[masses.argmax(axis=1)])
    np.testing.assert_allclose(result.p_error, 1 - masses.max(axis=1), 1e-3)
    ones = 1 / (1 + np.exp(np.clip(result.bit_llrs, -50, 50)))
    np.testing.assert_allclose(ones, masses @ book, atol=1e-3)


def test_no_engine_turns_a_known_bit_however_sure_the_others_are():
    sent = MODE_S.encode(np.ones(32))
    result = decode(99 - 198.0 * sent, MODE_S, GCD, engine="fixed", known="0-1=01")
    assert result.codeword[0, :2].tolist() == [0, 1]
    assert result.p_error > 1e-3


def test_a_product_code_takes_marks():
    llrs = np.full((8, 8), 3.0)
    llrs[:2, :2], llrs[2:4, :4] = -30, -30
    marks = {"unknown": "0,1,8,9", "known": "16-19=0000,24-27=0000"}
    result = decode(llrs.ravel(), make_code("product:ehamming:8,4"), **marks)
    assert (result.codeword.any(), result.status, result.corrected) == (False, Status.DECODED, 8)


def test_marks_past_a_short_codes_end_are_for_the_longer_ones():
    rows = [np.full(n, 5.0) for n in (7, 15)]
    rows[1][[10, 11]] = -9
    codes = [make_code("hamming:7,4"), make_code("hamming:15,11")]
    assert not decode(rows, codes, GCD, unknown="10-11").codeword.any()


@pytest.mark.parametrize(
    ("marks", "cause"),
    [
        ({"unknown": "49-56"}, "unknown position 56 is past a frame's end"),
        ({"unknown": "55-49"}, "cannot read the unknown positions"),
        ({"unknown": "49..55"}, "cannot read the unknown positions"),
        ({"unknown": ""}, "cannot read the unknown positions"),
        ({"unknown": "0-999999999"}, "a marked position must be"),
        ({"unknown": [-1]}, "a marked position must be"),
        ({"unknown": 5}, "give unknown as"),
        ({"unknown": "20-55"}, "some words differ only at the 36 unknown positions"),
        ({"unknown": "32-55"}, "leave no check"),
        ({"known": "0-4"}, "cannot read the known bits"),
        ({"known": "0-4=0x11"}, "cannot read the known bits"),
        ({"known": "0-4=1"}, "1 known bits for 5 positions"),
        ({"known": "3=1,3=0"}, "both 0 and 1"),
        ({"known": {3: 2}}, "must be 0 or 1"),
        ({"known": "3=1", "unknown": "2-4"}, "both known and unknown"),
        ({"known": dict.fromkeys(range(32), 0)}, "only one word"),
    ],
)
def test_bad_marks_are_refused(marks, cause):
    with pytest.raises(InputError, match=cause):
        decode(np.ones(56), MODE_S, GCD, **marks)


def test_known_bits_that_no_frame_has_are_refused():
    code = make_code("crc:24,16,poly=0x107,parity=odd")
    with pytest.raises(InputError, match=r"no frame of .* has those known bits"):
        decode(np.ones(24), code, GCD, known="0-7=00000000")
