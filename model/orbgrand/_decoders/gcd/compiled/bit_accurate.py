"""The bit-accurate GCD model, compiled."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...._core.code import Code
from ...._core.core_output import CoreOutput
from ...._core.formats import LOG_ADD_DROPPED_BITS, Formats, threshold_code
from ...._core.jit import lean_kernel
from ...._core.options import Options
from ...._core.results import frame_status
from ...._core.types import Ints
from ...shared.ranking import rank
from ..formats import FRONTIER_TOP, MANTISSA_BITS, RIVAL_BITS, TAIL_FRACTION_BITS, GcdFormats
from ..order import order_for
from ..parameters import (
    KEPT,
    MAX_FLIPS,
    STOP_BELOW_REST,
    STOP_BELOW_SECOND,
    TAIL_PAIRINGS,
    TILE,
)
from ..rule import Rule, rule_for
from .elimination import NO_WORD
from .lanes import least, lowest_bit
from .search import (
    Batch,
    Search,
    begin_frame,
    cheapest_by_lane,
    guess_round,
    list_words,
    may_stop,
    search_batch,
    slots_within,
)

_NO_TERM = -1 << 40
# The frontier can outgrow an int64, so its high bits are carried into another.
_CARRY_BITS = 56


class _Arithmetic(NamedTuple):
    """`GcdFormats` and a `Rule`, as a kernel can take them."""

    halving: int
    nothing: int
    cost_shift: int
    llr_fraction_bits: int
    odds_max: int
    tail_one: int
    below_best: Ints  # by the doublings of the rounds
    below_second: int
    below_rest: int
    factors: tuple[int, ...]  # their fourth powers, or `_NO_TERM`
    log_add: Ints
    tail_add: Ints
    subsets: Ints
    power: Ints
    log: Ints
    rival: Ints
    growth: Ints


class _Scratch(NamedTuple):
    tails: Ints  # by level of pairing, then by place. Past the frame they hold 0
    factors: Ints  # by a schedule's factor: its log, less the heaviest's
    terms: Ints
    after: Ints  # by place of the list: the mass from there on


class _Odds(NamedTuple):
    noise: Ints  # frames: the mass that stands for no codeword at all
    wrong: Ints
    missing: Ints


def decode_gcd_fixed_compiled(
    llrs: Ints, code: Code, options: Options, formats: Formats
) -> CoreOutput:
    """Decode frames x n LLR codes. Every bit equals `decode_gcd_fixed`'s."""
    rule = rule_for(code, options)
    llrs, fixed = (
        np.ascontiguousarray(llrs, np.int64),
        _arithmetic(GcdFormats(formats, code.n - code.k), rule),
    )
    if llrs.min(initial=0) < -formats.llr_max:
        llrs = np.maximum(llrs, -formats.llr_max)
    ranking = rank(llrs, None, 1, formats.llr_max)
    odds = _Odds(
        noise=np.full(len(llrs), fixed.nothing),
        wrong=np.full((len(llrs), options.list_size), formats.odds_max),
        missing=np.empty(len(llrs), np.int64),
    )
    if options.noise_prior:
        prior = formats.noise_code(options.noise_prior) - (code.n - code.k) * fixed.halving
        odds.noise[:] = prior + fixed.growth[ranking.cost].sum(axis=1)

    def run(batch: Batch, search: Search, start: int) -> int:
        scratch = _Scratch(
            tails=np.zeros((TAIL_PAIRINGS + 1, code.n + 2), np.int64),
            factors=np.zeros(2 * code.k + 2, np.int64),
            terms=np.zeros(len(search.schedule.term_factor), np.int64),
            after=np.empty(len(search.kept_costs) + 1, np.int64),
        )
        return _search(batch, search, start, fixed, scratch, odds)

    batch = search_batch(ranking, code, options, order_for(code, options, rule, MAX_FLIPS), run)
    erased = odds.wrong[:, 0] > threshold_code(formats, options.threshold)
    return CoreOutput(
        status=frame_status(batch.found, erased),
        queries=batch.queries,
        at_limit=batch.at_limit,
        found=batch.found,
        words=batch.words,
        odds_wrong=odds.wrong,
        odds_missing=odds.missing,
    )


