"""The number formats and tables that the bit-accurate model and the RTL share.

Everything is a logarithm to base 2, so that an LLR code is already an exponent.
"""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy.special import expit

from .errors import InputError, require_range
from .limits import QUERY_LIMIT_BITS
from .types import Ints, Reals

# The log-add table is indexed by the difference of its operands, less this many low bits.
LOG_ADD_DROPPED_BITS = 2
# The share of the words that a search has ruled out is rounded up to this many bits.
SHARE_BITS = 8
# Log-odds keep this many integer bits, sign included.
ODDS_INTEGER_BITS = 8


@dataclass(frozen=True, kw_only=True)
class Formats:
    """The widths of the arithmetic.

    llr_bits, llr_fraction_bits: an LLR is a signed log2 likelihood ratio of this format.
    log_fraction_bits: the fraction of every log2 mass, and of the log2 odds that come out.
    """

    llr_bits: int = 8
    llr_fraction_bits: int = 2
    log_fraction_bits: int = 8

    def __post_init__(self) -> None:
        require_range("llr_bits", self.llr_bits, 3, 12)
        require_range("log_fraction_bits", self.log_fraction_bits, 3, 12)
        require_range("llr_fraction_bits", self.llr_fraction_bits, 0, self.log_fraction_bits)
        if not 1 <= self.llr_bits - 1 - self.llr_fraction_bits <= 6:
            raise InputError(
                f"{self.llr_bits}-bit LLRs with {self.llr_fraction_bits} fraction bits must leave "
                "1 to 6 integer bits beside the sign; change one of the two"
            )

    @property
    def llr_step(self) -> float:
        """The natural-log size of one LLR code."""
        return math.log(2) / (1 << self.llr_fraction_bits)

    @property
    def llr_max(self) -> int:
        """The largest LLR code. The most negative code is read as minus this."""
        return (1 << (self.llr_bits - 1)) - 1

    @property
    def cost_shift(self) -> int:
        """The left shift that turns LLR codes into log2 masses."""
        return self.log_fraction_bits - self.llr_fraction_bits

    @property
    def odds_bits(self) -> int:
        """The width of the signed log2 odds."""
        return ODDS_INTEGER_BITS + self.log_fraction_bits

    @property
    def odds_max(self) -> int:
        """The largest odds code: certainly wrong. Odds saturate at plus and minus this."""
        return (1 << (self.odds_bits - 1)) - 1

    @cached_property
    def log_add_table(self) -> Ints:
        """log2(1 + 2^-d) at the middle of each step of d. The last entry is zero."""
        one, step = 1 << self.log_fraction_bits, 1 << LOG_ADD_DROPPED_BITS
        span = 1 << (self.log_fraction_bits + 2).bit_length()
        distance = (np.arange(span * one // step) + 0.5) * step / one
        table: Ints = np.rint(np.log2(1 + np.exp2(-distance)) * one).astype(np.int64)
        table[0] = one  # ties are common, and their error would all be of one sign
        return table

    @cached_property
    def share_table(self) -> Ints:
        """-log2(1 - s) for s = 1, 2, ... parts in 2^SHARE_BITS."""
        left = 1 - np.arange(1, (1 << SHARE_BITS) + 1) / (1 << SHARE_BITS)
        # A search that rounds up to every word has still left one in 2^(QUERY_LIMIT_BITS + 1).
        left[-1] = 2.0 ** -(QUERY_LIMIT_BITS + 1)
        table: Ints = np.rint(-np.log2(left) * (1 << self.log_fraction_bits)).astype(np.int64)
        return table

    @cached_property
    def growth_table(self) -> Ints:
        """log2(1 + x) by reliability: what a position adds to the mass of all patterns."""
        x = np.exp(-np.arange(self.llr_max + 1) * self.llr_step)
        growth = np.log1p(x) / math.log(2)
        table: Ints = np.rint(growth * (1 << self.log_fraction_bits)).astype(np.int64)
        return table

    def quantise(self, llrs: Reals) -> Ints:
        """Round natural-log LLRs to LLR codes."""
        limit = self.llr_max * self.llr_step
        return np.rint(np.clip(llrs, -limit, limit) / self.llr_step).astype(np.int64)

    def probability(self, odds: Ints) -> Reals:
        """Turn odds codes into probabilities."""
        scale = math.log(2) / (1 << self.log_fraction_bits)
        probability: Reals = expit(odds.astype(np.float64) * scale)
        return probability

    def threshold_code(self, threshold: float | None) -> int:
        """Return the largest odds code whose probability is not above `threshold`."""
        if threshold is None:
            return self.odds_max
        codes = np.arange(-self.odds_max, self.odds_max + 1)
        return int(np.searchsorted(self.probability(codes), threshold, "right")) - self.odds_max - 1

    def noise_code(self, prior: float) -> int:
        """Return the odds code of a probability above 0 and below 1, rounded up."""
        code = math.ceil(math.log2(prior / (1 - prior)) * (1 << self.log_fraction_bits))
        return max(code, -self.odds_max)


# It lists every code, which would cost a small batch more than its decoding.
threshold_code = lru_cache(maxsize=16)(Formats.threshold_code)
