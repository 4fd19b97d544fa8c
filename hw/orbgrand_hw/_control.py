"""Slots for the frames in flight, and the settings that they share."""

from typing import Any

from amaranth import Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ._buffers import Queue, buffered
from ._payloads import strobe
from ._pipeline import Pipeline, fired
from ._ports import column_layout, settings_layout
from ._sizes import Sizes


class Control(wiring.Component):
    """Hand out a slot to each new frame, and take H and settings only while none is out.

    A waiting write holds back new frames. So does a written column, until the settings that
    complete the code. `changed` pulses after those, and frames start again once `busy` is low.
    Throughput: a slot every other cycle, a column a cycle.
    """

    column: stream.Interface
    settings: stream.Interface
    released: stream.Interface
    busy: Signal
    slot: stream.Interface
    h: stream.Interface
    current: Any
    changed: Signal

    def __init__(self, sizes: Sizes) -> None:
        self._sizes = sizes
        config = sizes.config
        super().__init__(
            {
                "column": In(stream.Signature(column_layout(config))),
                "settings": In(stream.Signature(settings_layout(config))),
                "released": In(strobe(sizes.slot)),
                "busy": In(1),
                "slot": Out(stream.Signature(sizes.slot)),  # withdrawn while a write waits
                "h": Out(strobe(column_layout(config))),
                "current": Out(settings_layout(config)),
                "changed": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        slots, stage = self._sizes.config.slots, Pipeline(m)

        # After reset the free list is filled from a counter, whenever no slot is coming back.
        m.submodules.free = free = Queue(self._sizes.slot, slots)
        unissued = Signal(range(slots + 1))
        m.d.comb += [
            free.i.valid.eq(self.released.valid | ~unissued[-1]),
            free.i.payload.eq(Mux(self.released.valid, self.released.payload, unissued)),
        ]
        with m.If(~self.released.valid & ~unissued[-1]):
            m.d.sync += unissued.eq(unissued + 1)

        closed, writable, complete = Signal(init=1), Signal(), Signal()
        next_free = buffered(m, free.o, 0 if self._sizes.compact else 1, "next_free")
        m.d.comb += [
            self.slot.payload.eq(next_free.payload),
            self.slot.valid.eq(next_free.valid & ~closed),
            next_free.ready.eq(self.slot.ready & ~closed),
        ]
        in_flight, started = Signal(range(slots + 1)), stage.flag(fired(self.slot))
        m.d.sync += in_flight.eq(in_flight + started - self.released.valid)

        # `busy` takes a few cycles to answer `changed`.
        recent = Signal(4)
        settling = recent.any() | self.busy
        m.d.sync += [
            recent.eq(recent << 1 | fired(self.settings)),
            closed.eq(self.column.valid | self.settings.valid | ~complete | settling),
            writable.eq(closed & (in_flight == 0) & ~started & ~settling & ~fired(self.settings)),
        ]
        m.d.comb += [
            self.column.ready.eq(closed & writable),
            self.settings.ready.eq(closed & writable),
            self.changed.eq(recent[1]),
            self.h.valid.eq(stage.flag(fired(self.column), self._sizes.spare)),
            self.h.payload.eq(stage(self.column.payload, self._sizes.spare)),
            self.current.eq(Pipeline(m, fired(self.settings))(self.settings.payload)),
        ]
        with m.If(fired(self.column)):
            m.d.sync += complete.eq(0)
        with m.If(fired(self.settings)):
            m.d.sync += complete.eq(1)
        return m
