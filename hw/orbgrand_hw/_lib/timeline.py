"""Pipelines whose delays are derived, not counted."""

from collections.abc import Iterable
from itertools import pairwise
from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value

from .memories import Table
from .pipeline import Pipeline, fired, wire
from .style import Style

LONG_DELAY = 16  # from here on, LUT RAM is far cheaper than registers


class TimingError(ValueError):
    """Two paths of a pipeline do not meet."""


class Timeline(Pipeline):
    """A `Pipeline` that knows to which cycle each of its values belongs.

    A signal belongs to cycle 0 unless it came out of this timeline, was `place`d on it, or is
    `steady`: a setting, say, which belongs to every cycle. An expression belongs to the cycle of
    its signals, and every method refuses one that mixes cycles:

        time = Timeline(m, steady=[self.settings])
        square = time(self.x * self.x, 2)
        total = time(square + time.beside(self.y, square))  # `square + self.y` is refused
        m.d.comb += self.z.eq(time.at(total, self.latency))  # and so is a latency below 3

    So a new register moves the paths beside it, or else stops elaboration. A signal has one cycle:
    a struct whose fields belong to several cannot be followed.
    """

    def __init__(self, m: Module, enable: Any = 1, *, steady: Iterable[Any] = ()) -> None:
        super().__init__(m, enable)
        # By id, because `==` on signals builds hardware. Keeping the signal keeps its id in use.
        self._cycles: dict[int, tuple[Signal, int | None]] = {}
        self._pulses: list[Any] = []
        self._spacing = 1
        for value in steady:
            self.place(value, None)

    def __call__(self, value: Any, cycles: int = 1, *, name: str | None = None) -> Any:
        """Return `value`, delayed."""
        self._cycle(value)
        return super().__call__(value, cycles, name=name)

    def unstalled(self) -> "Timeline":
        """Return the same timeline with no enable, for values that need only settle in time."""
        twin = Timeline(self._m)
        twin._cycles = self._cycles
        return twin

    def spaced(self, valid: Any, spacing: int) -> "Timeline":
        """Return the same timeline for items that come at least `spacing` cycles apart.

        `valid` marks them in cycle 0. One register then holds a value for that many cycles of `at`.
        """
        twin = self.unstalled()
        twin._pulses, twin._spacing = [valid], spacing
        return twin

    def pulse(self, cycle: int) -> Any:
        """Return whether an item of a `spaced` timeline is in `cycle`."""
        while len(self._pulses) <= cycle:
            self._pulses.append(self.flag(self._pulses[-1], name=f"in_cycle{len(self._pulses)}"))
        return self._pulses[cycle]

    def cycle(self, value: Any) -> int:
        """Return the cycle to which `value` belongs; 0 if it is steady."""
        return self._cycle(value) or 0

    def at(self, value: Any, cycle: int, *, name: str | None = None) -> Any:
        """Return `value`, delayed until `cycle`."""
        while (wait := min(self._wait(value, cycle), self._spacing)) > 1:
            since = self.cycle(value)
            value = self.place(Pipeline(self._m, self.pulse(since))(value, name=name), since + wait)
        return self(value, self._wait(value, cycle), name=name)

    def flag_at(self, value: Any, cycle: int, clear: Any = 0, *, name: str | None = None) -> Any:
        """Return a control bit, delayed until `cycle` as by `flag`."""
        return self.flag(value, self._wait(value, cycle), clear, name=name)

    def beside(self, value: Any, other: Any, *, name: str | None = None) -> Any:
        """Return `value`, delayed until the cycle of `other`."""
        return self.at(value, self.cycle(other), name=name)

    def stored(self, value: Any, cycle: int, name: str, *, block: bool = True) -> Any:
        """Return `value`, delayed until `cycle` in RAM if the delay is long enough."""
        m, style, wait = self._m, Style(), self._wait(value, cycle)
        if wait <= (style.fetch if block else LONG_DELAY - 1):
            return self.at(value, cycle, name=name)
        depth = 1 << (wait - style.fetch).bit_length()
        ring = Table(m, style, name, value.shape(), depth, block=block, distributed=not block)
        written = Signal(range(depth), init=wait - ring.latency, name=f"{name}_written")
        read = Signal(range(depth), name=f"{name}_next")
        with m.If(self.enable):
            m.d.sync += [written.eq(written + 1), read.eq(read + 1)]
        ring.write(self.enable, written, value)
        return self.place(ring.read(read, self.enable), cycle)

    def carry(self, style: Style, value: Any, cycle: int, *, name: str | None = None) -> Any:
        """Return `value` at `cycle`. In the compact style it must stay put, and is not copied."""
        if not style.compact:
            return self.at(value, cycle, name=name)
        self._wait(value, cycle)
        return self.place(wire(self._m, value, name), cycle)

    def wire(self, value: Any, name: str | None = None) -> Any:
        """Return `value` as a signal of the same cycle."""
        return self.place(wire(self._m, value, name), self._cycle(value))

    def read(self, table: Table, address: Any) -> Any:
        """Return the word of `table` at `address`."""
        return self.after(address, table.latency, table.read(address, self.enable))

    def after(self, cause: Any, latency: int, result: Any) -> Any:
        """Return `result`, the output of a block or memory, placed `latency` after its input."""
        return self.place(result, self.cycle(cause) + latency)

    def place(self, value: Any, cycle: int | None) -> Any:
        """Return `value`, whose signals are driven elsewhere, and belong to `cycle` from now on."""
        self._cycles |= {id(signal): (signal, cycle) for signal in _signals(value)}
        return value

    def _register(self, value: Any, name: str, *, reset_less: bool) -> Any:
        cycle = self._cycle(value)
        register = super()._register(value, name, reset_less=reset_less)
        return self.place(register, None if cycle is None else cycle + 1)

    def _cycle(self, value: Any) -> int | None:
        known = (self._cycles.get(id(signal), (signal, 0)) for signal in _signals(value))
        names = {cycle: signal.name for signal, cycle in known if cycle is not None}
        if len(names) > 1:
            mixed = " and ".join(f"{names[cycle]} of cycle {cycle}" for cycle in sorted(names))
            raise TimingError(f"an expression mixes {mixed}")
        return next(iter(names), None)

    def _wait(self, value: Any, cycle: int) -> int:
        ready = self._cycle(value)
        if ready is not None and ready > cycle:
            names = ", ".join(signal.name for signal in _signals(value))
            raise TimingError(f"{names} is wanted in cycle {cycle}, but comes in cycle {ready}")
        return 0 if ready is None else cycle - ready


