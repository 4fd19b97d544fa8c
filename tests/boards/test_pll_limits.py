"""Every clock that `--clock` can give, against the limits of its family's PLL, in MHz."""

from fractions import Fraction
from itertools import pairwise

import pytest

from orbgrand_boards._catalogue import board_names, find_board


def ice40(source, DIVR, DIVF, DIVQ, FILTER_RANGE):
    detector = source / (DIVR + 1)
    oscillator = detector * (DIVF + 1)
    clock = oscillator / 2**DIVQ
    rates = [(10, source, 133), (10, detector, 133), (533, oscillator, 1066), (16, clock, 275)]
    return clock, [*rates, (0, DIVR, 15), (0, DIVF, 127), (1, DIVQ, 6), (1, FILTER_RANGE, 6)]


def ecp5(source, CLKI_DIV, CLKFB_DIV, CLKOP_DIV, CLKOP_CPHASE, CLKOS_DIV=None, CLKOS_CPHASE=0):
    detector = source / CLKI_DIV
    feedback = detector * CLKFB_DIV
    oscillator, divider = feedback * CLKOP_DIV, CLKOS_DIV or CLKOP_DIV
    clock = oscillator / divider
    rates = [(8, source, 400), (10, detector, 400), (400, oscillator, 800)]
    outputs = [(3.125, clock, 400), (3.125, feedback, 400)]
    dividers = [(1, CLKI_DIV, 128), (1, CLKFB_DIV, 80), (1, CLKOP_DIV, 128), (1, divider, 128)]
    return clock, [*rates, *outputs, *dividers, (0, CLKOP_CPHASE, 127), (0, CLKOS_CPHASE, 127)]


def gowin(source, IDIV_SEL, FBDIV_SEL, ODIV_SEL):
    detector = source / (IDIV_SEL + 1)
    clock = detector * (FBDIV_SEL + 1)
    rates = [(3, source, 400), (3, detector, 400), (400, clock * ODIV_SEL, 1200)]
    assert ODIV_SEL in (2, 4, 8, *range(16, 129, 16))
    return clock, [*rates, (3.125, clock, 600), (0, IDIV_SEL, 63), (0, FBDIV_SEL, 63)]


LIMITS = {"Ice40": ice40, "Ecp5": ecp5, "Gowin": gowin}


@pytest.mark.parametrize("name", board_names())
def test_every_setting_is_within_every_limit_and_has_a_baud_rate(name):
    board = find_board(name)
    source = board.source_mhz
    settings = list(board.family.pll_settings(source))
    assert len(settings) > 100
    for setting in settings:
        clock, limits = LIMITS[type(board.family).__name__](source, **setting.parameters)
        assert clock == setting.mhz
        assert all(low <= value <= high for low, value, high in limits), setting
        assert board.baud(round(clock * 10**6), None)


def test_the_ecp5_has_a_clock_near_any_from_10_to_400_mhz():
    board = find_board("ulx3s")
    clocks = sorted({setting.mhz for setting in board.family.pll_settings(board.source_mhz)})
    assert (clocks[0], clocks[-1]) == (10, 400)
    assert max(above / below for below, above in pairwise(clocks)) < 1.025
    for mhz in (80, 87.5, 90, 100):
        assert board.clock(mhz).mhz == Fraction(mhz)
