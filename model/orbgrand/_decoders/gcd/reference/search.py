"""Guessing codewords, one frame at a time: what the float and the bit-accurate GCD model share.

The first n - k independent positions, by rising reliability, are solved; the other k are free. A
guess flips some free positions, and the checks then decide which solved ones flip with them. So
every guess is a codeword. Its cost is the sum of the reliabilities of all that it flips.

The search keeps the cheapest few words, and the mass of the rest. The guesses not yet made are a
sum of terms that hang off the tiles tested, `frontier` below. With x = exp(-|LLR|), S[j] the sum
of x from free rank j up, and A[j] the mass of the subsets of two or more of those ranks, a prefix
that has been opened leaves its own mass times:

    S[j]    from the first rank j of its first row not tested
    A[j]    from the first rank j that does not extend it to an opened prefix

S[j] also counts the few solved positions beyond rank j, and A is e^S - 1 - S; both err high.

With G the mass of those guesses, B that of the best word, and P that of all patterns of the solved
positions over their number, the mass of the codewords not tested is the larger of two estimates:

    G P                                 if a guess flips the solved positions at random
    (G^3 N / rounds)^(1/4)              the best word's neighbours, where the code has light words

N is the largest of f0^4 B^3, f1^4 B^2 and f2^4 B P, for the factors f of the code's `Rule`. The
rounds so far are rounded down to a power of two.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any, NamedTuple, Protocol

import numpy as np

from ...._core import gf2
from ...._core.code import Code, linear_checks
from ...._core.options import Options
from ...._core.types import Bits, Ints
from ..order import Order, Tile
from ..parameters import (
    EARLY_DOUBLINGS,
    KEPT,
    ROUND,
    STOP_BELOW_NEIGHBOURS,
    STOP_BELOW_REST,
    STOP_BELOW_SECOND,
    TILE,
    tiles_for,
)


@dataclass(frozen=True)
class Reduced:
    """A frame after elimination. Places count the positions by rising reliability, from 0."""

    hard: Bits  # by position
    positions: Ints  # by place
    reliabilities: np.ndarray  # by place
    solved: Ints  # the place that each check solves
    free: Ints  # the place of each free rank, rank 1 first
    checks: Bits  # (n - k) x (n + 1): H by place with an identity at `solved`, then the syndrome

    def flips(self, ranks: tuple[int, ...]) -> list[int]:
        """Return the places that a guess flips."""
        guessed = [self.free[rank - 1] for rank in ranks]
        residue = self.checks[:, [*guessed, -1]].sum(axis=1) % 2
        return [*guessed, *self.solved[residue == 1]]

    def cost(self, ranks: tuple[int, ...]) -> Any:
        """Return the cost of a guess's free ranks alone."""
        return sum(self.reliabilities[self.free[rank - 1]] for rank in ranks)

    def codeword(self, ranks: tuple[int, ...]) -> Bits:
        """Return the codeword of a guess."""
        word = self.hard.copy()
        word[self.positions[self.flips(ranks)]] ^= 1
        return word


def reduce_frame(llrs: np.ndarray, code: Code) -> Reduced:
    """Sort a frame, ties by position, and let each check in turn solve the first place it can."""
    hard = (llrs < 0).astype(np.uint8)
    positions = np.argsort(np.abs(llrs), kind="stable")
    h = linear_checks(code)
    checks = np.column_stack([h[:, positions], gf2.multiply(h, hard)])
    solved = np.empty(len(checks), np.int64)
    for row in range(len(checks)):
        solved[row] = checks[row].argmax()
        others = (checks[:, solved[row]] == 1) & (np.arange(len(checks)) != row)
        checks[others] ^= checks[row]
    free = np.setdiff1d(np.arange(code.n), solved)
    return Reduced(hard, positions, np.abs(llrs)[positions], solved, free, checks)


class Term(NamedTuple):
    """The mass of `prefix`, times A[rank] if `subsets` and else S[rank]."""

    prefix: tuple[int, ...]
    rank: int
    subsets: bool


