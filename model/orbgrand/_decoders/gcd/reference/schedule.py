"""The order in which the GCD decoder guesses.

The k free positions are ranked from 1 by rising reliability, and rank 0 stands for no flip. Row q
holds ranks 16q to 16q + 15. A tile joins one prefix, a set of ranks, to each higher rank of one
row. A guess weighs the sum of rank + intercept over its ranks, or for hard bits just their number.
The intercept is n - k, plus the `lift` of the rule.

Tiles come in passes of rising weight, by their first guess, and within a pass by prefix as in a
dictionary. Early passes hold one weight. Later ones hold several, which costs little in order,
and lets the RTL list the tiles faster than it uses them.
"""

from collections.abc import Iterator
from typing import NamedTuple

from ..parameters import TILE, TILES_PER_WIDENING, WIDEST_PASS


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


def tiles(k: int, intercept: int, by_flips: bool, max_flips: int) -> Iterator[Tile]:
    """Yield the tiles that hold every guess of up to `max_flips` ranks, each once."""

    def weigh(rank: int) -> int:
        return 1 if by_flips else rank + intercept

    def walk(prefix: tuple[int, ...], weight: int) -> Iterator[Tile | None]:
        """Yield this pass's tiles from `prefix` on, and None where some are left for later."""
        lowest = Tile(prefix, 0).first
        for row in range(lowest // TILE, k // TILE + 1):
            first_guess = weight + weigh(Tile(prefix, row).first)
            if first_guess > heaviest:
                yield None
                break
            if first_guess > done:
                yield Tile(prefix, row)
        for rank in range(lowest, k if len(prefix) + 2 <= max_flips else 0):
            if weight + weigh(rank) + weigh(rank + 1) > heaviest:
                yield None
                break
            yield from walk((*prefix, rank), weight + weigh(rank))

    done = listed = 0
    while True:
        width = 1 if by_flips else min(1 + listed // TILES_PER_WIDENING, WIDEST_PASS)
        heaviest, unfinished = done + width, False
        for tile in walk((), 0):
            if tile is None:
                unfinished = True
            else:
                listed += 1
                yield tile
        if not unfinished:
            return
        done = heaviest
