"""The recurrence of `orbgrand._untested`, less the steps that cannot change its result.

It is written once, and Numba compiles it for each arithmetic by the type of `arithmetic`.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numba.extending import overload
from numpy.typing import NDArray

from .._types import Bits, Ints
from .._untested import Log
from ._jit import kernel
from ._pattern_table import Ranks


class Linear(NamedTuple):
    """Masses as they are. A factor is x."""

    zero: float = 0.0
    one: float = 1.0


class FloatLog(NamedTuple):
    """Natural logs of masses. A factor is a cost."""

    zero: float = -math.inf
    one: float = 0.0


class FixedLog(NamedTuple):
    """The core's log2 masses. A factor is a cost."""

    zero: int
    one: int
    table: Ints
    dropped_bits: int


Arithmetic = Linear | FloatLog | FixedLog

# Counting references to the table would cost more than the addition.
_NO_REFERENCE_COUNTS: Any = {"_nrt": False}


def plus(arithmetic: Arithmetic, own: Any, other: Any) -> Any:
    """Add two masses, inside a kernel."""
    raise TypeError("only a kernel can call this")


def _times(arithmetic: Arithmetic, mass: Any, factor: Any) -> Any:
    raise TypeError("only a kernel can call this")


def _is_ranked(arithmetic: Arithmetic) -> bool:
    """Whether the factors always fall. Only in fixed point does their order change a sum."""
    raise TypeError("only a kernel can call this")


@overload(_is_ranked, jit_options=_NO_REFERENCE_COUNTS)
def _choose_is_ranked(arithmetic):  # type: ignore[no-untyped-def]
    is_fixed = arithmetic.instance_class is FixedLog
    return lambda arithmetic: is_fixed


@overload(plus, jit_options=_NO_REFERENCE_COUNTS)
def _choose_plus(arithmetic, own, other):  # type: ignore[no-untyped-def]
    def by_table(arithmetic, own, other):  # type: ignore[no-untyped-def]
        difference = other - own
        index = (difference ^ (difference >> 63)) >> (arithmetic.dropped_bits & 63)
        return max(own, other) + arithmetic.table[np.uint64(min(index, len(arithmetic.table) - 1))]

    return {
        Linear: lambda arithmetic, own, other: own + other,
        FloatLog: lambda arithmetic, own, other: np.logaddexp(own, other),
        FixedLog: by_table,
    }[arithmetic.instance_class]


@overload(_times, jit_options=_NO_REFERENCE_COUNTS)
def _choose_times(arithmetic, mass, factor):  # type: ignore[no-untyped-def]
    if arithmetic.instance_class is Linear:
        return lambda arithmetic, mass, factor: mass * factor
    return lambda arithmetic, mass, factor: mass - factor


def untested_mass(
    arithmetic: Arithmetic, factors: NDArray[Log], last: Ranks, odd: Bits, by_parity: bool
) -> NDArray[Log]:
    """Return the mass of the patterns after `last`. `odd` is the hard decision's parity."""
    mass = np.empty(len(factors), factors.dtype)
    _sweep(arithmetic, factors, last, odd, int(by_parity), mass)
    return mass


@kernel
def _sweep(
    a: Arithmetic, factors: NDArray[Log], last: Ranks, odd: Bits, swap: int, mass: NDArray[Log]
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
        for w in range(weight + 1):
            heavy[0, w] = heavy[1, w] = a.zero
        heavy[0, 0] = a.one
        later, cut = a.zero, 0

        for rank in range(1, min(weight, n) + 1):
            x = factors[frame, rank - 1]
            if flips and last[frame, flips - 1] == rank:
                flips, cut, parity = flips - 1, cut + rank, parity ^ swap
                later = plus(a, _times(a, later, x), heavy[parity, cut])
            else:
                later = plus(a, later, _times(a, heavy[parity ^ swap, max(cut + 1 - rank, 0)], x))
            # Once the last flip is behind, no later rank reads above weight - rank.
            for w in range(weight if flips else weight - rank, -1, -1):
                to, source = np.uint64(w), np.uint64(max(w - rank, 0))
                into_even = _times(a, heavy[swap, source], x)
                if swap:
                    heavy[1, to] = plus(a, heavy[1, to], _times(a, heavy[0, source], x))
                heavy[0, to] = plus(a, heavy[0, to], into_even)

        # The ranks above the weight read only the totals, so they may come in any order. If their
        # factors fall, then once one of them changes nothing, the rest will not.
        same, opposite = heavy[parity, 0], heavy[parity ^ swap, 0]
        for index in range(weight, n):
            x = factors[frame, np.uint64(index)]
            term = _times(a, opposite, x)
            sums = plus(a, later, term), plus(a, same, term), plus(a, opposite, _times(a, same, x))
            if _is_ranked(a) and sums == (later, same, opposite):
                break
            later, same, opposite = sums
        mass[frame] = later
