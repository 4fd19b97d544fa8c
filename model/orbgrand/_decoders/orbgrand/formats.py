"""The constants and tables of the paper's core's untested mass, for the model and the RTL alike."""

from dataclasses import dataclass
from enum import IntEnum
from functools import cache, cached_property

import numpy as np

from ..._core.formats import LOG_ADD_DROPPED_BITS, Formats
from ..._core.types import Ints, Reals

# The accumulator's smallest mass is 2^-MASS_FLOOR. It stands in for zero, so a mass errs high.
MASS_FLOOR = 126
# A small correction of the recurrence keeps this many more bits, and is then rounded by a dither
# that follows the rank. So many equal terms do not all round the same way.
DITHER_BITS = 3
# The ranks above this one are the tail. A search that ends within this weight flips none of them.
HEAD = 16
# A tail is summed in closed form only if its largest x is 2^-d, with the whole part of d in this
# range. Below it the form is too coarse, and above it a pair's mass would pass the floor.
TAIL_OCTAVES = range(5, MASS_FLOOR // 2 - 2)
# The tail's tables have this many bits of index fewer than a log has fraction bits.
TAIL_DROPPED_BITS = 2
# Their corrections are in steps of 2^this, which makes a word fit an iCE40's block RAM.
TAIL_CORRECTION_SHIFT = 1


class TailPatterns(IntEnum):
    """Which of the tail's patterns a mass sums. With parity skipping, all but ODD are even."""

    ALL = 0
    ODD = 1
    NOT_EMPTY = 2


@dataclass(frozen=True)
class MassFormats:
    """What follows from `formats`. Get one from `mass_formats`, which keeps the tables."""

    formats: Formats

    @property
    def near(self) -> int:
        """How many entries of `add_table` are those of `log_add_table`, and need no dither."""
        bits = self.formats.log_fraction_bits
        octaves = 4 if bits <= 8 else 8  # at three times this, a correction rounds to zero
        return octaves << bits - LOG_ADD_DROPPED_BITS

    @cached_property
    def add_table(self) -> Ints:
        """`log_add_table` with `DITHER_BITS` more bits. Beyond `near`, entries come in pairs."""
        near, one = self.near, 1 << self.formats.log_fraction_bits
        distance = ((np.arange(near, 3 * near) | 1) << LOG_ADD_DROPPED_BITS) / one
        far = self._codes(np.log2(1 + np.exp2(-distance)), DITHER_BITS)
        return np.concatenate([self.formats.log_add_table[:near] << DITHER_BITS, far, [0]])

    @property
    def term_bits(self) -> int:
        """The fraction bits of an x in the sum over the tail."""
        return self.formats.log_fraction_bits + 4

    @cached_property
    def term_table(self) -> Ints:
        """x by reliability. The last entry is zero."""
        codes = np.arange(self.formats.llr_max + 1) / (1 << self.formats.llr_fraction_bits)
        terms = np.rint(np.exp2(self.term_bits - codes)).astype(np.int64)
        return np.append(terms[terms > 0], 0)

    @property
    def step_bits(self) -> int:
        """The width of an index into `log_table` and `tail_corrections`."""
        return self.formats.log_fraction_bits - TAIL_DROPPED_BITS

    @cached_property
    def log_table(self) -> Ints:
        """log2(1 + m) - m, at the middle of each step of m from 0 to 1."""
        return self._codes(np.log2(1 + self._middles) - self._middles)

    @cached_property
    def tail_corrections(self) -> Ints:
        """By parity skipping, `TailPatterns` and step of T: log2 of a mass over its leading term.

        T is the sum of the tail's x. The first step, where most frames are, counts as T = 0.
        """
        t = self._middles
        ratios = np.array(
            [
                [np.exp(t), np.ones_like(t), np.expm1(t) / t],
                [np.cosh(t), np.sinh(t) / t, (np.cosh(t) - 1) / (t * t / 2)],
            ]
        )
        ratios[:, :, 0] = 1
        return self._codes(np.log2(ratios), -TAIL_CORRECTION_SHIFT)

    @property
    def _middles(self) -> Reals:
        steps = 1 << self.step_bits
        return (np.arange(steps) + 0.5) / steps

    def _codes(self, logs: Reals, more_bits: int = 0) -> Ints:
        codes: Ints = np.rint(logs * 2.0 ** (self.formats.log_fraction_bits + more_bits)).astype(
            np.int64
        )
        return codes


mass_formats = cache(MassFormats)
# By rank less one, over and over: the fractions in the order that spreads them most evenly.
DITHERS: Ints = np.array([int(f"{i:0{DITHER_BITS}b}"[::-1], 2) for i in range(1 << DITHER_BITS)])
