"""Wide selections, sums and tables, a short stage at a time."""

from collections.abc import Iterable, Sequence
from functools import reduce
from operator import or_
from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.utils import bits_for, ceil_log2

from .memories import rom
from .pipeline import below
from .timeline import Timeline

_CHOICES_A_STAGE = 4


def chosen(flags: Iterable[Any], values: Iterable[Any]) -> Any:
    """Return the OR of the values whose flag is set."""
    pairs = zip(flags, map(Value.cast, values), strict=True)
    return reduce(or_, (value & flag.replicate(len(value)) for flag, value in pairs))


def whichever(flags: Iterable[Any], values: Sequence[Any]) -> Any:
    """Return the one value whose flag is set. With none set it is arbitrary."""
    return chosen(flags, values) if len(values) > 1 else values[0]


def select(time: Timeline, flags: Any, values: Sequence[Any], name: str) -> Any:
    """Return `chosen(flags, values)`, `select_latency` cycles later."""
    groups = [slice(low, low + _CHOICES_A_STAGE) for low in range(0, len(values), _CHOICES_A_STAGE)]
    if len(groups) == 1:
        return time(chosen(flags, values), name=name)
    parts = [time(chosen(flags[each], values[each]), name=f"{name}_part") for each in groups]
    return time(reduce(or_, parts), name=name)


def select_latency(count: int) -> int:
    """Return the cycles that `select` takes for so many values."""
    return 1 if count <= _CHOICES_A_STAGE else 2


def align(time: Timeline, *values: Any, name: str) -> list[Any]:
    """Return the values, each delayed until the cycle of the latest."""
    cycle = max(map(time.cycle, values))
    return [time.at(value, cycle, name=name) for value in values]


def total(time: Timeline, values: Sequence[Any], name: str) -> Any:
    """Return the sum of the values, with a register after each level of adders."""
    if len(values) == 1:
        return values[0]
    half = 1 << ceil_log2(len(values)) - 1
    parts = total(time, values[:half], name), total(time, values[half:], name)
    left, right = align(time, *parts, name=f"{name}_waiting")
    return time(left + right, name=name)


def looked_up(table: Iterable[int], index: Any) -> Any:
    """Return `table[index]` from logic, and 0 beyond its end. `index` should be a signal."""
    words = [int(word) for word in table]
    while len(words) > 1 and words[-1] == 0:
        words.pop()
    bits = min(ceil_log2(len(words)), len(index))
    words = (words + [0] * (1 << bits))[: 1 << bits]
    planes = (
        Const(sum((word >> bit & 1) << at for at, word in enumerate(words)), 1 << bits)
        for bit in range(bits_for(max(words)))
    )
    return Mux(index[bits:].any(), 0, Cat(plane.bit_select(index[:bits], 1) for plane in planes))


def from_rom(
    m: Module, time: Timeline, table: Iterable[int], indices: Sequence[Any], name: str
) -> list[Any]:
    """Return `table` at each index, two cycles later. One block RAM has ports for two."""
    m.submodules[name] = memory = rom(table, block=True)
    ports = [memory.read_port() for _ in indices]
    m.d.comb += [port.addr.eq(index) for port, index in zip(ports, indices, strict=True)]
    return [time(time.after(Cat(indices), 1, port.data), name=name) for port in ports]


def lanes_below(group: Any, lanes: int, bound: Any) -> Any:
    """Return, for each lane i, whether `group` x `lanes` + i is below `bound`."""
    split = ceil_log2(lanes)
    whole, partly = below(group, bound[split:]), group == bound[split:]
    steps = [(1 << count) - 1 for count in range(lanes)]
    return Mux(whole, (1 << lanes) - 1, Mux(partly, looked_up(steps, bound[:split]), 0))


def one_by_one(m: Module, time: Timeline, load: Any, values: Sequence[Any], name: str) -> Any:
    """Return the first value a cycle after `load`, the second a cycle later, and so on."""
    time.cycle(Cat(load, *values))
    queue = [
        Signal(values[0].shape(), reset_less=True, name=f"{name}{at}")
        for at, _ in enumerate(values)
    ]
    for register, value, following in zip(queue, values, [*queue[1:], values[-1]], strict=True):
        m.d.sync += Value.cast(register).eq(Mux(load, Value.cast(value), Value.cast(following)))
    return time.after(load, 1, queue[0])


def running(
    m: Module,
    time: Timeline,
    value: Any,
    shape: Any,
    name: str,
    *,
    restart: Any,
    start: Any = 0,
    when: Any = 1,
) -> Any:
    """Return the sum of `value` over the cycles in which `when` is high, a cycle later.

    In a cycle with `restart`, the sum begins again from `start`.
    """
    register = Signal(shape, reset_less=True, name=name)
    with m.If(when):
        m.d.sync += register.eq(Mux(restart, start, register) + value)
    return time.after(Cat(value, restart, Value.cast(start), Value.cast(when)), 1, register)
