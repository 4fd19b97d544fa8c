"""From a sorted frame to its solved and its free positions."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out, connect, flipped

from ..._frame.code_tables import FrameSettings, code_in
from ..._frame.payloads import slot_write, sorted_beat, strobe
from ..._frame.ports import column_layout
from ..._frame.settings import settings_layout
from ..._lib.memories import Table
from ..._lib.timeline import Timeline
from ..._lib.trees import lanes_below
from .. import payloads
from ..sizes import GcdSizes
from .eliminator import Eliminator
from .rank_compactor import RankCompactor
from .solved_gatherer import SolvedGatherer
from .tail_summer import TailSummer


class FrameReducer(wiring.Component):
    """File all that the search reads of a frame, and then send its first round as a `job`.

        i -+-> columns of H -> Eliminator -+-> RankCompactor --> free, tails
           +-> TailSummer -----------------+-> SolvedGatherer -> solved, spreads

    Latency from the last beat: about 12 more than the eliminator's or the tail summer's.
    Throughput: a beat a cycle, whatever the frame.
    """

    i: stream.Interface
    h: stream.Interface
    settings: Any
    free: stream.Interface
    tails: stream.Interface
    solved: stream.Interface
    spreads: stream.Interface
    job: stream.Interface

    def __init__(self, sizes: GcdSizes) -> None:
        self._sizes = sizes
        super().__init__(
            {
                "i": In(strobe(sorted_beat(sizes))),
                "h": In(strobe(column_layout(sizes.config))),
                "settings": In(settings_layout(sizes.config)),
                "free": Out(strobe(payloads.free_beat(sizes))),
                "tails": Out(strobe(slot_write(sizes, payloads.row_tails(sizes)))),
                "solved": Out(strobe(slot_write(sizes, payloads.solved_bits(sizes)))),
                "spreads": Out(strobe(slot_write(sizes, payloads.spreads(sizes)))),
                "job": Out(strobe(payloads.round_job(sizes))),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        sizes, time, beat = self._sizes, Timeline(m, steady=[self.settings]), self.i.payload
        n = FrameSettings(m, time, sizes, self.settings, beat.slot).now(self.settings.n, "n")
        present = time(lanes_below(beat.beat, len(beat.bits), n))  # padding sorts last
        last = time.wire(sizes.is_last(beat.beat, beat.last_group))
        eliminated = self._eliminate(m, time, present, last)
        tails = self._sum_tails(m, time, present, last)

        cycle = max(time.cycle(eliminated), time.cycle(tails) + 1)
        eliminated = time.stored(eliminated, cycle, "waiting_columns")
        tails = time.stored(tails, cycle - 1, "waiting_tails")
        present, tails = time(Cat(tail.any() for tail in tails)), time(tails)  # padding has none
        kept = Signal(data.StructLayout({n: beat[n].shape() for n in ("bits", "slot", "fault")}))
        m.d.comb += [kept[name].eq(beat[name]) for name, _ in kept.shape()]
        beat = time.stored(kept, cycle, "waiting_beats")
        valid = time.flag_at(self.i.valid, cycle)

        m.submodules.rank_compactor = compactor = RankCompactor(sizes)
        m.submodules.solved_gatherer = gatherer = SolvedGatherer(sizes)
        for port in (compactor.i, gatherer.i):
            reduced = port.payload
            m.d.comb += [
                port.valid.eq(valid),
                reduced.present.eq(present),
                reduced.solved.eq(eliminated.solved),
                reduced.syndrome.eq(eliminated.syndrome),
                reduced.last.eq(eliminated.last),
                reduced.slot.eq(beat.slot),
            ]
            for lane, word in enumerate(reduced.words):
                m.d.comb += [
                    word.position.eq(beat.bits[lane].position),
                    word.reliability.eq(beat.bits[lane].reliability),
                    word.column.eq(eliminated.columns[lane]),
                    word.tail.eq(tails[lane]),
                ]
        m.d.comb += gatherer.settings.eq(self.settings)
        connect(m, compactor.o, flipped(self.free))
        connect(m, compactor.tails, flipped(self.tails))
        connect(m, gatherer.solved, flipped(self.solved))
        connect(m, gatherer.spreads, flipped(self.spreads))

        filed = cycle + max(compactor.latency + 1, gatherer.latency)
        m.d.comb += [
            self.job.valid.eq(time.flag_at(valid & eliminated.last, filed)),
            self.job.payload.slot.eq(time.at(beat.slot, filed)),
            self.job.payload.fault.eq(time.at(beat.fault, filed)),
        ]
        return m

    def _eliminate(self, m: Module, time: Timeline, present: Any, last: Any) -> Any:
        sizes, config, beat = self._sizes, self._sizes.config, self.i.payload
        columns = []
        for lane, bit in enumerate(beat.bits):
            depth, written = config.max_n * config.codes, self.h.payload
            h = Table(m, sizes, f"h{lane}", config.max_checks, depth, block=True)
            h.write(self.h.valid, Cat(written.position, code_in(written)), written.checks)
            column = time.read(h, Cat(bit.position, sizes.code_of(beat.slot)))
            # Beyond n, H still holds the columns of an earlier code.
            is_present = time.beside(present[lane], column, name="is_present")
            columns.append(time(Mux(is_present, column, 0), name=f"column{lane}"))
        cycle = time.cycle(Cat(columns))
        m.submodules.eliminator = eliminator = Eliminator(sizes)
        m.d.comb += [
            eliminator.i.valid.eq(time.flag_at(self.i.valid, cycle)),
            eliminator.i.payload.columns.eq(Cat(columns)),
            eliminator.i.payload.syndrome.eq(time.at(beat.syndrome, cycle)),
            eliminator.i.payload.last.eq(time.at(last, cycle)),
        ]
        return time.place(eliminator.o.payload, cycle + eliminator.latency)

    def _sum_tails(self, m: Module, time: Timeline, present: Any, last: Any) -> Any:
        beat = self.i.payload
        m.submodules.tail_summer = summer = TailSummer(self._sizes)
        reliabilities = Cat(Value.cast(bit.reliability) for bit in beat.bits)
        m.d.comb += [
            summer.i.payload.reliabilities.eq(time.beside(reliabilities, present)),
            summer.i.payload.present.eq(present),
            summer.i.payload.beat.eq(time.beside(beat.beat, present)),
            summer.i.payload.last.eq(time.beside(last, present)),
        ]
        return time.after(present, summer.latency, summer.o.payload)
