"""From log-odds to their bin."""

from typing import Any

from amaranth import Cat, Const, Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from orbgrand import CoreConfig
from orbgrand._instrument import BIN_BITS

from .._frame.payloads import strobe
from .._lib.memories import Table
from .._lib.pipeline import Pipeline, below
from .._lib.style import Style
from .._lib.timeline import Timeline
from .ports import control_layouts

_DEEPEST_LUT_RAM = 16


class BinSearch(wiring.Component):
    """Find the first bin whose top is not below `odds`: a binary search, with a RAM a level.

    Latency: `latency`, 24. Throughput: a search a cycle.
    """

    latency = BIN_BITS * (Style().fetch + 1)

    tops: stream.Interface
    odds: Signal
    bin: Signal

    def __init__(self, config: CoreConfig) -> None:
        layout = control_layouts(config)["tops"]
        super().__init__(
            {"tops": In(strobe(layout)), "odds": In(layout["odds"].shape), "bin": Out(BIN_BITS)}
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        time, stage, place = Timeline(m), Pipeline(m), self.tops.payload.place
        write = stage(self.tops.payload)
        odds, found = self.odds, Const(0, 0)
        for level in range(BIN_BITS):
            # A level holds the tops whose place is some prefix, then a zero, and then only ones.
            depth, low = 1 << level, BIN_BITS - level
            is_deep = depth > _DEEPEST_LUT_RAM
            tops = Table(m, Style(), f"tops{level}", odds.shape(), depth, block=is_deep)
            writing = stage.flag(self.tops.valid & (place[:low] == (1 << low - 1) - 1))
            tops.write(writing, write.place[low:], write.odds)
            top = time.after(odds, tops.latency, tops.read(found))
            odds = time.beside(odds, top, name=f"odds{level}")
            earlier = [time.beside(found, top, name=f"prefix{level}")] if level else []
            found = time(Cat(below(top, odds), *earlier), name=f"found{level}")
            odds = time(odds, name=f"odds{level}_passed")
        m.d.comb += self.bin.eq(time.at(found, self.latency))
        return m
