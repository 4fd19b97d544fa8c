"""The 5G polar codes against the standard's definitions."""

import numpy as np
import pytest
from amaranth.lib.crc import Algorithm

from orbgrand import InputError, make_code
from orbgrand._codes.polar import information_positions, transform


def messages(k):
    return np.random.default_rng(0).integers(0, 2, (10, k), dtype=np.uint8)


def crc_bits(message, polynomial):
    width = polynomial.bit_length() - 1
    algorithm = Algorithm(
        crc_width=width,
        polynomial=polynomial ^ 1 << width,
        initial_crc=0,
        reflect_input=False,
        reflect_output=False,
        xor_output=0,
    )
    return list(map(int, f"{algorithm(data_width=1).compute(message.tolist()):0{width}b}"))


# The exponents of 3GPP TS 38.212, section 5.1.
@pytest.mark.parametrize(
    ("name", "exponents"),
    [
        ("6", [6, 5, 0]),
        ("11", [11, 10, 9, 5, 0]),
        ("16", [16, 12, 5, 0]),
        ("24a", [24, 23, 18, 17, 14, 11, 10, 7, 6, 5, 4, 3, 1, 0]),
        ("24b", [24, 23, 6, 5, 1, 0]),
        ("24c", [24, 23, 21, 20, 17, 15, 13, 12, 8, 4, 2, 1, 0]),
    ],
)
def test_a_polar_word_carries_the_message_and_its_crc(name, exponents):
    code = make_code(f"polar:64,36,crc={name}")
    positions = information_positions(64, 36 + exponents[0])
    for message in messages(36):
        inputs = np.zeros(64, np.uint8)
        inputs[positions] = [*message, *crc_bits(message, sum(1 << e for e in exponents))]
        word = [sum(inputs[i] for i in range(64) if i & j == j) % 2 for j in range(64)]
        assert code.encode(message).tolist() == word
        assert (code.message(word) == message).all()


def test_the_polar_sequence():
    assert sorted(set(range(64)) - set(information_positions(64, 57))) == [0, 1, 2, 4, 8, 16, 32]
    assert information_positions(8, 4).tolist() == [3, 5, 6, 7]
    assert information_positions(1024, 1024).tolist() == list(range(1024))
    assert np.array_equal(transform(16) @ transform(16) % 2, np.eye(16))


@pytest.mark.parametrize(
    ("spec", "cause"),
    [
        ("polar:60,40,crc=6", "power of two"),
        ("polar:64,51,crc=7", "the 5G CRCs are"),
        ("polar:64,60,crc=6", "do not fit"),
    ],
)
def test_impossible_polar_codes(spec, cause):
    with pytest.raises(InputError, match=cause):
        make_code(spec)
