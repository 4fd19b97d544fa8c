"""The mass of the guesses not made."""

from typing import Any

from amaranth import Array, Cat, Module, Mux
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import bits_for, exact_log2

from orbgrand._decoders.gcd.formats import (
    FRONTIER_BITS,
    FRONTIER_TOP,
    MANTISSA_BITS,
    TAIL_FRACTION_BITS,
)
from orbgrand._decoders.gcd.parameters import TILE

from ..._frame.code_tables import FrameSettings
from ..._frame.payloads import slot_write, strobe
from ..._frame.settings import settings_layout
from ..._lib.pipeline import Pipeline, below, lowest_set
from ..._lib.timeline import Timeline
from ..._lib.trees import chosen, from_rom, looked_up, running
from ..masses import Masses, larger
from ..payloads import ends_round, frontier_step, row_tails, untested_guesses
from ..sizes import GcdSizes

_TOP = FRONTIER_TOP << TAIL_FRACTION_BITS
_FINE_SHIFT_BITS = 3


class FrontierAccumulator(wiring.Component):
    """Follow `frontier_change` tile by tile, and give `Integers.guesses` for each round.

    Each frame's frontier is an integer of `FRONTIER_BITS`. A tile takes out one term and adds up to
    three. A term comes out as the very integer that went in, so no rounding is left behind.

    Latency from a round's last step: 25. Throughput: a step a cycle.
    """

    i: stream.Interface
    tails: stream.Interface
    settings: Any
    o: stream.Interface

    def __init__(self, sizes: GcdSizes) -> None:
        self._sizes = sizes
        super().__init__(
            {
                "i": In(strobe(frontier_step(sizes))),
                "tails": In(strobe(slot_write(sizes, row_tails(sizes)))),
                "settings": In(settings_layout(sizes.config)),
                "o": Out(strobe(untested_guesses(sizes))),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        sizes, step, out = self._sizes, self.i.payload, self.o.payload
        time = Timeline(m, steady=[self.settings])
        masses, fraction = Masses(m, time, sizes), sizes.config.formats.log_fraction_bits
        heaviest, change = self._change(m, time)
        rounds = time.spaced(self.i.valid & ends_round(sizes, step.step), sizes.spacing)
        frontier, queries = self._accumulate(m, time, rounds, change)

        log = masses.log(frontier, "log")
        unit = (heaviest << fraction >> TAIL_FRACTION_BITS) - (FRONTIER_TOP << fraction)
        mass = masses.fitted(log + rounds.beside(unit, log, name="unit"), "mass")
        count = time(step.step.turn.round + 1)
        doublings = time(len(count) - 1 - lowest_set(count[::-1]), name="doublings")

        reached = Pipeline(m, self.i.valid & step.has_tile)(step.cost + step.first_reliability)
        cycle = time.cycle(mass)
        m.d.comb += [
            self.o.valid.eq(rounds.pulse(cycle)),
            out.mass.eq(mass),
            out.is_empty.eq(rounds.at(~frontier.any(), cycle, name="is_empty")),
            out.doublings.eq(rounds.at(doublings[: len(out.doublings)], cycle)),
            out.queries.eq(rounds.at(queries, cycle)),
            out.reached.eq(rounds.at(time.after(step, 1, reached), cycle)),
        ]
        return m

    def _change(self, m: Module, time: Timeline) -> tuple[Any, Any]:
        """Return the log of the frame's heaviest term, and what a step adds to the frontier."""
        sizes, tables, step = self._sizes, self._sizes.tables, self.i.payload
        tails = time.read(sizes.by_slot(m, "tails", self.tails), step.step.turn.slot)
        (all_subsets,) = self._subsets(m, time, "all_subsets", tails[0])
        all_singles = time.beside(tails[0] - tables.tail_one, all_subsets, name="all_singles")
        heaviest = time(larger(all_subsets, all_singles))

        cycle = time.cycle(heaviest)
        own = FrameSettings(m, time, sizes, self.settings, step.step.turn.slot)
        k = own.at(self.settings.k, cycle, "k")
        early = time.at(step, cycle - sizes.fetch)
        tile, row = time.at(early, cycle), time.beside(step.row, tails)
        own_row, next_row = (
            time.at(time(Array([*rows])[row], name=name) - tables.tail_one, cycle, name=name)
            for name, rows in (("own_row", tails), ("next_row", [*tails[1:], tails[-1]]))
        )
        from_first, from_last = self._subsets(m, time, "subsets", early.first_tail, early.last_tail)
        grows = tile.has_tile & tile.opens & below(tile.first, k)
        stem_leaves = tile.opens & tile.has_prefix
        terms = {
            "next_row": (
                tile.has_tile & below(tile.row, k[exact_log2(TILE) :]),
                next_row,
                tile.cost,
            ),
            "children": (grows, from_first, tile.cost),
            "siblings": (grows & tile.has_prefix, from_first, tile.stem_cost),
            "tested": (
                tile.has_tile & (stem_leaves | ~tile.opens),
                Mux(tile.opens, from_last, own_row),
                Mux(tile.opens, tile.stem_cost, tile.cost),
            ),
        }
        offset = time(_TOP - heaviest)
        next_row, children, siblings, tested = (
            self._integer(time, name, live, time(time(log - tables.coarse(cost)) + offset))
            for name, (live, log, cost) in terms.items()
        )
        return heaviest, time(time(children + siblings) + time(next_row - tested))

    def _subsets(self, m: Module, time: Timeline, name: str, *tails: Any) -> list[Any]:
        """Return `subsets_table` at each tail."""
        table = self._sizes.tables.subsets_table
        words = from_rom(m, time, table % (2 << bits_for(int(abs(table).max()))), tails, name)
        return [word.as_signed() for word in words]

    def _integer(self, time: Timeline, name: str, live: Any, exponent: Any) -> Any:
        """Return `Integers._linear_term`, or 0 unless `live`."""
        held = Mux(exponent[-1], 0, Mux(exponent[:-1] > _TOP, _TOP, exponent))[: bits_for(_TOP)]
        held = time(held, name=f"{name}_exponent")
        power = looked_up(self._sizes.tables.power_table, held[:TAIL_FRACTION_BITS])
        power, whole = time(power, name=f"{name}_power"), time(held[TAIL_FRACTION_BITS:])
        fine = time(power << whole[:_FINE_SHIFT_BITS], name=f"{name}_fine")
        live = time.beside(live, whole, name=f"{name}_live")
        coarse = time(live << whole[_FINE_SHIFT_BITS:], name=f"{name}_coarse")
        places = [fine << (place << _FINE_SHIFT_BITS) for place in range(len(coarse))]
        return time(chosen(coarse, places)[MANTISSA_BITS:][: FRONTIER_TOP + 1], name=name)

    def _accumulate(
        self, m: Module, time: Timeline, rounds: Timeline, change: Any
    ) -> tuple[Any, Any]:
        """Return the frontier and the queries so far."""
        sizes, step = self._sizes, self.i.payload.step
        layout = data.StructLayout({"frontier": FRONTIER_BITS, "queries": len(self.o.p.queries)})
        saved = sizes.slot_table(m, "saved", layout)
        turn = time.at(step.turn, time.cycle(change) - 1 - saved.latency)
        stored = time.read(saved, turn.slot)
        is_first = time.beside(turn.is_first, stored)
        before = data.View(layout, time(Mux(is_first, 0, stored), name="before"))

        when = time.flag_at(self.i.valid, time.cycle(change))
        restart = time.beside(step.number == 0, change, name="restart")
        addends = {"frontier": change, "queries": time.beside(self.i.payload.guesses, change)}
        frontier, queries = (
            running(
                m,
                time,
                addend,
                len(before[name]),
                name,
                restart=restart,
                start=before[name],
                when=when,
            )
            for name, addend in addends.items()
        )
        ends = rounds.pulse(time.cycle(frontier))
        saved.write(ends, rounds.beside(turn.slot, frontier), Cat(frontier, queries))
        return frontier, queries
