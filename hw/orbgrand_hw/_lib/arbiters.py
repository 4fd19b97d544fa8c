"""Sharing a stream among several blocks, and gathering their outputs."""

from collections.abc import Callable
from typing import Any

from amaranth import Array, Cat, Module, Mux, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from .pipeline import fired, lowest_set


def broadcast(m: Module, source: Any, *sinks: Any) -> None:
    """Connect a stream that cannot be held up to each of `sinks`."""
    for sink in sinks:
        wiring.connect(m, source, sink)


class Deal(wiring.Component):
    """Give each item to the first output that is ready. Latency 0, an item a cycle.

    An output's `valid` depends on the `ready` of those before it, so each must be a register.
    """

    i: stream.Interface
    o: list[stream.Interface]

    def __init__(self, shape: Any, count: int) -> None:
        signature = stream.Signature(shape)
        super().__init__({"i": In(signature), "o": Out(signature).array(count)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        ready = Cat(output.ready for output in self.o)
        m.d.comb += self.i.ready.eq(ready.any())
        for number, output in enumerate(self.o):
            m.d.comb += [
                output.payload.eq(self.i.payload),
                output.valid.eq(self.i.valid & ~ready[:number].any()),
            ]
        return m


class Gather(wiring.Component):
    """Merge packets from several inputs in turn. `is_last` tells a packet's final beat.

    Latency 0. A beat a cycle, and one idle cycle between packets if there are several inputs.
    """

    i: list[stream.Interface]
    o: stream.Interface

    def __init__(self, shape: Any, count: int, is_last: Callable[[Any], Any]) -> None:
        self._is_last = is_last
        signature = stream.Signature(shape)
        super().__init__({"i": In(signature).array(count), "o": Out(signature)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        if len(self.i) == 1:
            wiring.connect(m, wiring.flipped(self.i[0]), wiring.flipped(self.o))
            return m

        chosen = Signal(range(len(self.i)))
        granted = Signal(len(self.i))
        valid = Cat(source.valid for source in self.i)
        m.d.comb += [
            self.o.payload.eq(Array(Value.cast(source.payload) for source in self.i)[chosen]),
            self.o.valid.eq((valid & granted).any()),
            Cat(source.ready for source in self.i).eq(Mux(self.o.ready, granted, 0)),
        ]
        with m.If(~granted.any() & valid.any()):
            later = Cat(bit & (number > chosen) for number, bit in enumerate(valid))
            pick = Mux(later.any(), lowest_set(later), lowest_set(valid))
            m.d.sync += [chosen.eq(pick), granted.eq(1 << pick)]
        with m.If(fired(self.o) & self._is_last(self.o.payload)):
            m.d.sync += granted.eq(0)
        return m
