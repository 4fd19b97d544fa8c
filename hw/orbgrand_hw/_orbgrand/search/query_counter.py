"""From a pattern to its position in the order, and from the query limit back to a pattern."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ..._frame.settings import settings_layout
from ..._lib.fifo import Fifo, buffered
from ..._lib.memories import Table
from ..._lib.pipeline import Pipeline, below, fired
from ..._lib.timeline import Timeline
from ..payloads import Kind, counted_beat, pattern_beat
from ..sizes import OrbgrandSizes
from .partition_counts import CountRom, Recount


class QueryCounter(wiring.Component):
    """Give each HIT its `queries`, as if the patterns had been tested one by one.

    A pattern of weight W stands at (patterns of weight up to W) - (those of weight W after it).
    Each of its ranks a, with w the weight of its ranks up to a, has count(a - 1, w) of the latter.

    After `changed` it is `busy` running that backwards. It finds `last_weight`, the weight
    at the query limit, and sends the pattern there as FLIPs and a LIMIT.

    With the count ROM: latency 11, a beat a cycle, and busy for about 1,200 cycles.
    """

    i: stream.Interface
    settings: Any
    changed: Signal
    busy: Signal
    last_weight: Signal
    o: stream.Interface

    def __init__(self, sizes: OrbgrandSizes) -> None:
        self._sizes = sizes
        super().__init__(
            {
                "i": In(stream.Signature(pattern_beat(sizes))),
                "settings": In(settings_layout(sizes.config)),
                "changed": In(1),
                "busy": Out(1),
                "last_weight": Out(sizes.weight),
                "o": Out(stream.Signature(counted_beat(sizes))),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        sizes = self._sizes
        user = data.StructLayout({"beat": pattern_beat(sizes), "weight": sizes.weight})
        m.submodules.counts = counts = (CountRom if sizes.config.count_rom else Recount)(
            sizes, user
        )
        depth = 1 + sizes.overlap(1)
        m.submodules.questions = questions = Fifo(counts.i.payload.shape(), depth)
        wiring.connect(m, questions.o, counts.i)
        question = questions.i.payload
        answers = buffered(m, counts.o, sizes.overlap(2), "answers")
        answer = answers.payload

        # Questions. Beats other than FLIP ask the cheapest one, and just carry the weight.
        beat = self.i.payload
        weight = Signal(sizes.weight)
        is_flip = beat.kind == Kind.FLIP
        flipped_weight = Mux(is_flip, weight + beat.index + 1, 0)
        m.d.comb += [
            questions.i.valid.eq(self.i.valid),
            self.i.ready.eq(questions.i.ready),
            question.ranks.eq(beat.index),
            question.weight.eq(flipped_weight),
            question.user.beat.eq(beat),
            question.user.weight.eq(weight),
        ]
        with m.If(fired(self.i)):
            m.d.sync += weight.eq(flipped_weight)

        # Answers.
        totals = Table(m, sizes, "totals", sizes.queries, sizes.max_weight + 1)
        advance = ~self.o.valid | self.o.ready
        time = Timeline(m, advance)
        after = Signal(sizes.queries)
        m.d.comb += answers.ready.eq(advance)
        passing = answers.valid & ~self.busy
        with m.If(passing & advance):
            is_flip = answer.user.beat.kind == Kind.FLIP
            m.d.sync += after.eq(Mux(is_flip, after + answer.count, 0))
        total = time.read(totals, answer.user.weight)
        out, delayed = self.o.payload, time.beside(answer.user.beat, total)
        queries = total - time.beside(after, total)
        valid = time.flag_at(passing, time.cycle(queries))
        with m.If(advance):
            m.d.sync += [
                self.o.valid.eq(valid),
                out.kind.eq(delayed.kind),
                out.index.eq(delayed.index),
                out.frame.eq(delayed.frame),
                out.queries.eq(queries),
            ]
        self._find_limit(m, questions.i, answers, totals)
        return m

    def _find_limit(self, m: Module, questions: Any, answers: Any, totals: Table) -> None:
        """Take over the questions, the answers and the output while busy."""
        sizes, settings, out = self._sizes, self.settings, self.o.payload
        static = Pipeline(m)
        # A short code has fewer patterns than the limit.
        every = static(Cat(settings.n == bit for bit in range(len(settings.max_queries))))
        capped = static(every.any() & below(every, settings.max_queries))
        limit = static(Mux(capped, every, settings.max_queries))

        ranks = Signal.like(settings.n, reset_less=True)
        weight = Signal(sizes.weight, reset_less=True)
        total = Signal(sizes.queries, reset_less=True)
        spare = Signal(sizes.queries.width + 1, reset_less=True)
        store = Signal()
        answered = static.flag(fired(answers), sizes.spare)
        answer = static(answers.payload.count, sizes.spare)
        totals.write(store, weight, total)

        def ask(then: str) -> None:
            m.d.comb += questions.valid.eq(1)
            m.next = then

        with m.If(self.busy):
            m.d.comb += [questions.payload.ranks.eq(ranks), questions.payload.weight.eq(weight)]
        with m.FSM():
            with m.State("IDLE"):
                m.d.sync += [ranks.eq(settings.n), weight.eq(0), total.eq(0)]
                with m.If(self.changed):
                    m.d.sync += self.busy.eq(1)
                    m.next = "ASK_WEIGHT"
            # Add up whole weights until the limit is reached.
            with m.State("ASK_WEIGHT"):
                ask("ADD")
            with m.State("ADD"), m.If(answered):
                m.d.sync += total.eq(total + answer)
                m.next = "STORE"
            with m.State("STORE"):
                m.d.comb += store.eq(1)
                m.d.sync += [spare.eq(total - limit), self.last_weight.eq(weight)]
                m.next = "REACHED"
            with m.State("REACHED"):
                with m.If(spare[-1]):
                    m.d.sync += weight.eq(weight + 1)
                    m.next = "ASK_WEIGHT"
                with m.Else():
                    m.d.sync += total.eq(spare)
                    m.next = "NEXT_RANK"
            # `total` patterns of that weight are beyond the limit: those without the high ranks.
            with m.State("NEXT_RANK"):
                m.d.sync += ranks.eq(ranks - 1)
                with m.If(weight == 0):
                    m.next = "SEND_LIMIT"
                with m.Elif(~below(weight, ranks)):
                    m.next = "ASK_RANK"
            with m.State("ASK_RANK"):
                ask("SUBTRACT")
            with m.State("SUBTRACT"), m.If(answered):
                m.d.sync += spare.eq(total - answer)
                m.next = "DECIDE"
            with m.State("DECIDE"):
                with m.If(spare[-1]):
                    m.next = "NEXT_RANK"
                with m.Elif(~self.o.valid):
                    m.d.sync += [
                        self.o.valid.eq(1),
                        out.kind.eq(Kind.FLIP),
                        out.index.eq(ranks),
                        total.eq(spare),
                        weight.eq(weight - ranks - 1),
                    ]
                    m.next = "NEXT_RANK"
            with m.State("SEND_LIMIT"), m.If(~self.o.valid):
                m.d.sync += [self.o.valid.eq(1), out.kind.eq(Kind.LIMIT), out.queries.eq(limit)]
                m.d.sync += self.busy.eq(0)
                m.next = "IDLE"
