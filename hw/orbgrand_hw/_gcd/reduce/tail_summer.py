"""The sum of x = exp(-|LLR|) from each place of a sorted frame to its end."""

from typing import Any

from amaranth import Const, Module, Mux
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from orbgrand._decoders.gcd.parameters import TAIL_PAIRINGS

from ..._frame.payloads import strobe
from ..._lib.timeline import Timeline
from ..._lib.trees import looked_up
from ..payloads import reliability_beat, tail_beat
from ..sizes import GcdSizes

_ADD_CYCLES = 3  # subtract, look up, add


class TailSummer(wiring.Component):
    """`reference.bit_accurate.tail_sums`. A frame's beats come without gaps.

    Latency: `latency`, 32 for 64 LLRs in beats of 16. Throughput: a beat a cycle.
    """

    i: stream.Interface
    o: stream.Interface

    def __init__(self, sizes: GcdSizes) -> None:
        self._sizes = sizes
        groups = sizes.config.llrs_per_beat >> TAIL_PAIRINGS
        reaches = [1 << level for level in range(exact_log2(groups * sizes.beats))]
        adds = 2 * TAIL_PAIRINGS + len(reaches)
        waits = TAIL_PAIRINGS + sum(-(-reach // groups) for reach in reaches)
        self._reaches, self.latency = reaches, 1 + _ADD_CYCLES * adds + waits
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
        sums = self._sums(time, codes, TAIL_PAIRINGS)
        m.d.comb += self.o.valid.eq(time.flag_at(self.i.valid, self.latency))
        for tail, value in zip(self.o.payload, sums, strict=True):
            m.d.comb += tail.eq(time.at(value, self.latency, name="tail"))
        return m

    def _sums(self, time: Timeline, values: list[Any], pairings: int) -> list[Any]:
        if not pairings:
            for reach in self._reaches:
                values = [
                    self._add(time, own, *later, falling=True)
                    for own, later in zip(values, self._later(time, values, reach), strict=True)
                ]
            return values
        evens, odds = values[::2], values[1::2]
        pairs = [self._add(time, *pair, falling=True) for pair in zip(evens, odds, strict=True)]
        from_evens = self._sums(time, pairs, pairings - 1)
        from_odds = [
            self._add(time, own, *later)
            for own, later in zip(odds, self._later(time, from_evens, 1), strict=True)
        ]
        return [
            value
            for even, odd in zip(from_evens, from_odds, strict=True)
            for value in (time.beside(even, odd, name="from_even"), odd)
        ]

    def _later(self, time: Timeline, values: list[Any], reach: int) -> list[tuple[Any, Any]]:
        """Return, for each lane, the value `reach` places on, and whether the frame has it.

        That can lie in a beat to come, so the result belongs to a later cycle.
        """
        lanes, beats = len(values), self._sizes.beats
        wait = -(-reach // lanes)
        cycle, later = time.cycle(values[0]) + wait, []
        for lane in range(lanes):
            ahead, source = divmod(lane + reach, lanes)
            value = time.wire(time(values[source], wait - ahead, name="ahead"), "later")
            beat = time.at(self.i.payload.beat, cycle - 1, name="beat")
            exists = time(beat < beats - ahead, name="exists") if ahead else Const(1)
            later.append((time.place(value, cycle), exists))
        return later

    def _add(
        self, time: Timeline, own: Any, other: Any, exists: Any = 1, *, falling: bool = False
    ) -> Any:
        """Add two tails. Where the values are known to be `falling`, `own` is the larger."""
        own = time.beside(own, other, name="own")
        gap, larger = time.wire(own - other), own
        if not falling:
            larger = Mux(gap[-1] & exists, other, own)
            gap = Mux(gap[-1], other - own, gap)
        distance, both = time(gap[1:-1]), time(exists & other.any() & (falling | own.any()))
        correction = time(Mux(both, looked_up(self._sizes.tables.tail_add_table, distance), 0))
        return time(
            (time.beside(larger, correction) + correction)[: self._sizes.tail.width], name="sum"
        )
