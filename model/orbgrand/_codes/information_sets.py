"""A code's light codewords, as information sets show them.

With H solved for n - k positions, each of the other k, the free ones, makes a codeword with the
solved positions of its column. So does each pair, with the XOR of the two columns.
"""

from functools import lru_cache

import numpy as np

from .._core.code import Code, column_limbs
from .._core.types import Ints, Words

_SETS, _FEWEST_SETS = 400, 32
_MOST_STEPS = 1 << 26  # of elimination, which leaves a code past (1024,960) fewer sets
_PARTNERS = 32  # of each free position: every pair up to k = 65, and a sample beyond


def solved_weights(code: Code, *, in_order: bool = False) -> Ints:
    """Count those words by their solved positions, 0 to n - k: row 0 for singles, row 1 for pairs.

    The sets are random and seeded, or else the one that solves the earliest positions.
    """
    return _solved_weights(column_limbs(code, np.uint64).tobytes(), code.n, code.k, in_order)


@lru_cache(maxsize=1024)  # a CRC of any length is a code for each
def _solved_weights(packed: bytes, n: int, k: int, in_order: bool) -> Ints:
    columns, checks = np.frombuffer(packed, np.uint64).reshape(-1, n), n - k
    if in_order:
        free = _free_columns(columns[:, None].copy(), checks)
        free = free[..., _shuffles(1, k)[0]]  # or the partners would be neighbours
    else:
        sets = min(max(_MOST_STEPS // (columns.size * checks), _FEWEST_SETS), _SETS)
        free = _free_columns(columns.take(_shuffles(sets, n), axis=1), checks)

    def count(words: Words) -> Ints:
        weights = np.bitwise_count(words).sum(axis=0, dtype=np.intp)
        return np.bincount(weights.ravel(), minlength=checks + 1)

    counts = np.zeros((2, checks + 1), np.int64)
    counts[0] = count(free)
    for step in range(1, min(k // 2, _PARTNERS) + 1):
        pairs = free ^ np.roll(free, step, axis=2)
        counts[1] += count(pairs[..., : step if 2 * step == k else k])
    counts.setflags(write=False)
    return counts


def _shuffles(count: int, size: int) -> Ints:
    """Return random orders. They come from raw bits, which no version of NumPy changes."""
    return np.argsort(np.random.PCG64(0).random_raw((count, size)), axis=1)


def _free_columns(columns: Words, checks: int) -> Words:
    """Solve each of limbs x sets x n for the first positions that can be, and return the others."""
    is_free, each = np.ones(columns.shape[1:], bool), np.arange(columns.shape[1])
    for check in range(checks):
        limb, bit = check // 64, np.uint64(1 << check % 64)
        has_bit = (columns[limb] & bit) != 0
        pivots = has_bit.argmax(axis=1)
        others = columns[:, each, pivots]
        others[limb] ^= bit
        columns ^= has_bit * others[..., None]
        is_free[each, pivots] = False
    return np.compress(is_free.ravel(), columns.reshape(len(columns), -1), axis=1).reshape(
        *columns.shape[:2], -1
    )
