"""From the guesses of a list to the positions that their codewords flip."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out, connect, flipped

from ..._frame.payloads import candidate_flips, slot_write, strobe
from ..._lib.fifo import buffered
from ..._lib.pipeline import Pipeline, one_hot
from ..._lib.timeline import Timeline
from ..._lib.trees import chosen, one_by_one
from .. import payloads
from ..guess_reader import GuessReader
from ..sizes import GcdSizes
from .list_odds import each_place


class WordBuilder(wiring.Component):
    """`Reduced.flips` of each word of a list, by position.

    The search keeps only a word's tile and lane, so its ranks and columns are looked up again here.
    Latency: about 16 + `passes` for the first word. Throughput: a cycle for each free position that
    a word flips, at least one, and `passes` - 1 more. Searches must end at least `max_list_size`
    cycles apart.
    """

    i: stream.Interface
    tiles: stream.Interface
    free: stream.Interface
    solved: stream.Interface
    o: stream.Interface

    def __init__(self, sizes: GcdSizes) -> None:
        self._sizes = sizes
        super().__init__(
            {
                "i": In(strobe(payloads.search_outcome(sizes))),
                "tiles": In(strobe(payloads.listed_tile(sizes))),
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
        flags = time.wire(residue)
        if sizes.passes > 1:
            ends = time.flag_at(ranks.valid & rank.ends, time.cycle(flags))
            flags, positions = self._in_passes(m, time, ends, flags, positions)
        of_solved = time(self._scatter(time, flags, positions))

        cycle = time.cycle(of_solved) - 1
        late, valid = time.at(rank, cycle), time.flag_at(ranks.valid, cycle)
        is_flip = time.at(rank.rank.any(), cycle, name="is_flip")
        of_free = time.after(late, 1, Signal(sizes.config.max_n, reset_less=True, name="of_free"))
        with m.If(valid):
            m.d.sync += of_free.eq(
                Mux(late.starts, 0, of_free) | one_hot(m, late.word.position, is_flip)
            )

        if sizes.passes > 1:
            flips, opens = Signal.like(of_free, name="flips"), time.flag(valid & late.ends)
            m.d.sync += flips.eq(Mux(opens, of_free, flips) | of_solved)
            time.after(Cat(opens, of_free, of_solved), sizes.passes, flips)
        else:
            flips = time(of_solved | of_free)
        m.d.comb += [
            self.o.valid.eq(time.flag_at(valid & late.ends, time.cycle(flips))),
            out.slot.eq(time.beside(late.slot, flips)),
            out.place.eq(time.beside(late.user, flips)),
            out.value.eq(flips),
        ]
        return m

    def _read_guesses(self, m: Module) -> Any:
        sizes, time, search = self._sizes, Timeline(m), self.i.payload
        size = sizes.config.max_list_size
        m.submodules.reader = reader = GuessReader(
            sizes, ("column", "position"), sizes.place, whole=True
        )
        connect(m, flipped(self.tiles), reader.tiles)
        connect(m, flipped(self.free), reader.free)
        wanted = strobe(reader.i.payload.shape()).create()
        valid, place, _ = each_place(m, time, sizes, self.i.valid, search.found)
        guesses = list(search.kept.guesses[:size])
        m.d.comb += [
            wanted.valid.eq(valid),
            wanted.payload.user.eq(place),
            wanted.payload.slot.eq(Pipeline(m, self.i.valid)(search.slot)),
            wanted.payload.guess.eq(one_by_one(m, time, self.i.valid, guesses, "guess")),
        ]
        connect(m, buffered(m, wanted, sizes.config.slots * size, "wanted"), reader.i)
        return reader.o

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
