"""The syndrome of the hard decision."""

from typing import Any

from amaranth import Module, Mux
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ._memories import Table
from ._payloads import hard_beat, search_job, strobe
from ._pipeline import Pipeline, xor_all
from ._ports import column_layout
from ._sizes import Sizes


class HardSyndrome(wiring.Component):
    """XOR the columns of H at which a frame's hard decision is 1.

    Latency: 4 cycles from the last beat. Throughput: a beat a cycle.
    """

    i: stream.Interface
    h: stream.Interface
    o: stream.Interface

    def __init__(self, sizes: Sizes) -> None:
        self._sizes = sizes
        super().__init__(
            {
                "i": In(strobe(hard_beat(sizes))),
                "h": In(strobe(column_layout(sizes.config))),
                "o": Out(strobe(search_job(sizes))),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        sizes, stage, beat, job = self._sizes, Pipeline(m), self.i.payload, self.o.payload
        lanes = sizes.config.llrs_per_beat
        row = data.ArrayLayout(sizes.config.max_checks, lanes)
        h = Table(m, sizes, "h", row, sizes.beats, parts=lanes)
        h.write(self.h.valid, self.h.payload.position, self.h.payload.checks)

        columns, bits = h.read(beat.beat), stage(beat.bits, sizes.fetch)
        chosen = [Mux(bits[lane], columns[lane], 0) for lane in range(lanes)]
        part, delay = stage(xor_all(chosen), sizes.spare), sizes.fetch + sizes.spare
        first = stage(beat.beat == 0, delay)
        with m.If(stage.flag(self.i.valid, delay)):
            m.d.sync += job.syndrome.eq(Mux(first, 0, job.syndrome) ^ part)
        m.d.comb += [
            self.o.valid.eq(stage.flag(self.i.valid & beat.beat.all(), delay + 1)),
            job.frame.eq(stage(beat.frame, 0 if sizes.compact else delay + 1)),
        ]
        return m
