"""The GCD decoder's schedule as arrays, with what each round does to the frontier."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...._core.jit import kernel
from ..parameters import ROUND, TILE, TILES_PER_WIDENING, WIDEST_PASS

# Unsigned, so that Numba adds no test for a negative index.
Indices = NDArray[np.uint32]


class Schedule(NamedTuple):
    """The first tiles. Prefixes are numbered as they open, from 0 for the empty one.

    A term is a prefix's mass times S or A at a rank, as in the plain model. Each replaces an older
    one of the same prefix and kind. Term 0 stands for none, and a term at rank 0 has no mass.
    """

    prefix: Indices  # by tile
    first: Indices  # by tile: the top rank of its first guess
    stem: Indices  # by prefix: that prefix without its highest rank
    last: Indices  # by prefix: its highest rank
    term_prefix: Indices  # by term
    term_rank: Indices
    term_subsets: Indices
    term_replaces: Indices
    terms_before: Indices  # by round, and one more


@lru_cache(maxsize=8)
def schedule(k: int, intercept: int, by_flips: bool, max_flips: int, count: int) -> Schedule:
    """Return the first `count` tiles, or all if there are fewer."""
    prefix, first, stem, last = _tiles(k, intercept, by_flips, max_flips, count)
    terms, before = _terms(prefix, first, stem, last, k)
    term_prefix, rank, subsets, replaces = np.ascontiguousarray(terms.T)
    return Schedule(prefix, first, stem, last, term_prefix, rank, subsets, replaces, before)


@kernel
def _tiles(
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


@kernel
def _terms(
    prefix: Indices, first: Indices, stem: Indices, last: Indices, k: int
) -> tuple[Indices, Indices]:
    """List each round's terms, without those that the same round replaces."""
    terms = np.zeros((3 * len(prefix) + 1, 4), np.uint32)
    before = np.ones(-(-len(prefix) // ROUND) + 1, np.uint32)
    latest = np.zeros((len(stem), 2), np.int64)
    count = 1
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
                terms[count, 0], terms[count, 2], terms[count, 3] = owner, subsets, old
                latest[owner, subsets] = count
                count += 1
            terms[latest[owner, subsets], 1] = rank if rank + subsets <= k else 0
        before[tile // ROUND + 1] = count
    return terms[:count], before
