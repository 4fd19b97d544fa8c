"""From a sorted frame to its solved and its free positions."""

from typing import Any

from amaranth import Cat, Module, Mux, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out, connect, flipped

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

    Latency from the last beat: about 2 max_checks + 13.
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
        present = self._present(time, 1)
        eliminated, tails = self._eliminate(m, time, present), self._sum_tails(m, time, present)

        cycle = max(map(time.cycle, (eliminated, tails)))
        eliminated, tails = time.at(eliminated, cycle), time.stored(tails, cycle, "waiting_tails")
        beat = time.stored(beat, cycle, "waiting_beats")
        present = self._present(time, cycle)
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
                reduced.beat.eq(beat.beat),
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
            self.job.valid.eq(time.flag_at(valid & beat.beat.all(), filed)),
            self.job.payload.slot.eq(time.at(beat.slot, filed)),
            self.job.payload.fault.eq(time.at(beat.fault, filed)),
        ]
        return m

    def _present(self, time: Timeline, cycle: int) -> Any:
        """Return, in `cycle`, which lanes of the beat hold no padding. That sorts last."""
        beat = time.at(self.i.payload.beat, cycle - 1)
        lanes = self._sizes.config.llrs_per_beat
        return time(lanes_below(beat, lanes, self.settings.n), name="present")

    def _eliminate(self, m: Module, time: Timeline, present: Any) -> Any:
        sizes, config, beat = self._sizes, self._sizes.config, self.i.payload
        columns = []
        for lane, bit in enumerate(beat.bits):
            h = Table(m, sizes, f"h{lane}", config.max_checks, config.max_n, block=True)
            h.write(self.h.valid, self.h.payload.position, self.h.payload.checks)
            column = time.read(h, bit.position)
            # Beyond n, H still holds the columns of an earlier code.
            is_present = time.beside(present[lane], column, name="is_present")
            columns.append(time(Mux(is_present, column, 0), name=f"column{lane}"))
        cycle = time.cycle(Cat(columns))
        m.submodules.eliminator = eliminator = Eliminator(sizes)
        m.d.comb += [
            eliminator.i.valid.eq(time.flag_at(self.i.valid, cycle)),
            eliminator.i.payload.columns.eq(Cat(columns)),
            eliminator.i.payload.syndrome.eq(time.at(beat.syndrome, cycle)),
            eliminator.i.payload.beat.eq(time.at(beat.beat, cycle)),
        ]
        return time.place(eliminator.o.payload, cycle + eliminator.latency)

    def _sum_tails(self, m: Module, time: Timeline, present: Any) -> Any:
        beat = self.i.payload
        m.submodules.tail_summer = summer = TailSummer(self._sizes)
        reliabilities = Cat(Value.cast(bit.reliability) for bit in beat.bits)
        m.d.comb += [
            summer.i.payload.reliabilities.eq(time.beside(reliabilities, present)),
            summer.i.payload.present.eq(present),
            summer.i.payload.beat.eq(time.beside(beat.beat, present)),
        ]
        return time.after(present, summer.latency, summer.o.payload)
