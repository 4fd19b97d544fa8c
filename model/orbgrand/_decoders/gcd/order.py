"""The order in which the GCD decoder guesses. Every model takes it from here.

The k free positions are ranked from 1 by rising reliability, and rank 0 stands for no flip. Row q
holds ranks 16q to 16q + 15. A tile joins one prefix, a set of ranks, to each higher rank of one
row. A guess weighs the sum of rank + intercept over its ranks, or for hard bits just their number.
The intercept is n - k, plus the `lift` of the rule.

A tile weighs its prefix and the start of its row. Tiles come in passes, each 16 wide, so a prefix
gives one row a pass, from when it is light enough until it has none left. Within a pass, prefixes
come by their number of ranks, and then as in a dictionary. So each tile follows from the one
before, and the RTL stores no list. Hard bits have one pass, in which a prefix gives all its rows.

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
from .parameters import FIRST_PASS, TILE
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
    """Walk the tree of prefixes once for each pass and size, and grow it on the way."""
    prefix, first = np.zeros(count, np.uint32), np.zeros(count, np.uint32)
    stem, last = np.zeros(count + 1, np.uint32), np.zeros(count + 1, np.uint32)
    child, sibling = np.zeros(count + 1, np.int32), np.zeros(count + 1, np.int32)
    longest, last_row = min(max_flips, k) - 1, k // TILE
    listed, opened, bound, size, ended = 0, 1, FIRST_PASS, 0, False
    while listed < count and not ended:
        room = bound - size * intercept  # what the pass leaves for the ranks to come and the row
        node = flips = 0
        elder = 0  # the child of `node` that the walk has just left
        reached = False
        while listed < count:
            rank = last[elder if elder else node] + 1
            if flips == size:
                reached = True
                low, high = (rank // TILE, last_row) if by_flips else (room // TILE, room // TILE)
                for row in range(low, min(high, last_row, low + count - listed - 1) + 1):
                    prefix[listed], first[listed] = node, max(row * TILE, rank)
                    listed += 1
            else:
                # The lightest prefix from here on takes consecutive ranks.
                more = size - flips
                left = room - more * rank - more * (more - 1) // 2
                if rank + more <= k and (by_flips or (rank + more) // TILE <= left // TILE):
                    links, at = (sibling, elder) if elder else (child, node)
                    if not links[at]:
                        links[at], stem[opened], last[opened] = opened, node, rank
                        opened += 1
                    node, elder, room, flips = links[at], 0, room - rank, flips + 1
                    ended |= size == longest and flips == 1 and rank + more == k
                    continue
            if not node:
                break
            node, elder, room, flips = int(np.int64(stem[node])), node, room + last[node], flips - 1
        ended |= not longest
        bound, size = (bound, size + 1) if reached and size < longest else (bound + TILE, 0)
    first[0] = 0  # the guess that flips nothing
    return prefix[:listed], first[:listed], stem[:opened], last[:opened]
