"""Whether a frame needs another round."""

from typing import Any

from amaranth import Cat, Module, Mux
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out, flipped

from orbgrand._decoders.gcd.parameters import (
    EARLY_DOUBLINGS,
    KEPT,
    STOP_BELOW_BEST,
    STOP_BELOW_REST,
    STOP_BELOW_SECOND,
    STOP_BELOW_THRESHOLD,
)

from ..._frame.code_tables import FrameSettings
from ..._frame.payloads import Fault, slot_write, strobe
from ..._frame.settings import settings_layout
from ..._lib.pipeline import below, lowest_set
from ..._lib.rules import require
from ..._lib.timeline import Timeline
from ..._lib.trees import looked_up
from .. import payloads
from ..masses import Masses, larger
from ..sizes import GcdSizes

_LEAD = 24  # cycles beyond a round's steps, for which `unseen` can wait


class StoppingRule(wiring.Component):
    """End each round as `guess_codewords` does: send its frame round `again`, or out.

    A round's `kept` and `unseen` come before its `dropped`.
    Latency from `dropped`: 8. Throughput: a round in `sizes.spacing` cycles.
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
        time = Timeline(m, steady=[settings]).spaced(self.dropped.valid, sizes.spacing)
        masses = Masses(m, time, sizes)
        own = FrameSettings(m, time, sizes, settings, dropped.turn.slot)
        rests = sizes.slot_table(m, "rests", sizes.mass)
        before = time.read(rests, dropped.turn.slot)
        before = Mux(time.beside(dropped.turn.is_first, before), masses.nothing, before)
        rest = masses.add(time.wire(before), dropped.mass, "rest")
        cycle = time.cycle(rest)
        rests.write(time.pulse(cycle), time.at(dropped.turn.slot, cycle), rest)

        slot = time.at(dropped.turn.slot, cycle - 1 - sizes.fetch)
        kept = time.read(sizes.by_slot(m, "kept", self.kept), slot)
        waiting = sizes.queued(m, flipped(self.unseen), sizes.steps + _LEAD, "unseen")
        m.d.comb += waiting.ready.eq(time.pulse(time.cycle(kept)))
        require(m, "the unseen mass is there in time", waiting.valid, when=waiting.ready)
        unseen = time.after(kept, 0, waiting.payload)

        halving = 1 << sizes.config.formats.log_fraction_bits
        below_best = time.beside(self._below_best(time, own), kept)
        margins = (
            (masses.of_cost(kept.costs[0], "best"), below_best),
            (masses.of_cost(kept.costs[1], "second"), STOP_BELOW_SECOND * halving),
            (rest, STOP_BELOW_REST * halving),
        )
        settled = time(Cat(below(time(unseen.doubt + margin), mass) for mass, margin in margins))
        by_flips = own.at(settings.by_flips, time.cycle(kept), "by_flips")
        may_stop = time.beside(~by_flips | ~below(unseen.reached, kept.costs[0]), settled)
        turn = time.beside(dropped.turn, settled)
        is_done = time.wire(settled.any() & may_stop)
        stops = time.wire(turn.is_final | is_done)
        valid = time.pulse(time.cycle(stops))

        size = own.at(settings.list_size[: sizes.found.width], time.cycle(kept), "list_size")
        words = time(Cat(~cost.all() & (place < size) for place, cost in enumerate(kept.costs)))
        banks = [guess.tile.bank for guess in kept.guesses]
        unused = time(Cat(Cat(each != bank for each in banks).all() for bank in range(KEPT + 1)))
        found = Mux(turn.fault == Fault.NONE, sum(time.beside(words, turn)), 0)
        again, out, end = self.again.payload, self.o.payload, time.cycle(stops) + 1
        m.d.comb += [
            self.again.valid.eq(time.flag(valid & ~stops)),
            again.slot.eq(out.slot),
            again.round.eq(time(turn.round + 1)),
            again.bank.eq(time.at(lowest_set(unused), end)),
            self.o.valid.eq(time.flag(valid & stops)),
            out.slot.eq(time(turn.slot)),
            out.fault.eq(time(turn.fault)),
            out.at_limit.eq(time(turn.is_cut & ~is_done)),
            out.found.eq(time(found)),
            out.kept.eq(time.at(kept, end)),
            out.rest.eq(time.at(rest, end)),
            out.unseen.eq(time.at(unseen.with_noise, end)),
            out.queries.eq(time.at(unseen.queries, end)),
        ]
        return m

    def _below_best(self, time: Timeline, own: FrameSettings) -> Any:
        """Return the round's entry of `GcdFormats.below_best`."""
        settings, fraction = self.settings, self._sizes.config.formats.log_fraction_bits
        rule = payloads.rule_of(settings)
        shorts = (EARLY_DOUBLINGS + 1 - n.bit_length() for n in range(1, 1 << EARLY_DOUBLINGS))
        short = time(looked_up(shorts, self.dropped.payload.turn.round), name="short")
        patience = own.at(rule.patience, time.cycle(short), "patience")
        usual = time(short * patience + STOP_BELOW_BEST, name="usual")
        deep = time((STOP_BELOW_THRESHOLD << fraction) - settings.threshold, name="deep")
        deep = own.at(time(Mux(rule.deep, deep, 0)), time.cycle(usual), "deep")
        return time(larger(usual << fraction, deep), name="below_best")
