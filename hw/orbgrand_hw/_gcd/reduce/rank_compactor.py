"""Closing the gaps that the solved positions leave."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from orbgrand._decoders.gcd.parameters import TILE

from ..._frame.payloads import slot_write, strobe
from ..._lib.pipeline import Pipeline, below
from ..._lib.timeline import Timeline
from ..._lib.trees import looked_up
from ..payloads import free_beat, reduced_beat, row_tails
from ..sizes import GcdSizes

_GROUP = 4  # lanes that one LUT counts
_COUNT_CYCLES = 3  # within groups, across them, and across beats


class RankCompactor(wiring.Component):
    """Number the free positions from 1, and move each to the lane of its rank.

    Consecutive ranks never meet in a butterfly network that starts from the lowest bit, so a
    beat passes in one go, wherever its solved positions lie. `tails` follows a frame's last beat.

    Latency: `latency`, 3 + log2(llrs_per_beat), and one more for `tails`. A beat a cycle.
    """

    i: stream.Interface
    o: stream.Interface
    tails: stream.Interface

    def __init__(self, sizes: GcdSizes) -> None:
        self._sizes, self._bits = sizes, exact_log2(sizes.config.llrs_per_beat)
        self.latency = _COUNT_CYCLES + self._bits
        super().__init__(
            {
                "i": In(strobe(reduced_beat(sizes))),
                "o": Out(strobe(free_beat(sizes))),
                "tails": Out(strobe(slot_write(sizes, row_tails(sizes)))),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        time, beat, out = Timeline(m), self.i.payload, self.o.payload
        free = time.wire(beat.present & ~beat.solved)
        base, targets = self._count(m, time, free)
        used = list(time.beside(free, targets[0]))
        words = [time.beside(Value.cast(word), targets[0], name="word") for word in beat.words]
        for bit in range(self._bits):
            for low in (lane for lane in range(len(words)) if not lane >> bit & 1):
                high = low + (1 << bit)
                swap = time.wire(Mux(used[low], targets[low][bit], ~targets[high][bit]))
                for name, items in (("used", used), ("target", targets), ("word", words)):
                    a, b = items[low], items[high]
                    items[low] = time(Mux(swap, b, a), name=f"{name}_level{bit}")
                    items[high] = time(Mux(swap, a, b), name=f"{name}_level{bit}")

        base = time.at(base, self.latency - 1)
        for lane, group in enumerate(out.groups):
            m.d.comb += group.eq(time(base[self._bits :] + below(lane, base[: self._bits])))
        m.d.comb += [
            self.o.valid.eq(time.flag_at(self.i.valid, self.latency)),
            out.slot.eq(time.at(beat.slot, self.latency)),
            out.used.eq(time.at(Cat(used), self.latency)),
            out.words.eq(time.at(Cat(words), self.latency)),
            self.tails.valid.eq(time.flag_at(self.i.valid & beat.last, self.latency + 1)),
            self.tails.payload.slot.eq(time.at(beat.slot, self.latency + 1)),
        ]
        for row, tail in enumerate(self.tails.payload.value):
            group, lane = divmod(max(row * TILE, 1), len(words))
            passes = out.used[lane] & (out.groups[lane] == group)
            m.d.comb += tail.eq(Pipeline(m, passes)(out.words[lane].tail, name=f"tail{row}"))
        return m

    def _count(self, m: Module, time: Timeline, free: Any) -> tuple[Any, list[Any]]:
        """Return the rank of a beat's first free position, and the lane that each must go to."""
        ones = [mask.bit_count() for mask in range(1 << _GROUP)]
        groups = [free[low : low + _GROUP] for low in range(0, len(free), _GROUP)]
        counts = [time(looked_up(ones, group), name="in_group") for group in groups]
        before = [time(sum(counts[:end]), name="in_groups") for end in range(1, len(groups) + 1)]

        base = time.after(before[0], 0, Signal(self._sizes.index, init=1, name="base"))
        goes_on = time.beside(self.i.valid & ~self.i.payload.last, base, name="goes_on")
        m.d.sync += base.eq(Mux(goes_on, base + before[-1], 1))
        targets = []
        for lane in range(len(free)):
            group, within = divmod(lane, _GROUP)
            rank = base + before[group - 1] if group else base
            if within:
                earlier = looked_up(ones, groups[group][:within])
                rank += time.beside(earlier, base, name="earlier")
            targets.append(time(rank[: self._bits], name="target"))
        return base, targets
