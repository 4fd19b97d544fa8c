"""The sum of x = exp(-|LLR|) from each place of a sorted frame to its end."""

from typing import Any, NamedTuple

from amaranth import Cat, Const, Module, Mux
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from orbgrand._decoders.gcd.parameters import TAIL_PAIRINGS

from ..._frame.payloads import strobe
from ..._lib.pipeline import Pipeline
from ..._lib.timeline import Timeline
from ..._lib.trees import looked_up
from ..payloads import reliability_beat, tail_beat
from ..sizes import GcdSizes

_ADD_CYCLES = 3  # subtract, look up, add


class _Stage(NamedTuple):
    """Each place that leaves `residue` by `period` takes in the value `reach` places on."""

    reach: int
    period: int
    residue: int

    def lanes(self, width: int) -> range:
        """Return the lanes of a beat that can hold such a place."""
        return range(self.residue % width, width, self.period)

    def wait(self, width: int) -> int:
        """Return how many beats ahead it looks."""
        return (self.lanes(width)[-1] + self.reach) // width


class TailSummer(wiring.Component):
    """`reference.bit_accurate.tail_sums`. A frame's beats come without gaps.

    Latency: `latency`, 32 for 64 LLRs in beats of 16. Throughput: a beat a cycle.
    """

    i: stream.Interface
    o: stream.Interface

    def __init__(self, sizes: GcdSizes) -> None:
        self._sizes = sizes
        reaches = [1 << level for level in range(sizes.index.width)]
        self._stages = [
            *(_Stage(reach, min(2 * reach, 1 << TAIL_PAIRINGS), 0) for reach in reaches),
            *(_Stage(reach, 2 * reach, reach) for reach in reversed(reaches[:TAIL_PAIRINGS])),
        ]
        width = sizes.config.llrs_per_beat
        self.latency = 1 + sum(stage.wait(width) + _ADD_CYCLES for stage in self._stages)
        super().__init__(
            {"i": In(strobe(reliability_beat(sizes))), "o": Out(strobe(tail_beat(sizes)))}
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        sizes, time, beat = self._sizes, Timeline(m), self.i.payload
        top = sizes.config.formats.llr_max
        x = [sizes.tables.tail_one - sizes.tables.coarse(code) for code in range(top + 1)]
        codes = [
            time(Mux(present, looked_up(x, reliability), 0), name="x")
            for present, reliability in zip(beat.present, beat.reliabilities, strict=True)
        ]
        self._sum(m, time, codes)
        m.d.comb += self.o.valid.eq(time.flag_at(self.i.valid, self.latency))
        for lane, tail in enumerate(self.o.payload):
            m.d.comb += tail.eq(time.stored(codes[lane], self.latency, f"tail{lane}", block=False))
        return m

    def _sum(self, m: Module, time: Timeline, values: list[Any]) -> None:
        """Take each lane's value through the stages, in place."""
        width, cycle, beat = len(values), time.cycle(values[0]), self.i.payload.beat
        lasts = [self.i.payload.last]  # by the cycle that each belongs to
        while len(lasts) < self.latency:
            lasts.append(time(lasts[-1], name="last"))

        for number, stage in enumerate(self._stages):
            before, cycle = list(values), cycle + stage.wait(width)
            beat = time.at(beat[:TAIL_PAIRINGS], cycle - 1, name="beat")
            is_due = beat[: exact_log2(max(stage.period // width, 1))] == stage.residue // width
            for lane in stage.lanes(width):
                name, (ahead, source) = (
                    f"stage{number}_lane{lane}",
                    divmod(lane + stage.reach, width),
                )
                own = time.stored(before[lane], cycle, f"{name}_own", block=False)
                # That place lies in a beat to come, and so counts as of a later cycle.
                later = time.stored(before[source], cycle - ahead, f"{name}_later", block=False)
                later, exists = time.place(time.wire(later), cycle), Const(1)
                if ahead or stage.period > width:
                    ends = Cat(lasts[cycle - ahead : cycle]).any()
                    exists = time.place(Pipeline(m)(is_due & ~ends, name="exists"), cycle)
                values[lane] = self._add(time, own, later, exists, falling=not stage.residue)
            cycle += _ADD_CYCLES

    def _add(self, time: Timeline, own: Any, other: Any, exists: Any, *, falling: bool) -> Any:
        """Add two tails. Where the values are known to be `falling`, `own` is the larger."""
        gap, larger = time.wire(own - other), own
        if not falling:
            larger = Mux(gap[-1] & exists, other, own)
            gap = Mux(gap[-1], other - own, gap)
        distance, both = time(gap[1:-1]), time(exists & other.any() & (falling | own.any()))
        correction = time(Mux(both, looked_up(self._sizes.tables.tail_add_table, distance), 0))
        return time(
            (time.beside(larger, correction) + correction)[: self._sizes.tail.width], name="sum"
        )
