"""The whole core."""

from typing import Any

from amaranth import Cat, Module
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import connect, flipped

from orbgrand import CoreConfig
from orbgrand._config import preset_config

from . import _payloads as payloads
from ._accumulator import Accumulator
from ._assembler import Assembler
from ._buffers import buffered
from ._control import Control
from ._density import Density
from ._engine import Engine
from ._intake import Intake
from ._odds import Odds
from ._pipeline import Pipeline
from ._ports import decoder_members
from ._reporter import Reporter
from ._routing import Deal, Gather, broadcast
from ._sizes import Sizes


class Decoder(wiring.Component):
    """A soft-output ORBGRAND decoder for any code that fits `config`, a `CoreConfig` or a preset.

        i -> Intake -+-> Engine -+-> Assembler -+-> Accumulator -+-> Odds -> Reporter -> o
                     +-> Engine -+              +-> Accumulator -+

    Ports, all streams (their payloads are in `_ports`):

    column, settings: write the n columns of H, then the settings; `columns_for` and
        `settings_for` make the payloads. Settings alone can be rewritten. A write waits until no
        frame is in flight, and holds back new ones meanwhile. `i` is not ready from reset or a
        written column until settings have been written and worked through.
    i: frames of LLR codes, `llrs_per_beat` a beat, `last` on the final beat.
    o: for each frame, its candidates, most likely first. Frames can overtake each other, so each
        result carries its frame's tag.

    Results equal the `fixed` engine's in every bit. Throughput is at best a beat of `max_n` LLRs a
    cycle, and falls with the noise; docs/performance.md has figures and the latency formula.
    """

    i: stream.Interface
    o: stream.Interface
    column: stream.Interface
    settings: stream.Interface

    def __init__(self, config: CoreConfig | str = "fast") -> None:
        self.config = preset_config(config) if isinstance(config, str) else config
        super().__init__(decoder_members(self.config))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        config, sizes = self.config, Sizes(self.config)
        m.submodules.control = control = Control(sizes)
        m.submodules.intake = intake = Intake(sizes)
        engines = [Engine(sizes) for _ in range(config.engines)]
        m.submodules.assembler = assembler = Assembler(sizes)
        accumulators = [Accumulator(sizes) for _ in range(config.accumulators)]
        m.submodules.density = density = Density(sizes)
        m.submodules.odds = odds = Odds(sizes)
        m.submodules.reporter = reporter = Reporter(sizes)

        def share(name: str, source: Any, blocks: list[Any], is_last: Any) -> Any:
            """Deal a stream's items among like blocks, and return their merged output."""
            deal = Deal(source.payload.shape(), len(blocks))
            gather = Gather(blocks[0].o.payload.shape(), len(blocks), is_last)
            m.submodules[f"{name}_deal"], m.submodules[f"{name}_gather"] = deal, gather
            depth = 0 if sizes.compact else 2
            connect(m, buffered(m, source, depth, f"{name}_in"), deal.i)
            for number, block in enumerate(blocks):
                m.submodules[f"{name}{number}"] = block
                connect(m, deal.o[number], block.i)
                connect(m, block.o, gather.i[number])
            return buffered(m, gather.o, depth, f"{name}_out")

        # The frame's own path.
        connect(m, flipped(self.i), intake.i)
        lists = share("engine", intake.job, engines, lambda beat: beat.kind == payloads.Kind.END)
        connect(m, lists, assembler.i)
        jobs = buffered(m, assembler.job, config.slots, "mass_jobs", held=True)
        connect(m, share("accumulator", jobs, accumulators, lambda _: True), odds.i)
        connect(m, odds.o, reporter.i)
        connect(m, reporter.o, flipped(self.o))

        # What blocks file by slot, for later ones to look up.
        readers: list[Any] = [*engines, assembler, *accumulators]
        broadcast(m, intake.sorted, *(block.sorted for block in readers))
        connect(m, intake.hard, reporter.hard)
        connect(m, intake.tag, reporter.tag)
        connect(m, assembler.flips, reporter.flips)
        broadcast(m, assembler.outcome, reporter.outcome, density.i)
        connect(m, assembler.shortlist, odds.shortlist)
        broadcast(m, assembler.last_pattern, *(block.last_pattern for block in accumulators))
        connect(m, density.o, odds.density)

        # Slots and settings.
        connect(m, flipped(self.column), control.column)
        connect(m, flipped(self.settings), control.settings)
        connect(m, control.slot, intake.slot)
        connect(m, reporter.released, control.released)
        broadcast(m, control.h, intake.h, *(engine.h for engine in engines))
        for block in (intake, *readers, density, reporter):
            m.d.comb += block.settings.eq(control.current)
        m.d.comb += [
            *(engine.changed.eq(control.changed) for engine in engines),
            control.busy.eq(Pipeline(m).flag(Cat(engine.busy for engine in engines).any())),
        ]
        return m
