"""The code families against independent libraries, and what every `Code` promises."""

import itertools

import numpy as np
import pytest
from amaranth.lib import crc
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse import csr_array

from orbgrand import Code, InputError, make_code, transmit
from orbgrand._codes import weight_distribution

HAMMING_P = np.array([[1, 1, 0], [0, 1, 1], [1, 1, 1], [1, 0, 1]])


def random_bits(*shape, seed=0):
    return np.random.default_rng(seed).integers(0, 2, shape, dtype=np.uint8)


def all_words(length):
    return np.array(list(itertools.product((0, 1), repeat=length)), np.uint8)


def galois_bch(n, k):
    import galois

    # Compiling a field takes far longer than these few operations.
    galois.GF2.compile("python-calculate")
    polynomial = galois.matlab_primitive_poly(2, n.bit_length())
    field = galois.GF(n + 1, irreducible_poly=polynomial, compile="python-calculate")
    return np.array(galois.BCH(n, k, extension_field=field).G)


@pytest.mark.parametrize(
    ("n", "k"), [(15, 7), (15, 5), (31, 21), (63, 51), (63, 45), (127, 113), (255, 239)]
)
def test_bch_and_its_extension_equal_galois(n, k):
    g = galois_bch(n, k)
    assert np.array_equal(make_code(f"bch:{n},{k}").g, g)
    assert np.array_equal(make_code(f"ebch:{n + 1},{k}").g, np.c_[g, g.sum(axis=1) % 2])


@pytest.mark.parametrize(("n", "k"), [(7, 4), (15, 11), (63, 57)])
def test_hamming_equals_galois(n, k):
    assert np.array_equal(make_code(f"hamming:{n},{k}").g, galois_bch(n, k))


@pytest.mark.parametrize("m", range(2, 11))
def test_every_hamming_code_has_each_nonzero_column_once(m):
    h = make_code(f"hamming:{2**m - 1},{2**m - 1 - m}").h
    assert sorted(h.T @ (1 << np.arange(m))) == list(range(1, 2**m))


@pytest.mark.parametrize(
    ("spec", "algorithm"),
    [
        ("crc:64,56,poly=0x107", crc.catalog.CRC8_SMBUS),
        ("crc:64,56,koopman=0x83", crc.catalog.CRC8_SMBUS),
        ("crc:57,47,poly=0x633", crc.catalog.CRC10_ATM),
        ("crc:80,64,poly=0x11021", crc.catalog.CRC16_XMODEM),
        ("crc:128,104,poly=0x1864CFB", crc.catalog.CRC24_LTE_A),
        ("crc:200,136,poly=0x142F0E1EBA9EA3693", crc.catalog.CRC64_ECMA_182),
    ],
)
def test_crc_equals_amaranth(spec, algorithm):
    code = make_code(spec)
    for message in random_bits(20, code.k).tolist():
        check = algorithm(data_width=1).compute(message)
        expected = message + [int(bit) for bit in f"{check:0{code.n - code.k}b}"]
        assert code.encode(message).tolist() == expected


@pytest.mark.parametrize(
    ("spec", "weights"),
    [
        ("golay:23,12", {7: 253, 8: 506, 11: 1288}),
        ("golay:24,12", {8: 759, 12: 2576, 16: 759}),
        ("ehamming:8,4", {4: 14, 8: 1}),
        ("rm:32,6", {16: 62, 32: 1}),
        ("rm:32,16", {8: 620, 12: 13888, 16: 36518}),
        ("rm:32,26", {4: 1240, 6: 27776, 8: 330460}),
    ],
)
def test_classic_codes_have_their_known_weights(spec, weights):
    counts = weight_distribution(make_code(spec))
    assert [(w, c) for w, c in enumerate(counts) if w and c][:3] == list(weights.items())


