"""Codes past 64 checks or 1,024 positions, through the Python interface."""

import numpy as np
import pytest

from orbgrand import Code, InputError, Options, check_llrs, decode, make_code, open_engine, transmit
from orbgrand._codes import distance_bound
from orbgrand._codes.information_sets import solved_weights
from orbgrand._core import gf2
from orbgrand._decoders.baselines import CaScl, detect
from orbgrand._decoders.gcd.rule import rule_for

GCD = Options(decoder="gcd")
FT8 = make_code("ft8:174,77")
every_engine = pytest.mark.parametrize("engine", ["float", "fixed"])


@pytest.mark.parametrize(
    ("spec", "ebn0", "engine"),
    [
        ("ft8:174,77", 4, "float"),
        ("ccsds:128,64", 4, "fixed"),
        ("rlc:256,128", 5, "fixed"),
        ("crc:1680,1664,name=CRC-16/KERMIT", 8, "float"),
        ("bch:2047,1981", 7, "float"),
    ],
)
def test_a_code_too_large_for_the_default_decoder_gets_gcd(spec, ebn0, engine):
    code = make_code(spec)
    sent, llrs = transmit(code, ebn0, 40)
    with pytest.warns(UserWarning, match="so the gcd decoder is used"):
        result = decode(llrs, code, engine=engine)
    assert ((llrs < 0) != sent).any()
    assert np.array_equal(result.codeword, sent)
    assert np.array_equal(code.encode(result.message), sent)


@pytest.mark.filterwarnings("error")
def test_a_code_that_the_default_decoder_takes_keeps_it():
    assert open_engine(make_code("rlc:1024,960")).options.decoder == "orbgrand"
    assert open_engine(make_code("rlc:256,224"), engine="fixed").options.decoder == "orbgrand"


@pytest.mark.parametrize(
    ("spec", "settings", "engine", "says"),
    [
        ("rlc:100,35", {"decoder": "orbgrand"}, "float", "n - k <= 64; use the gcd decoder$"),
        ("rlc:1025,1020", {"order": "sgrand"}, "float", "n <= 1024 .*; use gcd, without the sgr"),
        ("ft8:174,77", {"estimator": "distance"}, "fixed", "use gcd, without the distance"),
        ("rlc:100,67", {"decoder": "orbgrand"}, "fixed", "n - k <= 32; use the gcd decoder$"),
        ("rlc:200,71", {"decoder": "gcd"}, "fixed", "n - k <= 128; use the float engine"),
        ("rlc:257,250", {"decoder": "gcd"}, "fixed", "n <= 256 .*; use the float engine"),
        ("rlc:300,200", {}, "fixed", "k <= 128; use the gcd decoder on the float engine"),
        ("rlc:100,35", {"decoder": "gcd"}, "rtl", "the largest core .*; use the fixed engine"),
        ("hamming:7,4", {"decoder": "gcd", "max_queries": 1 << 21}, "rtl", "use the float engine"),
    ],
)
def test_past_a_limit_the_refusal_names_what_holds_it(spec, settings, engine, says):
    with pytest.raises(InputError, match=says):
        open_engine(make_code(spec), Options(**settings), engine=engine)


@every_engine
def test_masks_as_wide_as_the_checks(engine):
    sent, llrs = transmit(FT8, 5, 6)
    bits = np.random.default_rng(1).integers(0, 2, (6, 97), np.uint8)
    masks = [int("".join(map(str, row)), 2) for row in bits]
    offsets = np.pad(bits, [(0, 0), (77, 0)])
    masked = np.where(offsets, -llrs, llrs)
    result = decode(masked, FT8, GCD, engine=engine, check_mask=masks)
    assert np.array_equal(result.codeword, sent ^ offsets)
    one = decode(masked[2], FT8, GCD, engine=engine, check_mask=masks[2])
    assert np.array_equal(one.codeword[0], result.codeword[2])
    assert check_llrs(masked, FT8, check_mask=masks) == []
    assert not len(decode(np.empty((0, 174)), FT8, GCD, engine=engine, check_mask=1 << 96))
    with pytest.raises(InputError, match="does not fit the 97 check bits"):
        decode(llrs, FT8, GCD, engine=engine, check_mask=1 << 97)


@every_engine
def test_lists_and_bit_llrs(engine):
    sent, llrs = transmit(FT8, 4, 20)
    options = Options(decoder="gcd", list_size=8, bit_llrs=True)
    result = decode(llrs, FT8, options, engine=engine)
    assert not gf2.multiply(result.candidates, FT8.h.T).any()
    assert all(len(np.unique(words, axis=0)) == 8 for words in result.candidates)
    np.testing.assert_allclose(result.p_candidate.sum(axis=1) + result.p_not_in_list, 1, 0.02)
    assert np.array_equal(result.bit_llrs < 0, sent)


def test_the_baselines_heed_every_check():
    code = make_code("polar:128,32,crc=11")
    sent, llrs = transmit(code, 5, 20)
    assert np.array_equal(CaScl(code).decode(llrs)[0], sent)
    # These words fail one check each.
    wide = make_code("rlc:100,4")
    assert list(detect(1 - 2.0 * np.eye(97, 100, 4), wide)[1]) == [False] * 96 + [True]


def test_light_words_are_seen_in_every_limb():
    h = make_code("rlc:150,10,seed=1").h.copy()
    reduced, pivots = gf2.row_reduce(h)
    singles = np.bincount(np.delete(reduced, pivots, axis=1).sum(axis=0).astype(int), minlength=141)
    assert np.array_equal(solved_weights(Code.from_parity_check(h), in_order=True)[0], singles)
    assert distance_bound(Code.from_parity_check(h)) == (7, False)
    h[:, 0] = h[:, 140] ^ h[:, 149]
    assert distance_bound(Code.from_parity_check(h)) == (3, True)


def test_ft8s_p_error_is_not_far_too_high():
    sent, llrs = transmit(FT8, 2, 4000)
    result = decode(llrs, FT8, Options(decoder="gcd", max_queries=4096))
    assert result.p_error.sum() == pytest.approx((result.codeword != sent).any(axis=1).sum(), 0.2)


def test_a_long_frame_finds_a_single_error_of_high_rank():
    code, llrs = make_code("crc:2400,2368,poly=0x104c11db7"), np.linspace(4, 12, 2400)
    llrs[700] *= -1
    assert rule_for(code, GCD).lift
    result = decode(llrs, code, Options(decoder="gcd", max_queries=1024))
    assert not result.codeword.any()
