"""Splitting a frame's positions into the solved and the free, for the GCD decoder."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...._core.jit import lean_kernel
from ...._core.types import Words
from ...shared.ranking import Positions
from ..parameters import TILE
from .schedule import Indices

Costs = NDArray[Any]  # doubles, or LLR codes
NO_WORD = 1 << 30  # a cost above that of any word
GROUP = 16  # checks whose flips are costed together, four to a table


class Reduced(NamedTuple):
    """Room for one frame after elimination. Places count the positions by rising reliability."""

    places: Indices  # 0 to n - 1
    by_place: NDArray[Any]  # H's columns
    solved: Indices  # by check: its place
    is_free: Indices  # by place
    free: Indices  # by rank: its place
    columns: Words  # by rank, in whole rows. Rank 0 flips nothing
    costs: Costs  # by rank, in whole rows
    solved_costs: Costs  # by check, in whole groups
    tables: Costs  # for each four checks, the cost of every pattern of them


def new_reduced(n: int, k: int, dtype: np.dtype[Any]) -> Reduced:
    """Make room for a frame whose costs have this type."""
    ranks, checks = (k // TILE + 1) * TILE + 1, -(-(n - k) // GROUP) * GROUP
    costs = np.full(ranks, NO_WORD, dtype)
    costs[0] = 0
    return Reduced(
        places=np.arange(n, dtype=np.uint32),
        by_place=np.empty(n, np.uint32 if n - k <= 32 else np.uint64),
        solved=np.empty(n - k, np.uint32),
        is_free=np.empty(n, np.uint32),
        free=np.empty(k + 2, np.uint32),
        columns=np.zeros(ranks, np.uint64),
        costs=costs,
        solved_costs=np.zeros(checks, dtype),
        tables=np.zeros((checks // 4, 16), dtype),
    )


@lean_kernel
def reduce_frame(
    columns: Words, positions: Positions, costs: Costs, syndrome: np.uint64, frame: Reduced
) -> np.uint64:
    """Let each check in turn solve the first place it can, and return the syndrome that is left."""
    by_place, solved, is_free = frame.by_place, frame.solved, frame.is_free
    word, n = by_place.dtype.type, len(by_place)
    for place in range(n):
        by_place[place], is_free[place] = columns[positions[place]], 1
    bit, others, latest = word(0), word(0), np.uint32(0)
    for check in range(len(solved) + 1):
        # One sweep ends a check's elimination, and finds the next one's place.
        wanted, first = word(np.uint64(1) << np.uint64(check & 63)), np.uint32(n)
        for place in range(n):
            column = word(by_place[place] ^ (others if word(by_place[place] & bit) else word(0)))
            by_place[place] = column
            first = min(first, np.uint32(place) if word(column & wanted) else np.uint32(n))
        if check < len(solved):
            bit, others, latest = wanted, word(by_place[first] ^ wanted), max(latest, first)
            syndrome ^= np.uint64(others) * (syndrome >> np.uint64(check) & np.uint64(1))
            solved[check], is_free[first], frame.solved_costs[check] = first, 0, costs[first]

    # Past the last solved place, which is seldom far, the free ranks are a plain copy.
    rank, mixed = np.uint64(1), int(np.int64(latest)) + 1
    for place in range(mixed):
        frame.free[rank], frame.columns[rank] = place, by_place[place]
        frame.costs[rank] = costs[place]
        rank += is_free[place]
    lowest = mixed - len(solved) + 1
    _copy(by_place[mixed:], frame.columns[lowest:])
    _copy(costs[mixed:], frame.costs[lowest:])
    _copy(frame.places[mixed:], frame.free[lowest:])
    frame.costs[n - len(solved) + 1] = NO_WORD

    for table in range(len(frame.tables)):
        four = frame.solved_costs[4 * table : 4 * table + 4]
        zero = frame.costs[0]
        low = (zero, four[0], four[1], four[0] + four[1])
        high = (zero, four[2], four[3], four[2] + four[3])
        for pattern in range(16):
            frame.tables[table, pattern] = low[pattern & 3] + high[pattern >> 2]
    return syndrome


@lean_kernel
def _copy(source: NDArray[Any], target: NDArray[Any]) -> None:
    for index in range(len(source)):
        target[index] = source[index]
