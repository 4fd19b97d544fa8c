"""The number formats and tables that the GCD decoder's models and RTL share.

A cost is a sum of reliabilities, in LLR codes. A mass is a log2 with `log_fraction_bits`. A tail,
the sum of x over the ranks from one up, only feeds an estimate, so it has a coarser format.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..._core.formats import Formats, threshold_code
from ..._core.options import MARGIN_FRACTION_BITS, margin_code
from ..._core.types import Ints
from .parameters import FACTOR_FRACTION_BITS, MAX_TILES, STOP_BELOW_THRESHOLD
from .rule import Rule

TAIL_FRACTION_BITS = 4
_TAIL_OCTAVES = 9  # above 1: up to 256 ranks, and room for rounding
# The untested mass is an integer in which the heaviest term is 2^FRONTIER_TOP. A tile leaves at
# most two terms in it, so a core's sum cannot overflow. The models' sums have no such width.
FRONTIER_TOP = 49
FRONTIER_BITS = FRONTIER_TOP + (2 * MAX_TILES).bit_length()
MANTISSA_BITS = 6  # after the leading one, on the way into and out of the log domain
RIVAL_BITS = 10  # the fraction of a word's mass, relative to the heaviest that is not kept
_FEWEST_CHECKS = 32  # a mass has room for these, however few a code has
_CHECK_BITS = 7  # a word costs less than 2^this halvings for each of those


@dataclass(frozen=True)
class GcdFormats:
    """What follows from `formats` for the GCD decoder, on codes of up to this many checks."""

    formats: Formats
    checks: int

    @property
    def mass_integer_bits(self) -> int:
        """The whole bits of a mass, sign included. More of them change no result."""
        return (max(self.checks, _FEWEST_CHECKS) - 1).bit_length() + _CHECK_BITS + 2

    @property
    def no_mass(self) -> int:
        """The log2 that stands for zero. It is far below the mass of any word."""
        return -1 << self.mass_integer_bits - 2 + self.formats.log_fraction_bits

    @property
    def margin_shift(self) -> int:
        """The left shift that turns a `margin_code` into a mass."""
        return self.formats.log_fraction_bits - MARGIN_FRACTION_BITS

    @property
    def factor_shift(self) -> int:
        """The left shift that turns one of a rule's factors into minus its fourth power."""
        return self.formats.log_fraction_bits - FACTOR_FRACTION_BITS + 2

    def margin(self, rule: Rule) -> int:
        """Return a rule's margin as a mass."""
        return margin_code(rule.margin) << self.margin_shift

    def below_best(self, rule: Rule) -> tuple[int, ...]:
        """Return `rule.halvings_below_best` as masses."""
        fraction, odds = (
            self.formats.log_fraction_bits,
            threshold_code(self.formats, rule.threshold),
        )
        deep = (STOP_BELOW_THRESHOLD << fraction) - odds
        return tuple(max(usual << fraction, deep) for usual in rule.usual_halvings)

    def coarse(self, cost: Any) -> Any:
        """Return a cost with a tail's fraction bits. It rounds down, so a mass errs high."""
        return cost << TAIL_FRACTION_BITS >> self.formats.llr_fraction_bits

    @property
    def tail_one(self) -> int:
        """The code of a tail of 1. A code is this plus log2 of the tail, and 0 is no mass."""
        return int(self.coarse(self.formats.llr_max)) + 1

    @cached_property
    def tail_add_table(self) -> Ints:
        """log2(1 + 2^-d), for each two steps of d. The last entry is zero."""
        one = 1 << TAIL_FRACTION_BITS
        distance = (2 * np.arange(3 * one) + 0.5) / one
        return _rounded(np.log2(1 + np.exp2(-distance)) * one)

    @cached_property
    def subsets_table(self) -> Ints:
        """log2(e^S - 1 - S) by the code of a tail S, with a tail's fraction.

        That is a little above the mass of the subsets of two or more of those ranks.
        """
        one = 1 << TAIL_FRACTION_BITS
        tail = np.exp2(np.arange(-self.tail_one, one * _TAIL_OCTAVES) / one)
        series = tail**2 / 2 * (1 + tail / 3)
        mass = np.where(tail < 1e-3, series, np.expm1(tail) - tail)
        return _rounded(np.log2(mass) * one)

    @cached_property
    def power_table(self) -> Ints:
        """2^f for each fraction f of a tail, with `MANTISSA_BITS` fraction bits."""
        fractions = np.arange(1 << TAIL_FRACTION_BITS) / (1 << TAIL_FRACTION_BITS)
        return _rounded(np.exp2(fractions + MANTISSA_BITS))

    @cached_property
    def log_table(self) -> Ints:
        """log2(1 + m) for each mantissa m, at the middle of its step."""
        mantissas = (np.arange(1 << MANTISSA_BITS) + 0.5) / (1 << MANTISSA_BITS)
        return _rounded(np.log2(1 + mantissas) * (1 << self.formats.log_fraction_bits))

    @cached_property
    def rival_table(self) -> Ints:
        """2^-d with `RIVAL_BITS` fraction bits, by d in LLR codes. The last entry is zero."""
        steps = 1 << self.formats.llr_fraction_bits
        return _rounded(np.exp2(RIVAL_BITS - np.arange((RIVAL_BITS + 2) * steps + 1) / steps))

    @property
    def growth_table(self) -> Ints:
        return self.formats.growth_table


def _rounded(values: np.ndarray) -> Ints:
    table: Ints = np.rint(values).astype(np.int64)
    return table
