"""The AXI4-Stream input."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out, connect, flipped
from amaranth.utils import exact_log2

from orbgrand import CoreConfig

from .._buffers import Queue
from .._pipeline import wire
from .._ports import beat_layout
from ._beats import llr_beat_layout, llr_bytes, saturate
from ._registers import Access, layout_of


class Inlet(wiring.Component):
    """Turn AXI4-Stream into the core's beats, and stop between frames from the cycle after `hold`.

    The stop is at the port itself, so no frame is begun under one code and decoded under another.
    `applied` takes the framing from `written`. `tready` is a register.
    Latency 1. Throughput: a beat a cycle.
    """

    axis: Any
    hold: Signal
    applied: Signal
    written: Any
    o: stream.Interface
    began: Signal
    drained: Signal

    def __init__(self, config: CoreConfig) -> None:
        self._config = config
        width = llr_beat_layout(config).size
        axis = {
            "tdata": Out(width),
            "tkeep": Out(width // 8),
            "tuser": Out(config.tag_bits),
            "tlast": Out(1),
            "tvalid": Out(1),
            "tready": In(1),
        }
        super().__init__(
            {
                "axis": In(wiring.Signature(axis)),
                "hold": In(1),
                "applied": In(1),
                "written": In(layout_of(Access.SETTING)),
                "o": Out(stream.Signature(beat_layout(config))),
                "began": Out(1),  # a frame's first beat is being taken
                "drained": Out(1),  # stopped, and empty
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        config, axis, lanes = self._config, self.axis, self._config.llrs_per_beat
        m.submodules.skid = skid = Queue(beat_layout(config), 2)
        connect(m, skid.o, flipped(self.o))
        taken, mid_frame = wire(m, axis.tvalid & axis.tready), Signal()

        past_n, count_tags, count = Signal(lanes), Signal(), Signal(config.tag_bits)
        with m.If(self.applied):
            mode, last_lane = self.written.mode, (self.written.n - 1)[: exact_log2(lanes)]
            m.d.sync += [
                past_n.eq(Mux(mode.padded, 0, Cat(lane > last_lane for lane in range(lanes)))),
                count_tags.eq(mode.count_tags),
                count.eq(0),
            ]
        with m.Elif(taken & axis.tlast):
            m.d.sync += count.eq(count + 1)

        # The core counts beats, not LLRs. So a last beat with LLRs past n is followed by an empty
        # one: a frame that had its n LLRs is then too long, and any other is still too short.
        size = llr_bytes(config)
        kept = wire(m, Cat(axis.tkeep.word_select(lane, size).all() for lane in range(lanes)))
        surplus, owed, beat = wire(m, (kept & past_n).any()), Signal(), skid.i.payload
        llrs = llr_beat_layout(config)(axis.tdata)
        m.d.comb += [
            skid.i.valid.eq(taken | owed),
            beat.llrs.eq(Cat(saturate(llr, config.formats.llr_bits) for llr in llrs)),
            beat.absent.eq(~Mux(owed, 0, kept)),
            beat.tag.eq(Mux(count_tags, count, axis.tuser)),
            beat.last.eq(owed | axis.tlast & ~surplus),
            self.began.eq(taken & ~mid_frame),
        ]

        will_owe = wire(m, taken & axis.tlast & surplus | owed & ~skid.i.ready)
        will_be_mid_frame = wire(m, Mux(taken, ~axis.tlast, mid_frame))
        will_be_full = skid.o.valid & ~skid.o.ready & (skid.i.valid | ~skid.i.ready)
        m.d.sync += [
            owed.eq(will_owe),
            mid_frame.eq(will_be_mid_frame),
            axis.tready.eq(~will_be_full & ~will_owe & (will_be_mid_frame | ~self.hold)),
            self.drained.eq(self.hold & ~(axis.tready | mid_frame | owed | skid.o.valid)),
        ]
        return m
