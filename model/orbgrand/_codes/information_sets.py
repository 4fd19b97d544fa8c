"""A code's light codewords, as information sets show them.

With H solved for n - k positions, each of the other k, the free ones, makes a codeword with the
solved positions of its column. So does each pair, with the XOR of the two columns.
"""

from functools import lru_cache

import numpy as np

from .._core.code import Code, packed_columns
from .._core.types import Ints, Words

_SETS = 400
_PARTNERS = 32  # of each free position: every pair up to k = 65, and a sample beyond


def solved_weights(code: Code, *, in_order: bool = False) -> Ints:
    """Count those words by their solved positions, 0 to n - k: row 0 for singles, row 1 for pairs.

    The sets are random and seeded, or else the one that solves the earliest positions.
    """
    return _solved_weights(packed_columns(code).tobytes(), code.n - code.k, in_order)


@lru_cache(maxsize=64)
def _solved_weights(packed: bytes, checks: int, in_order: bool) -> Ints:
    columns = np.frombuffer(packed, np.uint64)
    if in_order:
        free = _free_columns(columns[None].copy(), checks)
        free = free[:, _shuffles(1, free.shape[1])[0]]  # or the partners would be neighbours
    else:
        free = _free_columns(columns[_shuffles(_SETS, len(columns))], checks)

    def count(words: Words) -> Ints:
        return np.bincount(np.bitwise_count(words).ravel(), minlength=checks + 1)

    k, counts = free.shape[1], np.zeros((2, checks + 1), np.int64)
    counts[0] = count(free)
    for step in range(1, min(k // 2, _PARTNERS) + 1):
        pairs = free ^ np.roll(free, step, axis=1)
        counts[1] += count(pairs[:, : step if 2 * step == k else k])
    counts.setflags(write=False)
    return counts


def _shuffles(count: int, size: int) -> Ints:
    """Return random orders. They come from raw bits, which no version of NumPy changes."""
    return np.argsort(np.random.PCG64(0).random_raw((count, size)), axis=1)


def _free_columns(columns: Words, checks: int) -> Words:
    """Solve each row of columns for the first positions that can be, and return the others."""
    is_free, each = np.ones(columns.shape, bool), np.arange(len(columns))
    for check in range(checks):
        bit = np.uint64(1 << check)
        has_bit = (columns & bit) != 0
        pivots = has_bit.argmax(axis=1)
        columns ^= has_bit * (columns[each, pivots] ^ bit)[:, None]
        is_free[each, pivots] = False
    return columns[is_free].reshape(len(columns), -1)
