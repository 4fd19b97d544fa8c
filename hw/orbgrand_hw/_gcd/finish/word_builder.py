"""From the guesses of a list to the positions that their codewords flip."""

from typing import Any

from amaranth import Array, Cat, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out, connect, flipped

from orbgrand._decoders.gcd.parameters import MAX_FLIPS

from ..._frame.payloads import candidate_flips, slot_write, strobe
from ..._lib.fifo import Fifo, buffered
from ..._lib.memories import Table
from ..._lib.pipeline import Pipeline
from ..._lib.timeline import Timeline
from ..._lib.trees import chosen, one_by_one
from .. import payloads
from ..guess_reader import GuessReader
from ..sizes import GcdSizes
from .list_odds import each_place


class WordBuilder(wiring.Component):
    """`Reduced.flips` of each word of a list, by position.

    The search keeps only a word's lane and where its tile is filed, so its ranks and columns are
    looked up again here. `tiles` has a port for each search unit.

    Latency: about 16 + `passes` for the first word. Throughput: a cycle for each free position that
    a word flips, at least one, and `passes` - 1 more. Searches must end at least `max_list_size`
    cycles apart.
    """

    i: stream.Interface
    tiles: list[stream.Interface]
    free: stream.Interface
    solved: stream.Interface
    o: stream.Interface

    def __init__(self, sizes: GcdSizes) -> None:
        self._sizes = sizes
        super().__init__(
            {
                "i": In(strobe(payloads.search_outcome(sizes))),
                "tiles": In(strobe(payloads.filed_tile(sizes))).array(sizes.config.engines),
                "free": In(strobe(payloads.free_beat(sizes))),
                "solved": In(strobe(slot_write(sizes, payloads.solved_bits(sizes)))),
                "o": Out(strobe(candidate_flips(sizes))),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        sizes, time, ranks = self._sizes, Timeline(m), self._read_guesses(m)
        rank, filed, out = ranks.payload, self.solved.payload.value, self.o.payload
        solved = sizes.by_slot(m, "solved", self.solved, Cat(filed.positions, filed.syndrome))
        solved = time.read(solved, rank.slot)
        positions = data.View(filed.positions.shape(), solved[: -len(filed.syndrome)])

        columns = Signal.like(rank.word.column, reset_less=True)
        with m.If(ranks.valid):
            m.d.sync += columns.eq(Mux(rank.starts, 0, columns) ^ rank.word.column)
        residue = time.beside(time.after(rank, 1, columns), solved) ^ solved[-len(columns) :]
        ends = time.flag_at(ranks.valid & rank.ends, time.cycle(residue))
        flags = time.wire(Mux(ends, residue, 0))
        if sizes.passes > 1:
            flags, positions = self._in_passes(m, time, ends, flags, positions)

        # A word's free positions join it one by one, the last beside its first solved ones.
        is_flip = time.flag_at(ranks.valid & rank.rank.any(), time.cycle(flags), name="is_flip")
        free = time.beside(rank.word.position, flags)
        found = time(self._scatter(time, [is_flip, *flags], [free, *positions]))
        starts = time.flag_at(ranks.valid & rank.starts, time.cycle(found))
        flips = Signal.like(found, reset_less=True)
        m.d.sync += flips.eq(Mux(starts, 0, flips) | found)
        time.after(found, sizes.passes, flips)
        words = time.spaced(ranks.valid & rank.ends, sizes.passes)
        m.d.comb += [
            self.o.valid.eq(time.flag_at(ends, time.cycle(flips))),
            out.slot.eq(words.beside(rank.slot, flips)),
            out.place.eq(words.beside(rank.user, flips)),
            out.value.eq(flips),
        ]
        return m

    def _read_guesses(self, m: Module) -> Any:
        sizes, time, search = self._sizes, Timeline(m), self.i.payload
        size = sizes.config.max_list_size
        m.submodules.reader = reader = GuessReader(
            sizes, ("column", "position"), sizes.place, MAX_FLIPS, pause=sizes.passes - 1
        )
        connect(m, flipped(self.free), reader.free)
        fields = {"slot": sizes.slot, "unit": search.unit.shape(), "place": sizes.place}
        wanted = strobe(data.StructLayout({**fields, "guess": payloads.guess_id(sizes)})).create()
        valid, place, _ = each_place(m, time, sizes, self.i.valid, search.found)
        guesses, held = list(search.kept.guesses[:size]), Pipeline(m, self.i.valid)
        m.d.comb += [
            wanted.valid.eq(valid),
            wanted.payload.place.eq(place),
            wanted.payload.slot.eq(held(search.slot)),
            wanted.payload.unit.eq(held(search.unit)),
            wanted.payload.guess.eq(one_by_one(m, time, self.i.valid, guesses, "guess")),
        ]
        waiting = buffered(m, wanted, sizes.config.slots * size, "wanted")
        connect(m, self._with_ranks(m, waiting, reader.i.payload.shape()), reader.i)
        return reader.o

    def _with_ranks(self, m: Module, wanted: Any, request: Any) -> Any:
        """Return a stream of the reader's requests for a stream of guesses."""
        sizes, entries = self._sizes, []
        m.submodules.requests = requests = Fifo(request, 2)
        time, out = Timeline(m, requests.i.ready), requests.i.payload
        for unit, port in enumerate(self.tiles):
            filed, depth = port.payload, sizes.config.slots << len(Cat(port.payload.place))
            table = Table(m, sizes, f"tiles{unit}", filed.entry.shape(), depth)
            table.write(port.valid, Cat(filed.place, filed.slot), filed.entry)
            entries.append(time.read(table, Cat(wanted.p.guess.tile, wanted.p.slot)))
        late = time.beside(wanted.payload, entries[0])
        entry = data.View(entries[0].shape(), Array(map(Cat, entries))[late.unit])
        m.d.comb += [
            wanted.ready.eq(requests.i.ready),
            requests.i.valid.eq(time.flag_at(wanted.valid, time.cycle(late))),
            out.slot.eq(late.slot),
            out.user.eq(late.place),
            out.starts.eq(1),
            out.ranks.eq(Cat(late.guess.lane, entry.row, entry.prefix)),
            out.more.eq(entry.size),
        ]
        return requests.o

    def _in_passes(
        self, m: Module, time: Timeline, load: Any, flags: Any, positions: Any
    ) -> tuple[Any, Any]:
        """Return the flags and positions of the checks, a share in each of `passes` cycles."""
        size = -(-len(flags) // self._sizes.passes)
        layout = data.StructLayout(
            {"flags": size, "positions": data.ArrayLayout(self._sizes.index, size)}
        )
        shares = [Signal(layout, name=f"checks{size * each}") for each in range(self._sizes.passes)]
        for number, share in enumerate(shares):
            checks = slice(number * size, (number + 1) * size)
            m.d.comb += [share.flags.eq(flags[checks]), share.positions.eq(positions[checks])]
            time.after(Cat(flags, positions), 0, share)
        share = one_by_one(m, time, load, shares, "share")
        return share.flags, share.positions

    def _scatter(self, time: Timeline, flags: Any, positions: Any) -> Any:
        """Return a 1 at each position whose flag is set. Positions are decoded in two halves."""
        split = self._sizes.index.width // 2
        lows = [time(1 << position[:split], name="low_half") for position in positions]
        highs = [
            time(flag << position[split:], name="high_half")
            for flag, position in zip(flags, positions, strict=True)
        ]
        return Cat(chosen((high[part] for high in highs), lows) for part in range(len(highs[0])))
