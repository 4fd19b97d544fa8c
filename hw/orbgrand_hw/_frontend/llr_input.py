"""The input port: framing, padding, and splitting LLRs into sign and reliability."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from .._frame.code_tables import code_in, of_code
from .._frame.payloads import Fault, hard_beat, ranked_beat, slot_write, strobe
from .._frame.ports import beat_layout
from .._frame.settings import settings_layout
from .._frame.sizes import Sizes
from .._lib.pipeline import Pipeline, wire


class LlrInput(wiring.Component):
    """Turn each frame, whatever its length, into a padded one of hard decisions and reliabilities.

    It is padded to `max_n`, or in a core that trims frames to n's last group of beats. Padding is a
    certain 0, so it sorts last. `hard.frame.fault` is right on the last beat. A frame starts when a
    slot is free and the sorter has `room`. With `is_unknown`, its code has not been loaded.
    Latency 2. Throughput: a beat of the padded frame a cycle, and `sizes.gap` between.
    """

    i: stream.Interface
    slot: stream.Interface
    room: Signal
    is_unknown: Signal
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
                "is_unknown": In(1),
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
        beat = Signal(range(self._sizes.beats))
        first = Signal(init=1)
        last_position = stage((self.settings.n - 1)[: self._sizes.index.width])
        final_lanes = stage(Cat(lane <= last_position[:lane_bits] for lane in range(lanes)))
        final_beat, later_final_beat = self._own(m, first, last_position[lane_bits:], "final_beat")
        final_lanes, _ = self._own(m, first, final_lanes, "final_lanes")
        trimmed = len(beat) - self._sizes.group.width
        ends = self._sizes.is_last(beat, later_final_beat[trimmed:])

        padding = Signal()
        skipping = Signal()
        final = wire(m, beat == final_beat)
        room = self.room & stage.flag(first) if self._sizes.gap else self.room
        wanted = Mux(first, self.slot.valid & room, ~padding) & ~skipping
        taken = wire(m, self.i.valid & wanted)
        m.d.comb += [
            self.i.ready.eq(wanted | skipping),
            self.slot.ready.eq(self.i.valid & first & room & ~skipping),
        ]
        with m.If(taken):
            m.d.sync += [padding.eq(final | offered.last), skipping.eq(final & ~offered.last)]
        with m.If(skipping & self.i.valid & offered.last):
            m.d.sync += skipping.eq(0)
        with m.If(taken | padding):
            m.d.sync += [beat.eq(beat + 1), first.eq(ends)]
            with m.If(ends):
                m.d.sync += [padding.eq(0), beat[trimmed:].eq(0)]

        expected = Mux(final, final_lanes, (1 << lanes) - 1)
        valid, beat_d1, first_d1 = stage.flag(taken | padding), stage(beat), stage(first)
        present = stage(Mux(padding, 0, expected & ~offered.absent))
        short = stage(~padding & ((expected & offered.absent).any() | (offered.last & ~final)))
        long = stage(~padding & final & ~offered.last)
        is_unknown = Pipeline(m, first)(self.is_unknown) if config.codes > 1 else Const(0)
        llrs, slot = stage(offered.llrs), Pipeline(m, first)(self.slot.payload)
        m.d.comb += [
            self.tag.valid.eq(stage.flag(taken & first)),
            self.tag.payload.slot.eq(slot),
            self.tag.payload.value.eq(Pipeline(m, self._sizes.load(taken & first))(offered.tag)),
        ]

        hard, unsorted = self.hard.payload, self.unsorted.payload
        signs = Cat(llr[-1] for llr in llrs) & Mux(is_unknown, 0, present)
        m.d.comb += [
            self.unsorted.valid.eq(self.hard.valid),
            unsorted.beat.eq(hard.beat),
            unsorted.last_group.eq(hard.last_group),
        ]
        m.d.sync += [
            self.hard.valid.eq(valid),
            hard.beat.eq(beat_d1),
            hard.last_group.eq(later_final_beat[trimmed:]),
            hard.bits.eq(signs),
            hard.frame.slot.eq(slot),
            hard.target.eq(stage(offered.target) if config.check_masks else 0),
        ]
        with m.If(valid):
            m.d.sync += hard.frame.odd.eq((hard.frame.odd & ~first_d1) ^ signs.xor())
            with m.If(is_unknown):
                m.d.sync += hard.frame.fault.eq(Fault.UNKNOWN_CODE)
            with m.Elif(long):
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

    def _own(self, m: Module, first: Any, value: Any, name: str) -> tuple[Any, Any]:
        """Return a value for the frame's code: in each beat, and from a register a cycle later."""
        if self._sizes.config.codes == 1:
            return value, value
        offered = of_code(m, self.settings, code_in(self.i.payload), value, name)
        held = Pipeline(m, first)(offered, name=name)
        return Mux(first, offered, held), held
