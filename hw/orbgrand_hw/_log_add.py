"""Addition in the log domain."""

from typing import Any

from amaranth import Module, Mux, Shape, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2

from orbgrand._formats import LOG_ADD_DROPPED_BITS

from ._memories import read_rom
from ._pipeline import Pipeline, wire
from ._sizes import Sizes


def log_add_latency(sizes: Sizes) -> int:
    """Return the latency of a `LogAdd`."""
    return 2 + 2 * sizes.spare


class LogAdd(wiring.Component):
    """sum = log2(2^own + 2^other) - scale, as `_fixed_model.log_add`. `skip` leaves `other` out.

    All have `log_fraction_bits` fraction bits. `scale` is in LLR codes, and `sum` wraps to its
    shape. Latency: `latency`, 4 or if compact 2. Throughput: a sum a cycle. One ROM.
    """

    own: Signal
    other: Signal
    scale: Signal
    skip: Signal
    sum: Signal

    def __init__(self, sizes: Sizes, own: Shape, other: Shape, total: Shape) -> None:
        self._sizes, self.latency = sizes, log_add_latency(sizes)
        super().__init__(
            {
                "own": In(own),
                "other": In(other),
                "scale": In(range(sizes.config.formats.llr_max + 1)),
                "skip": In(1),
                "sum": Out(total),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        stage, spare, formats = Pipeline(m), self._sizes.spare, self._sizes.config.formats
        difference, skip = wire(m, stage(self.other - self.own, spare)), stage(self.skip, spare)
        negative = difference[-1]
        distance = wire(m, Mux(negative, ~difference, difference)[LOG_ADD_DROPPED_BITS:-1])
        correction = stage(self._look_up(m, distance, skip), spare)

        larger = stage(Mux(negative | skip, stage(self.own, spare), stage(self.other, spare)))
        scaled = stage(larger - (stage(self.scale, 1 + spare) << formats.cost_shift), spare)
        m.d.comb += self.sum.eq(stage(scaled + correction))
        return m

    def _look_up(self, m: Module, distance: Any, skip: Any) -> Any:
        """Return the table's entry, a cycle later."""
        stage, formats = Pipeline(m), self._sizes.config.formats
        table = formats.log_add_table
        if not self._sizes.compact:
            beyond = stage(skip | distance[ceil_log2(len(table)) :].any())
            return Mux(beyond, 0, read_rom(m, "table", table, distance))

        # The tail is all ones, then all zeros, and only the first entry needs the top bit. Leaving
        # both to logic takes a third of the block RAMs on an iCE40.
        bits, top = ceil_log2(int((table > 1).sum())), formats.log_fraction_bits
        head = read_rom(m, "table", table[: 1 << bits] % (1 << top), distance)
        tail = stage(~skip & (distance < int((table > 0).sum())))
        beyond = stage(skip | distance[bits:].any())
        return Mux(beyond, tail, head | stage(distance[:bits] == 0) << top)
