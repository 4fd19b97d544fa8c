"""Whose turn it is in the lanes."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from orbgrand._decoders.gcd.parameters import ROUND, TILE

from ..._frame.payloads import Fault, strobe
from ..._frame.settings import settings_layout
from ..._lib.fifo import Fifo, buffered
from ..._lib.pipeline import Pipeline, below, fired
from ..payloads import round_job, schedule_state, step_id
from ..sizes import GcdSizes


def issued_step(sizes: GcdSizes) -> data.StructLayout:
    """A step, and whether its tile is within the schedule and the query limit."""
    return data.StructLayout({"step": step_id(sizes), "exists": 1})


class RoundIssuer(wiring.Component):
    """Send the steps of each new frame's first round, and of the rounds that frames come back for.

    Those that come back go first, once the schedule has their tiles.
    Latency 1, or 6 for a frame that comes back.
    Throughput: a step a cycle, with no gap between rounds.
    """

    i: stream.Interface
    again: stream.Interface
    schedule: Any
    settings: Any
    o: stream.Interface
    is_cut: Signal

    def __init__(self, sizes: GcdSizes) -> None:
        self._sizes = sizes
        super().__init__(
            {
                "i": In(stream.Signature(round_job(sizes))),
                "again": In(strobe(round_job(sizes))),
                "schedule": In(schedule_state()),
                "settings": In(settings_layout(sizes.config)),
                "o": Out(stream.Signature(issued_step(sizes))),
                "is_cut": Out(1),  # the query limit ends the schedule; right by any final round
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        sizes, stage, schedule = self._sizes, Pipeline(m), self.schedule
        round_bits = exact_log2(ROUND)
        allowed = stage((self.settings.max_queries - 1)[exact_log2(TILE) :][: sizes.tile.width])
        listed = stage((schedule.listed - 1)[: sizes.tile.width])
        shorter = stage(stage(schedule.complete) & below(listed, allowed))
        last_tile = stage(Mux(shorter, listed, allowed))
        m.d.comb += self.is_cut.eq(stage(~shorter))

        # A frame waits until `last_tile` is known, or is known to lie beyond its round.
        back = buffered(m, wiring.flipped(self.again), sizes.config.slots, "returning")
        m.submodules.next_back = next_back = Fifo(round_job(sizes), 1)
        wiring.connect(m, back, next_back.i)
        waiting = next_back.o
        is_known = stage(schedule.complete, 3) | below(waiting.payload.round, listed[round_bits:])
        is_due = stage.flag(waiting.valid & ~fired(waiting) & is_known)

        job = Signal(round_job(sizes), reset_less=True)
        number = Signal(range(sizes.steps))
        is_free = Signal(init=1)
        takes = is_free & (~self.o.valid | self.o.ready)
        m.d.comb += [waiting.ready.eq(takes & is_due), self.i.ready.eq(takes & ~is_due)]
        with m.If(fired(self.o)):
            m.d.sync += [number.eq(number + 1), is_free.eq(number == sizes.steps - 2)]
        with m.If(takes):
            m.d.sync += [
                job.eq(Mux(is_due, waiting.payload, self.i.payload)),
                self.o.valid.eq(is_due | self.i.valid),
                is_free.eq(~is_due & ~self.i.valid),
            ]

        out, turn = self.o.payload, self.o.payload.step.turn
        is_last = job.round == last_tile[round_bits:]
        m.d.comb += [
            turn.eq(job),
            turn.is_first.eq(job.round == 0),
            turn.is_final.eq(is_last | (job.fault != Fault.NONE)),
            out.step.number.eq(number),
            out.exists.eq(~below(last_tile, Cat(number[-round_bits:], job.round))),
        ]
        return m
