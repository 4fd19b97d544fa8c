"""Detection alone and CA-SCL."""

from itertools import product

import numpy as np
import pytest

from orbgrand import InputError, make_code, transmit
from orbgrand._codes.polar import information_positions
from orbgrand._decoders.baselines import CaScl, detect


def test_detection_accepts_just_the_codewords():
    code = make_code("crc:10,6,poly=0x13")
    words = np.array(list(product([0, 1], repeat=10)))
    hard, accepted = detect(1.0 - 2 * words, code)
    assert (hard == words).all()
    assert (accepted == (code.encode(words[:, :6]) == words).all(axis=1)).all()


def list_decode(soft, metrics, frozen, width):
    """Textbook SCL by recursion, a path a row. Return the words, metrics and parents."""
    if len(frozen) == 1:
        bits = [0] if frozen[0] else [0, 1]
        forks = sorted(
            (metric + abs(llr) * (bit != (llr < 0)), path, bit)
            for path, (metric, llr) in enumerate(zip(metrics, soft[:, 0], strict=True))
            for bit in bits
        )
        metrics, parents, bits = map(np.array, zip(*forks[:width], strict=True))
        return bits[:, None], metrics, parents
    (a, b), half = np.hsplit(soft, 2), len(frozen) // 2
    upper = np.sign(a * b) * np.minimum(abs(a), abs(b))
    left, metrics, first = list_decode(upper, metrics, frozen[:half], width)
    lower = b[first] + (1 - 2 * left) * a[first]
    right, metrics, second = list_decode(lower, metrics, frozen[half:], width)
    return np.hstack([left[second] ^ right, right]), metrics, first[second]


@pytest.mark.parametrize(("n", "k", "width"), [(64, 51, 8), (32, 10, 3), (16, 5, 1)])
def test_ca_scl_equals_the_textbook_recursion(n, k, width):
    code = make_code(f"polar:{n},{k},crc=6")
    frozen = ~np.isin(np.arange(n), information_positions(n, k + 6))
    llrs = np.vstack([transmit(code, ebn0, 30)[1] for ebn0 in (2, 6)])
    words, accepted = CaScl(code, width).decode(llrs)
    assert 0 < accepted.sum() < len(llrs)
    for row, word, is_accepted in zip(llrs, words, accepted, strict=True):
        paths = list_decode(row[None], [0], frozen, width)[0]
        passes = ~(paths @ code.h.T % 2).any(axis=1)
        assert is_accepted == passes.any()
        assert (word == paths[passes.argmax()]).all()


def test_a_list_of_every_path_is_maximum_likelihood():
    code = make_code("polar:16,5")
    llrs = transmit(code, -1, 100)[1]
    codewords = code.encode(list(product([0, 1], repeat=5)))
    words, accepted = CaScl(code, 40).decode(llrs)
    assert accepted.all()
    assert (words == codewords[(llrs @ codewords.T).argmin(axis=1)]).all()


def test_ca_scl_refuses_other_codes():
    with pytest.raises(InputError, match="needs a code such as polar"):
        CaScl(make_code("ebch:64,51"))