def relay(m: Module, style: Style, source: Any, sink: Any, latency: int) -> Timeline:
    """Offer each item of `source` on `sink`, `latency` later. Return a timeline for its payload.

    In the compact style the item stays on `source` until `sink` has taken it.
    """
    if not style.compact:
        time = Timeline(m, sink.ready)
        m.d.comb += [source.ready.eq(sink.ready), sink.valid.eq(time.flag(source.valid, latency))]
        return time
    age = Signal(latency)
    m.d.sync += age.eq(Mux(source.valid & ~fired(sink), Cat(1, age), 0))
    m.d.comb += [sink.valid.eq(age[-1]), source.ready.eq(fired(sink))]
    return Timeline(m)


def wait_states(m: Module, name: str, cycles: int, then: str) -> None:
    """Add to an FSM a state `name`, which leads to the state `then` in `cycles` cycles."""
    if cycles < 1:
        raise TimingError(f"the state {name} cannot last {cycles} cycles")
    names = [name, *(f"{name}_{cycle}" for cycle in range(1, cycles)), then]
    for state, following in pairwise(names):
        with m.State(state):
            m.next = following


def _signals(value: Any) -> list[Signal]:
    # Amaranth has no public way to ask what an expression reads.
    return list(Value.cast(value)._rhs_signals())
