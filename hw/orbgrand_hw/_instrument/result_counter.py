"""Counting a run's results, and reporting them."""

from typing import Any

from amaranth import Array, Cat, Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out, connect, flipped
from amaranth.utils import bits_for

from orbgrand import CoreConfig, Status
from orbgrand._instrument import MAX_RUN

from .._frame.payloads import strobe
from .._frame.ports import QUERIES, result_layout
from .._lib.pipeline import Pipeline
from .._lib.timeline import Timeline
from .bin_search import BinSearch
from .frame_source import sent_word
from .histogram import Histogram
from .ports import BINS, COUNT_BITS, RECORD, TOTALS, control_layouts
from .word_checker import WordChecker


class ResultCounter(wiring.Component):
    """Count the first result of each frame, and the cycles of `running`, as `ModelMeter` does.

    `done` pulses once a frame is in every count. When `running` falls, the counts leave on `o` and
    return to zero: the bins that are not empty, then the totals. `idle` is low until then, and for
    BINS cycles after reset.
    Throughput: a result a cycle. A report takes six cycles a bin.
    """

    tops: stream.Interface
    counted: Signal
    sent: stream.Interface
    running: Signal
    with_limit: Signal
    i: stream.Interface
    released: stream.Interface
    done: Signal
    idle: Signal
    o: stream.Interface

    def __init__(self, config: CoreConfig, tags: int) -> None:
        self._config, self._tags = config, tags
        super().__init__(
            {
                "tops": In(strobe(control_layouts(config)["tops"])),
                "counted": In(config.max_n),
                "sent": In(strobe(sent_word(config, tags))),
                "running": In(1),
                "with_limit": In(1),  # whether the report has the last of the totals
                "i": In(strobe(result_layout(config))),
                "released": Out(strobe(range(tags))),
                "done": Out(1),
                "idle": Out(1),
                "o": Out(stream.Signature(RECORD)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        time, result = Timeline(m), self.i.payload
        m.submodules.word_checker = checker = WordChecker(self._config, self._tags)
        m.submodules.bin_search = search = BinSearch(self._config)
        m.submodules.histogram = histogram = Histogram(BINS, COUNT_BITS)
        connect(m, flipped(self.sent), checker.sent)
        connect(m, checker.released, flipped(self.released))
        connect(m, flipped(self.tops), search.tops)

        is_first = Signal(init=1)
        with m.If(self.i.valid):
            m.d.sync += is_first.eq(result.last)
        best = time.wire(self.i.valid & is_first)
        m.d.comb += [
            checker.counted.eq(self.counted),
            checker.decoded.valid.eq(best),
            checker.decoded.payload.tag.eq(result.tag),
            checker.decoded.payload.word.eq(result.codeword),
            search.odds.eq(result.odds_wrong),
        ]
        time.place(Cat(checker.wrong, checker.bit_errors), checker.latency)
        checked = time.flag_at(best, checker.latency)
        binned = time.flag_at(checked, search.latency)
        m.d.sync += [
            histogram.i.valid.eq(binned),
            histogram.i.payload.bin.eq(Cat(search.bin, time.beside(checker.wrong, binned))),
            histogram.i.payload.empty.eq(0),
            self.done.eq(binned),
        ]

        # Each total with when it grows, by what, and the most that it can reach.
        clearing, taken = Signal(init=1), time.flag(best)
        terms = {
            "abandoned": (taken, time(result.status == Status.ABANDONED), MAX_RUN),
            "bit_errors": (checked, checker.bit_errors, MAX_RUN * self._config.max_n),
            "queries": (taken, time(result.queries), MAX_RUN * QUERIES[-1]),
            "at_limit": (taken, time(result.at_limit), MAX_RUN),
            "cycles": (time.flag(self.running), 1, (1 << RECORD["value"].width) - 1),
        }
        totals = []
        for name in TOTALS:
            grows, term, most = terms[name]
            totals.append(total := Signal(bits_for(most), reset_less=True, name=name))
            with m.If(clearing):
                m.d.sync += total.eq(0)
            with m.Elif(grows):
                m.d.sync += total.eq(total + term)
        self._report(m, histogram, totals, clearing)
        return m

    def _report(
        self, m: Module, histogram: Histogram, totals: list[Signal], clearing: Signal
    ) -> None:
        place = Signal(RECORD["place"].shape)
        is_total, which = place[-1], place[: bits_for(len(totals) - 1)]
        value = Signal(RECORD["value"].shape, reset_less=True)
        any_frames = Pipeline(m)(histogram.o.payload.any())
        record = self.o.payload
        m.d.comb += [
            record.place.eq(place),
            record.value.eq(value),
            record.last.eq(is_total & (which == len(totals) - 2 + self.with_limit)),
        ]
        with m.If(histogram.o.valid):
            m.d.sync += value.eq(histogram.o.payload)
        with m.Elif(is_total):
            m.d.sync += value.eq(Array(totals)[which])

        def empty_bin() -> None:
            m.d.sync += [
                histogram.i.valid.eq(1),
                histogram.i.payload.bin.eq(place),
                histogram.i.payload.empty.eq(1),
            ]

        m.d.sync += [clearing.eq(0), self.idle.eq(0)]
        with m.FSM():
            with m.State("wipe"):
                empty_bin()
                m.d.sync += place.eq(place + 1)
                with m.If(is_total):
                    m.next = "idle"
            with m.State("idle"):
                m.d.sync += [place.eq(0), self.idle.eq(~self.running)]
                with m.If(self.running):
                    m.next = "count"
            with m.State("count"), m.If(~self.running):
                m.next = "fetch"
            with m.State("fetch"):
                with m.If(is_total):
                    m.d.sync += self.o.valid.eq(1)
                    m.next = "offer"
                with m.Else():
                    empty_bin()
                    m.next = "await"
            with m.State("await"), m.If(histogram.o.valid):
                m.next = "judge"
            with m.State("judge"):
                with m.If(any_frames):
                    m.d.sync += self.o.valid.eq(1)
                    m.next = "offer"
                with m.Else():
                    m.d.sync += place.eq(place + 1)
                    m.next = "fetch"
            with m.State("offer"), m.If(self.o.ready):
                m.d.sync += [self.o.valid.eq(0), place.eq(place + 1), clearing.eq(record.last)]
                m.next = "fetch"
                with m.If(record.last):
                    m.next = "idle"
