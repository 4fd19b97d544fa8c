"""Logarithms in LLR codes, no wider than their values need."""

from typing import Any

import numpy as np
from amaranth import Cat, Const, Mux, Shape
from amaranth.utils import ceil_log2

from orbgrand._decoders.bit_llrs.formats import BitFormats

from ..._lib.timeline import Timeline


def within(value: Any, low: int, high: int) -> Any:
    """Return `value`, which is known to lie from `low` to `high`, without its spare bits."""
    shape = Shape.cast(range(low, high + 1))
    if len(value) <= shape.width:
        return value
    return value[: shape.width].as_signed() if shape.signed else value[: shape.width]


def softplus(time: Timeline, bits: BitFormats, x: Any) -> Any:
    """Return `BitFormats.softplus` of a signed `x`, two cycles later."""
    size = ceil_log2(len(bits.softplus_table))
    x = x if len(x) > size else (x + Const(0, size))
    near_zero = np.roll(bits.softplus(np.arange(-1 << size, 1 << size)), 1 << size)
    columns = (sum(int(y >> bit & 1) << i for i, y in enumerate(near_zero)) for bit in range(size))
    index, top = Cat(x[:size], x[-1]), x[size:]
    entry = time(Cat(Const(column, len(near_zero)).bit_select(index, 1) for column in columns))
    is_near = time(top.all() | ~top.any())
    ramp = time(Mux(x[-1], 0, x[:-1]))
    softened = time(Cat(Mux(is_near, entry, ramp[:size]), ramp[size:]))
    return softened


def heaviest_sum(bits: BitFormats) -> int:
    """Return a bound on the sum of a list's shares, whatever odds it has."""
    return bits.deepest + 2 * bits.doubling


def share_gap(bits: BitFormats, a: Any, b: Any) -> Any:
    """Return a - b."""
    widest = heaviest_sum(bits) - bits.nothing
    return within(a - b, -widest, widest)


def add_shares(time: Timeline, bits: BitFormats, early: Any, late: Any) -> Any:
    """Return log2(2^early + 2^late), four cycles after `late`."""
    gap = time(share_gap(bits, time.beside(early, late), late))
    excess = softplus(time, bits, gap)
    total = time(within(time.beside(late, excess) + excess, bits.nothing, heaviest_sum(bits)))
    return total
