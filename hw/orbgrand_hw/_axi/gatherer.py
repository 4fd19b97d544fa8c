"""Gathering results into a DMA's buffers."""

from typing import Any

from amaranth import Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from orbgrand import CoreConfig, Status

from .._frame.ports import result_layout
from .._lib.pipeline import fired, wire
from .beats import retagged
from .counters import frames_inside
from .cutter import marked


class Gatherer(wiring.Component):
    """Mark the last result of each buffer that a `Cutter` has `closed`.

    The only result still owed waits until the buffer closes or another frame begins, since it
    cannot be marked before. The next buffer `may_open` once it has passed, so buffers never mix.
    Latency 0. Throughput: a beat a cycle.
    """

    i: stream.Interface
    began: Signal
    closed: Signal
    o: stream.Interface
    ends_packet: Signal
    may_open: Signal

    def __init__(self, config: CoreConfig, window: int) -> None:
        self._most = frames_inside(config, window)
        super().__init__(
            {
                "i": In(stream.Signature(result_layout(marked(config)))),
                "began": In(1),
                "closed": In(1),  # in a later cycle than the buffer's last `began`
                "o": Out(stream.Signature(result_layout(config))),
                "ends_packet": Out(1),  # goes with `o`
                "may_open": Out(1, init=1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        result = self.i.payload
        owed = Signal(range(self._most))
        m.d.sync += owed.eq(owed + self.began - (fired(self.i) & result.last))
        with m.If(self.closed):
            m.d.sync += self.may_open.eq(0)
        with m.Elif(owed == 0):
            m.d.sync += self.may_open.eq(1)

        is_only = wire(m, result.last & ~owed[1:].any())
        may_pass = wire(m, ~(is_only & self.may_open))
        m.d.comb += [
            *retagged(self.o.payload, result, result.tag[:-1]),
            self.o.valid.eq(self.i.valid & may_pass),
            self.i.ready.eq(self.o.ready & may_pass),
            self.ends_packet.eq(is_only),
        ]
        with m.If(result.tag[-1]):
            m.d.comb += self.o.payload.status.eq(Status.UNKNOWN_CODE)
        return m
