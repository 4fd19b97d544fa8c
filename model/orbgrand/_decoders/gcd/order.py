"""The order in which the GCD decoder guesses. Every model takes it from here.

The k free positions are ranked from 1 by rising reliability, and rank 0 stands for no flip. Row q
holds ranks 16q to 16q + 15. A tile joins one prefix, a set of ranks, to each higher rank of one
row. A guess weighs the sum of rank + intercept over its ranks, or for hard bits just their number.
The intercept is n - k, plus the `lift` of the rule.

Tiles come in passes of rising weight, by their first guess, and within a pass by prefix as in a
dictionary. Early passes hold one weight. Later ones hold several, which costs little in order,
and lets the RTL list the tiles faster than it uses them.

The models rely on this much of any order: a prefix's rows rise, and a prefix opens after its stem,
and after the one with the same stem whose highest rank is one less.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._core.code import Code
from ..._core.jit import kernel
from ..._core.options import Options
from .parameters import TILE, TILES_PER_WIDENING, WIDEST_PASS
from .rule import Rule

# Unsigned, so that Numba adds no test for a negative index.
Indices = NDArray[np.uint32]


class Tile(NamedTuple):
    """Up to `TILE` guesses, which differ only in their highest rank."""

    prefix: tuple[int, ...]  # rising
    row: int

    @property
    def last(self) -> int:
        """The prefix's highest rank."""
        return self.prefix[-1] if self.prefix else 0

    @property
    def first(self) -> int:
        """The lowest rank that the tile adds to the prefix."""
        return max(self.last + 1, TILE * self.row)

    @property
    def opens(self) -> bool:
        """Whether this is the first tile of its prefix."""
        return self.first == self.last + 1

    def tops(self, k: int) -> range:
        """Return the highest rank of each guess. The very first guess flips nothing."""
        start = self.first if self.prefix else TILE * self.row
        return range(start, min(TILE * (self.row + 1), k + 1))


class Listing(NamedTuple):
    """Tiles as arrays. Prefixes are numbered as they open, from 0 for the empty one."""

    prefix: Indices  # by tile
    first: Indices  # by tile: the top rank of its first guess
    stem: Indices  # by prefix: that prefix without its highest rank
    last: Indices  # by prefix: its highest rank


class Order(NamedTuple):
    """The tiles that hold every guess of up to `max_flips` of k ranks, each once."""

    k: int
    intercept: int
    by_flips: bool
    max_flips: int

    def listing(self, count: int) -> Listing:
        """Return the first `count` tiles, or all if there are fewer."""
        return Listing(*_walk(*self, count))

    def tiles(self) -> Iterator[Tile]:
        """Yield the tiles one by one."""
        prefixes: list[tuple[int, ...]] = [()]
        done, count = 0, TILE
        while len((listed := self.listing(count)).prefix) > done:
            for prefix, first in zip(listed.prefix[done:], listed.first[done:], strict=True):
                if prefix == len(prefixes):
                    prefixes.append((*prefixes[listed.stem[prefix]], int(listed.last[prefix])))
                yield Tile(prefixes[prefix], int(first) // TILE)
            done, count = len(listed.prefix), 4 * count


def order_for(code: Code, options: Options, rule: Rule, max_flips: int) -> Order:
    """Return the order in which a linear code is searched."""
    return Order(code.k, code.n - code.k + TILE * rule.lift, options.order == "flips", max_flips)


@kernel
def _walk(
    k: int, intercept: int, by_flips: bool, max_flips: int, count: int
) -> tuple[Indices, Indices, Indices, Indices]:
    """Walk the tree of prefixes once a pass, depth first, and grow it on the way."""
    slope, intercept = (0, 1) if by_flips else (1, intercept)
    prefix, first = np.zeros(count, np.uint32), np.zeros(count, np.uint32)
    stem, last = np.zeros(count + 1, np.uint32), np.zeros(count + 1, np.uint32)
    child, sibling = np.zeros(count + 1, np.int32), np.zeros(count + 1, np.int32)
    untested = np.ones(count + 1, np.int32)  # by prefix: its first top rank not yet listed
    listed = heaviest = 0
    opened, unfinished = 1, True
    while unfinished and listed < count:
        heaviest += 1 if by_flips else min(1 + listed // TILES_PER_WIDENING, WIDEST_PASS)
        unfinished = False
        node = weight = flips = 0
        elder = 0  # the child of `node` that the walk has just left
        while listed < count:
            while not elder and untested[node] <= k and listed < count:
                if weight + slope * untested[node] + intercept > heaviest:
                    unfinished = True
                    break
                prefix[listed], first[listed] = node, untested[node]
                untested[node] = (untested[node] // TILE + 1) * TILE
                listed += 1

            rank = last[elder if elder else node] + 1
            descends = rank < k and flips + 2 <= max_flips and listed < count
            if descends and weight + slope * (2 * rank + 1) + 2 * intercept > heaviest:
                descends, unfinished = False, True
            if descends:
                links, at = (sibling, elder) if elder else (child, node)
                if not links[at]:
                    links[at], stem[opened], last[opened] = opened, node, rank
                    untested[opened] = rank + 1
                    opened += 1
                node, elder = links[at], 0
                weight, flips = weight + slope * rank + intercept, flips + 1
            elif node:
                weight, flips = weight - slope * last[node] - intercept, flips - 1
                node, elder = int(np.int64(stem[node])), node
            else:
                break
    first[0] = 0  # the guess that flips nothing
    return prefix[:listed], first[:listed], stem[:opened], last[:opened]
