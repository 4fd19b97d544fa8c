"""The AXI4-Stream input."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out, connect, flipped
from amaranth.utils import bits_for, exact_log2

from orbgrand import CoreConfig

from .._frame.code_tables import code_in
from .._frame.ports import beat_layout
from .._frame.sizes import Sizes
from .._lib.fifo import Fifo
from .._lib.pipeline import Pipeline, wire
from .applied import Applied
from .beats import dest_of, llr_beat_layout, llr_bus, llr_bytes, lowest_bits, saturate
from .registers import Access, layout_of


class Inlet(wiring.Component):
    """Turn AXI4-Stream into the core's beats, and stop between frames from the cycle after `hold`.

    The stop is at the port itself, so no frame is begun under one code and decoded under another.
    `applied` takes one code's framing from `written`. `tready` is a register. A pulse on `end`
    closes the packet that is open two cycles later, if one is, with an empty beat. When frames are
    numbered here, the count replaces the low `counted_bits` of the tag.
    Latency 1. Throughput: a beat a cycle.
    """

    axis: Any
    hold: Signal
    end: Signal
    applied: Signal
    written: Any
    o: stream.Interface
    began: Signal
    code: Signal
    mid_frame: Signal
    drained: Signal

    def __init__(self, config: CoreConfig, counted_bits: int) -> None:
        self._config, self._counted_bits = config, counted_bits
        super().__init__(
            {
                "axis": In(llr_bus(config)),
                "hold": In(1),
                "end": In(1),
                "applied": In(1),
                "written": In(layout_of(Access.SETTING)),
                "o": Out(stream.Signature(beat_layout(config))),
                "began": Out(1),  # a frame's first beat is being taken
                "code": Out(Sizes(config).code),  # that frame's
                "mid_frame": Out(1),
                "drained": Out(1),  # stopped, and empty
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        config, axis, lanes = self._config, self.axis, self._config.llrs_per_beat
        m.submodules.skid = skid = Fifo(beat_layout(config), 2)
        connect(m, skid.o, flipped(self.o))
        taken = wire(m, axis.tvalid & axis.tready)
        mid_frame = self.mid_frame
        pausing = Pipeline(m).flag(self.end)
        paused = Pipeline(m).flag(pausing)  # `tready` is low, so no beat meets the cut
        cut = wire(m, paused & mid_frame)

        applied, code = Applied(m, config, self.written, self.applied), self.code
        first_dest = Pipeline(m, ~mid_frame)(dest_of(axis))
        m.d.comb += code.eq(Mux(mid_frame, first_dest, dest_of(axis)))
        mode, in_last_beat = self.written.mode, self.written.n[: exact_log2(lanes)]
        spare_lanes = Mux(in_last_beat.any(), ~lowest_bits(in_last_beat, lanes), 0)
        past_n = applied.of(code, Mux(mode.padded, 0, spare_lanes)[:lanes], "past_n")

        count_tags = Pipeline(m, self.applied).flag(mode.count_tags)
        count = Signal(self._counted_bits)
        # Frames of other codes stay in flight across an APPLY, and their tags must stay unique.
        with m.If(self.applied if config.codes == 1 else ~count_tags):
            m.d.sync += count.eq(0)
        with m.Elif(taken & axis.tlast | cut):
            m.d.sync += count.eq(count + 1)

        # The core counts beats, not LLRs. So a last beat with LLRs past n is followed by an empty
        # one: a frame that had its n LLRs is then too long, and any other is still too short.
        size = llr_bytes(config)
        kept = wire(m, Cat(axis.tkeep.word_select(lane, size).all() for lane in range(lanes)))
        surplus = wire(m, (kept & past_n).any())
        owed = Signal()
        beat = skid.i.payload
        llrs = llr_beat_layout(config)(axis.tdata)
        m.d.comb += [
            skid.i.valid.eq(taken | owed),
            beat.llrs.eq(Cat(saturate(llr, config.formats.llr_bits) for llr in llrs)),
            beat.absent.eq(~Mux(owed, 0, kept)),
            beat.tag.eq(Mux(count_tags, Cat(count, axis.tuser[len(count) :]), axis.tuser)),
            code_in(beat).eq(dest_of(axis)),
            beat.last.eq(owed | axis.tlast & ~surplus),
            self.began.eq(taken & ~mid_frame),
        ]

        if config.check_masks:
            rows = Pipeline(m)((self.written.n - self.written.k)[: bits_for(config.max_checks)])
            used_rows = applied.of(dest_of(axis), lowest_bits(rows, config.max_checks), "rows")
            m.d.comb += beat.target.eq(axis.tuser[config.tag_bits :] & used_rows)

        will_owe = wire(m, taken & axis.tlast & surplus | cut | owed & ~skid.i.ready)
        will_be_mid_frame = wire(m, Mux(taken, ~axis.tlast, mid_frame & ~paused))
        will_be_full = skid.o.valid & ~skid.o.ready & (skid.i.valid | ~skid.i.ready)
        may_take = ~pausing & (will_be_mid_frame | ~self.hold)
        m.d.sync += [
            owed.eq(will_owe),
            mid_frame.eq(will_be_mid_frame),
            axis.tready.eq(~will_be_full & ~will_owe & may_take),
            self.drained.eq(self.hold & ~(axis.tready | mid_frame | owed | skid.o.valid)),
        ]
        return m
