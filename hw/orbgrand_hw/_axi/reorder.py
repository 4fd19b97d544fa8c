"""The reorder buffer."""

from collections.abc import Collection
from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2, exact_log2

from .._lib.fifo import Fifo
from .._lib.memories import Table
from .._lib.pipeline import Pipeline, fired, wire
from .._lib.style import Style


def ticket_bits(window: int) -> int:
    """The width of a ticket: a place in the window, and above it the parity of the lap."""
    return int(exact_log2(window)) + 1


class Reorder(wiring.Component):
    """Send packets on in the order in which their places were claimed.

    `claim` takes a tag while fewer than `window` places are taken, and `ticket` goes with it. The
    packet, of up to `beats` beats, comes back on `i` with that ticket for its tag, and leaves on
    `o` with the tag that was claimed. `layout` has the fields `tag` and `last`. Those in `shared`
    are the same throughout a packet, and are stored once.

    No place is given for `window` cycles after reset.
    Latency: 8 to 10 from a packet's last beat to its first. Throughput: a beat a cycle.
    """

    claim: stream.Interface
    ticket: Signal
    i: stream.Interface
    o: stream.Interface

    def __init__(
        self, layout: data.StructLayout, window: int, beats: int, shared: Collection[str] = ()
    ) -> None:
        self._window, self._place_bits = window, ceil_log2(beats)
        fields = dict(layout.members)
        arriving = data.StructLayout(fields | {"tag": ticket_bits(window)})
        self._tag = fields.pop("tag")
        del fields["last"]
        of_packet = {name: fields.pop(name) for name in shared if name in fields}
        self._summary = data.StructLayout(of_packet | {"last_place": self._place_bits})
        self._shared, self._own = list(of_packet), data.StructLayout(fields)
        super().__init__(
            {
                "claim": In(stream.Signature(self._tag)),
                "ticket": Out(ticket_bits(window), init=window),
                "i": In(stream.Signature(arriving, always_ready=True)),
                "o": Out(stream.Signature(layout)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        window, style, stage = self._window, Style(), Pipeline(m)
        tags = Table(m, style, "tags", self._tag, window)
        summaries = Table(m, style, "summaries", self._summary, window)
        beats = Table(m, style, "beats", self._own, window << self._place_bits)
        # The lap of the last packet to have filled each place. It is polled, but as one bit it is
        # right either way when it is read in the cycle of its write.
        laps = Table(m, style, "laps", 1, window)
        whole = data.StructLayout({"tag": self._tag, "summary": self._summary})
        m.submodules.whole = queue = Fifo(whole, 2)

        # Reset leaves the RAMs as they were, so the first lap has no packets and only marks them.
        sweeping = Signal(init=1)
        with m.If(self.ticket.all()):
            m.d.sync += sweeping.eq(0)
        self._give_places(m, sweeping, freed=stage.flag(fired(queue.o), name="freed"))
        tags.write(fired(self.claim), self.ticket[:-1], self.claim.payload)

        arrived, beat = stage.flag(self.i.valid), stage(self.i.payload)
        place = Signal(self._place_bits)
        with m.If(arrived):
            m.d.sync += place.eq(Mux(beat.last, 0, place + 1))
        own, summary = Cat(beat[name] for name, _ in self._own), [beat[n] for n in self._shared]
        beats.write(arrived, Cat(place, beat.tag[:-1]), own)
        summaries.write(arrived, beat.tag[:-1], Cat(*summary, place))
        # A cycle later, so that a summary which is read beside its new lap is already whole.
        filled = stage.flag(arrived & beat.last | sweeping)
        filled_ticket = stage(Mux(sweeping, self.ticket, beat.tag))
        laps.write(filled, filled_ticket[:-1], filled_ticket[-1])

        # Places are read ahead as if each were filled, and again from the first that is not taken.
        oldest = Signal.like(self.ticket, init=0)
        ahead = Signal(len(oldest) - 1)
        missed = Signal()
        looked = stage.flag(Const(1), laps.latency, clear=missed, name="looked")
        m.d.comb += [
            queue.i.valid.eq(looked & (laps.read(ahead) == oldest[-1])),
            queue.i.payload.tag.eq(tags.read(ahead)),
            queue.i.payload.summary.eq(summaries.read(ahead)),
            missed.eq(sweeping | looked & ~fired(queue.i)),
        ]
        m.d.sync += ahead.eq(Mux(missed, oldest, ahead + 1))
        with m.If(fired(queue.i)):
            m.d.sync += oldest.eq(oldest + 1)
        self._send(m, queue.o, beats)
        return m

    def _give_places(self, m: Module, sweeping: Signal, freed: Any) -> None:
        claimed = wire(m, fired(self.claim))
        taken = Signal(range(self._window + 1))
        with m.If(claimed | sweeping):
            m.d.sync += self.ticket.eq(self.ticket + 1)
        with m.If(claimed != freed):
            m.d.sync += taken.eq(taken + Mux(claimed, 1, -1))
        will_be_full = ~freed & (taken[-1] | claimed & taken[:-1].all())
        m.d.sync += self.claim.ready.eq(~sweeping & ~will_be_full)

    def _send(self, m: Module, packets: Any, beats: Table) -> None:
        """Fetch the beats of each whole packet."""
        advance = wire(m, ~self.o.valid | self.o.ready)
        stage = Pipeline(m, advance)
        leaving = Signal(range(self._window))
        step = Signal(self._place_bits)
        is_last = wire(m, step == packets.payload.summary.last_place)
        m.d.comb += packets.ready.eq(advance & is_last)
        with m.If(packets.valid & advance):
            m.d.sync += step.eq(Mux(is_last, 0, step + 1))
        with m.If(fired(packets)):
            m.d.sync += leaving.eq(leaving + 1)

        own, packet = beats.read(Cat(step, leaving), advance), stage(packets.payload, beats.latency)
        out = self.o.payload
        m.d.comb += [
            self.o.valid.eq(stage.flag(packets.valid, beats.latency)),
            out.last.eq(stage(is_last, beats.latency)),
            out.tag.eq(packet.tag),
            *(out[name].eq(packet.summary[name]) for name in self._shared),
            *(out[name].eq(own[name]) for name, _ in self._own),
        ]
