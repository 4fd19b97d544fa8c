"""The input port: framing, padding, and splitting LLRs into sign and reliability."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from .._frame.payloads import Fault, hard_beat, ranked_beat, slot_write, strobe
from .._frame.ports import beat_layout
from .._frame.settings import settings_layout
from .._frame.sizes import Sizes
from .._lib.pipeline import Pipeline, wire


class LlrInput(wiring.Component):
    """Turn each frame, whatever its length, into `max_n` hard decisions and reliabilities.

    Padding is a certain 0, so it sorts last. `hard.frame.fault` is right on the last beat.
    A frame starts when a slot is free and the sorter has `room`.
    Latency 2. Throughput: max_n / llrs_per_beat cycles a frame, back to back.
    """

    i: stream.Interface
    slot: stream.Interface
    room: Signal
    settings: Any
    unsorted: stream.Interface
    hard: stream.Interface
    tag: stream.Interface

    def __init__(self, sizes: Sizes) -> None:
        self._sizes = sizes
        super().__init__(
            {
                "i": In(stream.Signature(beat_layout(sizes.config))),
                "slot": In(stream.Signature(sizes.slot)),
                "room": In(1),
                "settings": In(settings_layout(sizes.config)),
                "unsorted": Out(strobe(ranked_beat(sizes))),
                "hard": Out(strobe(hard_beat(sizes))),
                "tag": Out(strobe(slot_write(sizes, sizes.config.tag_bits))),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        config, stage, offered = self._sizes.config, Pipeline(m), self.i.payload
        lanes, lane_bits = config.llrs_per_beat, exact_log2(config.llrs_per_beat)
        last_position = stage((self.settings.n - 1)[: self._sizes.index.width])
        final_lanes = stage(Cat(lane <= last_position[:lane_bits] for lane in range(lanes)))

        beat = Signal(range(self._sizes.beats))
        first = Signal(init=1)
        padding = Signal()
        skipping = Signal()
        final = wire(m, beat == last_position[lane_bits:])
        wanted = Mux(first, self.slot.valid & self.room, ~padding) & ~skipping
        taken = wire(m, self.i.valid & wanted)
        m.d.comb += [
            self.i.ready.eq(wanted | skipping),
            self.slot.ready.eq(self.i.valid & first & self.room & ~skipping),
        ]
        with m.If(taken):
            m.d.sync += [padding.eq(final | offered.last), skipping.eq(final & ~offered.last)]
        with m.If(skipping & self.i.valid & offered.last):
            m.d.sync += skipping.eq(0)
        with m.If(taken | padding):
            m.d.sync += [beat.eq(beat + 1), first.eq(beat.all())]
            with m.If(beat.all()):
                m.d.sync += padding.eq(0)

        expected = Mux(final, final_lanes, (1 << lanes) - 1)
        valid, beat_d1, first_d1 = stage.flag(taken | padding), stage(beat), stage(first)
        present = stage(Mux(padding, 0, expected & ~offered.absent))
        short = stage(~padding & ((expected & offered.absent).any() | (offered.last & ~final)))
        long = stage(~padding & final & ~offered.last)
        llrs, slot = stage(offered.llrs), Pipeline(m, first)(self.slot.payload)
        m.d.comb += [
            self.tag.valid.eq(stage.flag(taken & first)),
            self.tag.payload.slot.eq(slot),
            self.tag.payload.value.eq(Pipeline(m, self._sizes.load(taken & first))(offered.tag)),
        ]

        hard, unsorted = self.hard.payload, self.unsorted.payload
        signs = Cat(llr[-1] for llr in llrs) & present
        m.d.comb += [self.unsorted.valid.eq(self.hard.valid), unsorted.beat.eq(hard.beat)]
        m.d.sync += [
            self.hard.valid.eq(valid),
            hard.beat.eq(beat_d1),
            hard.bits.eq(signs),
            hard.frame.slot.eq(slot),
            hard.target.eq(stage(offered.target) if config.check_masks else 0),
        ]
        with m.If(valid):
            m.d.sync += hard.frame.odd.eq((hard.frame.odd & ~first_d1) ^ signs.xor())
            with m.If(long):
                m.d.sync += hard.frame.fault.eq(Fault.LONG)
            with m.Elif(short):
                m.d.sync += hard.frame.fault.eq(Fault.SHORT)
            with m.Elif(first_d1):
                m.d.sync += hard.frame.fault.eq(Fault.NONE)

        for lane, (llr, bit) in enumerate(zip(llrs, unsorted.bits, strict=True)):
            magnitude = abs(llr)  # the top bit is set by the most negative code alone
            reliability = Mux(magnitude[-1] | ~present[lane], config.formats.llr_max, magnitude)
            m.d.comb += [
                bit.reliability.eq(stage(reliability[:-1])),
                bit.position.eq(Cat(Const(lane, lane_bits), hard.beat)),
            ]
        return m
