"""Choosing the hits that a search in order would have found."""

from typing import Any

from amaranth import Array, Cat, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ..._frame.payloads import frame_id
from ..._frame.settings import settings_layout
from ..._lib.memories import Table
from ..._lib.pipeline import below
from ..._lib.timeline import Timeline
from ..payloads import Kind, counted_beat
from ..sizes import OrbgrandSizes


class ListSelector(wiring.Component):
    """Keep a frame's earliest hits within the query limit, and send them in order at its END.

    Each goes out as FLIPs and a HIT. The search ended at the last of them if the list is full;
    otherwise the FLIPs of the pattern at the limit follow. END carries that position.

    Cycles a frame: 2 a hit and 1 a flip to take them in, then 1 a beat and 2 more to send.
    """

    i: stream.Interface
    settings: Any
    o: stream.Interface

    def __init__(self, sizes: OrbgrandSizes) -> None:
        self._sizes = sizes
        beats = stream.Signature(counted_beat(sizes))
        super().__init__(
            {"i": In(beats), "settings": In(settings_layout(sizes.config)), "o": Out(beats)}
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        sizes, beat = self._sizes, self.i.payload
        size = sizes.config.max_list_size
        # Each pattern has a row of RAM. The list, the limit and the next pattern trade rows.
        layout = data.StructLayout(
            {"queries": sizes.queries, "flips": range(sizes.max_flips + 1), "row": range(size + 2)}
        )
        *entries, limit, new = (
            Signal(layout, init={"row": row}, name=name)
            for row, name in enumerate(
                [*(f"entry{place}" for place in range(size)), "limit", "new"]
            )
        )
        depth = (size + 2) << len(new.flips)
        flips = Table(m, sizes, "flips", sizes.index, depth)
        taken = self.i.valid & self.i.ready
        flips.write(taken, Cat(new.flips, new.row), beat.index)

        used = Signal(size)  # which entries hold a hit; they fill from the first
        earlier = Signal(size, reset_less=True)
        allowed = Signal(reset_less=True)
        frame = Signal(frame_id(sizes), reset_less=True)
        m.d.sync += [
            earlier.eq(Cat(below(beat.queries, entry.queries) for entry in entries) | ~used),
            allowed.eq(~below(limit.queries, beat.queries)),
        ]

        place = Signal(range(size + 1), reset_less=True)
        sending = Signal(layout, reset_less=True)
        flip = Signal.like(new.flips, reset_less=True)
        at_limit = Signal(reset_less=True)
        valid = Signal()
        kind = Signal(Kind)
        advance = ~self.o.valid | self.o.ready

        def send_next() -> None:
            m.d.sync += [flip.eq(0), place.eq(place + 1)]
            with m.If(place == self.settings.list_size):
                m.next = "END"
            with m.Elif(used.bit_select(place, 1)):
                m.d.sync += sending.eq(Array(Value.cast(entry) for entry in entries)[place])
                m.next = "SEND"
            with m.Else():
                m.d.sync += [sending.eq(limit), at_limit.eq(1)]
                m.next = "SEND"

        with m.FSM():
            with m.State("TAKE"):
                m.d.comb += self.i.ready.eq(1)
                m.d.sync += [new.queries.eq(beat.queries), place.eq(0), at_limit.eq(0)]
                with m.If(self.i.valid), m.Switch(beat.kind):
                    with m.Case(Kind.FLIP):
                        m.d.sync += new.flips.eq(new.flips + 1)
                    with m.Case(Kind.HIT):
                        m.next = "INSERT"
                    with m.Case(Kind.LIMIT):
                        m.next = "SET_LIMIT"
                    with m.Case(Kind.END):
                        m.d.sync += frame.eq(beat.frame)
                        m.next = "FIRST"
            with m.State("INSERT"):
                with m.If(allowed & earlier[-1]):
                    m.d.sync += [new.row.eq(entries[-1].row), used.eq(Cat(1, used))]
                for i, entry in enumerate(entries):
                    with m.If(allowed & earlier[i]):
                        m.d.sync += entry.eq(Mux(earlier[i - 1], entries[i - 1], new) if i else new)
                m.d.sync += new.flips.eq(0)
                m.next = "TAKE"
            with m.State("SET_LIMIT"):
                m.d.sync += [limit.eq(new), new.row.eq(limit.row), new.flips.eq(0)]
                m.next = "TAKE"
            with m.State("FIRST"):
                send_next()
            with m.State("SEND"), m.If(advance):
                with m.If(flip != sending.flips):
                    m.d.comb += [valid.eq(1), kind.eq(Kind.FLIP)]
                    m.d.sync += flip.eq(flip + 1)
                with m.Elif(at_limit):
                    m.next = "END"
                with m.Else():
                    m.d.comb += [valid.eq(1), kind.eq(Kind.HIT)]
                    send_next()
            with m.State("END"), m.If(advance):
                m.d.comb += [valid.eq(1), kind.eq(Kind.END)]
                m.d.sync += used.eq(0)
                m.next = "TAKE"

        time, out = Timeline(m, advance), self.o.payload
        index = time.read(flips, Cat(flip, sending.row))
        latency = time.cycle(index)
        m.d.comb += [
            self.o.valid.eq(time.flag_at(valid, latency)),
            out.kind.eq(time.at(kind, latency)),
            out.index.eq(index),
            out.frame.eq(time.carry(sizes, frame, latency)),
            out.queries.eq(time.carry(sizes, sending.queries, latency)),
        ]
        return m
