"""Stream buffers."""

from typing import Any

from amaranth import Module, Mux, Shape, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2

from .memories import ram
from .pipeline import Pipeline, fired
from .rules import require

# Deeper memories than this become block RAM, whose output is too slow to feed logic.
DEEPEST_LUT_RAM = 32
LONGEST_FIFO_LATENCY = 3


class Fifo(wiring.Component):
    """A first-in first-out buffer of at least `depth` items. Every output is a register.

    depth 1: one register, which keeps an item even after it has left, or none if the source has
        `held` it so. Latency 1, an item every other cycle.
    depth 2: a skid buffer. Latency 1, an item a cycle.
    deeper: a RAM. Latency 2 up to depth 32 and 3 beyond, an item a cycle. One that deep can be
        made to take `block` RAM.
    """

    i: stream.Interface
    o: stream.Interface

    def __init__(self, shape: Any, depth: int, *, held: bool = False, block: bool = False) -> None:
        self._block = block
        self._width, self._depth, self._held = Shape.cast(shape).width, depth, held
        super().__init__({"i": In(stream.Signature(shape)), "o": Out(stream.Signature(shape))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        build = {1: self._register, 2: self._skid}.get(self._depth, self._ram)
        m.d.comb += Value.cast(self.o.payload).eq(build(m))
        return m

    def _register(self, m: Module) -> Value:
        m.d.comb += self.i.ready.eq(~self.o.valid)
        m.d.sync += self.o.valid.eq(Mux(self.o.valid, ~self.o.ready, self.i.valid))
        held = Pipeline(m, fired(self.i))(self.i.payload, 0 if self._held else 1)
        return Value.cast(held)

    def _skid(self, m: Module) -> Value:
        held = Signal(self._width, reset_less=True)
        spare = Signal(self._width, reset_less=True)
        spare_empty = Signal(init=1)
        m.d.comb += self.i.ready.eq(spare_empty)
        with m.If(spare_empty):
            m.d.sync += spare.eq(self.i.payload)
        with m.If(~self.o.valid | self.o.ready):
            m.d.sync += [
                held.eq(Mux(spare_empty, Value.cast(self.i.payload), spare)),
                self.o.valid.eq(self.i.valid | ~spare_empty),
                spare_empty.eq(1),
            ]
        with m.Elif(self.i.valid):
            m.d.sync += spare_empty.eq(0)
        return held

    def _ram(self, m: Module) -> Value:
        # amaranth.lib.fifo decodes its flags from a level, which costs the timing of a whole adder.
        bits = ceil_log2(self._depth)
        m.submodules.memory = memory = ram(self._width, 1 << bits, block=self._block)
        write = memory.write_port()
        read = memory.read_port()
        head = Signal(bits)
        tail = Signal(bits)
        level = Signal(bits + 1)
        stored = Signal()
        room = Signal(init=1)

        push, pop = fired(self.i), stored & read.en
        m.d.comb += [
            self.i.ready.eq(room),
            write.addr.eq(tail),
            write.data.eq(self.i.payload),
            write.en.eq(push),
            read.addr.eq(head),
        ]
        with m.If(push):
            m.d.sync += tail.eq(tail + 1)
        with m.If(pop):
            m.d.sync += head.eq(head + 1)
        with m.If(push != pop):
            m.d.sync += level.eq(level + Mux(push, 1, -1))
        m.d.sync += [
            stored.eq(push | Mux(pop, level[1:].any(), stored)),
            room.eq(pop | (room & ~(push & level[:bits].all()))),
        ]

        advance = ~self.o.valid | self.o.ready
        if self._depth <= DEEPEST_LUT_RAM:
            m.d.comb += read.en.eq(advance)
            with m.If(advance):
                m.d.sync += self.o.valid.eq(stored)
            return Value.cast(read.data)

        fetched = Signal()
        held = Signal(self._width, reset_less=True)
        m.d.comb += read.en.eq(~fetched | advance)
        with m.If(read.en):
            m.d.sync += fetched.eq(stored)
        with m.If(advance):
            m.d.sync += [held.eq(read.data), self.o.valid.eq(fetched)]
        return held


def buffered(m: Module, source: Any, depth: int, name: str, **style: bool) -> Any:
    """Put a `Fifo` behind `source`, and return its output. With depth 0, return `source`.

    A source that cannot be held up needs a depth that it can never fill, and that is a rule.
    """
    if depth == 0:
        return source
    m.submodules[name] = queue = Fifo(source.payload.shape(), depth, **style)
    m.d.comb += [queue.i.payload.eq(source.payload), queue.i.valid.eq(source.valid)]
    if source.signature.always_ready:
        never_waits(m, name, queue.i)
    else:
        m.d.comb += source.ready.eq(queue.i.ready)
    return queue.o


def never_waits(m: Module, name: str, port: Any) -> None:
    """State the rule that the stream into `name` is always taken, as its source ignores `ready`."""
    require(m, f"{name} has room for every strobe", port.ready, when=port.valid)
