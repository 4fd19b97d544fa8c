"""Gauss-Jordan elimination at the speed of the input."""

from typing import Any

from amaranth import Cat, Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ..._frame.payloads import strobe
from ..._lib.timeline import Timeline
from ..._lib.trees import chosen
from ..payloads import column_beat
from ..sizes import GcdSizes

_CYCLES_A_CHECK = 2  # one to find the pivot's lane, and one to fetch its column


class Eliminator(wiring.Component):
    """Let each check solve the first column that it can, as `reference.search.reduce_frame`.

    There is a stage for each check. The columns before its pivot have a 0 in its row and need no
    change, so it never looks back, and a pivot may lie in any beat at no cost in time. A frame's
    beats come without gaps.

    Latency: `latency`, 2 max_checks + 1. Throughput: a beat a cycle.
    """

    i: stream.Interface
    o: stream.Interface

    def __init__(self, sizes: GcdSizes) -> None:
        self._sizes, self.latency = sizes, _CYCLES_A_CHECK * sizes.config.max_checks + 1
        beats = strobe(column_beat(sizes))
        super().__init__({"i": In(beats), "o": Out(beats)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        time, beat, out = Timeline(m), self.i.payload, self.o.payload
        goes_on, solved = self.i.valid & ~beat.beat.all(), beat.solved
        vectors = [*beat.columns, beat.syndrome]
        for row in range(self._sizes.config.max_checks):
            name = f"check{row}"
            pick = time(_first([column[row] for column in vectors[:-1]]), name=f"{name}_pick")
            goes_on = time.flag(goes_on, name=f"{name}_goes_on")
            vectors = [time(vector, name=f"{name}_searched") for vector in vectors]
            solved = time(solved, name=f"{name}_solved_before")

            # Until a beat has a 1 in this row, the pivot is 0 and changes nothing.
            found = time.after(pick, 0, Signal(name=f"{name}_found"))
            pivot = Signal(len(beat.syndrome), reset_less=True, name=f"{name}_pivot")
            m.d.sync += found.eq(goes_on & (found | pick.any()))
            with m.If(~found):
                m.d.sync += pivot.eq(chosen(pick, vectors[:-1]))
            others = time.after(pick, 1, pivot) & ~(1 << row)
            goes_on = time.flag(goes_on, name=f"{name}_went_on")
            solved = time(solved | pick & ~found.replicate(len(pick)), name=f"{name}_solved")
            vectors = [time(vector, name=f"{name}_column") for vector in vectors]
            vectors = [
                time.wire((v ^ others & v[row].replicate(len(v)))[: len(v)], f"{name}_cleared")
                for v in vectors
            ]

        m.d.comb += [
            self.o.valid.eq(time.flag_at(self.i.valid, self.latency)),
            out.beat.eq(time.at(beat.beat, self.latency)),
            out.solved.eq(time.at(solved, self.latency)),
            out.columns.eq(time.at(Cat(vectors[:-1]), self.latency)),
            out.syndrome.eq(time.at(vectors[-1], self.latency)),
        ]
        return m


def _first(ones: list[Any]) -> Any:
    """Return the lowest 1 alone. By groups of four, that takes two levels of LUTs."""
    groups = [Cat(ones[low : low + 4]) for low in range(0, len(ones), 4)]
    return Cat(
        one & ~group[:place].any() & ~Cat(each.any() for each in groups[:number]).any()
        for number, group in enumerate(groups)
        for place, one in enumerate(group)
    )
