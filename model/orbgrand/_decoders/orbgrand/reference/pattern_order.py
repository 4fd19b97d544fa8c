"""The order in which every engine tests patterns.

A pattern is a set of ranks, 1 being the least reliable position, written here largest first. Its
logistic weight is their sum. Patterns come in rising weight; within one weight, by falling largest
rank, then likewise on the rest: (), (1), (2), (3), (2, 1), (4), (3, 1), (5), (4, 1), (3, 2), ...
"""

from collections.abc import Iterator
from functools import cache

Pattern = tuple[int, ...]


def full_weight(ranks: int) -> int:
    """Return the weight of the pattern that flips every rank from 1 to `ranks`."""
    return ranks * (ranks + 1) // 2


def patterns(n: int) -> Iterator[Pattern]:
    """Yield all 2^n patterns in order."""
    for weight in range(full_weight(n) + 1):
        yield from _of_weight(n, weight)


@cache
def count(ranks: int, weight: int) -> int:
    """Return how many patterns of ranks up to `ranks` have exactly this weight."""
    if weight <= 0:
        return int(weight == 0)
    if ranks > weight:
        return count(weight, weight)
    if weight > full_weight(ranks):
        return 0
    return count(ranks - 1, weight) + count(ranks - 1, weight - ranks)


def weight_at(n: int, query: int) -> int:
    """Return the weight of the pattern at 1-based position `query`, or of the last one."""
    weight, seen = 0, 1
    while seen < min(query, 1 << n):
        weight += 1
        seen += count(n, weight)
    return weight


def _of_weight(ranks: int, weight: int) -> Iterator[Pattern]:
    if weight == 0:
        yield ()
    for largest in range(min(ranks, weight), 0, -1):
        if weight > full_weight(largest):
            return
        for rest in _of_weight(largest - 1, weight - largest):
            yield (largest, *rest)
