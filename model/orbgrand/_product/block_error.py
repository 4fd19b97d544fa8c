"""The probability that a product code's block has converged to another word than the one sent.

The iteration's own LLRs cannot tell, since rows and columns soon repeat each other's evidence. So
this weighs the block against its rivals on the channel's LLRs alone. The nearest rivals differ from
it in a rectangle, whose rows are one word of the component and whose columns are another. With one
side chosen, each line's LLRs add up to one, and one decoding sums over every other side.
"""

from functools import partial

import numpy as np
from scipy.special import expit, logsumexp

from .._core.code import Code
from .._core.limits import CERTAIN_LLR
from .._core.options import Options
from .._core.results import Decoding
from .._core.types import Flags, Reals
from .iteration import Iterated

_SEARCH = Options(decoder="gcd", list_size=4, max_queries=64)
_SIDES = 8  # how many are followed
_TURNS = 2  # from the sides found to the best ones across them
# A block that was slow to converge has many wider rivals too. The odds grow with the square of its
# passes between these two numbers, which is a fit: docs/product-codes.md has the check.
_QUICK, _SLOW = 4, 16
_MOST_LOG_ODDS = 36.0  # keeps a probability below 1, which stands for no convergence


def block_errors(channel: Reals, blocks: Iterated, component: Code) -> Reals:
    """Return `p_error` for each of blocks x side x side, which is 1 if it did not converge."""
    # Imported here, so that a program waits for Numba only once it decodes.
    from .._decoders.compiled import decode_float_compiled

    decode = partial(decode_float_compiled, code=component, options=_SEARCH)
    p_error, used = np.ones(len(channel)), blocks.converged
    if not used.any():
        return p_error

    # Every LLR is taken towards the block, so the block is zero and a word is a difference.
    signs = 1 - 2 * blocks.words.view(np.int8)[used]
    towards = np.clip(blocks.turned(channel)[used], -CERTAIN_LLR, CERTAIN_LLR) * signs
    weakest = np.argsort(-blocks.line_errors[used], axis=1, kind="stable")[:, :_SIDES]
    lines = blocks.prior[np.flatnonzero(used)[:, None], weakest]
    lines = np.clip(lines, -CERTAIN_LLR, CERTAIN_LLR) * signs[np.indices(weakest.shape)[0], weakest]
    for _ in range(_TURNS):
        sides, is_new = _best_sides(lines, decode(lines.reshape(-1, component.n)))
        lines, towards = sides @ towards.mT, towards.mT

    lines = lines.reshape(-1, component.n)
    each = _log_odds_against_zero(lines, decode(lines)).reshape(is_new.shape)
    log_odds = logsumexp(np.where(is_new, each, -np.inf), axis=1)
    log_odds += 2 * np.log(np.clip(blocks.passes[used], _QUICK, _SLOW) / _QUICK)
    p_error[used] = expit(np.minimum(log_odds, _MOST_LOG_ODDS))
    return p_error


def _best_sides(lines: Reals, decoding: Decoding) -> tuple[Reals, Flags]:
    """Return each block's likeliest listed words, and which are neither zero nor a repeat."""
    blocks, count, side = lines.shape
    words = decoding.candidates.reshape(blocks, count, -1, side).astype(np.float64)
    costs = (words @ lines[..., None]).reshape(blocks, -1)
    block = np.arange(blocks)[:, None]
    words = words.reshape(blocks, -1, side)[block, np.argsort(costs, axis=1, kind="stable")]
    overlaps, weights = words @ words.mT, words.sum(axis=2)
    is_same = (overlaps == weights[:, None]) & (overlaps == weights[:, :, None])
    is_new = (weights > 0) & ~np.triu(is_same, 1).any(axis=1)
    best = np.argsort(~is_new, axis=1, kind="stable")[:, :_SIDES]
    return words[block, best], is_new[block, best]


def _log_odds_against_zero(lines: Reals, decoding: Decoding) -> Reals:
    """Return the log of the mass of all words but zero, whose own mass is 1."""
    others = decoding.p_not_in_list + (decoding.p_candidate * decoding.candidates.any(2)).sum(1)
    with np.errstate(divide="ignore"):
        over_best = np.log(others) - np.log(decoding.p_candidate[:, 0])
    log_odds: Reals = over_best - (lines * decoding.codeword).sum(axis=1)
    return log_odds
