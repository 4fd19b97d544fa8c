"""The bit-accurate GCD model: the specification of its RTL, in integers and plain NumPy."""

from itertools import accumulate

import numpy as np

from ...._core.code import Code
from ...._core.core_output import CoreOutput
from ...._core.formats import Formats
from ...._core.options import Options
from ...._core.results import frame_status
from ...._core.types import Ints
from ...shared.log_add import log_add
from ..formats import FRONTIER_TOP, MANTISSA_BITS, RIVAL_BITS, TAIL_FRACTION_BITS, GcdFormats
from ..order import order_for
from ..parameters import KEPT, MAX_FLIPS, TAIL_PAIRINGS
from ..rule import Rule, rule_for
from .search import Outcome, Reduced, Term, guess_codewords, reduce_frame


def decode_gcd_fixed(
    llrs: Ints, code: Code, options: Options, formats: Formats, rule: Rule | None = None
) -> CoreOutput:
    """Decode frames x n LLR codes, by their own rule unless one is given."""
    rule = rule or rule_for(code, options)
    frames, size, tables = len(llrs), options.list_size, GcdFormats(formats, code.n - code.k)
    order = order_for(code, options, rule, MAX_FLIPS)
    words = np.zeros((frames, size, code.n), np.uint8)
    odds_wrong = np.full((frames, size), formats.odds_max)
    odds_missing, queries, found = (np.empty(frames, np.int64) for _ in range(3))
    at_limit = np.empty(frames, bool)
    for index, row in enumerate(np.maximum(llrs.astype(np.int64), -formats.llr_max)):
        frame = reduce_frame(row, code)
        arithmetic = Integers(frame, tables, rule)
        outcome = guess_codewords(frame, options, order, arithmetic)
        listed = outcome.kept[:size]
        queries[index], found[index], at_limit[index] = (
            outcome.queries,
            len(listed),
            outcome.at_limit,
        )
        words[index, : len(listed)] = [frame.codeword(guess.ranks) for guess in listed]
        *odds_wrong[index, : len(listed)], odds_missing[index] = arithmetic.odds(outcome, options)
    erased = odds_wrong[:, 0] > formats.threshold_code(options.threshold)
    return CoreOutput(
        status=frame_status(found, erased),
        queries=queries,
        found=found,
        words=words,
        odds_wrong=odds_wrong,
        odds_missing=odds_missing,
        at_limit=at_limit,
    )


def tail_sums(tables: GcdFormats, reliabilities: Ints) -> Ints:
    """Return, for each of the sorted reliabilities, the code of the sum of x from it to the end.

    Rounding makes the order of the additions part of the result. Neighbours are paired
    `TAIL_PAIRINGS` times; the sums of those groups then reach twice as far in each step.
    """

    def add(a: Ints, b: Ints) -> Ints:
        table = tables.tail_add_table
        correction = table[np.minimum(abs(a - b) >> 1, len(table) - 1)]
        total: Ints = np.maximum(a, b) + correction * (np.minimum(a, b) > 0)
        return total

    def later(values: Ints, distance: int) -> Ints:
        return np.pad(values, (0, distance))[distance:]

    def sums(values: Ints, pairings: int) -> Ints:
        if not pairings:
            for level in range((len(values) - 1).bit_length()):
                values = add(values, later(values, 1 << level))
            return values
        evens, odds = values[::2], later(values, 1)[::2]
        from_evens = sums(add(evens, odds), pairings - 1)
        return np.column_stack([from_evens, add(odds, later(from_evens, 1))]).ravel()[: len(values)]

    return sums(tables.tail_one - tables.coarse(reliabilities), TAIL_PAIRINGS)


def to_log(tables: GcdFormats, value: int) -> int:
    """Return log2 of a positive integer, as a mass."""
    exponent = value.bit_length() - 1
    mantissa = (value << MANTISSA_BITS >> exponent) % (1 << MANTISSA_BITS)
    return (exponent << tables.formats.log_fraction_bits) + int(tables.log_table[mantissa])


