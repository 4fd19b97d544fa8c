"""Bit LLRs from the whole core: in the simulator, and over the virtual board's serial link."""

from contextlib import closing
from dataclasses import replace
from itertools import islice

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from harness.serving import serving
from orbgrand import PRESETS, InputError, Options, decode, make_code, transmit
from orbgrand_boards._host.driver import Driver
from orbgrand_sim._simulators.virtual_board import VirtualBoard, virtual_identity
from orbgrand_sim._soak import soak

CONFIG = replace(PRESETS["gcd64llr"], max_n=32, max_checks=6, llrs_per_beat=4, lanes=4, slots=16)
CODE = make_code("bch:31,26")
OPTIONS = Options(decoder="gcd", list_size=4, max_queries=128, bit_llrs=True)
LLRS = transmit(CODE, 2, 12, 1)[1]
VARIANTS = [
    OPTIONS,
    replace(OPTIONS, bit_llrs=False),
    replace(OPTIONS, extrinsic=True, llr_gain=0.6),
]


def assert_as_fixed(options, **where):
    ours, fixed = decode(LLRS, CODE, options, **where), decode(LLRS, CODE, options, engine="fixed")
    assert (ours.bit_llrs is not None) == options.bit_llrs
    assert_array_equal(ours.bit_llrs, fixed.bit_llrs)
    assert_array_equal(ours.p_candidate, fixed.p_candidate)


@pytest.mark.parametrize("options", VARIANTS)
def test_the_rtl_engine_equals_the_fixed_engine(options):
    assert_as_fixed(options, engine="rtl", preset=CONFIG)


def test_an_empty_batch():
    assert decode(LLRS[:0], CODE, OPTIONS, engine="rtl", preset=CONFIG).bit_llrs.shape == (0, 31)


def test_a_soak_covers_them():
    outputs = list(islice(soak(CONFIG, seed=1, cycles=3000), 60))
    assert {output.bit_llrs is None for output in outputs} == {True, False}


def test_a_core_without_them_says_so():
    with pytest.raises(InputError, match="built without bit LLRs"):
        decode(LLRS, CODE, OPTIONS, engine="rtl", preset=replace(CONFIG, bit_llrs=False))


@pytest.mark.slow
@pytest.mark.parametrize("list_size", [1, 4])
def test_they_cost_at_most_a_quarter_more_cycles(list_size):
    code = make_code("ebch:64,51")
    llrs, options = transmit(code, 4, 2000, 1)[1], Options(decoder="gcd", list_size=list_size)
    off, on = (
        decode(llrs, code, replace(options, bit_llrs=wanted), engine="rtl").cycles
        for wanted in (False, True)
    )
    assert off < on <= 1.25 * off


def test_the_board_engine_equals_the_fixed_engine_even_after_a_replay():
    identity = replace(virtual_identity("ulx3s", CONFIG), replay_beats=64)
    with closing(VirtualBoard(identity)) as board, serving(board) as port:
        for options in VARIANTS:
            assert_as_fixed(options, engine="board", port=port)
        with closing(Driver(port)) as driver:
            driver.configure(CODE, OPTIONS)
            codes = CONFIG.formats.quantise(LLRS[:4])
            before = driver.decode(codes).bit_llrs
            driver.replay(codes[::-1], 20)
            assert np.array_equal(driver.decode(codes).bit_llrs, before)
            assert driver.faults == 0
