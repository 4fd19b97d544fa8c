"""Addition in the log domain."""

from typing import Any

from amaranth import Module, Mux, Shape, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2

from orbgrand import Formats
from orbgrand._core.formats import LOG_ADD_DROPPED_BITS

from .memories import read_rom
from .style import Style
from .timeline import Timeline


def log_add_latency(style: Style) -> int:
    """Return the latency of a `LogAdd`."""
    return 2 + 2 * style.spare


class LogAdd(wiring.Component):
    """sum = log2(2^own + 2^other) - scale, as `bit_accurate.log_add`. `skip` leaves `other` out.

    All have `log_fraction_bits` fraction bits. `scale` is in LLR codes, and `sum` wraps to its
    shape. Latency: `latency`, 4 or if compact 2. Throughput: a sum a cycle. One ROM.
    """

    own: Signal
    other: Signal
    scale: Signal
    skip: Signal
    sum: Signal

    def __init__(
        self, style: Style, formats: Formats, own: Shape, other: Shape, total: Shape, **more: Any
    ) -> None:
        self._style, self._formats, self.latency = style, formats, log_add_latency(style)
        super().__init__(
            {
                "own": In(own),
                "other": In(other),
                "scale": In(range(formats.llr_max + 1)),
                "skip": In(1),
                "sum": Out(total),
                **more,
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        time, spare = Timeline(m), self._style.spare
        difference = time.wire(time(self.other - self.own, spare, name="gap"))
        own, other = time.beside(self.own, difference), time.beside(self.other, difference)
        skip = time.beside(self.skip, difference)
        negative = difference[-1]
        distance = time.wire(Mux(negative, ~difference, difference)[LOG_ADD_DROPPED_BITS:-1])
        correction = self._correction(m, time, distance, skip)

        larger = time(Mux(negative | skip, own, other))
        scaled = time(larger - (time.beside(self.scale, larger) << self._formats.cost_shift), spare)
        total = time(scaled + correction)
        m.d.comb += self.sum.eq(time.at(total, self.latency))
        return m

    def _correction(self, m: Module, time: Timeline, distance: Any, skip: Any) -> Any:
        """Return what to add to the larger operand, `Style.fetch` cycles later."""
        return time(self._look_up(m, time, distance, skip), self._style.spare, name="correction")

    def _look_up(self, m: Module, time: Timeline, distance: Any, skip: Any) -> Any:
        """Return the table's entry, a cycle later."""
        table = self._formats.log_add_table
        if not self._style.compact:
            beyond = time(skip | distance[ceil_log2(len(table)) :].any())
            return Mux(beyond, 0, time.after(distance, 1, read_rom(m, "table", table, distance)))

        # The tail is all ones, then all zeros, and only the first entry needs the top bit. Leaving
        # both to logic takes a third of the block RAMs on an iCE40.
        bits, top = ceil_log2(int((table > 1).sum())), self._formats.log_fraction_bits
        words = table[: 1 << bits] % (1 << top)
        head = time.after(distance, 1, read_rom(m, "table", words, distance))
        tail = time(~skip & (distance < int((table > 0).sum())))
        beyond, is_first = time(skip | distance[bits:].any()), time(distance[:bits] == 0)
        return Mux(beyond, tail, head | is_first << top)
