"""The AXI4-Stream of bit LLRs."""

from typing import Any

from amaranth import Cat, Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out, connect, flipped

from orbgrand import CoreConfig

from .._frame.code_tables import code_in
from .._frame.ports import beat_layout
from .._lib.fifo import Fifo
from .beats import dest_of, llr_beat_layout, llr_bus, llr_bytes


class LlrOutlet(wiring.Component):
    """Send frames of LLRs just as `Inlet` takes them. Every output is a register or its inverse.

    Latency 1. Throughput: a beat a cycle.
    """

    i: stream.Interface
    axis: Any

    def __init__(self, config: CoreConfig) -> None:
        self._config = config
        axis = llr_bus(config)
        super().__init__({"i": In(stream.Signature(beat_layout(config))), "axis": Out(axis)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        config, axis = self._config, self.axis
        m.submodules.queue = queue = Fifo(beat_layout(config), 2)
        connect(m, flipped(self.i), queue.i)
        beat = queue.o.payload
        lanes = Signal(llr_beat_layout(config))
        m.d.comb += [
            *(lane.eq(llr) for lane, llr in zip(lanes, beat.llrs, strict=True)),
            axis.tdata.eq(lanes),
            axis.tkeep.eq(Cat(bit.replicate(llr_bytes(config)) for bit in ~beat.absent)),
            axis.tuser.eq(Cat(beat.tag, beat.target) if config.check_masks else beat.tag),
            dest_of(axis).eq(code_in(beat)),
            axis.tlast.eq(beat.last),
            axis.tvalid.eq(queue.o.valid),
            queue.o.ready.eq(axis.tready),
        ]
        return m
