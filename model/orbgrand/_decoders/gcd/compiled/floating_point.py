"""The float GCD model, compiled.

Masses are linear, each kind on a scale of its own, so that no LLR is too large: words against the
best word, a tail against its first x, and the frontier against its heaviest term.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import logit

from ...._core.code import Code
from ...._core.jit import lean_kernel
from ...._core.limits import CERTAIN_LLR, MAX_CHECKS
from ...._core.options import Options
from ...._core.results import Decoding
from ...._core.types import Reals
from ...shared.exponential import LARGEST_COST, exp2_near_zero, exp_of_minus, rough_exp2_near_zero
from ...shared.posterior import float_decoding
from ...shared.ranking import Ranking, rank
from ..order import order_for
from ..parameters import EARLY_DOUBLINGS, ROUND, STOP_BELOW_REST, STOP_BELOW_SECOND, TILE
from ..rule import Rule, rule_for
from .lanes import LANE_NUMBERS, Lanes, least, load, singles, split_power, store, total, where
from .search import (
    Batch,
    Search,
    begin_frame,
    cheapest_by_lane,
    guess_round,
    list_words,
    may_stop,
    search_batch,
)

_LOG_2 = math.log(2)
# Without these low bits, a word's equal costs have an exact sum in any order. So ties stay ties.
_SPARE_BITS = MAX_CHECKS.bit_length()
# The frontier is kept by adding and subtracting, and summed afresh once it has fallen by this.
_FALL = 2.0**-20
# Most rounds of a long search hold only words that are e^this times lighter than those not kept so
# far. Single precision serves there, and leaves that sum good to 8 digits.
_SLIGHT, _LOWEST_SINGLE = 4.0, -100.0
_SERIES_BELOW = 0.25
_SUBSETS_SERIES = tuple(1 / math.factorial(power + 2) for power in range(10))


class _Rule(NamedTuple):
    """A `Rule`, as a kernel can take it."""

    of_best: Reals  # the share of it that may be unseen, by the doublings of the rounds
    of_second: float
    of_rest: float
    factors: tuple[float, ...]  # natural logs
    has_factors: bool


class _Frontier(NamedTuple):
    """Room for the untested mass. A term's mass is its factor times exp(-cost)."""

    tails: Reals  # by place: the sum of x from there up, over its own x
    own: Reals  # by a schedule's factor: its cost and its factor
    costs: Reals  # by term, and a row more; infinite once it is replaced
    factors: Reals  # by term
    masses: Reals  # by term, on the frontier's scale


def decode_gcd_float_compiled(llrs: Reals, code: Code, options: Options) -> Decoding:
    """Decode frames x n natural-log LLRs. Equal to `decode_gcd_float`, but for rounding."""
    ranking = _rank(np.ascontiguousarray(llrs, np.float64))
    masses, outside = np.full((len(llrs), options.list_size), -np.inf), np.empty(len(llrs))
    rule = rule_for(code, options)

    def run(batch: Batch, search: Search, start: int) -> int:
        terms = np.zeros((3, len(search.schedule.term_factor) + TILE))
        frontier = _Frontier(np.empty(code.n), np.empty((2 * code.k + 2, 2)), *terms)
        frontier.own[0] = np.inf, 0
        return _search(batch, search, start, _plain(rule), frontier, masses, outside)

    batch = search_batch(ranking, code, options, order_for(code, options, rule, code.k), run)
    if options.noise_prior:
        spread = np.log1p(np.exp(-ranking.cost)).sum(axis=1) - (code.n - code.k) * _LOG_2
        outside = np.logaddexp(outside, logit(float(options.noise_prior)) + spread)
    return float_decoding(
        code,
        options.threshold,
        words=batch.words,
        log_masses=masses,
        log_outside=outside,
        queries=batch.queries,
        at_limit=batch.at_limit,
    )


@lru_cache(maxsize=16)
def _plain(rule: Rule) -> _Rule:
    return _Rule(
        of_best=0.5 ** np.array(rule.halvings_below_best) / rule.margin,
        of_second=0.5**STOP_BELOW_SECOND / rule.margin,
        of_rest=0.5**STOP_BELOW_REST / rule.margin,
        factors=tuple(each * _LOG_2 for each in rule.log2_factors),
        has_factors=any(rule.factors),
    )


