"""The protocols' LDPC codes, by what their standards say of them."""

import numpy as np

from orbgrand import make_code


def number(bits):
    return int("".join(map(str, bits)), 2)


def test_ccsds_is_systematic_and_made_of_circulants():
    code = make_code("ccsds:128,64")
    assert code.message_positions == tuple(range(64))
    assert set(code.h.sum(axis=1)) == {8}
    assert np.array_equal(code.h.sum(axis=0), [5] * 64 + [3] * 64)
    blocks = code.g.reshape(4, 16, 8, 16)
    assert np.array_equal(np.roll(blocks, (1, 1), (1, 3)), blocks)
    # The first row of each block of the standard's generator.
    assert [number(row) for row in code.g[::16, 64:]] == [
        0x0E69166BEF4C0BC2,
        0x7766137EBB248418,
        0xC480FEB9CD53A713,
        0x4EAA22FA465EEA11,
    ]


def test_ft8_is_a_message_its_crc_and_their_ldpc_parity():
    code = make_code("ft8:174,77")
    assert code.message_positions == tuple(range(77))
    assert set(code.h[:83].sum(axis=0)) == {3}
    for word in code.encode(np.random.default_rng(1).integers(0, 2, (20, 77))):
        remainder = number(word[:77]) << 5 + 14
        while remainder >> 14:
            remainder ^= 0x6757 << remainder.bit_length() - 15
        assert number(word[77:91]) == remainder
        # The first row of the protocol's generator, which has 91 bits.
        assert (number(word[:91]) & 0x8329CE11BF31EAF509F27FC >> 1).bit_count() % 2 == word[91]
