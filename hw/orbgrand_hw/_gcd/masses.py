"""Masses as logarithms, on a timeline."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal
from amaranth.utils import ceil_log2

from orbgrand._decoders.gcd.formats import MANTISSA_BITS

from .._lib.log_add import LogAdd
from .._lib.pipeline import below
from .._lib.timeline import Timeline
from .._lib.trees import align, looked_up
from .sizes import GcdSizes


def larger(one: Any, other: Any) -> Any:
    """Return the larger of two logarithms."""
    return Mux(below(one, other), other, one)


class Masses:
    """The arithmetic of `reference.bit_accurate`. Each result has the shape `sizes.mass`."""

    def __init__(self, m: Module, time: Timeline, sizes: GcdSizes) -> None:
        self._m, self._time, self._sizes = m, time, sizes
        self.nothing = Const(sizes.tables.no_mass, sizes.mass)

    def fitted(self, value: Any, name: str) -> Any:
        """Return `value` as a mass, a cycle later."""
        mass = Signal(self._sizes.mass, reset_less=True, name=name)
        self._m.d.sync += mass.eq(value)
        return self._time.after(value, 1, mass)

    def of_cost(self, cost: Any, name: str) -> Any:
        """Return the mass of a word, or of no word, a cycle later."""
        shift = self._sizes.config.formats.cost_shift
        return self.fitted(Mux(cost.all(), self.nothing, -cost << shift), name)

    def add(self, own: Any, other: Any, name: str) -> Any:
        """Return the sum of two masses, a `LogAdd`'s latency after the later."""
        sizes = self._sizes
        own, other = align(self._time, own, other, name=f"{name}_operand")
        adder = LogAdd(sizes, sizes.config.formats, sizes.mass, sizes.mass, sizes.mass)
        self._m.submodules[name] = adder
        self._m.d.comb += [adder.own.eq(own), adder.other.eq(other)]
        return self._time.after(Cat(own, other), adder.latency, adder.sum)

    def log(self, value: Any, name: str, least_bits: int = 1) -> Any:
        """Return `to_log` of an integer that has at least `least_bits` significant bits."""
        time, top = self._time, len(value) - 1
        zeros: Any = Cat()
        for level in reversed(range(ceil_log2(len(value) - least_bits + 1))):
            empty = time.wire(~value[-(1 << level) :].any(), f"{name}_empty")
            value = time.wire(
                Mux(empty, value << (1 << level), value)[: top + 1], f"{name}_shifted"
            )
            zeros = Cat(empty, zeros)
            if level != 1:  # the two smallest shifts fit in one cycle
                value, zeros = time(value, name=f"{name}_normal"), time(zeros, name=f"{name}_zeros")
        fraction = looked_up(self._sizes.tables.log_table, value[-1 - MANTISSA_BITS : -1])
        whole = top - zeros << self._sizes.config.formats.log_fraction_bits
        if len(fraction) > self._sizes.config.formats.log_fraction_bits:  # it can round up to 1
            return self.fitted(whole + fraction, name)
        return self.fitted(whole | fraction, name)
