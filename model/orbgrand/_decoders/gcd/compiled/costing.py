"""The costs of a tile's guesses, all at once.

A tile flips the solved positions of its prefix's residue, XORed in each lane with one column of its
row. At first that is summed check by check. A row that a frame keeps using then gets a table: for
each group of four checks and each value that a residue has there, what they cost in every lane. So
a tile takes one load and one addition for each group, with no gather.
"""

from typing import Any, NamedTuple

import numpy as np

from ...._core.jit import lean_kernel
from ..order import Indices
from ..parameters import TILE
from .elimination import LIMB, Costs, Reduced
from .lanes import Lanes, aligned_empty, load, store, where, widened

_GROUP = 4
_PATTERNS = 1 << _GROUP
_WORTH_A_TABLE = 6  # the tiles of a row that take about as long as making its table
_TABLE_BYTES = 1 << 19  # for all rows, so that they stay in the cache. Later rows go without


class Tables(NamedTuple):
    """Room for the tables of a frame's first rows."""

    costs: Costs  # by row, and then by group, pattern and lane
    uses: Indices  # by row: its tiles so far, up to `_WORTH_A_TABLE`


def new_tables(k: int, checks: int, dtype: type[np.number[Any]]) -> Tables:
    """Make room for them."""
    size = -(-checks // _GROUP) * _PATTERNS * TILE
    rows = min(k // TILE + 1, _TABLE_BYTES // (size * np.dtype(dtype).itemsize))
    return Tables(aligned_empty((rows, size), dtype), np.empty(rows, np.uint32))


@lean_kernel
def forget_tables(tables: Tables) -> None:
    """Begin a frame."""
    for row in range(len(tables.uses)):
        tables.uses[row] = 0


@lean_kernel
def has_table(frame: Reduced, tables: Tables, row: int) -> bool:
    """Count a tile of this row, and make the row's table if the time has come."""
    if row >= len(tables.uses):
        return False
    uses = tables.uses[np.uint64(row)]
    if uses < _WORTH_A_TABLE:
        tables.uses[np.uint64(row)] = uses + 1
        if uses + 1 < _WORTH_A_TABLE:
            return False
        _make_table(frame, tables, row)
    return True


@lean_kernel
def add_looked_up(costs: Lanes, tables: Tables, row: int, limb: int, residue: int) -> Lanes:
    """Add what one limb of a residue costs in each lane of a row that `has_table`."""
    size, step = tables.costs.shape[1], _PATTERNS * TILE
    start = limb * (LIMB // _GROUP) * step
    if size - start >= LIMB // _GROUP * step:  # a whole limb, in a loop that is unrolled
        for group in range(LIMB // _GROUP):
            pattern = residue >> _GROUP * group & _PATTERNS - 1
            costs = costs + load(tables.costs, row * size + start + group * step + pattern * TILE)
        return costs
    for table in range(row * size + start, (row + 1) * size, step):
        costs = costs + load(tables.costs, table + (residue & _PATTERNS - 1) * TILE)
        residue >>= _GROUP
    return costs


@lean_kernel
def add_summed(costs: Lanes, frame: Reduced, row: int, limb: int, residue: int) -> Lanes:
    """Add the same without a table."""
    flips = _columns(frame, row, limb) ^ residue
    for check in range(limb * LIMB, min((limb + 1) * LIMB, len(frame.solved)), 2):
        costs = costs + _pair(frame, flips, check)
    return costs


@lean_kernel
def _make_table(frame: Reduced, tables: Tables, row: int) -> None:
    start = row * tables.costs.shape[1]
    for check in range(0, len(frame.solved), _GROUP):
        columns = _columns(frame, row, check // LIMB)
        low, high = _pairs(frame, columns, check), _pairs(frame, columns, check + 2)
        for upper in high:
            for lower in low:
                store(tables.costs, start, lower + upper)
                start += TILE


@lean_kernel
def _columns(frame: Reduced, row: int, limb: int) -> Lanes:
    return widened(load(frame.columns, limb * frame.columns.shape[1] + row * TILE), frame.costs)


@lean_kernel
def _pairs(frame: Reduced, columns: Lanes, check: int) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """Return what two checks cost, by the value that a residue has there."""
    one = 1 << (check & LIMB - 1)
    return (
        _pair(frame, columns, check),
        _pair(frame, columns ^ one, check),
        _pair(frame, columns ^ 2 * one, check),
        _pair(frame, columns ^ 3 * one, check),
    )


@lean_kernel
def _pair(frame: Reduced, flips: Lanes, check: int) -> Lanes:
    one, costs = 1 << (check & LIMB - 1), frame.solved_costs
    first = where(flips & one != 0, costs[np.uint64(check)], 0)
    return where(flips & 2 * one != 0, first + costs[np.uint64(check + 1)], first)
