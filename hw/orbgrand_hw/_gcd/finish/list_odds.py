"""From a finished search to the odds against each word of its list."""

from typing import Any

from amaranth import Array, Cat, Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ..._frame.payloads import strobe, verdict
from ..._lib.pipeline import Pipeline, saturated
from ..._lib.timeline import Timeline
from ..._lib.trees import one_by_one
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

    Latency 23 for the first word. Throughput: a word a cycle; searches must end at least
    `max_list_size` cycles apart.
    """

    i: stream.Interface
    o: stream.Interface

    def __init__(self, sizes: GcdSizes) -> None:
        self._sizes = sizes
        super().__init__({"i": In(strobe(search_outcome(sizes))), "o": Out(strobe(verdict(sizes)))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        sizes, time, search, out = self._sizes, Timeline(m), self.i.payload, self.o.payload
        masses, size = Masses(m, time, sizes), sizes.config.max_list_size
        costs = list(search.kept.costs)

        def mass_at(place: int, cycle: int) -> Any:
            """A cost is half as wide as a mass, so it is the one to wait."""
            cost = time.at(costs[place], cycle - 1, name=f"cost{place}")
            return masses.of_cost(cost, f"mass{place}")

        # after[i] is all mass beyond word i, and through[i] that of the words up to it.
        after = [masses.add(search.rest, search.unseen, "outside")]
        for place in reversed(range(1, len(costs))):
            word = mass_at(place, time.cycle(after[0]))
            after.insert(0, masses.add(after[0], word, f"after{place - 1}"))
        cycle = time.cycle(after[0])
        through = [mass_at(0, time.cycle(after[-1]))]
        for place in range(1, size):
            word = mass_at(place, time.cycle(through[-1]))
            through.append(masses.add(through[-1], word, f"through{place}"))
        after = [time.at(mass, cycle, name="after") for mass in after[:size]]
        through = [time.at(mass, cycle, name="through") for mass in through]

        load, found = time.flag_at(self.i.valid, cycle), time.at(search.found, cycle)
        valid, place, last = each_place(m, time, sizes, load, found)
        others = masses.add(
            one_by_one(m, time, load, [masses.nothing, *through[:-1]], "before"),
            one_by_one(m, time, load, after, "beyond"),
            "others",
        )
        own = one_by_one(m, time, load, [time.at(cost, cycle) for cost in costs[:size]], "own")
        wrong = time(others + (time.beside(own, others) << sizes.config.formats.cost_shift))
        missing, listed, slot, is_empty = (
            time.after(load, 1, Pipeline(m, load)(value, name=name))
            for name, value in {
                "missing": Array([after[0], *after])[found],
                "listed": Array([through[0], *through])[found],
                "slot": time.at(search.slot, cycle),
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
