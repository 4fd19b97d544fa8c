"""A code's weight distribution and minimum distance, where a second or so of work finds them."""

from math import comb

import numpy as np

from .._core import gf2
from .._core.code import Code, linear_checks
from .._core.limits import WORD_CHECKS
from .._core.types import Bits, Words

_MAX_LISTED = 1 << 27  # 64-bit words of the code or its dual
_TABLE_ROWS = 14  # the span of this many rows is listed in one step, and fits the cache
_MAX_SUBSETS = 12_000_000  # syndromes held by the low-weight search; four of 128 columns fit


def weight_distribution(code: Code) -> list[int] | None:
    """Return how many codewords have each weight from 0 to n, or None if that is too costly."""
    rows = min(code.g, code.h, key=len)
    if -(-code.n // 64) << len(rows) > _MAX_LISTED:
        return None
    counts = _listed_weights(rows)
    return counts if rows is code.g else _macwilliams(counts)


def least_weight(counts: list[int]) -> int:
    """Return the minimum distance of a code with this weight distribution."""
    return next(weight for weight, count in enumerate(counts) if weight and count)


def distance_bound(code: Code) -> tuple[int, bool]:
    """Return a lower bound on the minimum distance, and whether a codeword is known to reach it.

    If no codeword is lighter, one of weight 2t - 1 is a set of t columns of H and a set of t - 1
    with the same sum, and one of weight 2t is two sets of t.
    """
    columns = _hashed_columns(linear_checks(code.linear))
    sums = ordered = np.zeros(1, np.uint64)
    size = 1
    while comb(code.n, size) <= _MAX_SUBSETS:
        # Sets are kept by rising last column, so those that end before a column are a prefix.
        sums = np.concatenate([sums[: comb(i, size - 1)] ^ c for i, c in enumerate(columns)])
        smaller, ordered = ordered, np.sort(sums)
        places = np.minimum(np.searchsorted(ordered, smaller), len(ordered) - 1)
        if (ordered[places] == smaller).any():
            return 2 * size - 1, True
        if (ordered[1:] == ordered[:-1]).any():
            return 2 * size, True
        size += 1
    bound = 2 * size - 1 + code.is_even
    return bound, bool(code.g.sum(axis=1).min() == bound)


def _hashed_columns(h: Bits) -> Words:
    """Return each column in a word: as it is, or else its sums over seeded sets of rows.

    Equal sums stay equal, so a bound still holds. Others meet in under one search in 100,000.
    """
    if len(h) > WORD_CHECKS:
        h = gf2.multiply(
            np.random.default_rng(0).integers(0, 2, (WORD_CHECKS, len(h)), np.uint8), h
        )
    return gf2.pack(h.T, np.uint64)[:, 0]


def _listed_weights(rows: Bits) -> list[int]:
    """Count the words of each weight in the span of `rows`."""
    n = rows.shape[1]
    packed = gf2.pack(rows, np.uint64)
    table = _span(packed[:_TABLE_ROWS])
    counts = np.zeros(n + 1, np.int64)
    for offset in _span(packed[_TABLE_ROWS:]).T:
        weights = np.bitwise_count(table ^ offset[:, None]).sum(axis=0, dtype=np.uint16)
        counts += np.bincount(weights, minlength=n + 1)
    return [int(count) for count in counts]


def _span(rows: Words) -> Words:
    """Return every sum of `rows`, one a column."""
    span = np.zeros((rows.shape[1], 1), np.uint64)
    for row in rows:
        span = np.hstack([span, span ^ row[:, None]])
    return span


def _macwilliams(dual: list[int]) -> list[int]:
    """Turn the dual's weight distribution into the code's, in exact integers."""
    n = len(dual) - 1
    totals = [0] * (n + 1)
    for weight, count in enumerate(dual):
        if not count:
            continue
        before, term = 0, count  # count times the Krawtchouk polynomials K[j - 1] and K[j]
        for j in range(n + 1):
            totals[j] += term
            before, term = term, ((n - 2 * weight) * term - (n - j + 1) * before) // (j + 1)
    size = sum(dual)
    return [total // size for total in totals]