@lru_cache(maxsize=16)
def _arithmetic(tables: GcdFormats, rule: Rule) -> _Arithmetic:
    formats, margin = tables.formats, tables.margin(rule)
    halving = 1 << int(formats.log_fraction_bits)
    return _Arithmetic(
        halving=halving,
        nothing=tables.no_mass,
        cost_shift=formats.cost_shift,
        llr_fraction_bits=formats.llr_fraction_bits,
        odds_max=formats.odds_max,
        tail_one=tables.tail_one,
        below_best=margin + np.array(tables.below_best(rule)),
        below_second=margin + STOP_BELOW_SECOND * halving,
        below_rest=margin + STOP_BELOW_REST * halving,
        factors=tuple(-f << tables.factor_shift if f else _NO_TERM for f in rule.factors),
        log_add=formats.log_add_table,
        tail_add=tables.tail_add_table,
        subsets=tables.subsets_table,
        power=tables.power_table,
        log=tables.log_table,
        rival=tables.rival_table,
        growth=tables.growth_table,
    )


@lean_kernel
def _search(
    batch: Batch, search: Search, start: int, fixed: _Arithmetic, scratch: _Scratch, odds: _Odds
) -> int:
    tiles, frame, kept = search.schedule, search.frame, search.kept_costs
    tails, shift = scratch.tails[0], fixed.cost_shift
    for index in range(start, len(batch.hard)):
        begin_frame(batch, index, search)
        _sum_tails(fixed, batch.costs[index], scratch.tails)
        first = tails[frame.free[1]]
        heaviest = max(first - fixed.tail_one, _entry(fixed.subsets, first))
        for at in range(TILE, len(frame.free) - 1, TILE):
            scratch.factors[2 * at] = tails[frame.free[at]] - fixed.tail_one - heaviest
        scale = heaviest * fixed.halving >> TAIL_FRACTION_BITS
        scale, spread = scale - FRONTIER_TOP * fixed.halving, -len(frame.solved) * fixed.halving
        for check in range(len(frame.solved)):
            spread += fixed.growth[np.uint64(frame.solved_costs[check])]

        rest, unseen, total, carried = fixed.nothing, fixed.nothing, 0, 0
        for number in range(len(tiles.terms_before) - 1):
            batch.queries[index] += guess_round(search, number)
            rest = _add(fixed, rest, _mass_of(fixed, search.costs))
            total += _change_frontier(search, number, heaviest, fixed, scratch)
            total, carried = total & (1 << _CARRY_BITS) - 1, carried + (total >> _CARRY_BITS)
            best, second, doublings = -kept[0] << shift, -kept[1] << shift, _floor_log2(number + 1)
            unseen = doubt = fixed.nothing
            if total or carried:
                guesses = _frontier_log(fixed, total, carried) + scale
                near = _neighbours(fixed, guesses, best, spread, doublings)
                unseen = max(guesses + spread, near)
                doubt = max(guesses + spread, near + search.caution * fixed.halving)
            bound = max(second - fixed.below_second, rest - fixed.below_rest)
            settled = doubt < max(best - _entry(fixed.below_best, doublings), bound)
            if settled and may_stop(search, number):
                break
        else:
            if not search.is_whole:
                return index
            batch.at_limit[index] = search.is_cut

        list_words(batch, index, search)
        outside = _add(fixed, rest, _add(fixed, unseen, odds.noise[index]))
        held = kept[: max(KEPT, batch.found[index])]
        listed = odds.wrong[index, : batch.found[index]]
        odds.missing[index] = _odds(fixed, held, outside, scratch.after, listed)
    return len(batch.hard)


@lean_kernel
def _change_frontier(
    search: Search, number: int, heaviest: int, fixed: _Arithmetic, scratch: _Scratch
) -> int:
    """Enter a round's terms, and return the change of their sum."""
    tiles, factors, terms, change = search.schedule, scratch.factors, scratch.terms, 0
    for at in range(tiles.subsets_before[number], tiles.subsets_before[number + 1]):
        tail = scratch.tails[0, search.frame.free[at]]
        factors[2 * at + 1] = _entry(fixed.subsets, tail) - heaviest
    for term in range(tiles.terms_before[number], tiles.terms_before[number + 1]):
        factor, cost = tiles.term_factor[term], search.prefix_costs[tiles.term_prefix[term]]
        terms[term] = _to_linear(fixed, factors[factor] - _coarse(fixed, cost)) * (factor != 0)
        change += terms[term] - terms[tiles.term_replaces[term]]
    return change


@lean_kernel
def _neighbours(fixed: _Arithmetic, guesses: int, best: int, spread: int, doublings: int) -> int:
    factors = fixed.factors
    near = max(factors[0] + 3 * best, factors[1] + 2 * best, factors[2] + best + spread)
    return 3 * guesses + near - doublings * fixed.halving >> 2


