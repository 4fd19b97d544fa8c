"""The cost of each guess's codeword."""

from typing import Any

from amaranth import Array, Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2

from orbgrand._decoders.gcd.parameters import KEPT

from ..._frame.payloads import slot_write, strobe
from ..._lib.timeline import Timeline
from ..._lib.trees import total
from ..payloads import cost_step, guess_step, kept_words, solved_bits
from ..sizes import GcdSizes


class GuessLanes(wiring.Component):
    """Add to each guess's own cost the reliabilities of the solved positions that it flips.

    Those are the 1s of the syndrome XOR the guess's columns. A lane is one tree of adders.
    `slot` is that of `i`, `sizes.fetch` cycles ahead. Costs are `sizes.cost`.

    Latency: `latency`, 2 + log2(max_checks). Throughput: a step a cycle.
    """

    slot: Signal
    i: stream.Interface
    solved: stream.Interface
    kept: stream.Interface
    o: stream.Interface

    def __init__(self, sizes: GcdSizes) -> None:
        self._sizes, self.latency = sizes, 2 + ceil_log2(sizes.config.max_checks)
        super().__init__(
            {
                "slot": In(sizes.slot),
                "i": In(strobe(guess_step(sizes))),
                "solved": In(strobe(slot_write(sizes, solved_bits(sizes)))),
                "kept": In(strobe(slot_write(sizes, kept_words(sizes)))),
                "o": Out(strobe(cost_step(sizes))),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        sizes, time, step, out = self._sizes, Timeline(m), self.i.payload, self.o.payload
        filed = self.solved.payload.value
        slot = time.place(self.slot, -sizes.fetch)
        syndrome = time.read(sizes.by_slot(m, "syndromes", self.solved, filed.syndrome), slot)
        solved = sizes.by_slot(m, "reliabilities", self.solved, filed.reliabilities)
        reliabilities = time(time.read(solved, slot))

        for lane, cost in enumerate(out.costs):
            flips = time(syndrome ^ step.residue ^ step.columns[lane], name=f"lane{lane}_flips")
            # With a register, each term would need a reset of its own, and nextpnr cannot place so
            # many. The first adders' LUTs have room for the masks.
            terms = [
                time.wire(reliability & flip.replicate(len(reliability)), f"lane{lane}_term")
                for flip, reliability in zip(flips, reliabilities, strict=True)
            ]
            of_solved = total(time, terms, f"lane{lane}_solved")
            early = time.cycle(of_solved) - 1
            own = time.at(step.reliabilities[lane], early, name=f"lane{lane}_own")
            of_free = time(time.at(step.cost, early) + own, name=f"lane{lane}_free")
            used = time.beside(step.used[lane], of_free, name=f"lane{lane}_used")
            whole = Mux(used, of_solved + of_free, sizes.no_word)[: len(cost)]
            m.d.comb += cost.eq(time.at(whole, self.latency, name=f"lane{lane}_cost"))

        asked = time.at(step.step, self.latency - 1 - sizes.fetch)
        costs = sizes.by_slot(m, "kept_costs", self.kept, self.kept.payload.value.costs)
        kept = time.read(costs, asked.turn.slot)
        late = time.beside(asked, kept)
        returns = ~late.turn.is_first & (late.number < KEPT)
        again = Mux(returns, Array(kept)[late.number[: ceil_log2(KEPT)]], sizes.no_word)
        m.d.comb += [
            self.o.valid.eq(time.flag_at(self.i.valid, self.latency)),
            out.step.eq(time.at(late, self.latency)),
            out.kept.eq(time.at(again, self.latency)),
        ]
        return m