def _rank(llrs: Reals) -> Ranking[np.float64]:
    ranking = rank(llrs, None, 1.0, CERTAIN_LLR)
    if ranking.cost[:, -1].max(initial=0) == CERTAIN_LLR:  # all certain bits tie
        ranking = rank(np.clip(llrs, -CERTAIN_LLR, CERTAIN_LLR), None, 1.0, CERTAIN_LLR)
    bits = ranking.cost.view(np.int64)
    bits &= -1 << _SPARE_BITS
    return ranking


@lean_kernel
def _search(
    batch: Batch,
    search: Search,
    start: int,
    rule: _Rule,
    frontier: _Frontier,
    log_masses: Reals,
    log_outside: Reals,
) -> int:
    kept, before = search.kept_costs, search.schedule.terms_before
    for index in range(start, len(batch.hard)):
        begin_frame(batch, index, search)
        costs, spread = batch.costs[index], _spread(search)
        _sum_tails(costs, search.frame.free[1], frontier.tails)
        for at in range(TILE, len(search.frame.free) - 1, TILE):
            place = search.frame.free[at]
            frontier.own[2 * at, 0], frontier.own[2 * at, 1] = (
                costs[place],
                frontier.tails[place],
            )

        best = second = rest = guesses = scale = floor = unseen = 0.0
        enough = at_random = near = 0.0  # over the best word; the last two by `guesses`
        slight, doublings = np.inf, -1
        for number in range(len(before) - 1):
            batch.queries[index] += guess_round(search, number)
            is_stale = kept[0] != best or kept[1] != second
            if number and kept[0] < best:
                rest *= exp_of_minus(best - kept[0])
            best, second = kept[0], kept[1]
            rest += _round_mass(search.costs, best, slight)

            guesses += _change_frontier(search, costs, number, scale, frontier)
            if guesses <= floor or not number:
                guesses, scale = _sum_frontier(before[number + 1], frontier)
                floor, is_stale = guesses * _FALL, True
            if not number & number + 1:
                doublings, is_stale = doublings + 1, True
            if is_stale:  # which is seldom in a long search
                at_random = spread * exp_of_minus(max(scale - best, -LARGEST_COST / 2))
                slight = best + _SLIGHT - np.log(rest) if number and rest else np.inf
                of_best = rule.of_best[min(doublings, EARLY_DOUBLINGS)]
                enough = max(of_best, rule.of_second * exp_of_minus(second - best))
                if rule.has_factors:
                    near = _neighbours(rule, -scale, best, spread, doublings)

            unseen = doubt = guesses * at_random
            if rule.has_factors:
                neighbours = near * math.sqrt(guesses * math.sqrt(guesses))
                doubt = max(unseen, neighbours * (1 << search.caution))
                unseen = max(unseen, neighbours)
            if doubt < max(enough, rule.of_rest * rest) and may_stop(search, number):
                break
        else:
            if not search.is_whole:
                return index
            batch.at_limit[index] = search.is_cut

        list_words(batch, index, search)
        for place in range(len(kept)):
            if place < batch.found[index]:
                log_masses[index, place] = -kept[place]
            else:
                rest += exp_of_minus(kept[place] - best)
        if scale - best > -LARGEST_COST / 2:
            log_outside[index] = np.log(rest + unseen) - best
        else:
            log_outside[index] = np.log(guesses * spread) - scale
    return len(batch.hard)


@lean_kernel
def _neighbours(
    rule: _Rule, log_guesses: float, best: float, spread: float, doublings: int
) -> float:
    """Return the mass of the best word's neighbours over its own. `best` is its cost."""
    logs = rule.factors
    near = max(logs[0] + best / 4, logs[1] + best / 2, logs[2] + (3 * best + np.log(spread)) / 4)
    near += (3 * log_guesses - doublings * _LOG_2) / 4
    return exp_of_minus(max(-near, -LARGEST_COST / 2))


@lean_kernel
def _masses(costs: Lanes) -> Lanes:
    """Return `exp_of_minus` of each lane."""
    counts = costs <= LARGEST_COST
    power, fraction = split_power(where(counts, costs * (-1 / _LOG_2), 0.0))
    return where(counts, exp2_near_zero(fraction) * power, 0.0)


