"""From masses to the odds that come out."""

from typing import Any

from amaranth import Array, Cat, Module, Mux, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ..._frame.payloads import slot_write, strobe, verdict
from ..._frame.settings import settings_layout
from ..._lib.log_add import LogAdd
from ..._lib.memories import Table
from ..._lib.pipeline import fired, saturated, wire
from ..._lib.rules import Ledger
from ..._lib.timeline import Timeline, wait_states
from ..payloads import shortlist
from ..sizes import OrbgrandSizes


class LogOdds(wiring.Component):
    """`bit_accurate.odds_against`: each candidate's mass and the missing mass, against the rest.

    `i` is a frame's untested mass; its `shortlist`, `density` and `noise` have come before.
    Cycles a frame: 5 with one candidate or none, and about 7 L (L + 1) with L. Adding the
    mass of noise, if that is set, takes 5 more, or 3 if compact.
    """

    i: stream.Interface
    shortlist: stream.Interface
    density: stream.Interface
    noise: stream.Interface
    settings: Any
    o: stream.Interface

    def __init__(self, sizes: OrbgrandSizes) -> None:
        self._sizes = sizes
        super().__init__(
            {
                "i": In(stream.Signature(slot_write(sizes, sizes.mass))),
                "shortlist": In(strobe(slot_write(sizes, shortlist(sizes)))),
                "density": In(strobe(slot_write(sizes, sizes.term))),
                "noise": In(strobe(slot_write(sizes, sizes.term))),
                "settings": In(settings_layout(sizes.config)),
                "o": Out(stream.Signature(verdict(sizes))),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        sizes, formats, out = self._sizes, self._sizes.config.formats, self.o.payload
        waiting = Signal()
        done = Signal()
        time = Timeline(m, self.i.ready)
        listed, density, noise = (
            self._recall(m, time, name) for name in ("shortlist", "density", "noise")
        )
        recalled = time.cycle(Cat(listed, density, noise))
        frame = time.carry(sizes, self.i.payload, recalled)
        m.d.comb += [
            self.i.ready.eq(~waiting | done),
            waiting.eq(time.flag_at(self.i.valid, recalled)),
        ]

        def mass_of(place: Any) -> Any:
            metric = Array(entry.metric for entry in listed.entries)[place]
            return -Value.cast(metric) << formats.cost_shift

        # The terms are the candidates in order, then the missing mass at place `found`.
        target = Signal(sizes.found, reset_less=True)
        place = Signal(sizes.found, reset_less=True)
        missing = Signal(sizes.term, reset_less=True)
        term = Signal(sizes.term, reset_less=True)
        total = Signal(sizes.term, reset_less=True)
        started = Signal(reset_less=True)
        final = Signal(reset_less=True)
        m.submodules.add = add = LogAdd(sizes, formats, sizes.term, sizes.term, sizes.term)
        timer = Signal(range(add.latency + 1), reset_less=True)
        m.d.comb += [add.own.eq(total), add.other.eq(term)]

        odds, dividing = self._divide(m, total, term)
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
                    term.eq(Mux(self.settings.noise, noise, mass_of(0))),
                    target.eq(listed.found),
                    timer.eq(add.latency),
                ]
                with m.If(waiting & ~done & self.settings.noise):
                    m.next = "ADD_NOISE"
                with m.Elif(waiting & ~done):
                    m.next = "COUNT"
            with m.State("ADD_NOISE"):
                m.d.sync += timer.eq(timer - 1)
                with m.If(timer == 0):
                    m.d.sync += [total.eq(add.sum), term.eq(mass_of(0))]
                    m.next = "COUNT"
            with m.State("COUNT"):
                m.d.sync += missing.eq(total)
                with m.If(target > 1):
                    m.next = "BEGIN_SUM"
                with m.Else():
                    m.next = "DIVIDE_SINGLE"
            wait_states(m, "DIVIDE_SINGLE", dividing - 1, then="SINGLE")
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
            wait_states(m, "DIVIDE", dividing, then="RESULT")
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

    def _divide(self, m: Module, total: Signal, term: Signal) -> tuple[Any, int]:
        """Return the log of a ratio, saturated to the odds' format, and the cycles it takes."""
        time, formats = Timeline(m), self._sizes.config.formats
        ratio = time(total - term)
        odds = time(saturated(ratio, formats.odds_bits))
        return odds, time.cycle(odds)

    def _recall(self, m: Module, time: Timeline, name: str) -> Any:
        """Return what the port `name` filed for the frame on `i`."""
        port = getattr(self, name)
        sizes, shape = self._sizes, port.payload.value.shape()
        table = Table(m, sizes, f"{name}_table", shape, sizes.config.slots, held=True)
        table.write(port.valid, port.payload.slot, port.payload.value)
        read = (fired(self.i), self.i.payload.slot)
        Ledger(m, f"its {name}", sizes.config.slots, (port.valid, port.payload.slot), read)
        return time.read(table, self.i.payload.slot)
