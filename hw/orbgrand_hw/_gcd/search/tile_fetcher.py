"""Fetching what a step of the search works on."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out, connect, flipped
from amaranth.utils import exact_log2

from orbgrand._decoders.gcd.parameters import MAX_FLIPS, TILE

from ..._frame.code_tables import FrameSettings, of_code
from ..._frame.payloads import strobe
from ..._frame.settings import settings_layout
from ..._lib.fifo import Fifo
from ..._lib.pipeline import fired
from ..._lib.timeline import Timeline
from ..._lib.trees import lanes_below, looked_up, select, total
from ..free_store import FreeStore
from ..guess_reader import GuessReader
from ..payloads import free_beat, frontier_step, guess_step, place_of, step_id, stepped_tile
from ..sizes import GcdSizes
from .prefix_queue import SUMS, PrefixQueue

_FIELDS = ("column", "reliability", "tail")
_WAITING_TILES = 16  # so that the stepper's pauses can overlap those here


class TileFetcher(wiring.Component):
    """Add up each tile's prefix, and read the ranks that the lanes join it to, step by step.

    `slot` is that of `o`, `sizes.fetch` cycles ahead, so that the lanes can look it up in time.
    Latency 10. Throughput: a step a cycle, and a cycle more for each rank of a prefix but the
    highest, unless the tile before in the same round had those too. If `sizes.skips`, a tile takes
    steps only where it has guesses, and a `PrefixQueue` hides those cycles behind earlier tiles.
    """

    i: stream.Interface
    free: stream.Interface
    settings: Any
    slot: Signal
    o: stream.Interface
    frontier: stream.Interface

    def __init__(self, sizes: GcdSizes) -> None:
        self._sizes, self._part_bits = sizes, exact_log2(sizes.parts)
        super().__init__(
            {
                "i": In(stream.Signature(stepped_tile(sizes))),
                "free": In(strobe(free_beat(sizes))),
                "settings": In(settings_layout(sizes.config)),
                "slot": Out(sizes.slot),
                "o": Out(strobe(guess_step(sizes))),
                "frontier": Out(strobe(frontier_step(sizes))),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        sizes, lanes = self._sizes, self._sizes.config.lanes
        time, (ranks, queue) = Timeline(m, steady=[self.settings]), self._read_prefixes(m)
        ranks, residue, cost, stem_cost = self._add_up(m, time, ranks, queue)
        rank, issued = ranks.payload, ranks.payload.user

        group = time.wire(Cat(place_of(sizes, issued.step)[: self._part_bits], issued.row))
        m.submodules.tops = store = FreeStore(sizes, _FIELDS, lanes)
        connect(m, flipped(self.free), store.i)
        m.d.comb += [store.slot.eq(rank.slot), store.group.eq(group)]
        tops = time.after(group, store.latency, store.words)

        row_start, next_rank = Cat(Const(0, exact_log2(TILE)), issued.row), (rank.rank + 1)[:-1]
        opens = time.wire(next_rank[exact_log2(TILE) :] == issued.row)
        first, has_prefix = time(Mux(opens, next_rank, row_start)), time(rank.rank.any())
        group, exists = time(group), time(issued.exists)
        # The very first guess flips nothing.
        taken = Mux(has_prefix, lanes_below(group, lanes, first), 0)
        own = FrameSettings(m, time, sizes, self.settings, rank.slot)
        beyond = own.at(time(self.settings.k + 1), time.cycle(group), "beyond")
        used = time(Mux(exists, lanes_below(group, lanes, beyond) & ~taken, 0))

        step, cycle = self.o.payload, time.cycle(tops)
        m.d.comb += [
            self.slot.eq(time.at(rank.slot, cycle - sizes.fetch)),
            self.o.valid.eq(time.flag_at(ranks.valid & rank.ends, cycle)),
            step.step.eq(time.at(issued.step, cycle)),
            step.residue.eq(time.at(residue, cycle)),
            step.cost.eq(time.at(cost, cycle)),
            step.columns.eq(Cat(top.column for top in tops)),
            step.reliabilities.eq(Cat(top.reliability for top in tops)),
            step.used.eq(time.at(used, cycle)),
        ]

        lane = time.beside(1 << first[: exact_log2(lanes)], tops, name="first_lane")
        ones = [mask.bit_count() for mask in range(16)]
        counts = [time(looked_up(ones, used[low : low + 4])) for low in range(0, lanes, 4)]
        fields = {
            "step": issued.step,
            "guesses": total(time, counts, "guesses"),
            "has_tile": exists & (first[exact_log2(lanes) :] == group),
            "opens": opens,
            "has_prefix": has_prefix,
            "row": issued.row,
            "first": first,
            "first_reliability": select(
                time, lane, [top.reliability for top in tops], "first_cost"
            ),
            "first_tail": select(time, lane, [top.tail for top in tops], "first_tail"),
            "last_tail": rank.word.tail,
            "cost": cost,
            "stem_cost": stem_cost,
        }
        cycle = max(map(time.cycle, fields.values()))
        m.d.comb += self.frontier.valid.eq(time.flag_at(ranks.valid & rank.ends, cycle))
        for name, value in fields.items():
            m.d.comb += self.frontier.payload[name].eq(time.at(value, cycle, name=name))
        return m

    def _read_prefixes(self, m: Module) -> tuple[Any, PrefixQueue | None]:
        """Return the ranks of each step's prefix, or of each tile's if there is a queue."""
        sizes, tile = self._sizes, self.i.payload
        members = {"step": step_id(sizes), "exists": 1, "row": range(sizes.rows)}
        issued = data.StructLayout(
            members | ({"last_part": self._part_bits} if sizes.skips else {})
        )
        m.submodules.prefixes = reader = GuessReader(sizes, _FIELDS, issued, MAX_FLIPS - 1)
        m.submodules.waiting = waiting = Fifo(reader.i.payload.shape(), _WAITING_TILES)
        connect(m, flipped(self.free), reader.free)
        queued, request = waiting.i.payload, reader.i.payload
        reuses = tile.same_stem | ~tile.exists
        m.d.comb += [
            waiting.i.valid.eq(self.i.valid),
            self.i.ready.eq(waiting.i.ready),
            queued.user.step.turn.eq(tile.turn),
            place_of(sizes, queued.user.step).eq(tile.number << self._part_bits),
            queued.user.exists.eq(tile.exists),
            queued.user.row.eq(tile.entry.row),
            queued.ranks.eq(tile.entry.prefix),
            queued.starts.eq(~reuses),
            queued.more.eq(Mux(reuses | (tile.entry.size == 0), 0, tile.entry.size - 1)),
        ]

        if sizes.skips:
            first_part, last_part = self._used_parts(m)
            m.submodules.queue = queue = PrefixQueue(sizes, reader.o.payload.shape())
            m.d.comb += [
                queued.user.step.place[: self._part_bits].eq(first_part),
                queued.user.last_part.eq(last_part),
                reader.i.valid.eq(waiting.o.valid & queue.claim.ready),
                waiting.o.ready.eq(reader.i.ready & queue.claim.ready),
                queue.claim.valid.eq(fired(reader.i)),
                request.eq(waiting.o.payload),
                request.slot.eq(waiting.o.payload.user.step.turn.slot),
            ]
            return reader.o, queue

        part = Signal(self._part_bits)
        m.d.sync += part.eq(part + fired(reader.i))
        m.d.comb += [
            reader.i.valid.eq(waiting.o.valid),
            waiting.o.ready.eq(reader.i.ready & part.all()),
            request.eq(waiting.o.payload),
            request.slot.eq(waiting.o.payload.user.step.turn.slot),
            request.user.step.number[: self._part_bits].eq(part),
        ]
        with m.If(part.any()):
            m.d.comb += [request.starts.eq(0), request.more.eq(0)]
        return reader.o, None

    def _used_parts(self, m: Module) -> tuple[Any, Any]:
        """Return the first and last part of `i` that hold guesses. An absent tile has part 0."""
        sizes, tile, settings = self._sizes, self.i.payload, self.settings
        k = of_code(m, settings, sizes.code_of(tile.turn.slot), settings.k, "k")
        highest, row = tile.entry.prefix[0], tile.entry.row
        low, high = exact_log2(sizes.config.lanes), exact_log2(TILE)
        first = Mux(highest[high:] == row, (highest[:high] + 1)[low:high], 0)
        last = Mux(k[high:] == row, k[low:high], sizes.parts - 1)
        return Mux(tile.exists, first, 0), Mux(tile.exists, last, 0)

    def _add_up(
        self, m: Module, time: Timeline, ranks: Any, queue: PrefixQueue | None
    ) -> tuple[Any, Any, Any, Any]:
        """Return each step's ranks, its prefix's residue and cost, and the cost of its stem."""
        sizes, rank = self._sizes, ranks.payload
        stem_residue = Signal(sizes.config.max_checks, reset_less=True)
        stem_cost = Signal(sizes.prefix_cost, reset_less=True)
        residue_before = time.wire(Mux(rank.starts, 0, stem_residue))
        cost_before = time.wire(Mux(rank.starts, 0, stem_cost))
        residue = time.wire(residue_before ^ rank.word.column)
        cost = time.wire((cost_before + rank.word.reliability)[: len(stem_cost)])
        with m.If(ranks.valid):
            m.d.sync += [
                stem_residue.eq(Mux(rank.ends, residue_before, residue)),
                stem_cost.eq(Mux(rank.ends, cost_before, cost)),
            ]
        if queue is not None:
            m.d.comb += [
                queue.i.valid.eq(ranks.valid & rank.ends),
                queue.i.payload.eq(rank),
                queue.added.eq(Cat(residue, cost, cost_before)),
            ]
            ranks, (residue, cost, cost_before) = queue.o, (queue.sums[n] for n in SUMS)
        return ranks, time(residue), time(cost), time(cost_before)
