"""The first tiles of an order, with what each round does to the frontier."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...._core.jit import kernel
from ..order import Indices, Listing, Order
from ..parameters import ROUND, TILE


class Schedule(NamedTuple):
    """A term is a prefix's mass times S or A at a rank, as in the plain model.

    That factor is known by twice its rank, plus 1 for A. Factor 0 has no mass. Each term replaces
    an older one of the same prefix and kind, or term 0, which stands for none.
    """

    tiles: Listing
    term_prefix: Indices  # by term
    term_factor: Indices
    term_replaces: Indices
    terms_before: Indices  # by round, and one more
    subsets_before: Indices  # the same: the lowest rank above that of every A before it


@lru_cache(maxsize=8)
def schedule(order: Order, count: int) -> Schedule:
    """Return that of the first `count` tiles, or of all if there are fewer."""
    tiles = order.listing(count)
    return Schedule(tiles, *_terms(tiles, order.k))


@kernel
def _terms(tiles: Listing, k: int) -> tuple[Indices, Indices, Indices, Indices, Indices]:
    """List each round's terms, without those that the same round replaces."""
    prefix, first, stem, last = tiles
    owners, factors, replaced = np.zeros((3, len(prefix) + 2 * len(stem) + 1), np.uint32)
    before = np.ones(-(-len(prefix) // ROUND) + 1, np.uint32)
    subsets_before = np.ones(len(before), np.uint32)
    latest = np.zeros((len(stem), 2), np.int64)
    count, highest = 1, 0
    for tile in range(len(prefix)):
        node, lowest = np.int64(prefix[tile]), int(np.int64(first[tile])) if tile else 1
        next_row = (lowest // TILE + 1) * TILE
        # The prefix's S moves on. If it has just opened, its A begins and its stem's moves on.
        for change in range(3 if lowest == last[node] + 1 else 1):
            owner = np.int64(stem[node]) if change == 2 else node
            subsets = 1 if change else 0
            rank = lowest if subsets else next_row
            old = latest[owner, subsets]
            if old < before[tile // ROUND]:
                owners[count], replaced[count], latest[owner, subsets] = owner, old, count
                count += 1
            factors[latest[owner, subsets]] = 2 * rank + subsets if rank + subsets <= k else 0
            highest = max(highest, rank * subsets)
        before[tile // ROUND + 1], subsets_before[tile // ROUND + 1] = count, highest + 1
    return owners[:count], factors[:count], replaced[:count], before, subsets_before
