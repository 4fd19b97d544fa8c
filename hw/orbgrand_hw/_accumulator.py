"""The log-domain accumulator: the mass of the patterns that a search left untested."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out, connect, flipped
from amaranth.utils import ceil_log2, exact_log2

from orbgrand._formats import MASS_FLOOR

from ._buffers import Queue, buffered
from ._cell import Cell, term_layout
from ._memories import Table
from ._payloads import mass_job, slot_write, sorted_beat, strobe
from ._pipeline import Pipeline, fired
from ._ports import settings_layout
from ._rank_store import RankStore
from ._sizes import Sizes


class Accumulator(wiring.Component):
    """Run the recurrence of `orbgrand._untested` round a ring of `cells` cells, one rank each.

        i -> feeder -> Cell -> Cell -> ... -> Cell -+-> o
               ^                                    |
               +----------- terms and laps ---------+

    A frame makes ceil(n / cells) laps, and other frames fill the gaps. With W the last pattern's
    weight, a lap takes W + 2 cycles, or 2W + 3 with parity skipping. Once the ranks j so far
    include the whole pattern, only weights up to W - j are still needed, so later laps are short.
    Latency: those cycles and 8 * cells + 12 more for each lap. `o` is a `Sizes.mass`.
    """

    i: stream.Interface
    sorted: stream.Interface
    last_pattern: stream.Interface
    settings: Any
    o: stream.Interface

    def __init__(self, sizes: Sizes) -> None:
        self._sizes = sizes
        self._lap = data.StructLayout(
            {
                **mass_job(sizes).members,
                "lap": term_layout(sizes).members["lap"],
                "heaviest": sizes.weight,  # the last heavy[w] in the packet
                "cut": sizes.weight,  # the weight of the last pattern's ranks so far
            }
        )
        super().__init__(
            {
                "i": In(stream.Signature(mass_job(sizes))),
                "sorted": In(strobe(sorted_beat(sizes))),
                "last_pattern": In(strobe(slot_write(sizes, sizes.config.max_n))),
                "settings": In(settings_layout(sizes.config)),
                "o": Out(stream.Signature(slot_write(sizes, sizes.mass))),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        sizes, slots = self._sizes, self._sizes.config.slots
        cells = [Cell(sizes, number) for number in range(sizes.config.cells)]
        for number, cell in enumerate(cells):
            m.submodules[f"cell{number}"] = cell
            m.d.comb += cell.settings.eq(self.settings)
            if number:
                connect(m, cells[number - 1].o, cell.i)

        # Terms wait here between laps. A frame is admitted while half is unclaimed.
        address_bits = ceil_log2(2 * sizes.max_weight + 3) + sizes.spare
        terms = Table(m, sizes, "terms", sizes.mass, 1 << address_bits)
        claimed = Signal(address_bits)
        m.submodules.under_way = under_way = Queue(self._lap, slots, held=True)
        returning = stream.Signature(self._lap).create()
        returned = buffered(m, returning, 0 if sizes.compact else slots, "returned")
        m.submodules.results = results = Queue(self.o.payload.shape(), slots)
        connect(m, results.o, flipped(self.o))

        # Frames that are already in the ring go first.
        job = buffered(m, flipped(self.i), sizes.spare, "admission")
        chosen = stream.Signature(self._lap).create()
        admit = ~returned.valid & (True if sizes.compact else ~claimed[-1])
        m.d.comb += [
            chosen.valid.eq(returned.valid | (job.valid & admit)),
            returned.ready.eq(chosen.ready),
            job.ready.eq(chosen.ready & admit),
        ]
        with m.If(returned.valid):
            m.d.comb += chosen.payload.eq(returned.payload)
        with m.Else():
            m.d.comb += [chosen.payload.eq(job.payload), chosen.payload.heaviest.eq(job.p.weight)]
        laps = buffered(m, chosen, 0 if sizes.compact else 2, "laps")
        self._feed(m, laps, terms, address_bits, cells, under_way.i)

        term, lap = cells[-1].o.payload, under_way.o.payload
        ends = cells[-1].o.valid & term.is_later
        tail, store = Signal(address_bits), cells[-1].o.valid & term.keep
        terms.write(store, tail, term.mass)
        with m.If(store):
            m.d.sync += tail.eq(tail + 1)
        m.d.comb += [
            under_way.o.ready.eq(ends),
            returning.valid.eq(ends & ~term.final_lap),
            returning.payload.eq(lap),
            returning.payload.lap.eq(term.lap + 1),
            returning.payload.cut.eq(term.weight),
            returning.payload.parity.eq(term.parity),
            results.i.valid.eq(ends & term.final_lap),
            results.i.payload.slot.eq(lap.slot),
            results.i.payload.value.eq(term.mass),
        ]

        # The claim lands two cycles after admission, which is as soon as the next job can come.
        stage = Pipeline(m)
        freed = stage.flag(Mux(results.i.valid, 2 * lap.weight + 3, 0))
        m.d.sync += claimed.eq(
            claimed + stage.flag(Mux(fired(job), 2 * job.p.weight + 3, 0)) - freed
        )
        return m

    def _feed(
        self, m: Module, laps: Any, terms: Table, address_bits: int, cells: list[Cell], sent: Any
    ) -> None:
        """Send each lap's packet to the first cell, and its operands to every cell."""
        sizes, config, stage = self._sizes, self._sizes.config, Pipeline(m)
        active, starting, is_later, odd = Signal(), Signal(), Signal(), Signal()
        weight = Signal(sizes.weight, reset_less=True)
        m.d.comb += laps.ready.eq(~active | is_later)
        lap = Pipeline(m, laps.ready & (laps.valid if sizes.compact else 1))(laps.payload)
        m.d.sync += starting.eq(fired(laps))
        with m.If(laps.ready):
            m.d.sync += [active.eq(laps.valid), Cat(is_later, odd, weight).eq(0)]
        with m.Elif(self.settings.even & ~odd):
            m.d.sync += odd.eq(1)
        with m.Else():
            m.d.sync += [odd.eq(0), weight.eq(weight + 1), is_later.eq(weight == lap.heaviest)]

        m.submodules.reliabilities = ranks = RankStore(sizes, "reliability", config.cells)
        connect(m, flipped(self.sorted), ranks.i)
        m.d.comb += [ranks.slot.eq(lap.slot), ranks.group.eq(lap.lap)]
        patterns = Table(m, sizes, "patterns", config.max_n, config.slots, held=True)
        patterns.write(self.last_pattern.valid, self.last_pattern.p.slot, self.last_pattern.p.value)
        lap_number = stage(lap.lap, 0 if sizes.compact else sizes.fetch)
        pattern = patterns.read(lap.slot).word_select(lap_number, config.cells)
        for number, cell in enumerate(cells):
            m.d.comb += [
                cell.operand.valid.eq(stage.flag(starting, sizes.fetch + 1)),
                cell.operand.payload.reliability.eq(stage(ranks.values[number], sizes.spare)),
                cell.operand.payload.flipped.eq(stage(pattern[number])),
            ]

        # The first lap starts from the empty pattern alone: mass 1 at weight 0, even.
        head, fresh = Signal(address_bits), lap.lap == 0
        with m.If(active & ~fresh):
            m.d.sync += head.eq(head + 1)
        is_one = stage(~is_later & ~odd & (weight == 0), sizes.fetch)
        initial = Mux(is_one, MASS_FLOOR << config.formats.log_fraction_bits, 0)
        mass = stage(Mux(stage(fresh, sizes.fetch), initial, terms.read(head)), sizes.fetch)

        # With one frame in flight, `lap` stays put until its packet has come round.
        def later(value: Any, cycles: int) -> Any:
            return value if sizes.compact else stage(value, cycles)

        cell_bits = exact_log2(config.cells)
        left = later(lap.weight - ((lap.lap + 1) << cell_bits), 1)
        unfinished = later(lap.top[cell_bits:] > lap.lap, 1)
        heaviest = later(Mux(unfinished, later(lap.weight, 1), Mux(left < 0, 0, left)), 1)
        final_lap = later(lap.lap == stage(self.settings.n - 1)[cell_bits:], 2)
        is_later_2, weight_2 = later(is_later, 2), later(Mux(is_later, lap.cut, weight), 2)

        term = cells[0].i.payload
        m.d.comb += [
            cells[0].i.valid.eq(stage.flag(active, 2 * sizes.fetch)),
            term.mass.eq(mass),
            term.weight.eq(stage(weight_2, 2)),
            term.parity.eq(stage(Mux(is_later, lap.parity, odd), 2 * sizes.fetch)),
            term.is_later.eq(stage(is_later_2, 2)),
            term.lap.eq(later(lap.lap, 4)),
            term.final_lap.eq(later(final_lap, 2)),
            term.keep.eq(stage(~final_lap & (is_later_2 | (weight_2 <= heaviest)), 2)),
            sent.valid.eq(stage.flag(starting, 2)),
            sent.payload.eq(later(lap, 2)),
            sent.payload.heaviest.eq(heaviest),
        ]