@pytest.mark.parametrize(
    ("spec", "parent"),
    [
        ("bch:40,28", "bch:63,51"),
        ("bch:30,18", "bch:63,51"),
        ("ebch:41,28", "ebch:64,51"),
        ("hamming:12,8", "hamming:15,11"),
        ("ehamming:72,64", "ehamming:128,120"),
        ("golay:20,8", "golay:24,12"),
    ],
)
def test_a_shortened_code_is_its_parent_without_the_first_bits(spec, parent):
    code, full = make_code(spec), make_code(parent)
    cut = full.n - code.n
    assert np.array_equal(code.g, full.g[cut:, cut:])


@pytest.mark.parametrize("spec", ["hamming:8,4", "hamming:72,64", "bch:32,26"])
def test_a_shortened_code_names_its_extended_namesake(spec):
    with pytest.warns(UserWarning, match=f"write e{spec}"):
        make_code(spec)


def test_random_codes_follow_their_seed():
    first, again, other = (make_code(f"rlc:64,48,seed={seed}").h for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert 0.4 < (first != other)[:, :48].mean() < 0.6
    assert np.array_equal(make_code("rlc:64,48").h, make_code("rlc:64,48,seed=0").h)


@pytest.mark.parametrize(
    ("spec", "is_even", "is_systematic"),
    [
        ("ebch:64,51", True, True),
        (" eBCH: 128, 113 ", True, True),
        ("bch:63,51", False, True),
        ("rlc:200,136,seed=3", False, True),
        ("crc:64,56,poly=0x107", True, True),
        ("crc:64,56,poly=0x11D", False, True),
        ("polar:64,51,crc=6", True, False),
        ("polar:128,96,crc=24C", True, False),
        ("polar:32,26", True, False),
    ],
)
def test_named_codes_encode_and_recover(spec, is_even, is_systematic):
    code = make_code(spec)
    messages = random_bits(3, 20, code.k)
    codewords = code.encode(messages)
    assert code.h.shape == (code.n - code.k, code.n)
    assert not (codewords @ code.h.T % 2).any()
    assert np.array_equal(code.message(codewords), messages)
    assert code.is_even == is_even == (not (codewords.sum(axis=-1) % 2).any())
    assert code.message_positions == (tuple(range(code.k)) if is_systematic else None)


@settings(derandomize=True, deadline=None, database=None, max_examples=60)
@given(st.integers(2, 9), st.integers(1, 10), st.integers(0, 2**32))
def test_any_matrix_gives_the_code_that_enumeration_does(n, rows, seed):
    matrix, words = random_bits(rows, n, seed=seed), all_words(n)
    kernel = {tuple(word) for word in words[~(words @ matrix.T % 2).any(axis=1)]}
    if len(kernel) in (1, 2**n):
        with pytest.raises(InputError, match="0 < k < n"):
            Code.from_parity_check(matrix)
        return
    code = Code.from_parity_check(matrix)
    messages = all_words(code.k)
    assert 2**code.k == len(kernel)
    assert {tuple(word) for word in code.encode(messages)} == kernel
    assert np.array_equal(code.encode(messages)[:, code.message_positions], messages)

    dual, messages = Code.from_generator(code.h), all_words(n - code.k)
    assert np.array_equal(dual.encode(messages), messages @ code.h % 2)
    assert np.array_equal(dual.message(dual.encode(messages)), messages)
    assert (~(words @ dual.h.T % 2).any(axis=1)).sum() == len(messages)
    assert not (dual.g @ dual.h.T % 2).any()


@pytest.mark.parametrize(
    ("g", "h"),
    [
        (np.c_[np.eye(4), HAMMING_P], np.c_[HAMMING_P.T, np.eye(3)]),
        (np.c_[HAMMING_P, np.eye(4)], np.c_[np.eye(3), HAMMING_P.T]),
    ],
    ids=["message first", "message last"],
)
def test_both_standard_forms_keep_the_message_in_place(g, h):
    assert np.array_equal(Code.from_parity_check(h).g, g)
    assert np.array_equal(Code.from_generator(g).h, h)


def test_a_wrong_parity_bit_leaves_a_systematic_message_alone():
    code = Code.from_generator(np.c_[HAMMING_P, np.eye(4)])
    assert code.message([1, 0, 0, 0, 0, 0, 0]).tolist() == [0, 0, 0, 0]


def test_a_code_keeps_its_own_copy_of_any_matrix():
    h = np.c_[HAMMING_P.T, np.eye(3)].astype(np.uint8)
    codes = [Code.from_parity_check(form) for form in (h, h.tolist(), h == 1, csr_array(h))]
    expected, h[0] = h.copy(), 0
    assert all(np.array_equal(code.h, expected) for code in codes)


@pytest.mark.parametrize(
    ("spec", "says"),
    [
        ("turbo:24,12", "neither a file nor a known name"),
        ("no/such/h.alist", "check the path"),
        ("ebch", "write it as ebch:64,51"),
        ("ebch:64", "write it as ebch:64,51"),
        ("ebch:64,51,seed=1", "write it as ebch:64,51"),
        ("crc:64,56", "poly=0x107"),
        ("ebch:64,50", "k can be 39, 45, 51, 57"),
        ("ebch:63,51", "no such BCH code; k can be 38, 44, 50, 56"),
        ("bch:63,49", "k can be 39, 45, 51, 57"),
        ("bch:64,51", "write ebch:64,51"),
        ("bch:4096,4083", "try ebch:4096,4083"),
        ("hamming:8,5", "as hamming:7,4"),
        ("ehamming:9,5", "as ehamming:8,4"),
        ("golay:24,13", "write golay:23,12"),
        ("rm:2,5", "k can be 1"),
        ("rm:32,20", "k can be 1, 6, 16, 26, 31"),
        ("rm:31,26", "power of two"),
        ("crc:64,56,poly=0x07", "the leading one too"),
        ("rlc:64,57,seed=-1", "negative"),
        ("rlc:64,64", "0 < k < n"),
        ("rlc:4097,4000", "limit of 4,096"),
        ("polar:2048,2000", "the 5G sequence ends at n = 1,024"),
        ("ft8:174,91", "write it as ft8:174,77"),
        ("ccsds:128,64,seed=1", "write it as ccsds:128,64"),
        ("product:bch:255,131", "n - k of 124 is above the limit of 64"),
        ("rlc:999999999999,999999999990", "limit of 4,096"),
        ("rlc:512,255", "limit of 256"),
        ("polar:64,51,crc=7", "the 5G CRCs are"),
        (np.eye(3), "Code.from_parity_check"),
    ],
)
def test_a_bad_name_is_refused_with_its_remedy(spec, says):
    with pytest.raises(InputError, match=says):
        make_code(spec)


@pytest.mark.parametrize(
    ("call", "says"),
    [
        (lambda: Code.from_parity_check([[1, 2, 0]]), "only 0 and 1"),
        (lambda: Code.from_parity_check([1, 1, 0]), "rows and columns"),
        (lambda: Code.from_parity_check([[1, 1, 0], [1]]), "differ in length"),
        (lambda: Code.from_generator([[1, 1, 0], [1, 1, 0]]), "2 rows but rank 1"),
        (lambda: make_code("hamming:7,4").encode([1, 0, 1]), "has 4 bits"),
        (lambda: make_code("hamming:7,4").message([-1] * 7), "only 0 and 1"),
        (lambda: make_code("hamming:7,4", generator=True), "is no file"),
    ],
)
def test_bad_matrices_and_words_are_refused(call, says):
    with pytest.raises(InputError, match=says):
        call()


def test_the_channel_gives_true_llrs_at_the_stated_ebn0():
    code = make_code("ebch:64,51")
    sent, llrs = transmit(code, 3.0, 4000, seed=5)
    toward_sent, mean = llrs * (1.0 - 2.0 * sent), 4 * 51 / 64 * 10**0.3
    assert toward_sent.mean() == pytest.approx(mean, rel=0.005)
    assert toward_sent.var() == pytest.approx(2 * mean, rel=0.01)
    assert not (sent @ code.h.T % 2).any()
    assert sent.mean() == pytest.approx(0.5, abs=0.01)
    assert np.array_equal(transmit(code, 3.0, 4000, seed=5)[1], llrs)
