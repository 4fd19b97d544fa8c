"""The recurrence of `remaining_mass`, less the steps that cannot change its result.

It is written once, and Numba compiles it for each arithmetic by the type of `arithmetic`.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numba.extending import overload
from numpy.typing import NDArray

from ...._core.formats import LOG_ADD_DROPPED_BITS
from ...._core.jit import kernel
from ...._core.types import Bits, Flags, Ints, Log
from ..formats import DITHERS, HEAD, TailPatterns
from ..reference.remaining_mass import Tail
from .pattern_table import Ranks


class Linear(NamedTuple):
    """Masses as they are. A factor is x."""

    zero: float = 0.0
    one: float = 1.0


class FloatLog(NamedTuple):
    """Natural logs of masses. A factor is a cost."""

    zero: float = -math.inf
    one: float = 0.0


class FixedLog(NamedTuple):
    """The core's log2 masses. A factor is a cost. The table has `dither_bits` extra bits."""

    zero: int
    one: int
    table: Ints
    dither_bits: int = 0


Arithmetic = Linear | FloatLog | FixedLog

_ALL, _ODD, _NOT_EMPTY = map(int, TailPatterns)
# Counting references to the table would cost more than the addition.
_NO_REFERENCE_COUNTS: Any = {"_nrt": False}


def plus(arithmetic: Arithmetic, own: Any, other: Any, dither: int) -> Any:
    """Add two masses, inside a kernel. Only fixed point has a use for `dither`."""
    raise TypeError("only a kernel can call this")


def _times(arithmetic: Arithmetic, mass: Any, factor: Any) -> Any:
    raise TypeError("only a kernel can call this")


@overload(plus, jit_options=_NO_REFERENCE_COUNTS)
def _choose_plus(arithmetic, own, other, dither):  # type: ignore[no-untyped-def]
    def by_table(arithmetic, own, other, dither):  # type: ignore[no-untyped-def]
        difference = other - own
        index = (difference ^ (difference >> 63)) >> LOG_ADD_DROPPED_BITS
        correction = arithmetic.table[np.uint64(min(index, len(arithmetic.table) - 1))]
        return max(own, other) + (correction + dither >> (arithmetic.dither_bits & 63))

    return {
        Linear: lambda arithmetic, own, other, dither: own + other,
        FloatLog: lambda arithmetic, own, other, dither: np.logaddexp(own, other),
        FixedLog: by_table,
    }[arithmetic.instance_class]


@overload(_times, jit_options=_NO_REFERENCE_COUNTS)
def _choose_times(arithmetic, mass, factor):  # type: ignore[no-untyped-def]
    if arithmetic.instance_class is Linear:
        return lambda arithmetic, mass, factor: mass * factor
    return lambda arithmetic, mass, factor: mass - factor


def untested_mass(
    arithmetic: Arithmetic,
    factors: NDArray[Log],
    last: Ranks,
    odd: Bits,
    by_parity: bool,
    tail: Tail[Log] | None = None,
) -> NDArray[Log]:
    """Return the mass of the patterns after `last`. `odd` is the hard decision's parity."""
    mass = np.empty(len(factors), factors.dtype)
    tail = tail or Tail(np.zeros(len(factors), bool), np.empty((0, 0), factors.dtype))
    tails = np.ascontiguousarray(tail.masses)
    _sweep(arithmetic, factors, last, odd, int(by_parity), tail.usable, tails, mass)
    return mass


@kernel
def _sweep(
    a: Arithmetic,
    factors: NDArray[Log],
    last: Ranks,
    odd: Bits,
    swap: int,
    has_tail: Flags,
    tails: NDArray[Log],
    mass: NDArray[Log],
) -> None:
    frames, n = factors.shape
    # With `swap`, row 0 sums the even patterns and row 1 the odd. Without, row 0 sums all.
    heavy = np.empty((2, n * last.shape[1] + 1), factors.dtype)
    for frame in range(frames):
        flips = weight = 0
        while last[frame, flips]:
            weight += last[frame, flips]
            flips += 1
        parity = (odd[frame] + flips) & swap
        reach, every, of_odd, of_rest = n, a.one, a.zero, a.zero
        if has_tail[frame] and weight <= HEAD:
            reach, every = HEAD, tails[_ALL, frame]
            of_odd, of_rest = tails[_ODD, frame], tails[_NOT_EMPTY, frame]
        for w in range(weight + 1):
            heavy[0, w], heavy[1, w] = of_rest, of_odd
        later, cut = heavy[parity, 0], 0
        heavy[0, 0] = every

        for rank in range(1, min(weight, n) + 1):
            x, dither = factors[frame, rank - 1], DITHERS[np.uint64(rank - 1 & len(DITHERS) - 1)]
            if flips and last[frame, flips - 1] == rank:
                flips, cut, parity = flips - 1, cut + rank, parity ^ swap
                later = plus(a, _times(a, later, x), heavy[parity, cut], dither)
            else:
                fetched = heavy[parity ^ swap, max(cut + 1 - rank, 0)]
                later = plus(a, later, _times(a, fetched, x), dither)
            # Once the last flip is behind, no later rank reads above weight - rank.
            for w in range(weight if flips else weight - rank, -1, -1):
                to, source = np.uint64(w), np.uint64(max(w - rank, 0))
                into_even = _times(a, heavy[swap, source], x)
                if swap:
                    heavy[1, to] = plus(a, heavy[1, to], _times(a, heavy[0, source], x), dither)
                heavy[0, to] = plus(a, heavy[0, to], into_even, dither)

        # The ranks above the weight read only the totals, so in float they may come in any order.
        same, opposite = heavy[parity, 0], heavy[parity ^ swap, 0]
        for index in range(weight, reach):
            x = factors[frame, np.uint64(index)]
            dither, term = DITHERS[np.uint64(index & len(DITHERS) - 1)], _times(a, opposite, x)
            opposite = plus(a, opposite, _times(a, same, x), dither)
            later, same = plus(a, later, term, dither), plus(a, same, term, dither)
        mass[frame] = later
