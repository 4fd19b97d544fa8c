"""Small pieces that pipelines are written with."""

from collections.abc import Sequence
from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.utils import ceil_log2

from .naming import call_site


class Pipeline:
    """Registers that advance together while `enable` is high. Make them outside any `m.If`.

    The last register of a delay is called `name`, or else after what it is assigned to. Copies of
    a variable `x` are otherwise `x_d1`, `x_d2` and so on, and the registers that lead up to a `y`
    are ..., `y_pre2`, `y_pre1`. Use a `Timeline` where two paths have to meet.
    """

    def __init__(self, m: Module, enable: Any = 1) -> None:
        self._m, self.enable = m, enable

    def __call__(self, value: Any, cycles: int = 1, *, name: str | None = None) -> Any:
        """Return `value`, delayed. Data needs no reset, which spares the reset net."""
        for each in _register_names(name, cycles):
            value = self._register(value, each, reset_less=True)
        return value

    def flag(self, value: Any, cycles: int = 1, clear: Any = 0, *, name: str | None = None) -> Any:
        """Return a control bit, delayed. Reset or `clear` empties every stage."""
        for each in _register_names(name, cycles):
            value = self._register(value, each, reset_less=False)
            with self._m.If(clear):
                self._m.d.sync += value.eq(0)
        return value

    def _register(self, value: Any, name: str, *, reset_less: bool) -> Any:
        register = Signal(value.shape(), reset_less=reset_less, name=name, src_loc_at=2)
        with self._m.If(self.enable):
            self._m.d.sync += register.eq(value)
        return register


def _register_names(name: str | None, cycles: int) -> list[str]:
    if cycles < 0:
        raise ValueError(f"a delay cannot be {cycles} cycles")
    site = call_site()
    last = name or site.target
    if last is None or (site.is_copy and not name):
        names = [f"{site.subject}_d{delay + 1}" for delay in range(cycles)]
    else:
        names = [f"{last}_pre{lead}" for lead in reversed(range(cycles))]
    if names and last and (name or not site.is_copy or last != site.subject):
        names[-1] = last
    return names


def wire(m: Module, value: Any, name: str | None = None) -> Any:
    """Return `value` as a signal, so that its users share one copy of the logic."""
    site = call_site()
    signal = Signal(value.shape(), name=name or site.target or site.subject, src_loc_at=1)
    m.d.comb += signal.eq(value)
    return signal


def fired(port: Any) -> Value:
    """Whether a stream transfers in this cycle."""
    transfer: Value = port.valid & port.ready
    return transfer


def below(a: Any, b: Any) -> Value:
    """Return a < b as a borrow. Yosys may build `<` itself with a test for equality on the end."""
    borrow: Value = (a - b)[-1]
    return borrow


def lowest_set(bits: Value | Sequence[Value]) -> Value:
    """Return the index of the lowest set bit, as a balanced tree. With none set it is arbitrary."""
    word = Cat(bits)
    if len(word) == 1:
        return Const(0, 0)
    half = 1 << (ceil_log2(len(word)) - 1)
    low = word[:half].any()
    return Cat(Mux(low, lowest_set(word[:half]), lowest_set(word[half:])), ~low)


def without_lowest(bits: Value) -> Value:
    """Return `bits` with the lowest set one cleared."""
    return Cat(bit & bits[:place].any() for place, bit in enumerate(bits))


def one_hot(m: Module, index: Any, enable: Any) -> Value:
    """Return `enable << index`, with each bit the AND of two shared halves."""
    split = len(index) // 2
    low, high = wire(m, 1 << index[:split]), wire(m, enable << index[split:])
    return Cat(upper & lower for upper in high for lower in low)


def xor_all(values: Sequence[Any]) -> Value:
    """Return the XOR of the values, as a balanced tree."""
    if len(values) <= 1:
        return Value.cast(values[0] if values else 0)
    total: Value = xor_all(values[::2]) ^ xor_all(values[1::2])
    return total


def saturated(value: Any, bits: int) -> Any:
    """Return a signed `value` in `bits` bits, held to the largest code and its negative."""
    top, limit = bits - 1, (1 << bits - 1) - 1
    high = ~value[-1] & value[top:].any()
    low = value[-1] & ~(value[top:].all() & value[:top].any())
    return Mux(high, limit, Mux(low, -limit, value))[:bits]
