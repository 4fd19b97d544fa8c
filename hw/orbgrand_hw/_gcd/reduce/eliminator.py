"""Gauss-Jordan elimination at the speed of the input."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ..._frame.payloads import strobe
from ..._lib.timeline import Timeline
from ..._lib.trees import whichever
from ..payloads import column_beat
from ..sizes import GcdSizes

_FEW_LANES = 2  # with more, finding the pivot's lane takes a cycle of its own


class Eliminator(wiring.Component):
    """Let each check solve the first column that it can, as `reference.search.reduce_frame`.

    There is a stage for each check. The columns before its pivot have a 0 in its row and need no
    change, so it never looks back, and a pivot may lie in any beat at no cost in time. A frame's
    beats come without gaps. The syndrome has a lane of its own, or else takes `sizes.gap`.

    Latency: `latency`, 1 or 2 for each check, and 1 or 3 more. Throughput: a beat a cycle.
    """

    i: stream.Interface
    o: stream.Interface

    def __init__(self, sizes: GcdSizes) -> None:
        self._sizes, self._search = sizes, int(sizes.config.llrs_per_beat > _FEW_LANES)
        self.latency = (self._search + 1) * sizes.config.max_checks + 1 + 2 * sizes.gap
        beats = strobe(column_beat(sizes))
        super().__init__({"i": In(beats), "o": Out(beats)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        time, beat, out = Timeline(m), self.i.payload, self.o.payload
        lanes, solved = len(beat.columns), beat.solved
        if self._sizes.gap:
            # The cycle after the last beat counts as one more, with the syndrome for its column.
            is_over = time.place(time.wire(time.flag(self.i.valid & beat.last)), 0)
            late = time.place(time.wire(time(beat.syndrome)), 0)
            goes_on = self.i.valid
            vectors = [time(Mux(is_over, late, beat.columns[0])), *map(time, beat.columns[1:])]
        else:
            goes_on, vectors = self.i.valid & ~beat.last, [*beat.columns, beat.syndrome]
        for row in range(self._sizes.config.max_checks):
            name = f"check{row}"
            pick = time.wire(_first([column[row] for column in vectors[:lanes]]), f"{name}_first")
            pick = time(pick, self._search, name=f"{name}_pick")
            goes_on = time.flag_at(goes_on, time.cycle(pick), name=f"{name}_goes_on")
            vectors = [time.beside(vector, pick, name=f"{name}_searched") for vector in vectors]
            solved = time.beside(solved, pick, name=f"{name}_solved_before")

            # Until a beat has a 1 in this row, no column takes the pivot, whatever it holds.
            found = time.after(pick, 0, Signal(name=f"{name}_found"))
            pivot = Signal(len(beat.syndrome), reset_less=True, name=f"{name}_pivot")
            m.d.sync += found.eq(goes_on & (found | pick.any()))
            with m.If(~found):
                m.d.sync += pivot.eq(whichever(pick, vectors[:lanes]))
            others = time.after(pick, 1, pivot) & ~(1 << row)
            goes_on = time.flag(goes_on, name=f"{name}_went_on")
            solved = time(solved | pick & ~found.replicate(len(pick)), name=f"{name}_solved")
            vectors = [time(vector, name=f"{name}_column") for vector in vectors]
            vectors = [
                time.wire((v ^ others & v[row].replicate(len(v)))[: len(v)], f"{name}_cleared")
                for v in vectors
            ]

        syndrome = vectors[-1]
        if self._sizes.gap:
            syndrome = time.after(vectors[0], 1, time.wire(vectors[0]))
        m.d.comb += [
            self.o.valid.eq(time.flag_at(self.i.valid, self.latency)),
            out.last.eq(time.at(beat.last, self.latency)),
            out.solved.eq(time.at(solved, self.latency)),
            out.columns.eq(time.at(Cat(vectors[:lanes]), self.latency)),
            out.syndrome.eq(time.at(syndrome, self.latency)),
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
