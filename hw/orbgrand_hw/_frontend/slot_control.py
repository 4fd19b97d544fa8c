"""Slots for the frames in flight, and the settings that they share."""

from typing import Any

from amaranth import Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from .._frame.payloads import strobe
from .._frame.ports import column_layout
from .._frame.settings import settings_layout
from .._frame.sizes import Sizes
from .._lib.fifo import Fifo, buffered, never_waits
from .._lib.pipeline import Pipeline, fired
from .._lib.rules import Ledger, require

_CHANGED_DELAY = 2  # from a write of the settings, so that what is derived from them can settle
_BUSY_DELAY = 2  # the most that `busy` may take to answer `changed`


class SlotControl(wiring.Component):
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
        m.submodules.free = free = Fifo(self._sizes.slot, slots)
        unissued = Signal(range(slots + 1))
        m.d.comb += [
            free.i.valid.eq(self.released.valid | ~unissued[-1]),
            free.i.payload.eq(Mux(self.released.valid, self.released.payload, unissued)),
        ]
        with m.If(~self.released.valid & ~unissued[-1]):
            m.d.sync += unissued.eq(unissued + 1)

        closed = Signal(init=1)
        writable = Signal()
        complete = Signal()
        next_free = buffered(m, free.o, self._sizes.overlap(1), "next_free")
        m.d.comb += [
            self.slot.payload.eq(next_free.payload),
            self.slot.valid.eq(next_free.valid & ~closed),
            next_free.ready.eq(self.slot.ready & ~closed),
        ]
        in_flight = Signal(range(slots + 1))
        started = stage.flag(fired(self.slot))
        m.d.sync += in_flight.eq(in_flight + started - self.released.valid)

        recent = Signal(_CHANGED_DELAY + _BUSY_DELAY)
        settling = recent.any() | self.busy
        m.d.sync += [
            recent.eq(recent << 1 | fired(self.settings)),
            closed.eq(self.column.valid | self.settings.valid | ~complete | settling),
            writable.eq(closed & (in_flight == 0) & ~started & ~settling & ~fired(self.settings)),
        ]
        m.d.comb += [
            self.column.ready.eq(closed & writable),
            self.settings.ready.eq(closed & writable),
            self.changed.eq(recent[_CHANGED_DELAY - 1]),
            self.h.valid.eq(stage.flag(fired(self.column), self._sizes.spare)),
            self.h.payload.eq(stage(self.column.payload, self._sizes.spare)),
            self.current.eq(Pipeline(m, fired(self.settings))(self.settings.payload)),
        ]
        with m.If(fired(self.column)):
            m.d.sync += complete.eq(0)
        with m.If(fired(self.settings)):
            m.d.sync += complete.eq(1)
        never_waits(m, "the free list", free.i)
        self._state_rules(m)
        return m

    def _state_rules(self, m: Module) -> None:
        issued, released = fired(self.slot), self.released
        out = Ledger(
            m,
            "a frame",
            self._sizes.config.slots,
            enter=(issued, self.slot.payload),
            leave=(released.valid, released.payload),
        )
        writing = self.h.valid | fired(self.settings)
        require(m, "the code changes only while no slot is out", out.empty & ~issued, when=writing)
        require(m, "no frame starts while a block is busy", ~self.busy, when=issued)
