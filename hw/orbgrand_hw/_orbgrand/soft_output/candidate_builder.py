"""From a frame's patterns of ranks to its candidates."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out, connect, flipped

from ..._frame import payloads as shared
from ..._frame.payloads import slot_write, strobe
from ..._frame.settings import settings_layout
from ..._lib.pipeline import below, one_hot, wire
from ..._lib.timeline import Timeline
from .. import payloads
from ..payloads import Kind
from ..rank_store import RankStore
from ..sizes import OrbgrandSizes


class CandidateBuilder(wiring.Component):
    """Look up each flip's position and reliability, and file what the later blocks need by slot.

    flips: each candidate's flipped positions.
    shortlist, outcome: the candidates by rising metric, and how the search ended.
    last_pattern, job: the pattern at which it ended, as a mask of ranks, for the accumulator.

    Latency: `latency`, 4 or if compact 1. Throughput: a beat a cycle.
    """

    i: stream.Interface
    sorted: stream.Interface
    settings: Any
    flips: stream.Interface
    shortlist: stream.Interface
    outcome: stream.Interface
    last_pattern: stream.Interface
    job: stream.Interface

    def __init__(self, sizes: OrbgrandSizes) -> None:
        self._sizes = sizes
        self.latency = sizes.fetch + 2 * sizes.spare
        super().__init__(
            {
                "i": In(stream.Signature(payloads.counted_beat(sizes))),
                "sorted": In(strobe(shared.sorted_beat(sizes))),
                "settings": In(settings_layout(sizes.config)),
                "flips": Out(strobe(shared.candidate_flips(sizes))),
                "shortlist": Out(strobe(slot_write(sizes, payloads.shortlist(sizes)))),
                "outcome": Out(strobe(slot_write(sizes, shared.outcome(sizes)))),
                "last_pattern": Out(strobe(slot_write(sizes, sizes.config.max_n))),
                "job": Out(strobe(payloads.mass_job(sizes))),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        sizes, time = self._sizes, Timeline(m)
        m.d.comb += self.i.ready.eq(1)
        beat = time(self.i.payload, sizes.spare)
        ranked = self._look_up(m, time, beat)
        position, reliability = ranked.position, ranked.reliability
        is_flip = time.flag_at(self.i.valid & (self.i.p.kind == Kind.FLIP), self.latency)
        is_hit = time.flag_at(self.i.valid & (self.i.p.kind == Kind.HIT), self.latency)
        is_end = time.flag_at(self.i.valid & (self.i.p.kind == Kind.END), self.latency)
        held = time.carry(sizes, beat, self.latency)
        index, frame = time.at(beat.index, self.latency), held.frame
        forget = sizes.expiry(filed=is_end, superseded=self.sorted.valid)

        flips = Signal(sizes.config.max_n)
        metric = Signal(sizes.metric)
        m.d.sync += flips.eq(flips ^ one_hot(m, position, is_flip))
        with m.If(is_flip):
            m.d.sync += metric.eq(metric + reliability)
        with m.If(is_hit | is_end):
            m.d.sync += [flips.eq(0), metric.eq(0)]

        # A full list ends on its last candidate, so a pattern is kept until the next one starts.
        job = self.job.payload
        ranks = Signal(sizes.config.max_n)
        weight = Signal.like(job.weight)
        top = Signal.like(job.top)
        odd = Signal()
        stale = Signal()
        m.d.sync += ranks.eq(Mux(wire(m, stale & is_flip), 0, ranks) ^ one_hot(m, index, is_flip))
        with m.If(is_flip):
            m.d.sync += [
                weight.eq(Mux(stale, 0, weight) + index + 1),
                top.eq(Mux(stale | below(top, index), index, top)),
                odd.eq(stale | ~odd),
                stale.eq(0),
            ]
        with m.If(is_hit):
            m.d.sync += stale.eq(1)
        with m.If(forget):
            m.d.sync += Cat(ranks, weight, top, odd).eq(0)

        shortlist = Signal.like(self.shortlist.payload.value)
        entries, found = shortlist.entries, shortlist.found
        ahead = [wire(m, below(metric, e.metric) | (found <= i)) for i, e in enumerate(entries)]
        with m.If(is_hit):
            m.d.sync += found.eq(found + 1)
            for i, entry in enumerate(entries):
                with m.If(ahead[i]):
                    m.d.sync += [entry.metric.eq(metric), entry.place.eq(found)]
                if i:
                    with m.If(ahead[i - 1]):
                        m.d.sync += entry.eq(entries[i - 1])
        with m.If(forget):
            m.d.sync += found.eq(0)

        outcome, settings = self.outcome.payload.value, self.settings
        for output in (self.shortlist, self.outcome, self.last_pattern, self.job):
            m.d.comb += [output.valid.eq(is_end), output.payload.slot.eq(frame.slot)]
        m.d.comb += [
            self.flips.valid.eq(is_hit),
            self.flips.payload.slot.eq(frame.slot),
            self.flips.payload.place.eq(found),
            self.flips.payload.value.eq(flips),
            self.shortlist.payload.value.eq(shortlist),
            self.last_pattern.payload.value.eq(ranks),
            job.weight.eq(weight),
            job.top.eq(top),
            job.parity.eq(settings.even & (odd ^ frame.odd)),
            outcome.queries.eq(held.queries),
            outcome.found.eq(found),
            outcome.fault.eq(frame.fault),
            outcome.at_limit.eq(
                (found != settings.list_size) & (held.queries == settings.max_queries)
            ),
        ]
        return m

    def _look_up(self, m: Module, time: Timeline, beat: Any) -> Any:
        m.submodules.rank_store = store = RankStore(self._sizes, None)
        connect(m, flipped(self.sorted), store.i)
        m.d.comb += [store.slot.eq(beat.frame.slot), store.group.eq(beat.index)]
        return time.at(
            time.after(beat, store.latency, store.values[0]), self.latency, name="ranked"
        )
