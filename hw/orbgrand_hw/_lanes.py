"""The syndrome unit of an engine: many patterns tested in a cycle."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out, connect, flipped

from ._generator import step_layout
from ._memories import Table, stack_below
from ._payloads import search_job, sorted_beat, strobe
from ._pipeline import Pipeline, below, wire, xor_all
from ._ports import column_layout, settings_layout
from ._rank_store import RankStore
from ._sizes import Sizes


def lane_grid(sizes: Sizes) -> data.ArrayLayout:
    """One bit a lane, in rows. Lane number i flips the low ranks that are the set bits of i."""
    rows = 1 << sizes.lane_bits // 2
    return data.ArrayLayout(sizes.config.lanes // rows, rows)


def tested_step(sizes: Sizes) -> data.StructLayout:
    """A step of the generator, and the lanes in which it gave a codeword."""
    grid = lane_grid(sizes)
    return data.StructLayout({"step": step_layout(sizes), "hits": grid, "rows": grid.length})


class Lanes(wiring.Component):
    """Join each step of the generator to every subset of the lowest ranks, and test them all.

    A lane is one comparator. Half of a subset's syndrome is XORed into the step's, once a row, and
    the other half is constant for the frame, once a column. For an even code parity decides rank
    1, so the same lanes reach one rank further and no pattern of the wrong parity is tested.

    `restart` drops the steps under way, and when it falls the lanes fetch the columns of the low
    ranks of `job`, two a cycle. `advance` low freezes everything.
    Latency 10, or 4 if compact. Throughput: a step a cycle.
    """

    sorted: stream.Interface
    h: stream.Interface
    settings: Any
    job: Any
    restart: Signal
    advance: Signal
    i: stream.Interface
    o: stream.Interface

    def __init__(self, sizes: Sizes) -> None:
        self._sizes = sizes
        super().__init__(
            {
                "sorted": In(strobe(sorted_beat(sizes))),
                "h": In(strobe(column_layout(sizes.config))),
                "settings": In(settings_layout(sizes.config)),
                "job": In(search_job(sizes)),
                "restart": In(1),
                "advance": In(1),
                "i": In(stream.Signature(step_layout(sizes), always_valid=True)),
                "o": Out(strobe(tested_step(sizes))),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        sizes, stage = self._sizes, Pipeline(m, self.advance)

        pairs = sizes.lane_bits // 2 + 1
        pair, loading = Signal(range(pairs)), Signal()
        m.d.comb += self.i.ready.eq(self.advance & ~loading)
        with m.If(self.restart):
            m.d.sync += [pair.eq(0), loading.eq(1)]
        with m.Elif(loading):
            m.d.sync += [pair.eq(pair + 1), loading.eq(pair != pairs - 1)]

        step = self.i.payload
        second, top = (
            self._column(m, name, stage(Mux(loading, Cat(half, pair), step[name]), sizes.spare))
            for half, name in enumerate(("second", "top"))
        )
        fetch = 2 * (sizes.spare + sizes.fetch)
        load = stage.flag(loading, fetch, self.restart)
        valid = stage.flag(~loading, fetch, self.restart)
        early = stage(step, fetch - 1)
        step = stage(early)

        low = [Signal.like(top, reset_less=True, name=f"low{rank}") for rank in range(2 * pairs)]
        with m.If(load):
            m.d.sync += Cat(low).eq(Cat(*low[2:], second, top))
        # With parity skipping each flip also flips rank 1, the pivot, so that parity is kept.
        even = self.settings.even
        pivot = wire(m, Mux(even, low[0], 0))
        basis = [
            Pipeline(m)(Mux(even, low[rank + 1] ^ low[0], low[rank]))
            for rank in range(sizes.lane_bits)
        ]

        prefix = Signal.like(top)
        next_depth = Mux(self.advance, early.depth, step.depth)
        kept = stack_below(m, "prefixes", 1 << len(step.depth), step.depth, next_depth, prefix)
        start = self.job.syndrome ^ Mux(self.job.frame.odd, pivot, 0)
        m.d.comb += prefix.eq(Mux(stage(early.depth == 0), start, kept ^ second ^ pivot))
        is_empty = stage(early.weight == 0)
        residue = stage(prefix ^ Mux(is_empty, 0, top ^ pivot))
        is_pattern = stage(is_empty | below(step.top, self.settings.n), 2 + sizes.spare)

        grid, spare = lane_grid(sizes), sizes.spare
        split = sizes.lane_bits - sizes.lane_bits // 2
        rows = [wire(m, stage(residue ^ subset, spare)) for subset in _subsets(basis[split:])]
        columns = [wire(m, Pipeline(m)(subset, spare)) for subset in _subsets(basis[:split])]
        hits = data.View(grid, stage(Cat(row == column for row in rows for column in columns)))
        m.d.comb += [
            self.o.valid.eq(stage.flag(valid, 2 + 2 * spare, self.restart)),
            self.o.payload.step.eq(stage(step, 2 + 2 * spare)),
            self.o.payload.hits.eq(stage(hits, spare)),
            self.o.payload.rows.eq(stage(Cat(row.any() & is_pattern for row in hits), spare)),
        ]
        return m

    def _column(self, m: Module, name: str, index: Any) -> Any:
        """Return the column of H that belongs to a rank."""
        config = self._sizes.config
        m.submodules[f"{name}_positions"] = positions = RankStore(self._sizes, "position")
        connect(m, flipped(self.sorted), positions.i)
        m.d.comb += [
            positions.slot.eq(self.job.frame.slot),
            positions.group.eq(index),
            positions.enable.eq(self.advance),
        ]
        h = Table(m, self._sizes, f"{name}_h", config.max_checks, config.max_n)
        h.write(self.h.valid, self.h.payload.position, self.h.payload.checks)
        position = Pipeline(m, self.advance)(positions.values[0], self._sizes.spare)
        return h.read(position, self.advance)


def _subsets(basis: list[Any]) -> list[Any]:
    return [
        xor_all([column for bit, column in enumerate(basis) if subset >> bit & 1])
        for subset in range(1 << len(basis))
    ]
