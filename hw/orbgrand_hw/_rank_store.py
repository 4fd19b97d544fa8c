"""Sorted frames, kept by slot and read by rank."""

from typing import Any

from amaranth import Cat, Module, Shape, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from ._memories import Table
from ._payloads import ranked_bit, sorted_beat, strobe
from ._pipeline import Pipeline
from ._sizes import Sizes


class RankStore(wiring.Component):
    """One reader's copy of one `field` of every sorted frame in flight.

    `values` holds the field of the `count` ranks of group `group` of the frame in `slot`.
    Latency: `sizes.fetch` enabled cycles, then a multiplexer. Throughput: a read a cycle.
    """

    i: stream.Interface
    slot: Signal
    group: Signal
    enable: Signal
    values: Any

    def __init__(self, sizes: Sizes, field: str, count: int = 1) -> None:
        self._sizes, self._field, self._count = sizes, field, count
        self._shape = Shape.cast(ranked_bit(sizes).members[field])
        super().__init__(
            {
                "i": In(strobe(sorted_beat(sizes))),
                "slot": In(sizes.slot),
                "group": In(range(sizes.config.max_n // count)),
                "enable": In(1, init=1),
                "values": Out(data.ArrayLayout(self._shape, count)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        config, beat = self._sizes.config, self.i.payload
        per_row = max(config.llrs_per_beat, self._count)
        table = Table(
            m,
            self._sizes,
            "rows",
            per_row * self._shape.width,
            config.slots * config.max_n // per_row,
            parts=per_row // config.llrs_per_beat,
        )
        fields = Cat(bit[self._field] for bit in beat.bits)
        table.write(self.i.valid, Cat(beat.beat, beat.slot), fields)

        within = exact_log2(per_row // self._count)
        row = table.read(Cat(self.group[within:], self.slot), self.enable)
        offset = Pipeline(m, self.enable)(self.group[:within], self._sizes.fetch)
        m.d.comb += self.values.eq(row.word_select(offset, self._count * self._shape.width))
        return m
