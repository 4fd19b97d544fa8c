"""The probability that a product code's block has converged to another word than the one sent.

The iteration's own LLRs cannot tell, since rows and columns soon repeat each other's evidence. So
they only say where to look for rivals, which are then weighed on the channel's LLRs alone.
"""

from functools import cache

import numpy as np
from scipy.special import expit

from .._core.code import Code, packed_columns
from .._core.types import Ints, Reals, Words
from .iteration import Iterated

# The rivals that the search misses are wide, and belong to blocks that were slow to converge.
# These two are a fit: docs/product-codes.md has the check on other components.
_SLOW_PASSES, _POWER = 18, 4
_MOST_LOG_ODDS = 36.0  # keeps a probability below 1, which stands for no convergence


def block_errors(channel: Reals, blocks: Iterated, component: Code) -> Reals:
    """Return `p_error` for each of blocks x side x side, which is 1 if it did not converge."""
    # Imported here, so that a program waits for Numba only once it decodes.
    from .blocks import towards_words
    from .rectangles import likely_rectangles
    from .rivals import log_odds_found

    p_error, used = np.ones(len(channel)), np.flatnonzero(blocks.converged)
    if not len(used):
        return p_error

    # Every LLR is taken towards the block, so the block is zero and a word is a difference.
    passes = blocks.passes[used]
    towards, beliefs = towards_words(
        channel, blocks.prior, blocks.extrinsic, blocks.words, used, passes % 2 == 0
    )
    rectangles = likely_rectangles(towards, passes, component)
    checks, keys = packed_columns(component), _cell_keys(component.n)
    found = log_odds_found(towards, beliefs, passes, rectangles, checks, keys)
    log_odds = np.logaddexp(found, _log_odds_missed(found, passes))
    p_error[used] = expit(np.minimum(log_odds, _MOST_LOG_ODDS))
    return p_error


def _log_odds_missed(found: Reals, passes: Ints) -> Reals:
    """Estimate the rest. A missed rival may be far likelier than those found, hence their root."""
    missed: Reals = _POWER * np.log(passes / _SLOW_PASSES) + found / 2
    return missed


@cache
def _cell_keys(side: int) -> Words:
    return np.random.default_rng(0).integers(0, 1 << 64, (side, side), np.uint64)
