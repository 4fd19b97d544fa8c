"""One search engine: from a sorted frame to its list of patterns."""

from typing import Any

from amaranth import Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out, connect, flipped

from ._buffers import buffered
from ._lister import Lister
from ._payloads import counted_beat, search_job, sorted_beat, strobe
from ._ports import column_layout, settings_layout
from ._ranker import Ranker
from ._searcher import Searcher
from ._sizes import Sizes


class Engine(wiring.Component):
    """i -> Searcher -> Ranker -> Lister -> o.

    The three overlap, so throughput is the searcher's. Latency is about 20 cycles more.
    """

    i: stream.Interface
    sorted: stream.Interface
    h: stream.Interface
    settings: Any
    changed: Signal
    busy: Signal
    o: stream.Interface

    def __init__(self, sizes: Sizes) -> None:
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
        m.submodules.searcher = searcher = Searcher(sizes)
        m.submodules.ranker = ranker = Ranker(sizes)
        m.submodules.lister = lister = Lister(sizes)

        def link(source: Any, sink: Any, name: str, depth: int = 2) -> None:
            connect(m, buffered(m, source, 0 if sizes.compact else depth, name), sink)

        connect(m, flipped(self.i), searcher.i)
        connect(m, flipped(self.sorted), searcher.sorted)
        connect(m, flipped(self.h), searcher.h)
        link(searcher.o, ranker.i, "hits")
        link(ranker.o, lister.i, "counted")
        link(lister.o, flipped(self.o), "listed", 16)
        m.d.comb += [
            *(block.settings.eq(self.settings) for block in (searcher, ranker, lister)),
            searcher.last_weight.eq(ranker.last_weight),
            ranker.changed.eq(self.changed),
            self.busy.eq(ranker.busy),
        ]
        return m
