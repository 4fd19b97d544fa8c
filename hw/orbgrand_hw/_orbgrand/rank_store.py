"""Sorted frames, kept by slot and read by rank."""

from typing import Any

from amaranth import Cat, Module, Shape, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from .._frame.payloads import ranked_bit, sorted_beat, strobe
from .._lib.memories import Table
from .._lib.timeline import Timeline
from .sizes import OrbgrandSizes


class RankStore(wiring.Component):
    """One reader's copy of every sorted frame in flight: one `field` of each `ranked_bit`, or both.

    `values` holds the field of the `count` ranks of group `group` of the frame in `slot`.
    Latency: `latency` enabled cycles, then a multiplexer. Throughput: a read a cycle.
    """

    i: stream.Interface
    slot: Signal
    group: Signal
    enable: Signal
    values: Any

    def __init__(self, sizes: OrbgrandSizes, field: str | None, count: int = 1) -> None:
        self._sizes, self._field, self._count = sizes, field, count
        self.latency = sizes.fetch
        shape = ranked_bit(sizes).members[field] if field else ranked_bit(sizes)
        self._shape = Shape.cast(shape)
        super().__init__(
            {
                "i": In(strobe(sorted_beat(sizes))),
                "slot": In(sizes.slot),
                "group": In(range(sizes.config.max_n // count)),
                "enable": In(1, init=1),
                "values": Out(data.ArrayLayout(shape, count)),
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
        fields = Cat(bit[self._field] if self._field else bit for bit in beat.bits)
        table.write(self.i.valid, Cat(beat.beat, beat.slot), fields)

        within = exact_log2(per_row // self._count)
        time = Timeline(m, self.enable)
        row = time.read(table, Cat(self.group[within:], self.slot))
        offset = time.beside(self.group[:within], row)
        values = row.word_select(offset, self._count * self._shape.width)
        m.d.comb += self.values.eq(time.at(values, self.latency))
        return m
