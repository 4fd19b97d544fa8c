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
        h = Table(m, "h", row, sizes.beats, parts=lanes, compact=sizes.compact)
        h.write(self.h.valid, self.h.payload.position, self.h.payload.checks)

        columns, bits = h.read(beat.beat), stage(beat.bits, h.LATENCY)
        part = stage(xor_all([Mux(bits[lane], columns[lane], 0) for lane in range(lanes)]))
        first = stage(beat.beat == 0, h.LATENCY + 1)
        with m.If(stage.flag(self.i.valid, h.LATENCY + 1)):
            m.d.sync += job.syndrome.eq(Mux(first, 0, job.syndrome) ^ part)
        m.d.comb += [
            self.o.valid.eq(stage.flag(self.i.valid & beat.beat.all(), h.LATENCY + 2)),
            job.frame.eq(stage(beat.frame, h.LATENCY + 2)),
        ]
        return m
