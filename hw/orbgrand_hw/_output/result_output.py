"""The output port."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out, connect, flipped

from orbgrand import Status

from .._frame import payloads
from .._frame.code_tables import FrameSettings
from .._frame.payloads import Fault, slot_write, strobe
from .._frame.ports import result_layout
from .._frame.settings import settings_layout
from .._frame.sizes import GROUP_BEATS, Sizes
from .._lib.fifo import buffered
from .._lib.memories import Table
from .._lib.pipeline import Pipeline, below, fired
from .._lib.rules import Ledger
from .._lib.timeline import relay


class ResultOutput(wiring.Component):
    """Join each verdict to its codeword, tag and status, and release the slot after the last.

    Latency 3, or 1 if compact. Throughput: a candidate a cycle, or two if frames are trimmed.
    """

    i: stream.Interface
    hard: stream.Interface
    tag: stream.Interface
    flips: stream.Interface
    outcome: stream.Interface
    settings: Any
    o: stream.Interface
    released: stream.Interface
    sent: stream.Interface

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
                "sent": Out(strobe(payloads.sent_result(sizes))),  # only in a core with bit LLRs
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        sizes, config, verdict = self._sizes, self._sizes.config, self.i.payload
        hard = self._file_hard(m)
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
        result = joined.payload
        is_first = Signal(init=1)
        latency, slot = sizes.fetch, verdict.slot
        time = relay(m, sizes, self.i, joined, latency)
        time.place(self.settings, None)
        own = FrameSettings(m, time, sizes, self.settings, slot)
        threshold = own.at(self.settings.threshold, 1, "threshold")
        above = time.at(below(threshold, time.beside(verdict.odds_wrong, threshold)), latency)
        outcome, tag = (time.at(time.read(table, slot), latency) for table in (outcomes, tags))
        flipped_bits = Mux(outcome.found == 0, 0, time.read(flips, Cat(verdict.place, slot)))
        codeword = time.at(time.read(hard, slot) ^ flipped_bits, latency)
        verdict = time.carry(sizes, verdict, latency)

        # The most likely candidate decides the status of the whole frame.
        first_above = Pipeline(m, fired(joined) & is_first)(above)
        erased = Mux(is_first, above, first_above)
        with m.If(fired(joined)):
            m.d.sync += is_first.eq(verdict.last)
        with m.If(outcome.fault == Fault.SHORT):
            m.d.comb += result.status.eq(Status.TOO_SHORT)
        with m.Elif(outcome.fault == Fault.LONG):
            m.d.comb += result.status.eq(Status.TOO_LONG)
        if config.codes > 1:
            with m.Elif(outcome.fault == Fault.UNKNOWN_CODE):
                m.d.comb += result.status.eq(Status.UNKNOWN_CODE)
        with m.Elif(outcome.found == 0):
            m.d.comb += result.status.eq(Status.ABANDONED)
        with m.Else():
            m.d.comb += result.status.eq(Mux(erased, Status.ERASED, Status.DECODED))

        m.d.comb += [
            result.codeword.eq(codeword),
            result.odds_wrong.eq(verdict.odds_wrong),
            result.odds_missing.eq(verdict.odds_missing),
            result.queries.eq(Mux(outcome.fault == Fault.NONE, outcome.queries, 0)),
            result.at_limit.eq((outcome.fault == Fault.NONE) & outcome.at_limit),
            result.found.eq(outcome.found),
            result.tag.eq(tag),
            result.last.eq(verdict.last),
            self.released.valid.eq(Pipeline(m).flag(fired(joined) & verdict.last)),
            self.released.payload.eq(Pipeline(m)(verdict.slot)),
        ]
        if config.codes > 1:
            m.d.comb += result.code.eq(sizes.code_of(verdict.slot))
        # A core that trims its frames takes at least two cycles for each word of a list anyway.
        depth = 1 if sizes.group.width else sizes.overlap(2)
        connect(m, buffered(m, joined, depth, "output"), flipped(self.o))
        if config.bit_llrs:
            stage, sent = Pipeline(m), self.sent.payload
            place = Signal(sizes.place)
            with m.If(fired(joined)):
                m.d.sync += place.eq(Mux(verdict.last, 0, place + 1))
            m.d.comb += [
                self.sent.valid.eq(stage.flag(fired(joined))),
                sent.slot.eq(self.released.payload),
                sent.place.eq(stage(place)),
                sent.result.eq(stage(result)),
            ]
        self._state_rules(m)
        return m

    def _file_hard(self, m: Module) -> Table:
        """Return a table of each frame's hard decision, which is 0 beyond its last beat."""
        sizes, config, beat = self._sizes, self._sizes.config, self.hard.payload
        parts = 1 << sizes.group.width if sizes.group.width else sizes.beats
        hard = Table(m, sizes, "hard", config.max_n, config.slots, parts=parts)
        if not sizes.group.width:
            hard.write(self.hard.valid, Cat(beat.beat, beat.frame.slot), beat.bits)
            return hard
        # The first beat clears the word, and each group of beats is then written at once.
        earlier = Signal((GROUP_BEATS - 1) * len(beat.bits), reset_less=True)
        group = Cat(earlier, beat.bits)
        with m.If(self.hard.valid):
            m.d.sync += earlier.eq(group[len(beat.bits) :])
        within, number = beat.beat[: -sizes.group.width], beat.beat[-sizes.group.width :]
        clears = beat.beat == 0
        writes = self.hard.valid & (clears | within.all())
        hard.write(writes, Cat(number, beat.frame.slot), Mux(within[0], group, 0), fill=clears)
        return hard

    def _state_rules(self, m: Module) -> None:
        """A verdict finds all of its frame filed, and nothing is filed over a frame in flight."""
        slots, verdict = self._sizes.config.slots, self.i.payload
        is_whole = self.hard.valid & self._sizes.is_last(self.hard.p.beat, self.hard.p.last_group)
        writes = {
            "its hard decision": (is_whole, self.hard.p.frame.slot),
            "its tag": (self.tag.valid, self.tag.p.slot),
            "its outcome": (self.outcome.valid, self.outcome.p.slot),
        }
        for what, write in writes.items():
            ledger = Ledger(m, what, slots, write, (fired(self.i) & verdict.last, verdict.slot))
            ledger.read(self.i.valid, verdict.slot)
