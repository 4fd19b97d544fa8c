"""All that the paper's core has between the shared front end and the shared output."""

from typing import Any

from amaranth import Cat, Module, Signal
from amaranth.lib.wiring import connect, flipped

from .._frame.back_end import BackEnd
from .._lib.arbiters import Deal, Gather, broadcast
from .._lib.fifo import buffered
from .._lib.pipeline import Pipeline, fired
from .._lib.rules import Ledger
from .payloads import Kind
from .search.search_unit import SearchUnit
from .sizes import OrbgrandSizes
from .soft_output.candidate_builder import CandidateBuilder
from .soft_output.codeword_density import CodewordDensity
from .soft_output.log_accumulator import LogAccumulator
from .soft_output.log_odds import LogOdds
from .soft_output.noise_mass import NoiseMass
from .soft_output.tail_mass import TailMass


class OrbgrandBackEnd(BackEnd):
    """From sorted frames to their lists and odds, by guessing noise.

    job -> SearchUnit -> CandidateBuilder -> LogAccumulator -> LogOdds -> o
           (x engines)                       (x accumulators)
    """

    _sizes: OrbgrandSizes
    _make_sizes = OrbgrandSizes

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        config, sizes = self._sizes.config, self._sizes
        units = [SearchUnit(sizes) for _ in range(config.engines)]
        m.submodules.candidate_builder = builder = CandidateBuilder(sizes)
        accumulators = [LogAccumulator(sizes) for _ in range(config.accumulators)]
        m.submodules.codeword_density = density = CodewordDensity(sizes)
        m.submodules.noise_mass = noise = NoiseMass(sizes, sizes.term)
        m.submodules.log_odds = odds = LogOdds(sizes)

        def share(name: str, source: Any, blocks: list[Any], is_last: Any) -> Any:
            """Deal a stream's items among like blocks, and return their merged output."""
            deal = Deal(source.payload.shape(), len(blocks))
            gather = Gather(blocks[0].o.payload.shape(), len(blocks), is_last)
            m.submodules[f"{name}_deal"], m.submodules[f"{name}_gather"] = deal, gather
            depth = sizes.overlap(2)
            connect(m, buffered(m, source, depth, f"{name}_in"), deal.i)
            for number, block in enumerate(blocks):
                m.submodules[f"{name}{number}"] = block
                connect(m, deal.o[number], block.i)
                connect(m, block.o, gather.i[number])
            return buffered(m, gather.o, depth, f"{name}_out")

        # The frame's own path.
        lists = share("search_unit", flipped(self.job), units, lambda beat: beat.kind == Kind.END)
        connect(m, lists, builder.i)
        jobs = buffered(m, builder.job, config.slots, "mass_jobs", held=True)
        connect(m, share("log_accumulator", jobs, accumulators, lambda _: True), odds.i)
        connect(m, odds.o, flipped(self.o))

        # What blocks file by slot, for later ones to look up.
        readers: list[Any] = [*units, builder, *accumulators]
        broadcast(m, flipped(self.sorted), noise.i, *(block.sorted for block in readers))
        connect(m, builder.flips, flipped(self.flips))
        broadcast(m, builder.outcome, flipped(self.outcome), density.i)
        connect(m, builder.shortlist, odds.shortlist)
        broadcast(m, builder.last_pattern, *(block.last_pattern for block in accumulators))
        connect(m, density.o, odds.density)
        connect(m, noise.o, odds.noise)

        # Several blocks keep copies of these, and only some read them.
        ranks, last = self.sorted, builder.last_pattern
        admitted = [(fired(block.i), block.i.p.slot) for block in accumulators]
        filed: list[tuple[str, tuple[Any, Any], list[Any]]] = [
            (
                "its ranks",
                (ranks.valid & ranks.p.beat.all(), ranks.p.slot),
                [(fired(unit.i), unit.i.p.frame.slot) for unit in units],
            ),
            ("its last pattern", (last.valid, last.p.slot), admitted),
        ]
        if sizes.has_tail:
            m.submodules.tail_mass = tail = TailMass(sizes)
            m.d.comb += tail.settings.eq(self.settings)
            connect(m, flipped(self.sorted), tail.i)
            broadcast(m, tail.o, *(block.tail for block in accumulators))
            filed.append(("its tail", (tail.o.valid, tail.o.p.slot), admitted))
        for what, write, reads in filed:
            ledger = Ledger(m, what, config.slots, write, (self.released.valid, self.released.p))
            for read in reads:
                ledger.read(*read)

        broadcast(m, flipped(self.h), *(unit.h for unit in units))
        for block in (*readers, density, noise, odds):
            m.d.comb += block.settings.eq(self.settings)
        restart = self._limit_moved(m) if self._sparing else self.changed
        m.d.comb += [
            *(unit.changed.eq(restart) for unit in units),
            self.busy.eq(Cat(unit.busy for unit in units).any()),
        ]
        return m

    def _limit_moved(self, m: Module) -> Any:
        """Return `changed`, if the pattern at the query limit has to be looked for again."""
        wanted = Cat(self.settings.n, self.settings.max_queries)
        counted_for = Signal(len(wanted))  # no code has n = 0
        differs = Pipeline(m)(wanted != counted_for)
        with m.If(self.changed):
            m.d.sync += counted_for.eq(wanted)
        return self.changed & differs
