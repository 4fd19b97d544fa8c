"""The output port."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out, connect, flipped

from orbgrand import Status

from . import _payloads as payloads
from ._buffers import buffered
from ._memories import Table
from ._payloads import Fault, slot_write, strobe
from ._pipeline import Pipeline, below, fired
from ._ports import result_layout, settings_layout
from ._sizes import Sizes


class Reporter(wiring.Component):
    """Join each verdict to its codeword, tag and status, and release the slot after the last.

    Latency 3. Throughput: a candidate a cycle.
    """

    i: stream.Interface
    hard: stream.Interface
    tag: stream.Interface
    flips: stream.Interface
    outcome: stream.Interface
    settings: Any
    o: stream.Interface
    released: stream.Interface

    def __init__(self, sizes: Sizes) -> None:
        self._sizes = sizes
        super().__init__(
            {
                "i": In(stream.Signature(payloads.verdict(sizes))),
                "hard": In(strobe(payloads.hard_beat(sizes))),
                "tag": In(strobe(slot_write(sizes, sizes.config.tag_bits))),
                "flips": In(strobe(payloads.candidate_flips(sizes))),
                "outcome": In(strobe(slot_write(sizes, payloads.outcome(sizes)))),
                "settings": In(settings_layout(sizes.config)),
                "o": Out(stream.Signature(result_layout(sizes.config))),
                "released": Out(strobe(sizes.slot)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        sizes, config, verdict = self._sizes, self._sizes.config, self.i.payload
        hard = Table(m, sizes, "hard", config.max_n, config.slots, parts=sizes.beats)
        hard.write(self.hard.valid, Cat(self.hard.p.beat, self.hard.p.frame.slot), self.hard.p.bits)
        tags = Table(m, sizes, "tags", config.tag_bits, config.slots, held=True)
        tags.write(self.tag.valid, self.tag.p.slot, self.tag.p.value)
        outcomes = Table(m, sizes, "outcomes", payloads.outcome(sizes), config.slots, held=True)
        outcomes.write(self.outcome.valid, self.outcome.p.slot, self.outcome.p.value)
        depth = config.slots << sizes.place.width
        flips = Table(m, sizes, "flips", config.max_n, depth)
        flips.write(
            self.flips.valid, Cat(self.flips.p.place, self.flips.p.slot), self.flips.p.value
        )

        joined = stream.Signature(result_layout(config)).create()
        result, is_first = joined.payload, Signal(init=1)
        above = below(self.settings.threshold, verdict.odds_wrong)
        if sizes.compact:
            # The verdict stays on the input until its result has left, which saves copying it.
            stage, age = Pipeline(m), Signal(sizes.fetch)
            m.d.sync += age.eq(Mux(self.i.valid & ~fired(joined), Cat(1, age), 0))
            m.d.comb += [joined.valid.eq(age[-1]), self.i.ready.eq(fired(joined))]
            above = stage(above)
        else:
            stage = Pipeline(m, self.i.ready)
            m.d.comb += [
                self.i.ready.eq(joined.ready),
                joined.valid.eq(stage.flag(self.i.valid, sizes.fetch)),
            ]
            above = stage(above, sizes.fetch)
        slot, enable = verdict.slot, stage.enable
        outcome = outcomes.read(slot, enable)
        flipped_bits = Mux(outcome.found == 0, 0, flips.read(Cat(verdict.place, slot), enable))
        verdict = verdict if sizes.compact else stage(verdict, sizes.fetch)

        # The most likely candidate decides the status of the whole frame.
        erased = Mux(is_first, above, Pipeline(m, fired(joined) & is_first)(above))
        with m.If(fired(joined)):
            m.d.sync += is_first.eq(verdict.last)
        with m.If(outcome.fault == Fault.SHORT):
            m.d.comb += result.status.eq(Status.TOO_SHORT)
        with m.Elif(outcome.fault == Fault.LONG):
            m.d.comb += result.status.eq(Status.TOO_LONG)
        with m.Elif(outcome.found == 0):
            m.d.comb += result.status.eq(Status.ABANDONED)
        with m.Else():
            m.d.comb += result.status.eq(Mux(erased, Status.ERASED, Status.DECODED))

        m.d.comb += [
            result.codeword.eq(hard.read(slot, enable) ^ flipped_bits),
            result.odds_wrong.eq(verdict.odds_wrong),
            result.odds_missing.eq(verdict.odds_missing),
            result.queries.eq(Mux(outcome.fault == Fault.NONE, outcome.queries, 0)),
            result.found.eq(outcome.found),
            result.tag.eq(tags.read(slot, enable)),
            result.last.eq(verdict.last),
            self.released.valid.eq(Pipeline(m).flag(fired(joined) & verdict.last)),
            self.released.payload.eq(Pipeline(m)(verdict.slot)),
        ]
        connect(m, buffered(m, joined, 0 if sizes.compact else 2, "output"), flipped(self.o))
        return m
