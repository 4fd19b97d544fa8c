"""Slots for the frames in flight, and the settings that they go by."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from .._frame.code_tables import code_in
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
    """Hand out a slot to each new frame, and take a code's H and settings only while none has one.

    A waiting write holds back new frames of its code. So does a written column, until the settings
    that complete the code. `changed` pulses after those, and frames start again once `busy` is low.
    `code` is that of the frame that asks for a slot. Once any code is complete, one that has never
    been written `is_unknown`, and its frames pass. `current` holds the settings last written.
    Throughput: a slot every other cycle, a column a cycle.
    """

    column: stream.Interface
    settings: stream.Interface
    released: stream.Interface
    busy: Signal
    code: Signal
    is_unknown: Signal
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
                "code": In(sizes.code),
                "is_unknown": Out(1),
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
        m.submodules.free = free = Fifo(range(slots), slots)
        unissued = Signal(range(slots + 1))
        m.d.comb += [
            free.i.valid.eq(self.released.valid | ~unissued[-1]),
            free.i.payload.eq(Mux(self.released.valid, self.released.payload, unissued)),
        ]
        with m.If(~self.released.valid & ~unissued[-1]):
            m.d.sync += unissued.eq(unissued + 1)

        # Each of these has a bit for each code.
        codes = self._sizes.config.codes
        closed = Signal(codes, init=(1 << codes) - 1)
        writable = Signal(codes)
        complete = Signal(codes)

        def only(code: Any, flag: Any) -> Any:
            return Cat(flag & (code == number) for number in range(codes)) if len(code) else flag

        def pick(flags: Any, code: Any) -> Any:
            return flags.bit_select(code, 1) if len(code) else flags

        next_free = buffered(m, free.o, self._sizes.overlap(1), "next_free")
        m.d.comb += [
            self.slot.payload.eq(Cat(next_free.payload, self.code)),
            self.slot.valid.eq(next_free.valid & ~pick(closed, self.code)),
            next_free.ready.eq(self.slot.ready & ~pick(closed, self.code)),
        ]
        started = stage.flag(only(self.code, fired(self.slot)))
        ended = only(self._sizes.code_of(self.released.payload), self.released.valid)
        in_flight = [Signal(range(slots + 1), name=f"in_flight{code}") for code in range(codes)]
        for count, rises, falls in zip(in_flight, started, ended, strict=True):
            with m.If(rises != falls):
                m.d.sync += count.eq(count + Mux(rises, 1, -1))

        of_column, of_settings = code_in(self.column.payload), code_in(self.settings.payload)
        waits = only(of_column, self.column.valid) | only(of_settings, self.settings.valid)
        unready = ~complete
        if codes > 1:
            unwritten = Signal(codes, init=(1 << codes) - 1)
            m.d.sync += unwritten.eq(unwritten & ~only(of_column, fired(self.column)) & ~complete)
            m.d.comb += self.is_unknown.eq(~pick(complete, self.code))
            is_set_up = Pipeline(m, fired(self.settings)).flag(Const(1))
            unready &= ~Mux(is_set_up, unwritten, 0)

        recent = Signal(_CHANGED_DELAY + _BUSY_DELAY)
        settling = recent.any() | self.busy
        is_idle = Cat(count == 0 for count in in_flight) & ~started
        m.d.sync += [
            recent.eq(recent << 1 | fired(self.settings)),
            closed.eq(waits | unready | only(code_in(self.current), settling)),
            writable.eq(Mux(settling | fired(self.settings), 0, closed & is_idle)),
            complete.eq(
                complete & ~only(of_column, fired(self.column))
                | only(of_settings, fired(self.settings))
            ),
        ]
        m.d.comb += [
            self.column.ready.eq(pick(closed & writable, of_column)),
            self.settings.ready.eq(pick(closed & writable, of_settings)),
            self.changed.eq(recent[_CHANGED_DELAY - 1]),
            self.h.valid.eq(stage.flag(fired(self.column), self._sizes.spare)),
            self.h.payload.eq(stage(self.column.payload, self._sizes.spare)),
            self.current.eq(Pipeline(m, fired(self.settings))(self.settings.payload)),
        ]
        never_waits(m, "the free list", free.i)
        self._state_rules(m)
        return m

    def _state_rules(self, m: Module) -> None:
        sizes, issued, released = self._sizes, fired(self.slot), self.released
        for code in range(sizes.config.codes):
            enters = issued & (self.code == code)
            leaves = released.valid & (sizes.code_of(released.payload) == code)
            what = "a frame" + f" of code {code}" * (sizes.config.codes > 1)
            out = Ledger(
                m, what, sizes.config.slots, (enters, self.slot.payload), (leaves, released.payload)
            )
            writing = self.h.valid & (code_in(self.h.payload) == code)
            writing |= fired(self.settings) & (code_in(self.settings.payload) == code)
            rule = f"the code changes only while no slot has {what}"
            require(m, rule, out.empty & ~enters, when=writing)
        require(m, "no frame starts while a block is busy", ~self.busy, when=issued)
