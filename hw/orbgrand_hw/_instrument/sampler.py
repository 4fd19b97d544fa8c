"""From random numbers to LLRs."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from orbgrand import CoreConfig
from orbgrand._instrument import DRAW_BITS

from .._frame.payloads import strobe
from .._frame.ports import beat_layout
from .._lib.memories import Table
from .._lib.pipeline import Pipeline, below
from .._lib.style import Style
from .._lib.timeline import Timeline
from .ports import alias_column, control_layouts


class Sampler(wiring.Component):
    """Look each lane's draw up in the alias table of its sent bit, a block RAM a lane.

    Latency 4. Throughput: a beat a cycle.
    """

    latency = 4

    alias: stream.Interface
    sent: Signal
    draws: Any
    llrs: Any

    def __init__(self, config: CoreConfig) -> None:
        self._config = config
        super().__init__(
            {
                "alias": In(strobe(control_layouts(config)["alias"])),
                "sent": In(config.llrs_per_beat),
                "draws": In(data.ArrayLayout(DRAW_BITS, config.llrs_per_beat)),
                "llrs": Out(beat_layout(config)["llrs"].shape),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        time, stage, layout = Timeline(m), Pipeline(m), alias_column(self._config)
        split = layout["threshold"].width
        # The RAMs are spread over the chip, so a write has a cycle to reach them.
        writing, write = stage.flag(self.alias.valid), stage(self.alias.payload)
        for lane, draw in enumerate(self.draws):
            table = Table(m, Style(), f"columns{lane}", layout, 1 << len(write.place), block=True)
            table.write(writing, write.place, write.column)
            fraction, code = draw[:split], draw[split:]
            column = time.read(table, Cat(code, self.sent[lane]))
            keeps = time(below(time.beside(fraction, column), column.threshold))
            llr = time(Mux(keeps, time.beside(code, keeps), time(column.alias))[: len(code)])
            m.d.comb += self.llrs[lane].eq(time.at(llr, self.latency))
        return m