@lean_kernel
def _odds(fixed: _Arithmetic, costs: Ints, outside: int, after: Ints, wrong: Ints) -> int:
    """Fill in the odds against each word of the list, and return those of the list as a whole."""
    after[len(costs)] = outside
    for place in range(len(costs) - 1, 0, -1):
        mass = -costs[place] << fixed.cost_shift if costs[place] < NO_WORD else fixed.nothing
        after[place] = _add(fixed, after[place + 1], mass)
    before, limit = fixed.nothing, fixed.odds_max
    for place in range(len(wrong)):
        mass = -costs[place] << fixed.cost_shift
        wrong[place] = max(-limit, min(_add(fixed, before, after[place + 1]) - mass, limit))
        before = _add(fixed, before, mass) if place else mass
    missing: int = max(-limit, min(after[len(wrong)] - before, limit))
    return missing


@lean_kernel
def _sum_tails(fixed: _Arithmetic, costs: Ints, tails: Ints) -> None:
    """Leave the plain model's `tail_sums` in level 0."""
    n, top = len(costs), TAIL_PAIRINGS
    for place in range(n):
        tails[0, place] = fixed.tail_one - _coarse(fixed, costs[place])
    for level in range(top):
        fine, pairs = tails[level], tails[level + 1]
        for pair in range(-(-n >> level + 1)):
            pairs[pair] = _add_tails(fixed, fine[2 * pair], fine[2 * pair + 1])
    groups, reach = tails[top, : -(-n >> top)], 1
    while reach < len(groups):
        for group in range(len(groups) - reach):
            groups[group] = _add_tails(fixed, groups[group], groups[np.uint64(group + reach)])
        reach *= 2
    for level in range(top - 1, -1, -1):
        fine, pairs = tails[level], tails[level + 1]
        for pair in range(-(-n >> level + 1)):
            fine[2 * pair] = pairs[pair]
            fine[2 * pair + 1] = _add_tails(fixed, fine[2 * pair + 1], pairs[pair + 1])


@lean_kernel
def _add_tails(fixed: _Arithmetic, a: int, b: int) -> int:
    low, high = min(a, b), max(a, b)
    return high + (_entry(fixed.tail_add, high - low >> 1) if low > 0 else 0)


@lean_kernel
def _mass_of(fixed: _Arithmetic, costs: Ints) -> int:
    cheapest, total = int(np.int64(least(cheapest_by_lane(costs)))), 0
    if cheapest >= NO_WORD:
        return fixed.nothing
    slots = slots_within(costs, cheapest + len(fixed.rival) - 1)
    while slots:
        total += fixed.rival[np.uint64(costs[np.uint64(lowest_bit(slots))] - cheapest)]
        slots &= slots - 1
    return _to_log(fixed, total) - (cheapest << fixed.cost_shift) - RIVAL_BITS * fixed.halving


@lean_kernel
def _coarse(fixed: _Arithmetic, cost: int) -> int:
    return cost << TAIL_FRACTION_BITS >> fixed.llr_fraction_bits


@lean_kernel
def _to_linear(fixed: _Arithmetic, below_heaviest: int) -> int:
    bits = TAIL_FRACTION_BITS
    exponent = max(min(below_heaviest, 0) + (FRONTIER_TOP << bits), 0)
    power = _entry(fixed.power, exponent & (1 << bits) - 1)
    return power << (exponent >> bits) >> MANTISSA_BITS


@lean_kernel
def _frontier_log(fixed: _Arithmetic, total: int, carried: int) -> int:
    if carried >> MANTISSA_BITS:  # then it holds the whole mantissa
        return _to_log(fixed, carried) + _CARRY_BITS * fixed.halving
    return _to_log(fixed, carried << _CARRY_BITS | total)


@lean_kernel
def _floor_log2(value: int) -> int:
    """Return the place of a positive integer's highest bit."""
    exponent = (np.float64(value).view(np.int64) >> 52) - 1023
    place: int = exponent - (value >> exponent == 0)  # the conversion may have rounded up
    return place


@lean_kernel
def _to_log(fixed: _Arithmetic, value: int) -> int:
    exponent, bits = _floor_log2(value), MANTISSA_BITS
    mantissa = (value << 62 - exponent >> 62 - bits) - (1 << bits)
    mass: int = exponent * fixed.halving + _entry(fixed.log, mantissa)
    return mass


@lean_kernel
def _add(fixed: _Arithmetic, own: int, other: int) -> int:
    difference = other - own
    distance = ~difference if difference < 0 else difference
    return max(own, other) + _entry(fixed.log_add, distance >> LOG_ADD_DROPPED_BITS)


@lean_kernel
def _entry(table: Ints, index: int) -> int:
    """Return an entry of a table, or its last."""
    entry: int = table[np.uint64(min(index, len(table) - 1))]
    return entry
