"""The AXI4-Stream output."""

from typing import Any

from amaranth import Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out, connect, flipped

from orbgrand import CoreConfig

from .._buffers import Queue
from .._ports import result_layout
from .._sizes import Sizes
from ._beats import result_beat_layout


class Outlet(wiring.Component):
    """Spread each of the core's results over whole bytes. Every output is a register.

    Latency 1. Throughput: a beat a cycle; every other cycle for a core with one slot.
    """

    i: stream.Interface
    axis: Any
    ended: stream.Interface

    def __init__(self, config: CoreConfig) -> None:
        self._config = config
        axis = {
            "tdata": Out(result_beat_layout(config).size),
            "tuser": Out(config.tag_bits),
            "tlast": Out(1),
            "tvalid": Out(1),
            "tready": In(1),
        }
        super().__init__(
            {
                "i": In(stream.Signature(result_layout(config))),
                "axis": Out(wiring.Signature(axis)),
                # A frame's last result, as it is taken.
                "ended": Out(stream.Signature(result_layout(config), always_ready=True)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        config, axis = self._config, self.axis
        m.submodules.queue = queue = Queue(result_layout(config), 1 if Sizes(config).compact else 2)
        connect(m, flipped(self.i), queue.i)
        result, beat = queue.o.payload, Signal(result_beat_layout(config))
        for name, _ in result.shape():
            m.d.comb += (axis.tlast if name == "last" else beat[name]).eq(result[name])
        m.d.comb += [
            axis.tdata.eq(beat),
            axis.tuser.eq(result.tag),
            axis.tvalid.eq(queue.o.valid),
            queue.o.ready.eq(axis.tready),
            self.ended.valid.eq(axis.tvalid & axis.tready & axis.tlast),
            self.ended.payload.eq(result),
        ]
        return m
