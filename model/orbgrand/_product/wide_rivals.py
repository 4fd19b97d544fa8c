"""The odds of the rivals that are too wide for a search, as a random code would have them.

Each pattern of flips is then a word with probability 2^-checks, as in a line's own `p_error`. That
exposes a block which fits the channel's LLRs no better than chance lets some word do.
"""

import math

import numpy as np
from scipy.special import log_ndtr

from .._core.code import Code
from .._core.jit import kernel, lean_kernel
from .._core.types import Reals
from .._decoders.shared.exponential import exp_of_minus

_WIDE = 32  # cells. Lighter patterns are left to the search, which knows that few are words


def log_odds_wide(towards: Reals, component: Code, distance: int) -> Reals:
    """Take blocks x n x n LLRs, which are positive where they agree with the block."""
    log_mass, mean, variance = _patterns(towards)
    least = max(_WIDE, 1.5 * distance**2)  # only a rectangle can be lighter than the second
    log_share = log_ndtr((mean - least) / np.sqrt(variance + 1 / 12))  # a weight is a whole number
    log_odds: Reals = log_mass + log_share - (component.n**2 - component.k**2) * math.log(2)
    return log_odds


@kernel
def _patterns(towards: Reals) -> Reals:
    """Return the log of the odds of all patterns together, and their weight's mean and variance."""
    sums = np.empty((3, len(towards)))
    for block in range(len(towards)):
        sums[0, block], sums[1, block], sums[2, block] = _block_patterns(towards[block])
    return sums


@lean_kernel
def _block_patterns(towards: Reals) -> tuple[float, float, float]:
    log_mass = mean = variance = 0.0
    for row in range(len(towards)):
        product = 1.0
        for column in range(len(towards)):
            llr = towards[row, column]
            odds = exp_of_minus(abs(llr))
            unlikelier = odds / (1 + odds)
            product *= 1 + odds
            log_mass += -llr if llr < 0 else 0.0
            mean += 1 - unlikelier if llr < 0 else unlikelier
            variance += unlikelier * (1 - unlikelier)
        log_mass += math.log(product)
    return log_mass, mean, variance