class Integers:
    """An `Arithmetic` in the formats of the RTL.

    The RTL keeps the frontier as one wide integer. It takes out a term by subtracting the very
    integer that it once added, so that equals the plain sum here, and nothing cancels.
    """

    def __init__(self, frame: Reduced, tables: GcdFormats, rule: Rule) -> None:
        self._frame, self._tables, self._formats = frame, tables, tables.formats
        self.halving, self.nothing = 1 << tables.formats.log_fraction_bits, tables.no_mass
        self.margin, self.below_best = tables.margin(rule), tables.below_best(rule)
        self._factors = rule.factors
        self._tails = tail_sums(tables, frame.reliabilities)[frame.free]
        self._heaviest = max(self._log_term(Term((), 1, subsets)) for subsets in (False, True))

    def mass(self, cost: int) -> int:
        return -int(cost) << self._formats.cost_shift

    def with_dropped(self, rest: int, costs: list[int]) -> int:
        if not costs:
            return self._add(rest, self.nothing)
        table = self._tables.rival_table
        total = int(table[np.minimum(np.array(costs) - costs[0], len(table) - 1)].sum())
        scale = self.mass(costs[0]) - RIVAL_BITS * self.halving
        return self._add(rest, to_log(self._tables, total) + scale)

    def unseen(self, frontier: set[Term], best: int, doublings: int) -> tuple[int, int]:
        if not frontier:
            return self.nothing, self.nothing
        guesses, shift = self.guesses(frontier), self._tables.factor_shift
        spread = self._spread(self._frame.reliabilities[self._frame.solved])
        terms = zip((3 * best, 2 * best, best + spread), self._factors, strict=True)
        near = [term - (factor << shift) for term, factor in terms if factor]
        neighbours = (
            3 * guesses + max(near) - doublings * self.halving >> 2 if near else self.nothing
        )
        return guesses + spread, neighbours

    def guesses(self, frontier: set[Term]) -> int:
        """Return the mass of the guesses not made."""
        if not frontier:
            return self.nothing
        total = to_log(self._tables, sum(map(self._linear_term, frontier)))
        scale = (self._heaviest * self.halving >> TAIL_FRACTION_BITS) - FRONTIER_TOP * self.halving
        return total + scale

    def odds(self, outcome: Outcome, options: Options) -> Ints:
        """Return the odds against each word of the list, then that the word sent is not in it."""
        noise = self.nothing
        if options.noise_prior:
            prior = self._formats.noise_code(options.noise_prior)
            noise = prior + self._spread(self._frame.reliabilities)
        outside = self._add(outcome.rest, self._add(outcome.unseen, noise))
        masses = [self.mass(guess.cost) for guess in outcome.kept]
        masses += [self.nothing] * (KEPT - len(masses))
        before = [self.nothing, *accumulate(masses, self._add)]
        after = [*accumulate(reversed(masses), self._add, initial=outside)][::-1]
        found = min(options.list_size, len(outcome.kept))
        odds = [self._add(before[i], after[i + 1]) - masses[i] for i in range(found)]
        limit = self._formats.odds_max
        return np.clip([*odds, after[found] - before[found]], -limit, limit)

    def _log_term(self, term: Term) -> int:
        """Return a term's log2, with a tail's fraction bits."""
        tables, tail = self._tables, self._tails[term.rank - 1]
        factor = tables.subsets_table[tail] if term.subsets else tail - tables.tail_one
        return int(factor - tables.coarse(self._frame.cost(term.prefix)))

    def _linear_term(self, term: Term) -> int:
        """Return a term as an integer from 1 to 2^FRONTIER_TOP. A lighter one errs high."""
        top = FRONTIER_TOP << TAIL_FRACTION_BITS
        exponent = min(max(self._log_term(term) - self._heaviest + top, 0), top)
        whole, fraction = divmod(exponent, 1 << TAIL_FRACTION_BITS)
        return int(self._tables.power_table[fraction]) << whole >> MANTISSA_BITS

    def _spread(self, reliabilities: Ints) -> int:
        """Return the mass of all patterns of some positions, over the number of syndromes."""
        growth = int(self._tables.growth_table[reliabilities].sum())
        return growth - len(self._frame.solved) * self.halving

    def _add(self, own: int, other: int) -> int:
        return int(log_add(self._formats, np.array(own), np.array(other)))
