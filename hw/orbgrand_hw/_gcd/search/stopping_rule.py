"""Whether a frame needs another round."""

from typing import Any

from amaranth import Cat, Module, Mux
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out, flipped

from orbgrand._decoders.gcd.parameters import STOP_BELOW_BEST, STOP_BELOW_REST, STOP_BELOW_SECOND

from ..._frame.payloads import Fault, slot_write, strobe
from ..._frame.settings import settings_layout
from ..._lib.fifo import buffered
from ..._lib.memories import Table
from ..._lib.pipeline import below
from ..._lib.rules import require
from ..._lib.timeline import Timeline
from .. import payloads
from ..masses import Masses
from ..sizes import GcdSizes

_ROUNDS_AHEAD = 16  # by which `unseen` can lead `dropped`


class StoppingRule(wiring.Component):
    """End each round as `guess_codewords` does: send its frame round `again`, or out.

    A round's `kept` and `unseen` come before its `dropped`.
    Latency from `dropped`: 8. Throughput: a round a cycle.
    """

    dropped: stream.Interface
    kept: stream.Interface
    unseen: stream.Interface
    settings: Any
    again: stream.Interface
    o: stream.Interface

    def __init__(self, sizes: GcdSizes) -> None:
        self._sizes = sizes
        super().__init__(
            {
                "dropped": In(strobe(payloads.dropped_mass(sizes))),
                "kept": In(strobe(slot_write(sizes, payloads.kept_words(sizes)))),
                "unseen": In(strobe(payloads.unseen_mass(sizes))),
                "settings": In(settings_layout(sizes.config)),
                "again": Out(strobe(payloads.round_job(sizes))),
                "o": Out(strobe(payloads.search_outcome(sizes))),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        sizes, settings, dropped = self._sizes, self.settings, self.dropped.payload
        time = Timeline(m, steady=[settings])
        masses = Masses(m, time, sizes)
        rests = Table(m, sizes, "rests", sizes.mass, sizes.config.slots, block=True)
        before = time.read(rests, dropped.turn.slot)
        before = Mux(time.beside(dropped.turn.is_first, before), masses.nothing, before)
        rest = masses.add(time.wire(before), dropped.mass, "rest")
        cycle = time.cycle(rest)
        rests.write(
            time.flag_at(self.dropped.valid, cycle), time.at(dropped.turn.slot, cycle), rest
        )

        slot = time.at(dropped.turn.slot, cycle - 1 - sizes.fetch)
        kept = time.read(sizes.by_slot(m, "kept", self.kept), slot)
        waiting = buffered(m, flipped(self.unseen), _ROUNDS_AHEAD, "unseen")
        m.d.comb += waiting.ready.eq(time.flag_at(self.dropped.valid, time.cycle(kept)))
        require(m, "the unseen mass is there in time", waiting.valid, when=waiting.ready)
        unseen = time.after(kept, 0, waiting.payload)

        margins = (
            (masses.of_cost(kept.costs[0], "best"), STOP_BELOW_BEST),
            (masses.of_cost(kept.costs[1], "second"), STOP_BELOW_SECOND),
            (rest, STOP_BELOW_REST),
        )
        halving = 1 << sizes.config.formats.log_fraction_bits
        settled = time(Cat(below(time(unseen.mass + n * halving), mass) for mass, n in margins))
        may_stop = time.beside(~settings.by_flips | ~below(unseen.reached, kept.costs[0]), settled)
        turn = time.beside(dropped.turn, settled)
        stops = time.wire(turn.is_final | settled.any() & may_stop)
        valid = time.flag_at(self.dropped.valid, time.cycle(stops))

        words = time(
            Cat(~cost.all() & (place < settings.list_size) for place, cost in enumerate(kept.costs))
        )
        found = Mux(turn.fault == Fault.NONE, sum(time.beside(words, turn)), 0)
        again, out, end = self.again.payload, self.o.payload, time.cycle(stops) + 1
        m.d.comb += [
            self.again.valid.eq(time.flag(valid & ~stops)),
            again.slot.eq(out.slot),
            again.round.eq(time(turn.round + 1)),
            self.o.valid.eq(time.flag(valid & stops)),
            out.slot.eq(time(turn.slot)),
            out.fault.eq(time(turn.fault)),
            out.found.eq(time(found)),
            out.kept.eq(time.at(kept, end)),
            out.rest.eq(time.at(rest, end)),
            out.unseen.eq(time.at(unseen.with_noise, end)),
            out.queries.eq(time.at(unseen.queries, end)),
        ]
        return m
