"""The GCD decoder in double precision and plain NumPy."""

import math

import numpy as np
from scipy.special import logit, logsumexp

from ...._core.code import Code
from ...._core.limits import CERTAIN_LLR
from ...._core.options import Options
from ...._core.results import Decoding
from ...._core.types import Reals
from ...shared.posterior import float_decoding
from ..order import order_for
from ..rule import Rule, rule_for
from .search import Reduced, Term, guess_codewords, reduce_frame


def decode_gcd_float(llrs: Reals, code: Code, options: Options) -> Decoding:
    """Decode frames x n natural-log LLRs."""
    size, rule = options.list_size, rule_for(code, options)
    order = order_for(code, options, rule, code.k)
    words = np.zeros((len(llrs), size, code.n), np.uint8)
    masses = np.full((len(llrs), size), -np.inf)
    outside, queries = np.empty(len(llrs)), np.empty(len(llrs), np.int64)
    at_limit = np.empty(len(llrs), bool)
    for index, row in enumerate(np.clip(llrs, -CERTAIN_LLR, CERTAIN_LLR)):
        frame = reduce_frame(row, code)
        arithmetic = _Floats(frame, rule)
        kept, rest, unseen, queries[index], at_limit[index] = guess_codewords(
            frame, options, order, arithmetic
        )
        for place, guess in enumerate(kept[:size]):
            words[index, place], masses[index, place] = frame.codeword(guess.ranks), -guess.cost
        noise = logit(options.noise_prior) + arithmetic.spread(frame.reliabilities)
        outside[index] = logsumexp([*(-guess.cost for guess in kept[size:]), rest, unseen, noise])
    return float_decoding(
        code,
        options.threshold,
        words=words,
        log_masses=masses,
        log_outside=outside,
        queries=queries,
        at_limit=at_limit,
    )


class _Floats:
    """An `Arithmetic` in natural logs."""

    halving, nothing = math.log(2), -math.inf

    def __init__(self, frame: Reduced, rule: Rule) -> None:
        self._frame = frame
        self.margin = math.log(rule.margin)
        self.below_best = np.multiply(rule.halvings_below_best, self.halving)
        self._factors = np.multiply(rule.log2_factors, self.halving)
        self._tails = np.logaddexp.accumulate(-frame.reliabilities[::-1])[::-1][frame.free]

    def mass(self, cost: float) -> float:
        return -cost

    def with_dropped(self, rest: float, costs: list[float]) -> float:
        return float(logsumexp([rest, *(-cost for cost in costs)]))

    def unseen(self, frontier: set[Term], best: float, doublings: int) -> tuple[float, float]:
        terms = [self.nothing]
        for prefix, rank, subsets in sorted(frontier):
            tail = self._tails[rank - 1]
            terms.append((_log_subsets(tail) if subsets else tail) - self._frame.cost(prefix))
        guesses, spread = (
            logsumexp(terms),
            self.spread(self._frame.reliabilities[self._frame.solved]),
        )
        near = max(4 * self._factors + [3 * best, 2 * best, best + spread])
        return guesses + spread, (3 * guesses + near - doublings * self.halving) / 4

    def spread(self, reliabilities: Reals) -> float:
        """Return the mass of all patterns of some positions, over the number of syndromes."""
        return float(np.log1p(np.exp(-reliabilities)).sum()) - len(self._frame.solved) * math.log(2)


def _log_subsets(log_tail: float) -> float:
    """Return log(e^S - 1 - S), without overflow or cancellation."""
    tail = math.exp(log_tail)
    if tail < 1e-3:
        return 2 * log_tail + math.log(1 / 2 + tail / 6 + tail**2 / 24 + tail**3 / 120)
    return tail + math.log(-math.expm1(-tail) - tail * math.exp(-tail))
