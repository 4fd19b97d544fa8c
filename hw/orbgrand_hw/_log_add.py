"""Addition in the log domain."""

from typing import Any

from amaranth import Module, Mux, Shape, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from orbgrand import Formats
from orbgrand._formats import LOG_ADD_DROPPED_BITS

from ._memories import read_rom
from ._pipeline import Pipeline


class LogAdd(wiring.Component):
    """sum = log2(2^own + 2^other) - scale, as `_fixed_model.log_add`. `skip` leaves `other` out.

    All have `log_fraction_bits` fraction bits. `scale` is in LLR codes, and `sum` wraps to its
    shape. Latency: `LATENCY`. Throughput: a sum a cycle. One table of 1,024 x 9 bits.
    """

    LATENCY = 4

    own: Signal
    other: Signal
    scale: Signal
    skip: Signal
    sum: Signal

    def __init__(self, formats: Formats, own: Shape, other: Shape, total: Shape) -> None:
        self._formats = formats
        super().__init__(
            {
                "own": In(own),
                "other": In(other),
                "scale": In(range(formats.llr_max + 1)),
                "skip": In(1),
                "sum": Out(total),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        stage, table = Pipeline(m), self._formats.log_add_table
        difference, skip = stage(self.other - self.own), stage(self.skip)
        negative = difference[-1]
        distance = Mux(negative, ~difference, difference)[LOG_ADD_DROPPED_BITS:-1]
        index_bits = (len(table) - 1).bit_length()
        out_of_range = stage(skip | distance[index_bits:].any())
        correction = stage(Mux(out_of_range, 0, read_rom(m, "table", table, distance)))

        larger = stage(Mux(negative | skip, stage(self.own), stage(self.other)))
        scaled = stage(larger - (stage(self.scale, 2) << self._formats.cost_shift))
        m.d.comb += self.sum.eq(stage(scaled + correction))
        return m
