"""The AXI4-Stream output."""

from typing import Any

from amaranth import Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out, connect, flipped

from orbgrand import CoreConfig

from .._frame.ports import result_layout
from .._frame.sizes import Sizes
from .._lib.fifo import Fifo
from .beats import result_beat_layout, result_bus


class Outlet(wiring.Component):
    """Spread each of the core's results over whole bytes. Every output is a register.

    Latency 1. Throughput: a beat a cycle; every other cycle for a core with one slot.
    """

    i: stream.Interface
    axis: Any
    ended: stream.Interface

    def __init__(self, config: CoreConfig) -> None:
        self._config = config
        super().__init__(
            {
                "i": In(stream.Signature(result_layout(config))),
                "axis": Out(result_bus(config)),
                # A frame's last result, as it is taken.
                "ended": Out(stream.Signature(result_layout(config), always_ready=True)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        config, axis = self._config, self.axis
        m.submodules.queue = queue = Fifo(result_layout(config), 1 + Sizes(config).overlap(1))
        connect(m, flipped(self.i), queue.i)
        result, fields = queue.o.payload, result_layout(config).members
        beat = Signal(result_beat_layout(config))
        m.d.comb += [
            *(beat[name].eq(result[name]) for name, _ in beat.shape() if name in fields),
            axis.tlast.eq(result.last),
            axis.tdata.eq(beat),
            axis.tuser.eq(result.tag),
            axis.tvalid.eq(queue.o.valid),
            queue.o.ready.eq(axis.tready),
            self.ended.valid.eq(axis.tvalid & axis.tready & axis.tlast),
            self.ended.payload.eq(result),
        ]
        return m
