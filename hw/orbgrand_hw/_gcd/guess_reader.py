"""From a tile's number to the free positions that it flips."""

from typing import Any

from amaranth import Array, Cat, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out, connect, flipped

from orbgrand._decoders.gcd.parameters import MAX_FLIPS, MAX_TILES

from .._frame.payloads import strobe
from .._lib.fifo import Fifo
from .._lib.memories import Table
from .._lib.timeline import Timeline
from .free_store import FreeStore
from .payloads import free_beat, guess_id, listed_tile, tile_entry
from .sizes import GcdSizes


class GuessReader(wiring.Component):
    """Send the `fields` of each rank of a tile's prefix, lowest first, passing `user` along.

    With `whole`, the guess's own rank follows, and then a gap of `passes` - 1 cycles. Without, an
    empty prefix is sent as rank 0, and all but the highest rank is left out where the reader of `o`
    has just had it: if the request `repeats` the tile before, or `follows` it with the same stem.

    Latency 9 for the first rank. Throughput: a rank a cycle.
    """

    i: stream.Interface
    tiles: stream.Interface
    free: stream.Interface
    o: stream.Interface

    def __init__(self, sizes: GcdSizes, fields: tuple[str, ...], user: Any, *, whole: bool) -> None:
        self._sizes, self._whole, self._store = sizes, whole, FreeStore(sizes, fields)
        passed = {"slot": sizes.slot, "user": user}
        request = {**passed, "guess": guess_id(sizes), "follows": 1, "repeats": 1}
        self._marks = data.StructLayout(
            {
                **passed,
                "row": range(sizes.rows),
                "rank": sizes.index,
                "starts": 1,  # the first rank of all; not set where a stem is left out
                "ends": 1,
            }
        )
        rank = data.StructLayout({**self._marks.members, "word": self._store.word})
        super().__init__(
            {
                "i": In(stream.Signature(data.StructLayout(request))),
                "tiles": In(strobe(listed_tile(sizes))),
                "free": In(strobe(free_beat(sizes))),
                "o": Out(strobe(rank)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        source, store = self._scheduled(m), self._store
        offered = source.payload
        valid = Signal()
        starts = Signal(reset_less=True)
        ends = Signal(init=1)
        left = Signal(range(MAX_FLIPS), reset_less=True)
        current = Signal.like(offered, reset_less=True)
        if self._whole and self._sizes.passes > 1:
            source = _paused(m, source, valid & ends, self._sizes.passes - 1)
        m.d.comb += source.ready.eq(ends)
        with m.If(ends):
            m.d.sync += [
                valid.eq(source.valid),
                current.eq(offered),
                left.eq(offered.more),
                starts.eq(~offered.reuses),
                ends.eq(~source.valid | (offered.more == 0)),
            ]
        with m.Else():
            m.d.sync += [left.eq(left - 1), starts.eq(0), ends.eq(left == 1)]

        own = [Cat(current.request.guess.lane, current.entry.row)] if self._whole else []
        marks = Signal(self._marks)
        m.d.comb += [
            marks.slot.eq(current.request.slot),
            marks.user.eq(current.request.user),
            marks.row.eq(current.entry.row),
            marks.rank.eq(Array([*own, *current.entry.prefix])[left]),
            marks.starts.eq(starts),
            marks.ends.eq(ends),
        ]
        time = Timeline(m)
        asked = time(marks)
        m.submodules.store = store
        connect(m, flipped(self.free), store.i)
        m.d.comb += [store.slot.eq(asked.slot), store.group.eq(asked.rank)]
        word = time.after(asked, store.latency, store.words)
        m.d.comb += [
            self.o.valid.eq(time.flag_at(valid, time.cycle(word))),
            self.o.payload.eq(time.beside(asked, word)),
            self.o.payload.word.eq(word[0]),
        ]
        return m

    def _scheduled(self, m: Module) -> Any:
        """Return the requests, each with its tile and how many ranks it has after the first."""
        sizes, request = self._sizes, self.i.payload
        layout = {"request": request.shape(), "entry": tile_entry(sizes)}
        layout |= {"more": range(MAX_FLIPS), "reuses": 1}
        m.submodules.scheduled = scheduled = Fifo(data.StructLayout(layout), 2)
        time, out = Timeline(m, scheduled.i.ready), scheduled.i.payload
        schedule = Table(m, sizes, "schedule", tile_entry(sizes), MAX_TILES)
        schedule.write(self.tiles.valid, self.tiles.payload.number, self.tiles.payload.entry)
        entry = time.read(schedule, request.guess.tile)
        late = time.beside(request, entry)
        m.d.comb += [
            self.i.ready.eq(scheduled.i.ready),
            scheduled.i.valid.eq(time.flag_at(self.i.valid, time.cycle(entry))),
            out.request.eq(late),
            out.entry.eq(entry),
        ]
        if self._whole:
            m.d.comb += out.more.eq(entry.size)
        else:
            m.d.comb += [
                out.reuses.eq(late.repeats | late.follows & entry.same_stem),
                out.more.eq(Mux(out.reuses | (entry.size == 0), 0, entry.size - 1)),
            ]
        return scheduled.o


def _paused(m: Module, source: Any, start: Any, cycles: int) -> Any:
    """Return the handshake of `source`, held up for `cycles` cycles from each `start`."""
    earlier = Signal(cycles - 1)
    m.d.sync += earlier.eq(Cat(start, earlier))
    gated, is_open = stream.Signature(0).create(), ~Cat(start, earlier).any()
    m.d.comb += [gated.valid.eq(source.valid & is_open), source.ready.eq(gated.ready & is_open)]
    return gated
