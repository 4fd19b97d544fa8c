"""LLRs for noise in which a few samples have a larger variance."""

import math
from typing import NamedTuple

import numpy as np

from .._core.types import Reals


class Tails(NamedTuple):
    """A `share` of the samples has `ratio` times the variance. The others' mean LLR is `level`."""

    level: float
    share: float
    ratio: float

    def __str__(self) -> str:
        return (
            f"the noise has heavy tails, as if {100 * self.share:.2g}% of the values had "
            f"{self.ratio:.0f} times the variance"
        )

    def allowed_for(self, llrs: Reals) -> Reals:
        """Return the true LLRs, from those that the usual variance would give."""
        sizes = np.minimum(np.abs(llrs), 1e5 * self.level)
        odds = math.log(self.share / (1 - self.share) / math.sqrt(self.ratio))

        def density(level: float) -> Reals:
            exponent = -((sizes - level) ** 2) / (4 * self.level)
            logs: Reals = np.logaddexp(exponent, odds + exponent / self.ratio)
            return logs

        true = np.copysign(density(self.level) - density(-self.level), llrs)
        return np.where(np.isinf(llrs), llrs, true)
