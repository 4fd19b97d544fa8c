"""The light patterns, tabled. Every heavier pattern is a few large ranks above one of them."""

from functools import lru_cache
from itertools import takewhile
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...._core.types import Ints
from ..reference.pattern_order import patterns

# 2,765 patterns, whose syndromes fit the first-level cache.
_HEAVIEST = 32

# A pattern as its ranks, largest first, ended by 0.
Ranks = NDArray[np.uint16]


class PatternTable(NamedTuple):
    """The patterns up to one weight, in order."""

    ranks: Ranks  # entries x depth
    largest: Ranks  # entries: the first column of `ranks`
    rest: NDArray[np.uint16]  # entries: the entry that is left without the largest rank
    odd_before: Ints  # entries + 1: how many earlier patterns flip an odd number of ranks
    # The patterns of weight w with no rank above a are the entries from start[w, a] to end[w].
    start: Ints
    end: Ints


@lru_cache(maxsize=8)
def pattern_table(n: int) -> PatternTable:
    """Table the light patterns of a code of length n."""
    light = list(takewhile(lambda pattern: sum(pattern) <= _HEAVIEST, patterns(n)))
    entry = {pattern: index for index, pattern in enumerate(light)}
    depth = max(map(len, light)) + 1
    ranks = np.array([p + (0,) * (depth - len(p)) for p in light], np.uint16)
    weight, largest = ranks.sum(axis=1, dtype=np.int64), ranks[:, 0].copy()

    sizes = np.zeros((_HEAVIEST + 1, _HEAVIEST + 1), np.int64)
    np.add.at(sizes, (weight, largest), 1)
    end = sizes.sum(axis=1).cumsum()
    return PatternTable(
        ranks=ranks,
        largest=largest,
        rest=np.array([entry[pattern[1:]] for pattern in light], np.uint16),
        odd_before=np.cumsum([0] + [len(pattern) % 2 for pattern in light]),
        start=end[:, None] - sizes.cumsum(axis=1),
        end=end,
    )
