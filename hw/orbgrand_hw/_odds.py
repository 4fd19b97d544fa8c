"""From masses to the odds that come out."""

from typing import Any

from amaranth import Array, Module, Mux, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ._log_add import LogAdd
from ._memories import Table
from ._payloads import shortlist, slot_write, strobe, verdict
from ._pipeline import Pipeline, wire
from ._sizes import Sizes


class Odds(wiring.Component):
    """`_fixed_model.odds_against`: each candidate's mass and the missing mass, against the rest.

    `i` is a frame's untested mass; its `shortlist` and `density` have come before.
    Cycles a frame: 5 with one candidate or none, and about 7 L (L + 1) with L.
    """

    i: stream.Interface
    shortlist: stream.Interface
    density: stream.Interface
    o: stream.Interface

    def __init__(self, sizes: Sizes) -> None:
        self._sizes = sizes
        super().__init__(
            {
                "i": In(stream.Signature(slot_write(sizes, sizes.mass))),
                "shortlist": In(strobe(slot_write(sizes, shortlist(sizes)))),
                "density": In(strobe(slot_write(sizes, sizes.term))),
                "o": Out(stream.Signature(verdict(sizes))),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        sizes, formats, out = self._sizes, self._sizes.config.formats, self.o.payload
        waiting, done = Signal(), Signal()
        stage = Pipeline(m, wire(m, ~waiting | done))
        m.d.comb += [
            self.i.ready.eq(stage.enable),
            waiting.eq(stage.flag(self.i.valid, sizes.fetch)),
        ]
        listed, density = (self._recall(m, name, stage.enable) for name in ("shortlist", "density"))
        frame = stage(self.i.payload, 0 if sizes.compact else sizes.fetch)

        def mass_of(place: Any) -> Any:
            metric = Array(entry.metric for entry in listed.entries)[place]
            return -Value.cast(metric) << formats.cost_shift

        # The terms are the candidates in order, then the missing mass at place `found`.
        target, place = (Signal(sizes.found, reset_less=True) for _ in range(2))
        missing, term, total = (Signal(sizes.term, reset_less=True) for _ in range(3))
        started, final = Signal(reset_less=True), Signal(reset_less=True)
        m.submodules.add = add = LogAdd(sizes, sizes.term, sizes.term, sizes.term)
        timer = Signal(range(add.latency + 1), reset_less=True)
        m.d.comb += [add.own.eq(total), add.other.eq(term)]

        ratio = Pipeline(m)(total - term)
        high = ~ratio[-1] & ratio[formats.odds_bits - 1 :].any()
        low = ratio[-1] & ~(
            ratio[formats.odds_bits - 1 :].all() & ratio[: formats.odds_bits - 1].any()
        )
        saturated = Mux(high, formats.odds_max, Mux(low, -formats.odds_max, ratio))
        odds = Pipeline(m)(saturated[: formats.odds_bits])
        with m.If(self.o.ready):
            m.d.sync += self.o.valid.eq(0)
        m.d.sync += done.eq(0)

        def send(place: Any, value: Any, last: Any) -> None:
            m.d.sync += [
                self.o.valid.eq(1),
                out.slot.eq(frame.slot),
                out.place.eq(Array(entry.place for entry in listed.entries)[place]),
                out.odds_wrong.eq(value),
                out.last.eq(last),
            ]

        with m.FSM():
            with m.State("IDLE"):
                m.d.sync += [
                    total.eq(frame.value + density),
                    term.eq(mass_of(0)),
                    target.eq(listed.found),
                ]
                with m.If(waiting & ~done):
                    m.next = "COUNT"
            with m.State("COUNT"):
                m.d.sync += missing.eq(total)
                with m.If(target > 1):
                    m.next = "BEGIN_SUM"
                with m.Else():
                    m.next = "SATURATE_SINGLE"
            with m.State("SATURATE_SINGLE"):
                m.next = "SINGLE"
            # A lone candidate is wrong just when the word sent is missing: nothing to add.
            with m.State("SINGLE"), m.If(~self.o.valid):
                value = wire(m, Mux(target == 0, formats.odds_max, odds))
                send(0, value, 1)
                m.d.sync += [out.odds_missing.eq(value), done.eq(1)]
                m.next = "IDLE"

            with m.State("BEGIN_SUM"):
                m.d.sync += [place.eq(0), started.eq(0), final.eq(0)]
                m.next = "FETCH"
            with m.State("FETCH"):
                m.d.sync += [
                    term.eq(Mux(place == listed.found, missing, mass_of(place))),
                    timer.eq(add.latency),
                ]
                with m.If(final):
                    m.next = "DIVIDE"
                with m.Elif(place == target):
                    m.next = "NEXT_TERM"
                with m.Else():
                    m.next = "ADD"
            with m.State("ADD"):
                m.d.sync += timer.eq(timer - 1)
                with m.If(~started | (timer == 0)):
                    m.d.sync += [total.eq(Mux(started, add.sum, term)), started.eq(1)]
                    m.next = "NEXT_TERM"
            with m.State("NEXT_TERM"):
                m.d.sync += place.eq(place + 1)
                with m.If(place == listed.found):
                    m.d.sync += [place.eq(target), final.eq(1)]
                m.next = "FETCH"
            with m.State("DIVIDE"):
                m.next = "SATURATE"
            with m.State("SATURATE"):
                m.next = "RESULT"
            with m.State("RESULT"), m.If(~self.o.valid):
                last = (target + 1)[:-1] == listed.found
                m.next = "BEGIN_SUM"
                with m.If(target == listed.found):
                    m.d.sync += [out.odds_missing.eq(-odds), target.eq(0)]
                with m.Else():
                    send(target, odds, last)
                    m.d.sync += [target.eq(target + 1), done.eq(last)]
                    with m.If(last):
                        m.next = "IDLE"
        return m

    def _recall(self, m: Module, name: str, enable: Any) -> Any:
        """Return what the port `name` filed for the frame on `i`."""
        port = getattr(self, name)
        sizes, shape = self._sizes, port.payload.value.shape()
        table = Table(m, sizes, f"{name}_table", shape, sizes.config.slots, held=True)
        table.write(port.valid, port.payload.slot, port.payload.value)
        return table.read(self.i.payload.slot, enable)
