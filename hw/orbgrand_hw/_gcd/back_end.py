"""All that the GCD core has between the shared front end and the shared output."""

from typing import Any

from amaranth import Module, Signal
from amaranth.lib.wiring import connect, flipped

from orbgrand._decoders.gcd.parameters import KEPT

from .._frame import payloads as shared
from .._frame.back_end import BackEnd
from .._frame.payloads import strobe
from .._lib.arbiters import Deal, Gather, broadcast
from .._lib.fifo import DEEPEST_LUT_RAM, Fifo, buffered
from .._lib.pipeline import Pipeline, fired
from .finish.list_odds import ListOdds
from .finish.word_builder import WordBuilder
from .payloads import search_outcome
from .reduce.frame_reducer import FrameReducer
from .search.guess_unit import GuessUnit
from .sizes import GcdSizes


class GcdBackEnd(BackEnd):
    """From sorted frames to their lists and odds, by guessing codewords.

        sorted -> FrameReducer -> GuessUnit (x engines) -+-> ListOdds ----> o
                                                         +-> WordBuilder -> flips

    Latency: about 150 cycles, and 77 for each further round. Throughput: the slowest of a beat a
    cycle, the units' steps, and the word builder.
    """

    _sizes: GcdSizes
    _make_sizes = GcdSizes

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        sizes, config = self._sizes, self._sizes.config
        m.submodules.frame_reducer = reducer = FrameReducer(sizes)
        units = [GuessUnit(sizes) for _ in range(config.engines)]
        m.submodules.list_odds = odds = ListOdds(sizes)
        m.submodules.word_builder = builder = WordBuilder(sizes)

        connect(m, flipped(self.sorted), reducer.i)
        ended = self._share(m, buffered(m, reducer.job, config.slots, "jobs"), units)
        broadcast(m, ended, odds.i, builder.i)
        connect(m, builder.o, flipped(self.flips))
        outcome = self.outcome.payload
        m.d.comb += [self.outcome.valid.eq(ended.valid), outcome.slot.eq(ended.payload.slot)]
        m.d.comb += [outcome.value[name].eq(ended.p[name]) for name, _ in shared.outcome(sizes)]
        self._join(m, odds.o, builder.o)

        connect(m, flipped(self.h), reducer.h)
        for unit, tiles in zip(units, builder.tiles, strict=True):
            connect(m, unit.tiles, tiles)
        broadcast(m, reducer.free, builder.free, *(unit.free for unit in units))
        broadcast(m, reducer.solved, builder.solved, *(unit.solved for unit in units))
        broadcast(m, reducer.tails, *(unit.tails for unit in units))
        broadcast(m, reducer.spreads, *(unit.spreads for unit in units))
        blocks: list[Any] = [reducer, *units]
        m.d.comb += [
            self.job.ready.eq(1),  # `sorted` has said it all
            *(block.settings.eq(self.settings) for block in blocks),
        ]
        return m

    def _share(self, m: Module, jobs: Any, units: list[GuessUnit]) -> Any:
        """Deal the frames among the units, and return their outcomes, `outcome_spacing` apart."""
        sizes = self._sizes
        for number, unit in enumerate(units):
            m.submodules[f"guess_unit{number}"] = unit
        if len(units) == 1:
            connect(m, jobs, units[0].i)
            return units[0].o

        m.submodules.deal = deal = Deal(jobs.payload.shape(), len(units))
        m.submodules.gather = gather = Gather(search_outcome(sizes), len(units), lambda _: True)
        connect(m, jobs, deal.i)
        for number, unit in enumerate(units):
            connect(m, buffered(m, deal.o[number], 1, f"dealt{number}"), unit.i)
            connect(m, buffered(m, unit.o, sizes.config.slots, f"ended{number}"), gather.i[number])
            m.d.comb += gather.i[number].payload.unit.eq(number)
        ended = strobe(search_outcome(sizes)).create()
        wait = Signal(KEPT - 1)
        m.d.comb += [
            gather.o.ready.eq(~wait.any()),
            ended.valid.eq(Pipeline(m).flag(fired(gather.o))),
            ended.payload.eq(Pipeline(m)(gather.o.payload)),
        ]
        m.d.sync += wait.eq(wait << 1 | fired(gather.o))
        return ended

    def _join(self, m: Module, verdicts: Any, words: Any) -> None:
        """Let each verdict out once its word has been filed. Both come in the same order."""
        depth = self._sizes.config.slots * self._sizes.config.max_list_size
        verdicts = buffered(m, verdicts, depth, "verdicts", block=depth > DEEPEST_LUT_RAM)
        m.submodules.filed = filed = Fifo(1, depth)
        m.d.comb += [
            filed.i.valid.eq(words.valid),
            self.o.valid.eq(verdicts.valid & filed.o.valid),
            self.o.payload.eq(verdicts.payload),
            verdicts.ready.eq(self.o.ready & filed.o.valid),
            filed.o.ready.eq(self.o.ready & verdicts.valid),
        ]
