"""The search. Its memory does not depend on the query limit.

A light pattern's syndrome is an earlier one's and one column. Past the table, the patterns that
share their large ranks are a run of table entries, so a query is one comparison.
"""

from typing import NamedTuple

import numpy as np

from ...._core.jit import kernel
from ...._core.options import Options
from ...._core.types import Ints, Log, Words
from ...shared.ranking import Positions, Ranking
from .pattern_table import PatternTable, Ranks, pattern_table


class Hits(NamedTuple):
    """Where the search of each frame led."""

    found: Ints  # frames: how many codewords were found
    patterns: Ranks  # frames x L x depth: theirs, in the order found
    last: Ranks  # frames x depth: the pattern at which the search ended
    queries: Ints  # frames: the position of `last` in the full order
    odd_queries: Ints  # frames: how many patterns up to `last` flip an odd number of ranks


def search(ranking: Ranking[Log], columns: Words, options: Options) -> Hits:
    """Test patterns in order until the list is full or the query limit is reached."""
    frames, n = ranking.hard.shape
    limit = min(int(options.max_queries), 1 << n)
    # A pattern comes after all its subsets, which bounds its size.
    depth = limit.bit_length()
    hits = Hits(
        found=np.empty(frames, np.int64),
        patterns=np.empty((frames, options.list_size, depth), np.uint16),
        last=np.empty((frames, depth), np.uint16),
        queries=np.empty(frames, np.int64),
        odd_queries=np.empty(frames, np.int64),
    )
    _search(ranking.positions, ranking.syndrome, columns, pattern_table(n), limit, hits)
    return hits


@kernel
def _search(
    positions: Positions,
    syndrome: Words,
    columns: Words,
    table: PatternTable,
    limit: int,
    hits: Hits,
) -> None:
    ranks, largest, rest, odd_before, _, end = table
    found, patterns, last, queries, odd_queries = hits
    frames, n = positions.shape
    list_size = patterns.shape[1]
    width = min(ranks.shape[1], last.shape[1])
    tabled = min(len(rest), limit)
    column = np.zeros(n + 1, np.uint64)  # by rank
    residue = np.empty(len(rest), np.uint64)  # the syndrome that each light pattern leaves
    above = np.empty(last.shape[1], np.uint16)

    for frame in range(frames):
        residue[0] = syndrome[frame]
        count = entry = 0
        while True:
            if residue[entry] == 0:
                for index in range(width):
                    patterns[frame, count, index] = ranks[entry, index]
                count += 1
            if count == list_size or entry == tabled - 1:
                break
            if entry == 0:
                for index in range(min(n, len(end) - 1)):
                    column[index + 1] = columns[positions[frame, index]]
            # Unsigned, so that Numba adds no test for a negative index.
            at = np.uint64(entry)
            while at < np.uint64(tabled - 1):
                at += np.uint64(1)
                left = residue[rest[at]] ^ column[largest[at]]
                residue[at] = left
                if left == 0:
                    break
            entry = int(np.int64(at))

        for index in range(width):
            last[frame, index] = ranks[entry, index]
        found[frame], queries[frame], odd_queries[frame] = count, entry + 1, odd_before[entry + 1]
        if count < list_size and tabled < limit:
            for index in range(n):
                column[index + 1] = columns[positions[frame, index]]
            _search_heavy(frame, column, residue, table, limit, above, hits)


@kernel
def _search_heavy(
    frame: int,
    column: Words,
    residue: Words,
    table: PatternTable,
    limit: int,
    above: Ranks,
    hits: Hits,
) -> None:
    """Go on past the table: choose large ranks, depth first, until the weight left is in it."""
    ranks, _, _, odd_before, start, end = table
    found, patterns, last, queries, odd_queries = hits
    n, heaviest, list_size = len(column) - 1, len(end) - 1, patterns.shape[1]
    count, done, odd = found[frame], queries[frame], odd_queries[frame]

    weight = remaining = heaviest
    depth = rank = 0
    chosen = np.uint64(0)  # the syndrome of above[:depth]
    while True:
        if remaining > rank * (rank + 1) // 2:
            if depth == 0:
                weight = remaining = weight + 1
                rank = min(n, weight)
            else:
                depth -= 1
                remaining += above[depth]
                chosen ^= column[above[depth]]
                rank = above[depth] - 1
            continue
        above[depth] = rank
        left = remaining - rank
        if left > heaviest:
            depth += 1
            chosen ^= column[rank]
            remaining, rank = left, min(rank - 1, left)
            continue

        first = start[left, min(rank - 1, heaviest)]
        stop = min(end[left], first + limit - done)
        wanted = chosen ^ column[rank]
        matches = False  # a loop with no exit is vectorised
        for at in range(np.uint64(first), np.uint64(stop)):
            matches |= residue[at] == wanted
        if matches:
            for entry in range(first, stop):
                if residue[entry] == wanted:
                    _join(above, depth + 1, ranks[entry], patterns[frame, count])
                    count += 1
                    if count == list_size:
                        stop = entry + 1
                        break
        done += stop - first
        odd_in_run = odd_before[stop] - odd_before[first]
        odd += odd_in_run if depth & 1 else stop - first - odd_in_run
        if count == list_size or done == limit:
            _join(above, depth + 1, ranks[stop - 1], last[frame])
            found[frame], queries[frame], odd_queries[frame] = count, done, odd
            return
        rank -= 1


@kernel
def _join(large: Ranks, count: int, light: Ranks, pattern: Ranks) -> None:
    for index in range(min(len(pattern), count + len(light))):
        pattern[index] = large[index] if index < count else light[index - count]
