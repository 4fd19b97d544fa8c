"""The mass of the patterns that a search did not reach, summed without a subtraction.

The paper takes the total mass less the mass tested. Those are near equals just when the result
matters, so this sums the rest directly, one rank j at a time. With x = exp(-|LLR|) of rank j:

    heavy[w]  mass of the patterns over ranks 1..j of weight w or more
              heavy[w] += x * heavy[max(w - j, 0)]

    later     mass of the patterns over ranks 1..j that come after the last pattern tested, cut to
              those ranks. With v the weight of that cut:
              later += x * heavy[max(v + 1 - j, 0)]     if the last pattern leaves rank j alone
              later = x * later + heavy[v]              if it flips rank j

After rank n, `later` is the untested mass. Every term is positive, so relative errors only add up
and short log-domain words are enough. For an even code both sums are kept by parity.
"""

from collections.abc import Callable
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from ._search import Search
from ._types import Flags, Ints

Log = TypeVar("Log", np.int64, np.float64)
LogAdd = Callable[[NDArray[Log], NDArray[Log]], NDArray[Log]]


def untested_mass(
    cost: NDArray[Log], result: Search, by_parity: bool, add: LogAdd[Log], zero: float
) -> NDArray[Log]:
    """Return the log of each frame's untested mass.

    `cost` is -log x by rank. `add(own, fetched)` adds in the log domain, and `zero` stands for
    the log of no mass.
    """
    weight = result.last @ np.arange(1, cost.shape[1] + 1)
    mismatch = (result.hard.sum(axis=1) + result.last.sum(axis=1)).astype(np.int64) % 2
    mass = np.empty(len(cost), cost.dtype)
    for value in np.unique(weight):
        rows = weight == value
        parity = mismatch[rows] * by_parity
        mass[rows] = _sweep(cost[rows], result.last[rows], value, parity, by_parity, add, zero)
    return mass


def _sweep(
    cost: NDArray[Log],
    last: Flags,
    weight: int,
    parity: Ints,
    by_parity: bool,
    add: LogAdd[Log],
    zero: float,
) -> NDArray[Log]:
    frames, n = cost.shape
    frame = np.arange(frames)
    heavy = np.full((frames, weight + 1, 1 + by_parity), zero, cost.dtype)
    heavy[:, 0, 0] = 0
    later = np.full(frames, zero, cost.dtype)
    cut = np.zeros(frames, np.int64)
    for rank in range(1, n + 1):
        x, flips = cost[:, rank - 1], last[:, rank - 1]
        cut = cut + rank * flips
        other = parity ^ by_parity
        fetched = heavy[frame, np.where(flips, cut, np.maximum(cut + 1 - rank, 0)), other]
        later = add(later - x * flips, fetched - x * ~flips)
        parity = np.where(flips, other, parity)

        lighter = np.maximum(np.arange(weight + 1) - rank, 0)
        heavy = add(heavy, heavy[:, lighter, ::-1] - x[:, None, None])
    return later
