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

The sums start from the empty pattern. If the last pattern's weight is at most `HEAD`, they can
start from the totals of all the ranks above that one instead, and end at it.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic

import numpy as np
from numpy.typing import NDArray

from ...._core.types import Flags, Ints, Log
from ..formats import HEAD, TailPatterns
from .search import Search

LogAdd = Callable[[NDArray[Log], NDArray[Log], int], NDArray[Log]]


@dataclass(frozen=True)
class Tail(Generic[Log]):
    """The masses of the ranks above `HEAD`, `TailPatterns` x frames, where they are `usable`."""

    usable: Flags
    masses: NDArray[Log]


def untested_mass(
    cost: NDArray[Log],
    result: Search,
    by_parity: bool,
    add: LogAdd[Log],
    zero: float,
    tail: Tail[Log] | None = None,
) -> NDArray[Log]:
    """Return the log of each frame's untested mass.

    `cost` is -log x by rank. `add(own, fetched, rank)` adds in the log domain, and `zero` stands
    for the log of no mass.
    """
    frames, n = cost.shape
    weight = result.last @ np.arange(1, n + 1)
    mismatch = (result.hard.sum(axis=1) + result.last.sum(axis=1)).astype(np.int64) % 2
    start = np.full((len(TailPatterns), frames), zero, cost.dtype)
    start[TailPatterns.ALL] = 0
    reach = np.full(frames, n)
    if tail is not None:
        short = tail.usable & (weight <= HEAD)
        start[:, short], reach[short] = tail.masses[:, short], HEAD

    mass = np.empty(frames, cost.dtype)
    for value, ranks in set(zip(weight, reach, strict=True)):
        rows = (weight == value) & (reach == ranks)
        head, parity = cost[rows, :ranks], mismatch[rows] * by_parity
        mass[rows] = _sweep(head, result.last[rows], value, parity, by_parity, add, start[:, rows])
    return mass


def _sweep(
    cost: NDArray[Log],
    last: Flags,
    weight: int,
    parity: Ints,
    by_parity: bool,
    add: LogAdd[Log],
    start: NDArray[Log],
) -> NDArray[Log]:
    frames, n = cost.shape
    frame = np.arange(frames)
    some = start[[TailPatterns.NOT_EMPTY, TailPatterns.ODD][: 1 + by_parity]].T
    heavy = np.repeat(some[:, None], weight + 1, axis=1)
    heavy[:, 0, 0] = start[TailPatterns.ALL]
    later: NDArray[Log] = some[frame, parity]
    cut = np.zeros(frames, np.int64)
    for rank in range(1, n + 1):
        x, flips = cost[:, rank - 1], last[:, rank - 1]
        cut = cut + rank * flips
        other = parity ^ by_parity
        fetched = heavy[frame, np.where(flips, cut, np.maximum(cut + 1 - rank, 0)), other]
        later = add(later - x * flips, fetched - x * ~flips, rank)
        parity = np.where(flips, other, parity)

        lighter = np.maximum(np.arange(weight + 1) - rank, 0)
        heavy = add(heavy, heavy[:, lighter, ::-1] - x[:, None, None], rank)
    return later
