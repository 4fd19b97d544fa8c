"""Counters in block RAM."""

from typing import Any

from amaranth import Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from .._frame.payloads import strobe
from .._lib.memories import Table
from .._lib.pipeline import Pipeline
from .._lib.style import Style
from .._lib.timeline import Timeline


class Histogram(wiring.Component):
    """Add one to a bin, or `empty` it. `o` gives what an emptied bin held.

    Nothing resets the bins, so empty each before its first use. Keep four cycles between emptying a
    bin and any other use of it.
    Latency 3. Throughput: a bin a cycle, even if it is the same one.
    """

    i: stream.Interface
    o: stream.Interface

    def __init__(self, bins: int, width: int) -> None:
        self._bins, self._width = bins, width
        request = data.StructLayout({"bin": range(bins), "empty": 1})
        super().__init__({"i": In(strobe(request)), "o": Out(strobe(width))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        time, stage, request = Timeline(m), Pipeline(m), self.i.payload
        counts = Table(m, Style(), "counts", self._width, self._bins, block=True)
        stored = time.read(counts, request.bin)
        loop = time.cycle(stored) + 2  # from a read to its write

        # A read misses the requests that are still in the loop. The oldest of them is written in
        # that very cycle, which spoils the read, so its sum stands in. The others add one each.
        valid, address, repeats = self.i.valid, request.bin, []
        for age in range(1, loop + 1):
            valid, address = stage.flag(valid, name=f"valid{age}"), stage(address, name=f"bin{age}")
            repeats.append(time(valid & (address == request.bin), name=f"repeats{age}"))
        collided, gain = time.beside(repeats.pop(), stored), time(1 + sum(repeats))
        written = Signal(self._width, reset_less=True)
        before = time(Mux(collided, time.beside(written, stored), stored))
        empty = time.beside(request.empty, before)
        m.d.sync += written.eq(Mux(empty, 0, before + time.beside(gain, before)))
        counts.write(valid, address, written)
        m.d.comb += [
            self.o.valid.eq(time.flag_at(self.i.valid & request.empty, time.cycle(before))),
            self.o.payload.eq(before),
        ]
        return m
