"""With each thing that a protocol knows, the wrong frames are as many as predicted."""

import pytest

from protocols import acars, all_call, hdlc, weakest_flipped

CASES = {
    "nrzi": lambda: hdlc(4000, 3, 0.3, [8], True),
    "any length": lambda: hdlc(2000, 2.5, 0.3, [6, 8, 11], False),
    "stuffed": lambda: hdlc(2000, 2.5, 0.3, [6, 8, 11], False, destuff=True),
    "stuffed levels": lambda: hdlc(4000, 3, 0.3, [6, 8, 11], True, destuff=True, engine="fixed"),
    "parity": lambda: acars(2000, 1.5, 0.3, 12, True),
    "unknown": lambda: all_call(5000, 1, 0.3, unknown="49-55"),
    "known": lambda: all_call(5000, 1, 0.3, unknown="49-55", known="0-4=01011", engine="fixed"),
}


@pytest.mark.parametrize("name", CASES)
def test_the_wrong_frames_are_those_predicted(name):
    _, wrong, predicted = CASES[name]()
    assert predicted > 15
    assert abs(wrong - predicted) < 3 * predicted**0.5


def test_unmarked_all_call_replies_are_wrong_with_confidence():
    _, wrong, predicted = all_call(1000, 1, 0.1)
    assert wrong > 10 * predicted


def test_parity_bits_deliver_the_blocks_that_the_crc_alone_loses():
    assert acars(100, 5, 0.01, 100, False).right < 20
    assert 40 < weakest_flipped(100, 5, 0.01, 100).right < 80
    assert acars(100, 5, 0.01, 100, True).right > 95