@lean_kernel
def _rough_masses(costs: Lanes) -> Lanes:
    """Return the same in single precision, but no less than 2^`_LOWEST_SINGLE`."""
    exponents = singles(costs * (-1 / _LOG_2))
    power, fraction = split_power(where(exponents < _LOWEST_SINGLE, _LOWEST_SINGLE, exponents))
    return rough_exp2_near_zero(fraction) * power


@lean_kernel
def _round_mass(costs: Reals, best: float, slight: float) -> float:
    """Return the mass of a round's words over the best's. One above `slight` adds little."""
    if least(cheapest_by_lane(costs)) <= slight:
        masses = _masses(load(costs, 0) - best)
        for start in range(TILE, ROUND * TILE, TILE):
            masses = masses + _masses(load(costs, start) - best)
        return float(total(masses))
    rough = _rough_masses(load(costs, 0) - slight)
    for start in range(TILE, ROUND * TILE, TILE):
        rough = rough + _rough_masses(load(costs, start) - slight)
    return float(total(rough) * exp_of_minus(slight - best))


@lean_kernel
def _spread(search: Search) -> float:
    """Return the mass of all patterns of the solved positions, over their number."""
    spread, checks = 1.0, len(search.frame.solved)
    for check in range(checks + -checks % TILE):  # the padding's factors are 1
        spread *= 0.5 + 0.5 * exp_of_minus(search.frame.solved_costs[check])
    return spread


@lean_kernel
def _sum_tails(costs: Reals, lowest: int, tails: Reals) -> None:
    own, later, ratios = costs[lowest:-1], costs[lowest + 1 :], tails[lowest:-1]
    for place in range(len(own)):
        ratios[place] = exp_of_minus(later[place] - own[place])
    tail = tails[-1] = 1.0
    for place in range(len(own) - 1, -1, -1):
        tail = ratios[np.uint64(place)] = 1 + ratios[np.uint64(place)] * tail


@lean_kernel
def _change_frontier(
    search: Search, costs: Reals, number: int, scale: float, frontier: _Frontier
) -> float:
    """Enter a round's terms. After the first round, return the change of the sum."""
    tiles, own = search.schedule, frontier.own
    for at in range(tiles.subsets_before[number], tiles.subsets_before[number + 1]):
        place = search.frame.free[at]
        own[2 * at + 1, 0], own[2 * at + 1, 1] = _subsets(costs[place], frontier.tails[place])
    start, end, replaced = tiles.terms_before[number], tiles.terms_before[number + 1], 0.0
    for term in range(start, end):
        factor, old = tiles.term_factor[term], tiles.term_replaces[term]
        frontier.costs[term] = own[factor, 0] + search.prefix_costs[tiles.term_prefix[term]]
        frontier.factors[term], frontier.costs[old] = own[factor, 1], np.inf
        replaced += frontier.masses[old]
    # A round has fewer terms than a row has lanes.
    return _weigh(frontier, start, end, scale) - replaced if number else 0.0


@lean_kernel
def _weigh(frontier: _Frontier, start: int, end: int, scale: float) -> float:
    """Find the masses of up to a row of terms, and return their sum."""
    masses = load(frontier.factors, start) * _masses(load(frontier.costs, start) - scale)
    masses = where(load(LANE_NUMBERS, 0) < np.int64(end) - start, masses, 0.0)
    store(frontier.masses, start, masses)
    mass: float = total(masses)
    return mass


@lean_kernel
def _subsets(cost: float, factor: float) -> tuple[float, float]:
    """Turn a tail S into e^S - 1 - S, without overflow or cancellation."""
    tail = factor * exp_of_minus(cost)
    if tail >= _SERIES_BELOW:
        return -tail, 1 - (1 + tail) * exp_of_minus(tail)
    series = 0.0
    for power in range(len(_SUBSETS_SERIES) - 1, -1, -1):
        series = series * tail + _SUBSETS_SERIES[power]
    return 2 * cost, factor * factor * series


@lean_kernel
def _sum_frontier(end: int, frontier: _Frontier) -> tuple[float, float]:
    """Return the sum of the terms on a new scale, and the cost that a mass of 1 has on it."""
    scale, guesses = 1e300, 0.0
    for term in range(1, end):
        scale = min(scale, frontier.costs[term])
    for start in range(1, end, TILE):
        guesses += _weigh(frontier, start, end, scale)
    return guesses, scale
