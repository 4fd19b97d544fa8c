"""The log-domain accumulator: the mass of the patterns that a search left untested."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out, connect, flipped
from amaranth.utils import ceil_log2, exact_log2

from orbgrand._decoders.orbgrand.formats import HEAD

from ..._frame.payloads import slot_write, sorted_beat, strobe
from ..._frame.settings import settings_layout
from ..._lib.fifo import Fifo, buffered, never_waits
from ..._lib.memories import Table
from ..._lib.pipeline import Pipeline, fired
from ..._lib.rules import require
from ..._lib.timeline import Timeline
from ..._lib.trees import lanes_below
from ..payloads import mass_job
from ..rank_store import RankStore
from ..sizes import OrbgrandSizes
from .accumulator_cell import AccumulatorCell, term_layout
from .tail_mass import first_mass, tail_layout


class LogAccumulator(wiring.Component):
    """Run the recurrence of `remaining_mass` round a ring of `cells` cells, one rank each.

        i -> feeder -> AccumulatorCell -> ... -> AccumulatorCell -+-> o
               ^                                                  |
               +----------------- terms and laps -----------------+

    A frame makes ceil(n / cells) laps, and other frames fill the gaps. If its `tail` is usable and
    W, the last pattern's weight, is at most `HEAD`, that many ranks stand for all n.
    A lap takes W + 2 cycles, or 2W + 3 with parity skipping. Once the ranks j so far include the
    whole pattern, only weights up to W - j are still needed, so later laps are short.
    Latency: those cycles and 8 * cells + 13 more for each lap. `o` is a `sizes.mass`.
    """

    i: stream.Interface
    sorted: stream.Interface
    last_pattern: stream.Interface
    tail: stream.Interface
    settings: Any
    o: stream.Interface

    def __init__(self, sizes: OrbgrandSizes) -> None:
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
                "tail": In(strobe(slot_write(sizes, tail_layout(sizes)))),
                "settings": In(settings_layout(sizes.config)),
                "o": Out(stream.Signature(slot_write(sizes, sizes.mass))),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        sizes, slots = self._sizes, self._sizes.config.slots
        cells = [AccumulatorCell(sizes, number) for number in range(sizes.config.cells)]
        for number, cell in enumerate(cells):
            m.submodules[f"cell{number}"] = cell
            m.d.comb += cell.settings.eq(self.settings)
            if number:
                connect(m, cells[number - 1].o, cell.i)

        # Terms wait here between laps. A frame is admitted while half is unclaimed.
        packet_bits = ceil_log2(2 * sizes.max_weight + 3)
        address_bits = packet_bits + sizes.overlap(1)
        terms = Table(m, sizes, "terms", sizes.mass, 1 << address_bits)
        head = Signal(address_bits)
        tail = Signal(address_bits)
        claimed = Signal(address_bits)
        m.submodules.under_way = under_way = Fifo(self._lap, slots, held=True)
        returning = stream.Signature(self._lap).create()
        returned = buffered(m, returning, sizes.overlap(slots), "returned")
        m.submodules.results = results = Fifo(self.o.payload.shape(), slots)
        connect(m, results.o, flipped(self.o))

        # Frames that are already in the ring go first.
        job = buffered(m, flipped(self.i), sizes.spare, "admission")
        chosen = stream.Signature(self._lap).create()
        admit = ~returned.valid & ~claimed[packet_bits:].any()
        m.d.comb += [
            chosen.valid.eq(returned.valid | (job.valid & admit)),
            returned.ready.eq(chosen.ready),
            job.ready.eq(chosen.ready & admit),
        ]
        with m.If(returned.valid):
            m.d.comb += chosen.payload.eq(returned.payload)
        with m.Else():
            m.d.comb += [chosen.payload.eq(job.payload), chosen.payload.heaviest.eq(job.p.weight)]
        laps = buffered(m, chosen, sizes.overlap(2), "laps")
        self._feed(m, laps, terms, head, cells, under_way.i)

        term, lap = cells[-1].o.payload, under_way.o.payload
        ends = cells[-1].o.valid & term.is_later
        store = cells[-1].o.valid & term.keep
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

        for name, port in (
            ("under_way", under_way.i),
            ("returned", returning),
            ("results", results.i),
        ):
            never_waits(m, name, port)
        require(m, "a packet that ends was under way", under_way.o.valid, when=ends)
        require(m, "no term is overwritten", (tail + 1)[:-1] != head, when=store)

        # The claim lands two cycles after admission, which is as soon as the next job can come.
        stage = Pipeline(m)
        claim = stage.flag(Mux(fired(job), 2 * job.p.weight + 3, 0))
        freed = stage.flag(Mux(results.i.valid, 2 * lap.weight + 3, 0))
        m.d.sync += claimed.eq(claimed + claim - freed)
        return m

    def _feed(
        self,
        m: Module,
        laps: Any,
        terms: Table,
        head: Signal,
        cells: list[AccumulatorCell],
        sent: Any,
    ) -> None:
        """Send each lap's packet to the first cell, and its operands to every cell."""
        sizes, config = self._sizes, self._sizes.config
        time = Timeline(m, steady=[self.settings])
        active = Signal()
        starting = Signal()
        is_later = Signal()
        odd = Signal()
        weight = Signal(sizes.weight, reset_less=True)
        m.d.comb += laps.ready.eq(~active | is_later)
        lap = Pipeline(m, laps.ready & sizes.load(laps.valid))(laps.payload)
        m.d.sync += starting.eq(fired(laps))
        with m.If(laps.ready):
            m.d.sync += [active.eq(laps.valid), Cat(is_later, odd, weight).eq(0)]
        with m.Elif(self.settings.even & ~odd):
            m.d.sync += odd.eq(1)
        with m.Else():
            m.d.sync += [odd.eq(0), weight.eq(weight + 1), is_later.eq(weight == lap.heaviest)]

        tail = self._tail(m, time, lap)
        # A queued operand has to be written a cycle before its packet enters the first cell.
        entry = self._send_operands(m, time, lap, tail, starting, cells) + sizes.overlap(1)

        with m.If(active & (lap.lap != 0)):
            m.d.sync += head.eq(head + 1)
        parity = Mux(is_later, lap.parity, odd)
        is_odd, is_all = (
            time.beside(parity, tail),
            time.beside(~is_later & ~odd & (weight == 0), tail),
        )
        initial = first_mass(m, time, sizes, tail, self.settings.even, is_odd, is_all)
        stored = time.beside(time.read(terms, head), initial, name="stored")
        fresh = time.carry(sizes, lap.lap == 0, time.cycle(initial))

        cell_bits = exact_log2(config.cells)
        left = time(lap.weight - ((lap.lap + 1) << cell_bits), sizes.spare)
        unfinished = time.beside(lap.top[cell_bits:] > lap.lap, left)
        whole = time.beside(lap.weight, left)
        heaviest = time(Mux(unfinished, whole, Mux(left < 0, 0, left)), sizes.spare)
        last_position = time(self.settings.n - 1)
        reaches_n = time.beside(lap.lap == last_position[cell_bits:], tail)
        reaches_tail = time.beside(lap.lap == HEAD - 1 >> cell_bits, tail)
        final_lap = time.carry(sizes, Mux(tail.usable, reaches_tail, reaches_n), entry)
        ends = time.beside(is_later, heaviest)
        term_weight = time.beside(Mux(is_later, lap.cut, weight), heaviest)

        term = cells[0].i.payload
        m.d.comb += [
            cells[0].i.valid.eq(time.flag_at(active, entry)),
            term.mass.eq(time.at(Mux(fresh, initial, stored), entry)),
            term.weight.eq(time.at(term_weight, entry)),
            term.parity.eq(time.at(parity, entry)),
            term.is_later.eq(time.at(ends, entry)),
            term.lap.eq(time.carry(sizes, lap.lap, entry)),
            term.final_lap.eq(final_lap),
            term.keep.eq(~final_lap & time.at(ends | (term_weight <= heaviest), entry)),
            sent.valid.eq(time.flag_at(starting, time.cycle(heaviest))),
            sent.payload.eq(time.beside(lap, heaviest)),
            sent.payload.heaviest.eq(heaviest),
        ]

    def _tail(self, m: Module, time: Timeline, lap: Any) -> Any:
        """Return the tail of a lap's frame, `usable` only if the search left all of it untested."""
        sizes, port = self._sizes, self.tail
        if not sizes.has_tail:
            return time.after(lap, sizes.fetch, Signal(tail_layout(sizes), name="no_tail"))
        tails = Table(m, sizes, "tails_by_slot", tail_layout(sizes), sizes.config.slots, held=True)
        tails.write(port.valid, port.payload.slot, port.payload.value)
        filed = time.read(tails, lap.slot)
        is_light = time.beside(lap.weight <= HEAD, filed)
        tail = Signal(tail_layout(sizes))
        m.d.comb += [tail.eq(filed), tail.usable.eq(filed.usable & is_light)]
        return time.after(Cat(filed, is_light), 0, tail)

    def _send_operands(
        self,
        m: Module,
        time: Timeline,
        lap: Any,
        tail: Any,
        starting: Signal,
        cells: list[AccumulatorCell],
    ) -> int:
        """Give every cell its rank's operand for a lap, and return the cycle in which they go."""
        sizes, config = self._sizes, self._sizes.config
        m.submodules.reliabilities = ranks = RankStore(sizes, "reliability", config.cells)
        connect(m, flipped(self.sorted), ranks.i)
        m.d.comb += [ranks.slot.eq(lap.slot), ranks.group.eq(lap.lap)]
        patterns = Table(m, sizes, "patterns", config.max_n, config.slots, held=True)
        patterns.write(self.last_pattern.valid, self.last_pattern.p.slot, self.last_pattern.p.value)

        pattern = time.read(patterns, lap.slot)
        lap_number = time.carry(sizes, lap.lap, time.cycle(pattern))
        flips = time(pattern.word_select(lap_number, config.cells))
        # They wait for the first packet's masses.
        cycle = time.cycle(tail) + sizes.fetch
        flips = time.carry(sizes, flips, cycle)
        in_code = lanes_below(time.carry(sizes, lap.lap, cycle - 1), config.cells, self.settings.n)
        in_tail = time.carry(sizes, tail.usable, cycle - 1)
        absent = time(~in_code | Cat(in_tail & (number >= HEAD) for number in range(config.cells)))
        reliabilities = time.carry(sizes, time.after(lap, ranks.latency, ranks.values), cycle)
        valid = time.flag_at(starting, cycle)
        for number, cell in enumerate(cells):
            m.d.comb += [
                cell.operand.valid.eq(valid),
                cell.operand.payload.reliability.eq(reliabilities[number]),
                cell.operand.payload.flipped.eq(flips[number]),
                cell.operand.payload.absent.eq(absent[number]),
            ]
        return cycle
