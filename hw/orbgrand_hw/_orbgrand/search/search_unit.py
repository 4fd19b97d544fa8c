"""One search unit: from a sorted frame to its list of patterns."""

from typing import Any

from amaranth import Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out, connect, flipped

from ..._frame.payloads import search_job, sorted_beat, strobe
from ..._frame.ports import column_layout
from ..._frame.settings import settings_layout
from ..._lib.fifo import buffered
from ..payloads import counted_beat
from ..sizes import OrbgrandSizes
from .list_selector import ListSelector
from .query_counter import QueryCounter
from .search_control import SearchControl


class SearchUnit(wiring.Component):
    """i -> SearchControl -> QueryCounter -> ListSelector -> o.

    The three overlap, so throughput is that of the first. Latency is about 20 cycles more.
    """

    i: stream.Interface
    sorted: stream.Interface
    h: stream.Interface
    settings: Any
    changed: Signal
    busy: Signal
    o: stream.Interface

    def __init__(self, sizes: OrbgrandSizes) -> None:
        self._sizes = sizes
        super().__init__(
            {
                "i": In(stream.Signature(search_job(sizes))),
                "sorted": In(strobe(sorted_beat(sizes))),
                "h": In(strobe(column_layout(sizes.config))),
                "settings": In(settings_layout(sizes.config)),
                "changed": In(1),
                "busy": Out(1),
                "o": Out(stream.Signature(counted_beat(sizes))),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        sizes = self._sizes
        m.submodules.search_control = control = SearchControl(sizes)
        m.submodules.query_counter = counter = QueryCounter(sizes)
        m.submodules.list_selector = selector = ListSelector(sizes)

        def link(source: Any, sink: Any, name: str, depth: int = 2) -> None:
            connect(m, buffered(m, source, sizes.overlap(depth), name), sink)

        connect(m, flipped(self.i), control.i)
        connect(m, flipped(self.sorted), control.sorted)
        connect(m, flipped(self.h), control.h)
        link(control.o, counter.i, "hits")
        link(counter.o, selector.i, "counted")
        link(selector.o, flipped(self.o), "listed", 16)
        m.d.comb += [
            *(block.settings.eq(self.settings) for block in (control, counter, selector)),
            control.last_weight.eq(counter.last_weight),
            counter.changed.eq(self.changed),
            self.busy.eq(counter.busy),
        ]
        return m
