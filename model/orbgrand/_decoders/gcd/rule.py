"""What a code and the options make of GCD's stopping rule. docs/gcd.md gives the reasons.

A random code has few light codewords. With more, a good word has heavy neighbours among the guesses
not made. Three terms stand for those, by the weight of the light words: the lighter they are, the
more of the best word's mass its neighbours share. Each term has a factor, found here from H alone.
The constants were fitted once, to many codes; `benchmarks/any_code.py` checks them on others.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import comb, logit

from ..._codes.information_sets import solved_weights
from ..._core.code import Code
from ..._core.options import Options
from ..._core.types import Ints, Reals
from .parameters import (
    CORE,
    EARLY_DOUBLINGS,
    FACTOR_BITS,
    FACTOR_FRACTION_BITS,
    RULE_BITS,
    STOP_BELOW_BEST,
    STOP_BELOW_THRESHOLD,
    TERMS,
    TILE,
)

# By term: the heaviest word that it takes, over n - k. What a solved position of a word multiplies
# its effect by, over n - k. And log2 of its scale.
_HEAVIEST = 1 / 12, 1 / 6.5, 0.42
_GROWTH = 1 / 8, 1 / 16, 1 / 36
_SCALES = -2.2, -2.2, -5.9
_LEAST_GROWTH = 1.8
# Past this many checks the code is wide, and `_width` stands for n - k in the growth.
_WIDE, _WIDENING = 64, 0.6
# log2 of what such a code adds, and of its least factors. Its lightest words are too rare to be
# sighted, so any excess in the last term may hide a larger one.
_IF_WIDE, _LEAST_IF_WIDE = 0.5, (-math.inf, -math.inf, -32)
_USUAL_EXCESS = 4  # over a random code's density. BCH codes have up to that, and need no term
_HARD_BITS = 1  # log2 of what tied reliabilities add
# Patience keeps U from outweighing the errors of a good channel. With soft input and up to this
# many checks, the first round has done that.
_FEW_CHECKS = 24
_LOW_THRESHOLD, _LONG_SEARCH = 1e-4, 4096
_LONG = CORE.fixed_limits.n  # so no core ever takes the rule of a long code
_DEEPEST = 900  # halvings, so that a threshold of 0 is still within a double's range


class Rule(NamedTuple):
    """The default is the rule of a core whose host sets none of this.

    factors: of the three terms, each as minus its log2, or 0 if the code needs none.
    patience: see `EARLY_DOUBLINGS`.
    lift: how many times `TILE` each flip weighs more in the schedule.
    margin: divides each bound on the unseen mass.
    threshold: the search goes on until `p_error` can fall below this.
    """

    factors: tuple[int, ...] = (0,) * TERMS
    patience: int = 0
    lift: int = 0
    margin: float = 1.0
    threshold: float | None = None

    @property
    def word(self) -> int:
        """What a core takes beside the margin and the threshold."""
        factors = sum(factor << FACTOR_BITS * term for term, factor in enumerate(self.factors))
        values, word = self._asdict() | {"factors": factors, "deep": 1}, 0
        for name, bits in reversed(RULE_BITS.items()):
            word = word << bits | values[name]
        return word

    @property
    def log2_factors(self) -> tuple[float, ...]:
        """What the factors stand for."""
        return tuple(-f / (1 << FACTOR_FRACTION_BITS) if f else -math.inf for f in self.factors)

    @property
    def usual_halvings(self) -> tuple[int, ...]:
        """How far below the best word the unseen mass must lie, whatever the threshold and margin.

        That is by the doublings of the rounds so far, and the last holds from there on.
        """
        return tuple(
            STOP_BELOW_BEST + self.patience * short for short in range(EARLY_DOUBLINGS, -1, -1)
        )

    @property
    def halvings_below_best(self) -> tuple[float, ...]:
        """The same with the threshold."""
        log_odds = math.inf if self.threshold is None else logit(float(self.threshold))
        deep = min(STOP_BELOW_THRESHOLD - log_odds / math.log(2), _DEEPEST)
        return tuple(float(max(usual, deep)) for usual in self.usual_halvings)


def rule_for(code: Code, options: Options) -> Rule:
    """Return the rule that decodes a linear code with these options."""
    by_flips = options.order == "flips"
    factors = _factors(code, by_flips)
    patience = 2 if by_flips else int(any(factors) and code.n - code.k > _FEW_CHECKS)
    return Rule(
        factors,
        patience,
        0 if by_flips else _lift(code, options),
        float(options.stop_margin),
        options.threshold,
    )


def _lift(code: Code, options: Options) -> int:
    """Let single flips of high rank come before many of low rank: a flip weighs k / 3 or more.

    That suits a frame whose ranks differ little in reliability: a long one, or one that is clean
    enough to meet a low threshold.
    """
    is_low = options.threshold is not None and options.threshold <= _LOW_THRESHOLD
    if code.n <= _LONG and not (is_low and options.max_queries >= _LONG_SEARCH):
        return 0
    return max(math.ceil((code.k / 3 - (code.n - code.k)) / TILE), 0)


@lru_cache(maxsize=16)
def _factors(code: Code, by_flips: bool) -> tuple[int, ...]:
    checks, excess = code.n - code.k, _excess(solved_weights(code))
    if by_flips:  # ties are broken by position, so every frame has the same solved positions
        excess = np.maximum(excess, _excess(solved_weights(code, in_order=True)))
    with np.errstate(divide="ignore"):
        logs = 3 / 4 * np.log2(excess * code.n / (2 * checks)) + _SCALES + _HARD_BITS * by_flips
    logs[-1] += checks / 4  # that term takes the solved positions' mass over 2^checks
    if checks > _WIDE:
        logs = np.maximum(logs + _IF_WIDE, _LEAST_IF_WIDE)
    codes = np.floor(-logs * (1 << FACTOR_FRACTION_BITS)).clip(1, (1 << FACTOR_BITS) - 1)
    return tuple(int(each) for each in codes * (excess > 0))


def _excess(counts: Ints) -> Reals:
    """Return, for each term, how far its light words raise the density of light residues."""
    checks = counts.shape[1] - 1
    solved = np.arange(checks + 1)
    sure = counts - np.sqrt(counts)  # a few sightings of a rare weight are chance
    density = sure / np.maximum(counts.sum(axis=1, keepdims=True), 1) / comb(checks, solved)
    beyond = np.maximum(density - _USUAL_EXCESS * 2.0**-checks, 0)
    heaviest = np.maximum(np.multiply(_HEAVIEST, checks), 2)
    terms = np.searchsorted(heaviest, solved + np.array([[1], [2]]))
    sizes, width = np.broadcast_to(solved, terms.shape), _width(counts)
    growths = (max(growth * width, _LEAST_GROWTH) for growth in _GROWTH)
    return np.array([beyond[terms == t] @ g ** sizes[terms == t] for t, g in enumerate(growths)])


def _width(counts: Ints) -> float:
    """Return n - k, or less for a wide code.

    A term's words grow heavier with n - k, so each of their positions does not count for more. The
    exception is a code whose guesses flip far fewer than half of the solved positions, as with a
    parity bit on each byte: those few are the weakest.
    """
    checks: int = counts.shape[1] - 1
    if checks <= _WIDE:
        return checks
    flipped = np.average(np.arange(checks + 1), weights=counts.sum(axis=0)) / checks
    return float(_WIDE * (checks / _WIDE) ** (_WIDENING * max(1 - 2 * flipped, 0)))
