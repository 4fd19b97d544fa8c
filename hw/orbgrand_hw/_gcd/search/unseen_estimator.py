"""From the mass of the guesses not made to that of the codewords not tested."""

from typing import Any

from amaranth import Module, Mux
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from orbgrand._decoders.gcd.parameters import STOP_BELOW_NEIGHBOURS

from ..._frame.code_tables import FrameSettings
from ..._frame.payloads import slot_write, strobe
from ..._frame.settings import settings_layout
from ..._lib.timeline import Timeline
from .. import payloads
from ..masses import Masses, larger
from ..sizes import GcdSizes

_LEAD = 24  # cycles, by which either input can come before the other


class UnseenEstimator(wiring.Component):
    """`Integers.unseen`, and the `doubt` that `guess_codewords` makes of it. All are `sizes.mass`.

    `i` and `kept` each have one item a round, in the same order.
    Latency from the later of the two: 12. Throughput: a round in `sizes.spacing` cycles.
    """

    i: stream.Interface
    kept: stream.Interface
    spreads: stream.Interface
    settings: Any
    o: stream.Interface

    def __init__(self, sizes: GcdSizes) -> None:
        self._sizes = sizes
        super().__init__(
            {
                "i": In(strobe(payloads.untested_guesses(sizes))),
                "kept": In(strobe(slot_write(sizes, payloads.kept_words(sizes)))),
                "spreads": In(strobe(slot_write(sizes, payloads.spreads(sizes)))),
                "settings": In(settings_layout(sizes.config)),
                "o": Out(strobe(payloads.unseen_mass(sizes))),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        sizes, out = self._sizes, self.o.payload
        valid, guesses, best = self._join(m)
        time = Timeline(m, steady=[self.settings]).spaced(valid, sizes.spacing)
        own = FrameSettings(m, time, sizes, self.settings, best.slot)
        masses, fraction = Masses(m, time, sizes), sizes.config.formats.log_fraction_bits
        spread = time.read(sizes.by_slot(m, "spreads", self.spreads), best.slot)

        near = self._nearest(time, own, best.cost, spread.solved)
        mass = time.at(guesses.mass, time.cycle(near) - 2)
        decayed = time(mass - (time.beside(guesses.doublings, mass) << fraction), name="decayed")
        mass = time(mass)
        estimates = {
            "at_random": time(mass + time.beside(spread.solved, mass)),
            "neighbours": near + time(decayed + (mass << 1), name="cubed") >> 2,
        }
        is_empty = time.beside(guesses.is_empty, near, name="is_empty")
        at_random, neighbours = (
            masses.fitted(Mux(is_empty, masses.nothing, each), name)
            for name, each in estimates.items()
        )

        unseen = time(larger(at_random, neighbours), name="unseen")
        with_noise = masses.add(unseen, spread.noise, "with_noise")
        caution = time(Mux(self.settings.by_flips, 0, STOP_BELOW_NEIGHBOURS), name="caution")
        caution = own.at(caution, time.cycle(neighbours), "caution")
        weighed = time(neighbours + (caution << fraction), name="weighed")
        doubt = time(larger(time(at_random), weighed))
        margin = own.at(self.settings.stop_margin, time.cycle(doubt), "margin")
        doubt = masses.fitted(doubt + (margin << sizes.tables.margin_shift), "doubt")

        cycle = time.cycle(with_noise)
        m.d.comb += [
            self.o.valid.eq(time.pulse(cycle)),
            out.doubt.eq(time.at(doubt, cycle)),
            out.with_noise.eq(with_noise),
            out.queries.eq(time.at(guesses.queries, cycle)),
            out.reached.eq(time.at(guesses.reached, cycle)),
        ]
        return m

    def _join(self, m: Module) -> tuple[Any, Any, Any]:
        """Return when a round has both of its inputs, its guesses, and its best word."""
        sizes, kept = self._sizes, self.kept.payload
        best = strobe(data.StructLayout({"slot": sizes.slot, "cost": sizes.cost})).create()
        m.d.comb += [
            best.valid.eq(self.kept.valid),
            best.payload.slot.eq(kept.slot),
            best.payload.cost.eq(kept.value.costs[0]),
        ]
        words = sizes.queued(m, best, _LEAD, "best_words")
        guesses = sizes.queued(m, wiring.flipped(self.i), _LEAD, "guesses")
        m.d.comb += [words.ready.eq(guesses.valid), guesses.ready.eq(words.valid)]
        return words.valid & guesses.valid, guesses.payload, words.payload

    def _nearest(self, time: Timeline, own: FrameSettings, cost: Any, spread: Any) -> Any:
        """Return the largest of the three terms, as its fourth power."""
        tables = self._sizes.tables
        factors = payloads.rule_of(self.settings).factors
        costs = time(cost + (cost << 1), name="thrice"), time(cost) << 1, time(cost)
        terms = []
        for number, (factor, power) in enumerate(zip(factors, costs, strict=True)):
            # A term that the code does not need lies below any other, and comes to no mass.
            log = time(Mux(factor.any(), -factor, 4 * tables.no_mass >> tables.factor_shift))
            log = own.at(log, time.cycle(power), f"factor{number}") << tables.factor_shift
            terms.append(time(log - (power << tables.formats.cost_shift), name="term"))
        lighter, heaviest = time(larger(*terms[:2])), time(time.beside(terms[2], spread) + spread)
        return time(larger(lighter, heaviest), name="nearest")
