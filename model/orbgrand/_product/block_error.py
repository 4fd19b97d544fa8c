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

# These two and the powers of the passes are a fit: docs/product-codes.md has the check.
_SLOW_PASSES, _BURIED_ODDS = 18, 1e-3
_FRESH_PASSES = 2  # no line hears its own evidence back in these, so they bury no rival
_MOST_LOG_ODDS = 36.0  # keeps a probability below 1, which stands for no convergence


def block_errors(channel: Reals, blocks: Iterated, component: Code) -> Reals:
    """Return `p_error` for each of blocks x side x side, which is 1 if it did not converge."""
    # Imported here, so that a program waits for Numba only once it decodes.
    from .blocks import towards_words
    from .rectangles import likely_rectangles, sides_of
    from .rivals import log_odds_found
    from .wide_rivals import log_odds_wide

    p_error, used = np.ones(len(channel)), np.flatnonzero(blocks.converged)
    if not len(used):
        return p_error

    # Every LLR is taken towards the block, so the block is zero and a word is a difference.
    passes = blocks.passes[used]
    towards, beliefs = towards_words(
        channel, blocks.prior, blocks.extrinsic, blocks.words, used, passes % 2 == 0
    )
    rectangles, untried = likely_rectangles(towards, passes, component)
    checks, keys = packed_columns(component), _cell_keys(component.n)
    found = log_odds_found(towards, beliefs, passes, rectangles, checks, keys)
    wide = log_odds_wide(towards, component, sides_of(component).distance)
    log_odds = np.logaddexp.reduce([found, wide, *_log_odds_missed(found, wide, untried, passes)])
    p_error[used] = expit(np.minimum(log_odds, _MOST_LOG_ODDS))
    return p_error


def _log_odds_missed(found: Reals, wide: Reals, untried: Reals, passes: Ints) -> list[Reals]:
    """Allow for the rivals that both sums miss, which slow blocks have.

    Now and then one is far likelier than a small sum suggests, hence the square roots.
    """
    slowness = np.log(passes / _SLOW_PASSES)
    with np.errstate(divide="ignore"):
        buried = np.log(_BURIED_ODDS * untried * (passes > _FRESH_PASSES))
    return [4 * slowness + found / 2, 2 * slowness + wide / 2, 4 * slowness + buried]


@cache
def _cell_keys(side: int) -> Words:
    return np.random.default_rng(0).integers(0, 1 << 64, (side, side), np.uint64)
