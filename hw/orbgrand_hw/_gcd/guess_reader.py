"""From some ranks to the free positions that they stand for."""

from typing import Any

from amaranth import Array, Cat, Module, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out, connect, flipped

from .._frame.payloads import strobe
from .._lib.timeline import Timeline
from .free_store import FreeStore
from .payloads import free_beat
from .sizes import GcdSizes


class GuessReader(wiring.Component):
    """Send the `fields` of a request's `ranks`, from place `more` down to 0, passing `user` along.

    A request has room for `most` ranks. After its last there is a gap of `pause` cycles.
    Latency: 2 and that of a `FreeStore`, for the first rank. Throughput: a rank a cycle.
    """

    i: stream.Interface
    free: stream.Interface
    o: stream.Interface

    def __init__(
        self, sizes: GcdSizes, fields: tuple[str, ...], user: Any, most: int, pause: int = 0
    ) -> None:
        self._pause, self._store = pause, FreeStore(sizes, fields)
        # `starts` is passed on with the first rank alone.
        passed = {"slot": sizes.slot, "user": user, "starts": 1}
        request = {**passed, "ranks": data.ArrayLayout(sizes.index, most), "more": range(most)}
        self._marks = data.StructLayout({**passed, "rank": sizes.index, "ends": 1})
        rank = data.StructLayout({**self._marks.members, "word": self._store.word})
        super().__init__(
            {
                "i": In(stream.Signature(data.StructLayout(request))),
                "free": In(strobe(free_beat(sizes))),
                "o": Out(strobe(rank)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        source, store, offered = self.i, self._store, self.i.payload
        valid = Signal()
        ends = Signal(init=1)
        current = Signal.like(offered, reset_less=True)
        starts = Signal(reset_less=True)
        left = Signal.like(offered.more, reset_less=True)
        if self._pause:
            source = _paused(m, source, valid & ends, self._pause)
        m.d.comb += source.ready.eq(ends)
        with m.If(ends):
            m.d.sync += [
                valid.eq(source.valid),
                current.eq(offered),
                left.eq(offered.more),
                starts.eq(offered.starts),
                ends.eq(~source.valid | (offered.more == 0)),
            ]
        with m.Else():
            m.d.sync += [left.eq(left - 1), starts.eq(0), ends.eq(left == 1)]

        marks = Signal(self._marks)
        m.d.comb += [
            marks.slot.eq(current.slot),
            marks.user.eq(current.user),
            marks.rank.eq(Array(current.ranks)[left]),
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


def _paused(m: Module, source: Any, start: Any, cycles: int) -> Any:
    """Return the handshake of `source`, held up for `cycles` cycles from each `start`."""
    earlier = Signal(cycles - 1)
    m.d.sync += earlier.eq(Cat(start, earlier))
    gated, is_open = stream.Signature(0).create(), ~Cat(start, earlier).any()
    m.d.comb += [gated.valid.eq(source.valid & is_open), source.ready.eq(gated.ready & is_open)]
    return gated
