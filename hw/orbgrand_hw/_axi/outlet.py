"""The AXI4-Stream output."""

from typing import Any

from amaranth import Module, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from orbgrand import CoreConfig

from .._frame.code_tables import code_in
from .._frame.ports import result_layout
from .._frame.sizes import Sizes
from .._lib.fifo import Fifo
from .beats import dest_of, result_beat_layout, result_bus


class Outlet(wiring.Component):
    """Spread each of the core's results over whole bytes. Every output is a register.

    `ends_packet` goes with `i`, and becomes TLAST.
    Latency 1. Throughput: a beat a cycle; every other cycle for a core with one slot.
    """

    i: stream.Interface
    ends_packet: Signal
    axis: Any
    ended: stream.Interface

    def __init__(self, config: CoreConfig) -> None:
        self._config = config
        super().__init__(
            {
                "i": In(stream.Signature(result_layout(config))),
                "ends_packet": In(1),
                "axis": Out(result_bus(config)),
                # A frame's last result, as it is taken.
                "ended": Out(stream.Signature(result_layout(config), always_ready=True)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        config, axis = self._config, self.axis
        item = data.StructLayout({"result": result_layout(config), "ends_packet": 1})
        m.submodules.queue = queue = Fifo(item, 1 + Sizes(config).overlap(1))
        result, fields = queue.o.payload.result, result_layout(config).members
        beat = Signal(result_beat_layout(config))
        m.d.comb += [
            queue.i.payload.result.eq(self.i.payload),
            queue.i.payload.ends_packet.eq(self.ends_packet),
            queue.i.valid.eq(self.i.valid),
            self.i.ready.eq(queue.i.ready),
            *(beat[name].eq(result[name]) for name, _ in beat.shape() if name in fields),
            axis.tlast.eq(queue.o.payload.ends_packet),
            axis.tdata.eq(beat),
            axis.tuser.eq(result.tag),
            dest_of(axis).eq(code_in(result)),
            axis.tvalid.eq(queue.o.valid),
            queue.o.ready.eq(axis.tready),
            self.ended.valid.eq(axis.tvalid & axis.tready & result.last),
            self.ended.payload.eq(result),
        ]
        return m
