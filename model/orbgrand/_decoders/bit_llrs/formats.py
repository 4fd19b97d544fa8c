"""The constants and tables that the models and the RTL of the GCD decoder's bit LLRs share.

The arithmetic is in LLR codes throughout, since the result has no finer steps than those.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._core.formats import Formats
from ..._core.types import Ints

# Words outside the list flip more bits than the channel does, so their mass counts double.
OUTSIDE_DOUBLINGS = 1
# In double precision, no probability is taken to be below e to minus this.
DEEPEST_FLOAT = 700.0


@dataclass(frozen=True)
class BitFormats:
    """What follows from `formats` for bit LLRs."""

    formats: Formats

    @property
    def doubling(self) -> int:
        """log2 of 2."""
        return 1 << self.formats.llr_fraction_bits

    @property
    def deepest(self) -> int:
        """No probability is taken to be below 2 to minus this: half as far again as an LLR goes."""
        return 3 * (self.formats.llr_max + 1) // 2

    @property
    def most_support(self) -> int:
        """The most that other words add to the best one's share: a factor of almost 16."""
        return 4 * self.doubling - 1

    @cached_property
    def softplus_table(self) -> Ints:
        """log2(1 + 2^-d), by d. The last entry is the first that is zero."""
        distance = np.arange((self.formats.llr_fraction_bits + 3) * self.doubling) / self.doubling
        table: Ints = np.rint(np.log2(1 + np.exp2(-distance)) * self.doubling).astype(np.int64)
        return table[: np.count_nonzero(table) + 1]

    def softplus(self, x: Ints) -> Ints:
        """Return log2(1 + 2^x)."""
        table = self.softplus_table
        result: Ints = np.maximum(x, 0) + table[np.minimum(abs(x), len(table) - 1)]
        return result

    @property
    def nothing(self) -> int:
        """A share so small that even four of them, times any bit's odds, change no sum."""
        lightest = self.deepest + OUTSIDE_DOUBLINGS * self.doubling
        return -lightest - len(self.softplus_table) - 3 * self.doubling
