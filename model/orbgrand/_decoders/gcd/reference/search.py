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

An untested guess is taken to flip the solved positions at random. S[j] also counts the few solved
positions beyond rank j, and A is e^S - 1 - S; both err high.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any, NamedTuple, Protocol

import numpy as np

from ...._core.code import Code, packed_columns
from ...._core.options import Options
from ...._core.types import Bits, Ints
from ..parameters import (
    KEPT,
    ROUND,
    STOP_BELOW_BEST,
    STOP_BELOW_REST,
    STOP_BELOW_SECOND,
    TILE,
    tiles_for,
)
from .schedule import Tile, tiles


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
    columns = packed_columns(code)
    packed = np.append(columns[positions], np.bitwise_xor.reduce(columns * hard))
    rows = np.arange(code.n - code.k, dtype=np.uint64)[:, None]
    checks = (packed >> rows & 1).astype(np.uint8)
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

    max_flips: int
    halving: Any  # the log of 2
    nothing: Any  # the log of 0

    def mass(self, cost: Any) -> Any:
        """Return the mass of a word."""

    def with_dropped(self, rest: Any, costs: list[Any]) -> Any:
        """Return `rest` plus the mass of the words that a round did not keep, cheapest first."""

    def unseen(self, frontier: set[Term]) -> Any:
        """Return the mass of the codewords not tested."""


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


def guess_codewords(frame: Reduced, options: Options, arithmetic: Arithmetic) -> Outcome:
    """Test round after round, until what is unseen cannot matter or the limit is reached."""
    k, size = len(frame.free), max(KEPT, options.list_size)
    kept: list[Guess] = []
    frontier: set[Term] = set()
    rest, queries, tested = arithmetic.nothing, 0, 0
    for batch in _rounds(frame, options, arithmetic.max_flips):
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

        unseen = arithmetic.unseen(frontier)
        margins = (
            (arithmetic.mass(kept[0].cost), STOP_BELOW_BEST),
            (arithmetic.mass(kept[1].cost), STOP_BELOW_SECOND),
            (rest, STOP_BELOW_REST),
        )
        settled = any(unseen + halvings * arithmetic.halving < mass for mass, halvings in margins)
        # With hard bits, go on while a guess could have fewer flips than the best word.
        reached = frame.cost((*batch[-1].prefix, batch[-1].first))
        if settled and (options.order != "flips" or reached >= kept[0].cost * (1 - 1e-12)):
            return Outcome(kept, rest, unseen, queries, False)
    return Outcome(kept, rest, unseen, queries, tested == tiles_for(options.max_queries))


def _rounds(frame: Reduced, options: Options, max_flips: int) -> Iterator[list[Tile]]:
    schedule = tiles(len(frame.free), len(frame.solved), options.order == "flips", max_flips)
    allowed = islice(schedule, tiles_for(options.max_queries))
    while batch := list(islice(allowed, ROUND)):
        yield batch
