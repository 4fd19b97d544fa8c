"""From a finished search to the odds against each word of its list."""

from typing import Any

from amaranth import Array, Cat, Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from orbgrand._decoders.gcd.parameters import KEPT

from ..._frame.payloads import strobe, verdict
from ..._lib.log_add import log_add_latency
from ..._lib.pipeline import Pipeline, saturated, wire
from ..._lib.timeline import Timeline
from ..._lib.trees import chosen, one_by_one
from ..masses import Masses
from ..payloads import search_outcome
from ..sizes import GcdSizes


def each_place(m: Module, time: Timeline, sizes: GcdSizes, valid: Any, found: Any) -> list[Any]:
    """Count through a list from the cycle after `valid`: whether there is a place, which, and
    whether it is the last. An empty list has one place."""
    size = sizes.config.max_list_size
    remaining = Cat(valid & ((found > place) | (place == 0)) for place in range(size))
    left = time.after(remaining, 1, Signal(size, name="places_left"))
    place = time.after(remaining, 1, Signal(sizes.place, reset_less=True, name="place"))
    m.d.sync += [left.eq(remaining | left >> 1), place.eq(Mux(valid, 0, place + 1))]
    return [left[0], place, ~left[1:2].any()]


class ListOdds(wiring.Component):
    """`Integers.odds`. The masses before and after a word are summed apart, with no subtraction.

    Each of the two sums goes round one adder, once for each word. A lap is one cycle more than
    `KEPT`, so searches that start a multiple of `KEPT` cycles apart never meet in it.

    Latency 28 for the first word, and up to 3 more while others are under way. Throughput: a word a
    cycle; searches must end at least `sizes.outcome_spacing` cycles apart.
    """

    i: stream.Interface
    o: stream.Interface

    def __init__(self, sizes: GcdSizes) -> None:
        self._sizes, self._lap = sizes, log_add_latency(sizes) + 1
        super().__init__({"i": In(strobe(search_outcome(sizes))), "o": Out(strobe(verdict(sizes)))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        sizes, time, out = self._sizes, Timeline(m), self.o.payload
        starts, search = self._in_turn(m)
        searches = time.spaced(starts, max(sizes.outcome_spacing - (KEPT - 1), KEPT))
        masses, size = Masses(m, time, sizes), sizes.config.max_list_size
        costs = list(search.kept.costs)

        # after[i] is all mass beyond word i, and through[i] that of the words up to it.
        after = self._sums(m, searches, (search.rest, search.unseen), costs[:0:-1], "after")[::-1]
        cycle = time.cycle(after[0])
        early = cycle - self._lap * (size - 1) - 1
        words = [masses.of_cost(searches.at(cost, early), "word") for cost in costs[: min(size, 2)]]
        through = words[:1]
        if size > 1:
            through += self._sums(m, searches, (words[0], words[1]), costs[2:size], "through")
        after = [searches.at(mass, cycle, name="after") for mass in after[:size]]
        through = [searches.at(mass, cycle, name="through") for mass in through]

        load, found = searches.pulse(cycle), searches.at(search.found, cycle)
        valid, place, last = each_place(m, time, sizes, load, found)
        others = masses.add(
            one_by_one(m, time, load, [masses.nothing, *through[:-1]], "before"),
            one_by_one(m, time, load, after, "beyond"),
            "others",
        )
        own = one_by_one(m, time, load, [searches.at(cost, cycle) for cost in costs[:size]], "own")
        wrong = time(others + (time.beside(own, others) << sizes.config.formats.cost_shift))
        missing, listed, slot, is_empty = (
            time.after(load, 1, Pipeline(m, load)(value, name=name))
            for name, value in {
                "missing": Array([after[0], *after])[found],
                "listed": Array([through[0], *through])[found],
                "slot": searches.at(search.slot, cycle),
                "is_empty": found == 0,
            }.items()
        )

        end = time.cycle(wrong) + 1
        for port, odds in ((out.odds_wrong, wrong), (out.odds_missing, time(missing - listed))):
            limited = saturated(odds, len(port))
            certain = Mux(time.beside(is_empty, odds), sizes.config.formats.odds_max, limited)
            m.d.comb += port.eq(time.at(certain[: len(port)], end, name="odds"))
        m.d.comb += [
            self.o.valid.eq(time.flag_at(valid, end)),
            out.slot.eq(time.at(slot, end)),
            out.place.eq(time.at(place, end)),
            out.last.eq(time.at(last, end)),
        ]
        return m

    def _in_turn(self, m: Module) -> tuple[Any, Any]:
        """Return when a search starts, and that search."""
        is_waiting = Signal()
        barred = Signal(self._lap * (KEPT - 1), name="barred")  # a bit for each cycle to come
        starts = wire(m, is_waiting & ~barred[0])
        in_step = Cat(bool(ahead % KEPT) for ahead in range(1, len(barred) + 1))
        m.d.sync += [
            is_waiting.eq(self.i.valid | is_waiting & ~starts),
            barred.eq(Mux(starts, in_step, barred >> 1)),
        ]
        return starts, Pipeline(m, self.i.valid)(self.i.payload, name="search")

    def _sums(
        self, m: Module, time: Timeline, first: tuple[Any, Any], costs: list[Any], name: str
    ) -> list[Any]:
        """Return the sum of the `first` two masses, and its sums with more and more words."""
        masses, begin = Masses(m, time, self._sizes), time.cycle(Cat(first))
        laps = [begin + self._lap * lap for lap in range(1, len(costs) + 2)]
        own, other = (Signal(self._sizes.mass, reset_less=True, name=name + x) for x in "AB")
        total = masses.add(time.place(own, begin + 1), time.place(other, begin + 1), name)
        operands = total, first[1]
        if costs:
            # A cost is half as wide as a mass, so it is the one to wait.
            turns = [time.pulse(lap - 1) for lap in laps[:-1]]
            waited = [time.at(cost, lap - 1) for cost, lap in zip(costs, laps, strict=False)]
            operands = total, masses.of_cost(wire(m, chosen(turns, waited)), f"{name}_word")
        for register, at_first, later in zip((own, other), first, operands, strict=True):
            m.d.sync += register.eq(Mux(time.pulse(begin), at_first, later))
        return [time.place(wire(m, total, f"{name}_sum"), lap) for lap in laps]