def frontier_change(tile: Tile, k: int) -> tuple[list[Term], list[Term]]:
    """Return the terms that testing a tile takes out of the untested mass, and those it adds."""
    prefix, stem, next_row = tile.prefix, tile.prefix[:-1], TILE * (tile.row + 1)
    added = [Term(prefix, next_row, False)] if next_row <= k else []
    if not tile.opens:
        return [Term(prefix, tile.first, False)], added
    if tile.first < k:
        added.append(Term(prefix, tile.first, True))
        added += [Term(stem, tile.first, True)] if prefix else []
    return [Term(stem, tile.last, True)] if prefix else [], added


class Arithmetic(Protocol):
    """How a model holds one frame's masses. A mass is a logarithm, to the model's own base."""

    halving: Any  # the log of 2
    nothing: Any  # the log of 0
    margin: Any  # the log of the rule's margin
    below_best: Any  # the rule's `halvings_below_best`

    def mass(self, cost: Any) -> Any:
        """Return the mass of a word."""

    def with_dropped(self, rest: Any, costs: list[Any]) -> Any:
        """Return `rest` plus the mass of the words that a round did not keep, cheapest first."""

    def unseen(self, frontier: set[Term], best: Any, doublings: int) -> tuple[Any, Any]:
        """Return both estimates of the mass not tested, after 2^`doublings` rounds."""


class Guess(NamedTuple):
    """A tested word. Of two that cost the same, the one tested first is the better."""

    cost: Any
    query: int
    ranks: tuple[int, ...]


class Outcome(NamedTuple):
    """How a search ended."""

    kept: list[Guess]  # cheapest first
    rest: Any  # the mass of the other words tested
    unseen: Any
    queries: int
    at_limit: bool


def guess_codewords(
    frame: Reduced, options: Options, order: Order, arithmetic: Arithmetic
) -> Outcome:
    """Test round after round, until what is unseen cannot matter or the limit is reached."""
    k, size = len(frame.free), max(KEPT, options.list_size)
    kept: list[Guess] = []
    frontier: set[Term] = set()
    caution = 0 if order.by_flips else STOP_BELOW_NEIGHBOURS
    rest, queries, tested = arithmetic.nothing, 0, 0
    for rounds, batch in enumerate(_rounds(order, options), 1):
        for tile in batch:
            for top in tile.tops(k):
                ranks = (*tile.prefix, top) if top else ()
                kept.append(Guess(frame.reliabilities[frame.flips(ranks)].sum(), queries, ranks))
                queries += 1
            removed, added = frontier_change(tile, k)
            frontier.difference_update(removed)
            frontier.update(added)
        tested += len(batch)
        kept.sort()
        rest = arithmetic.with_dropped(rest, [guess.cost for guess in kept[size:]])
        del kept[size:]

        best, second = (arithmetic.mass(guess.cost) for guess in kept[:2])
        doublings = rounds.bit_length() - 1
        at_random, neighbours = arithmetic.unseen(frontier, best, doublings)
        unseen, halving = max(at_random, neighbours), arithmetic.halving
        doubt = max(at_random, neighbours + caution * halving) + arithmetic.margin
        settled = doubt < max(
            best - arithmetic.below_best[min(doublings, EARLY_DOUBLINGS)],
            second - STOP_BELOW_SECOND * halving,
            rest - STOP_BELOW_REST * halving,
        )
        # With hard bits, go on while a guess could have fewer flips than the best word.
        reached = frame.cost((*batch[-1].prefix, batch[-1].first))
        if settled and (not order.by_flips or reached >= kept[0].cost * (1 - 1e-12)):
            return Outcome(kept, rest, unseen, queries, False)
    return Outcome(kept, rest, unseen, queries, tested == tiles_for(options.max_queries))


def _rounds(order: Order, options: Options) -> Iterator[list[Tile]]:
    allowed = islice(order.tiles(), tiles_for(options.max_queries))
    while batch := list(islice(allowed, ROUND)):
        yield batch
