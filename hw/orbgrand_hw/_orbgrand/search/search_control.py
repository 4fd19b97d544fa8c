"""The search of one frame, from its job to its END."""

from typing import Any

from amaranth import Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out, connect, flipped

from ..._frame.payloads import Fault, search_job, sorted_beat, strobe
from ..._frame.ports import column_layout
from ..._frame.settings import settings_layout
from ..._lib.pipeline import Pipeline
from ..payloads import Kind, pattern_beat
from ..sizes import OrbgrandSizes
from .hit_reader import HitReader
from .pattern_generator import PatternGenerator
from .syndrome_unit import SyndromeUnit


class SearchControl(wiring.Component):
    """Report every hit of a frame that could be among the first `list_size` in the order.

        PatternGenerator -> SyndromeUnit -> HitReader -> o

    Each hit leaves as its FLIPs, lowest rank first, and a HIT. END follows the last.

    Cycles a frame: 3 if the hard decision is a codeword and the list size is 1. Otherwise about 18,
    plus one a step, plus 6 and one a flip for each hit.
    """

    i: stream.Interface
    sorted: stream.Interface
    h: stream.Interface
    settings: Any
    last_weight: Signal
    o: stream.Interface

    def __init__(self, sizes: OrbgrandSizes) -> None:
        self._sizes = sizes
        super().__init__(
            {
                "i": In(stream.Signature(search_job(sizes))),
                "sorted": In(strobe(sorted_beat(sizes))),
                "h": In(strobe(column_layout(sizes.config))),
                "settings": In(settings_layout(sizes.config)),
                "last_weight": In(sizes.weight),
                "o": Out(stream.Signature(pattern_beat(sizes))),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        sizes, settings, beat = self._sizes, self.settings, self.o.payload
        m.submodules.pattern_generator = generator = PatternGenerator(sizes)
        m.submodules.syndrome_unit = lanes = SyndromeUnit(sizes)
        m.submodules.hit_reader = reader = HitReader(sizes)
        connect(m, generator.o, lanes.i)
        connect(m, flipped(self.sorted), lanes.sorted)
        connect(m, flipped(self.h), lanes.h)
        connect(m, lanes.o, reader.i)
        connect(m, reader.o, flipped(self.o))

        idle = Signal(init=1)
        restart = Signal(init=1)
        job = Pipeline(m, idle)(self.i.payload, sizes.overlap(1))
        clean = Pipeline(m, idle)((self.i.payload.syndrome == 0) & (settings.list_size == 1))
        m.d.comb += [
            self.i.ready.eq(idle),
            *(block.restart.eq(restart) for block in (generator, lanes, reader)),
            generator.low.eq(lanes.low),
            generator.n.eq(settings.n),
            lanes.settings.eq(settings),
            lanes.job.eq(job),
            lanes.advance.eq(reader.advance),
            reader.settings.eq(settings),
            reader.last_weight.eq(self.last_weight),
            reader.odd.eq(job.frame.odd),
            beat.frame.eq(job.frame),
        ]

        def send(kind: int) -> Any:
            m.d.comb += [self.o.valid.eq(1), beat.kind.eq(kind)]
            return m.If(self.o.ready)

        with m.FSM():
            with m.State("IDLE"), m.If(self.i.valid):
                m.d.sync += idle.eq(0)
                m.next = "START"
            with m.State("START"):
                with m.If(job.frame.fault != Fault.NONE):
                    m.next = "END"
                with m.Elif(clean):
                    with send(Kind.HIT):
                        m.next = "END"
                with m.Else():
                    m.d.sync += restart.eq(0)
                    m.next = "SEARCH"
            with m.State("SEARCH"), m.If(reader.done):
                m.d.sync += restart.eq(1)
                m.next = "END"
            with m.State("END"), send(Kind.END):
                m.d.sync += idle.eq(1)
                m.next = "IDLE"
        return m
