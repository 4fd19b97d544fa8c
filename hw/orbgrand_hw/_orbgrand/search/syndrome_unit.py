"""The syndrome unit: many patterns tested in a cycle."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out, connect, flipped
from amaranth.utils import bits_for

from ..._frame.payloads import search_job, sorted_beat, strobe
from ..._frame.ports import column_layout
from ..._frame.settings import settings_layout
from ..._lib.memories import Table, stack_below
from ..._lib.pipeline import below, xor_all
from ..._lib.timeline import Timeline
from ..._lib.trees import looked_up
from ..rank_store import RankStore
from ..sizes import OrbgrandSizes
from .pattern_generator import step_layout


def lane_grid(sizes: OrbgrandSizes) -> data.ArrayLayout:
    """One bit a lane, in rows. Lane number i flips the low ranks that are the set bits of i."""
    rows = 1 << sizes.lane_bits // 2
    return data.ArrayLayout(sizes.config.lanes // rows, rows)


def tested_step(sizes: OrbgrandSizes) -> data.StructLayout:
    """A step of the generator, and the lanes in which it gave a codeword."""
    grid = lane_grid(sizes)
    return data.StructLayout({"step": step_layout(sizes), "hits": grid, "rows": grid.length})


class SyndromeUnit(wiring.Component):
    """Join each step of the generator to every subset of the lowest ranks, and test them all.

    A lane is one comparator. Half of a subset's syndrome is XORed into the step's, once a row, and
    the other half is constant for the frame, once a column. For an even code parity decides rank
    1, so the same lanes reach one rank further and no pattern of the wrong parity is tested.
    A code with few checks uses only the first lanes. `low` is how many ranks those in use cover.

    `restart` drops the steps under way, and when it falls the lanes fetch the columns of the low
    ranks of `job`, two a cycle. `advance` low freezes everything.
    Latency: `latency`, 10 or if compact 4. Throughput: a step a cycle.
    """

    sorted: stream.Interface
    h: stream.Interface
    settings: Any
    job: Any
    restart: Signal
    advance: Signal
    low: Signal
    i: stream.Interface
    o: stream.Interface

    def __init__(self, sizes: OrbgrandSizes) -> None:
        self._sizes = sizes
        self.latency = 2 * sizes.fetch + 4 * sizes.spare + 2
        super().__init__(
            {
                "sorted": In(strobe(sorted_beat(sizes))),
                "h": In(strobe(column_layout(sizes.config))),
                "settings": In(settings_layout(sizes.config)),
                "job": In(search_job(sizes)),
                "restart": In(1),
                "advance": In(1),
                "low": Out(range(sizes.lane_bits + 2)),
                "i": In(stream.Signature(step_layout(sizes), always_valid=True)),
                "o": Out(strobe(tested_step(sizes))),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        sizes, spare = self._sizes, self._sizes.spare
        time = Timeline(m, self.advance, steady=[self.settings, self.job])

        even, settle = self.settings.even, time.unstalled()
        lane_bits, in_use = self._lanes_in_use(settle)
        m.d.comb += self.low.eq(lane_bits + even)

        pairs = sizes.lane_bits // 2 + 1
        pair = Signal(range(pairs))
        loading = Signal()
        m.d.comb += self.i.ready.eq(self.advance & ~loading)
        with m.If(self.restart):
            m.d.sync += [pair.eq(0), loading.eq(1)]
        with m.Elif(loading):
            m.d.sync += [pair.eq(pair + 1), loading.eq(pair != lane_bits >> 1)]

        step = self.i.payload
        second, top = (
            self._column(m, time, name, Mux(loading, Cat(half, pair), step[name]))
            for half, name in enumerate(("second", "top"))
        )
        fetched = time.cycle(Cat(second, top))
        load = time.flag_at(loading, fetched, self.restart)
        valid = time.flag_at(~loading, fetched, self.restart)
        early = time.at(step, fetched - 1)
        step = time(early)

        # These are constant for the frame, but the first step follows right behind them.
        low = [Signal.like(top, reset_less=True, name=f"low{rank}") for rank in range(2 * pairs)]
        time.place(Cat(low), fetched)
        arriving = time.at(pair, fetched)
        for number in range(pairs):
            with m.If(load & (arriving == number)):
                m.d.sync += [low[2 * number].eq(second), low[2 * number + 1].eq(top)]
        # With parity skipping each flip also flips rank 1, the pivot, so that parity is kept.
        pivot = time.wire(Mux(even, low[0], 0))
        basis = [
            settle(Mux(even, low[rank + 1] ^ low[0], low[rank]), name=f"basis{rank}")
            for rank in range(sizes.lane_bits)
        ]

        prefix = Signal.like(top)
        next_depth = Mux(self.advance, early.depth, step.depth)
        kept = stack_below(m, "prefixes", 1 << len(step.depth), step.depth, next_depth, prefix)
        time.place(Cat(prefix, kept), fetched)
        start = self.job.syndrome ^ Mux(self.job.frame.odd, pivot, 0)
        is_root, is_empty = time(early.depth == 0), time(early.weight == 0)
        m.d.comb += prefix.eq(time.at(Mux(is_root, start, kept ^ second ^ pivot), fetched))
        residue = time(prefix ^ Mux(is_empty, 0, top ^ pivot))

        split = sizes.lane_bits - sizes.lane_bits // 2
        rows = [
            time.wire(time(residue ^ subset, spare, name=f"row{number}"))
            for number, subset in enumerate(_subsets(basis[split:]))
        ]
        columns = [
            time.wire(settle(subset, spare, name=f"column{number}"))
            for number, subset in enumerate(_subsets(basis[:split]))
        ]
        equal = time(Cat(row == column for row in rows for column in columns) & in_use)
        hits = data.View(lane_grid(sizes), equal)
        is_pattern = time.beside(is_empty | below(step.top, self.settings.n), hits)
        hit_rows = Cat(row.any() & is_pattern for row in hits)
        m.d.comb += [
            self.o.valid.eq(time.flag_at(valid, self.latency, self.restart)),
            self.o.payload.step.eq(time.at(step, self.latency)),
            self.o.payload.hits.eq(time.at(hits, self.latency)),
            self.o.payload.rows.eq(time.at(hit_rows, self.latency)),
        ]
        return m

    def _lanes_in_use(self, settle: Timeline) -> tuple[Any, Any]:
        """Return `sizes.lane_bits_for` the code, and a bit for each lane that is then in use."""
        sizes, settings = self._sizes, self.settings
        fewest, most_checks = sizes.lane_bits_for(0), sizes.config.max_checks
        if fewest == sizes.lane_bits_for(most_checks):
            return Const(fewest), Const((1 << (1 << fewest)) - 1)
        checks = settle((settings.n - settings.k - settings.even)[: bits_for(most_checks)])
        bits = settle(looked_up(map(sizes.lane_bits_for, range(most_checks + 1)), checks))
        wide_enough = [
            settle(bits >= needed, name=f"has{1 << needed}_lanes") if needed > fewest else 1
            for needed in range(sizes.lane_bits + 1)
        ]
        return bits, Cat(wide_enough[lane.bit_length()] for lane in range(sizes.config.lanes))

    def _column(self, m: Module, time: Timeline, name: str, index: Any) -> Any:
        """Return the column of H that belongs to a rank."""
        sizes, config = self._sizes, self._sizes.config
        m.submodules[f"{name}_positions"] = positions = RankStore(sizes, "position")
        connect(m, flipped(self.sorted), positions.i)
        index = time(index, sizes.spare, name=f"{name}_index")
        m.d.comb += [
            positions.slot.eq(self.job.frame.slot),
            positions.group.eq(index),
            positions.enable.eq(self.advance),
        ]
        position = time.after(index, positions.latency, positions.values[0])
        h = Table(m, sizes, f"{name}_h", config.max_checks, config.max_n)
        h.write(self.h.valid, self.h.payload.position, self.h.payload.checks)
        return time.read(h, time(position, sizes.spare, name=f"{name}_position"))


def _subsets(basis: list[Any]) -> list[Any]:
    return [
        xor_all([column for bit, column in enumerate(basis) if subset >> bit & 1])
        for subset in range(1 << len(basis))
    ]
