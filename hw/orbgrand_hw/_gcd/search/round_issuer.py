"""Whose turn it is in the lanes."""

from typing import Any

from amaranth import Module, Mux
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out, flipped

from ..._frame.payloads import slot_write, strobe
from ..._lib.fifo import buffered
from ..._lib.pipeline import Pipeline
from ..._lib.timeline import Timeline
from ..payloads import first_state, issued_round, round_job, stepper_state
from ..sizes import GcdSizes


class RoundIssuer(wiring.Component):
    """Offer each new frame's first round, and the rounds that frames come back for.

    Those that come back go first, each with the state that was `saved` after its last round.
    Latency 1, or up to 6 for a frame that comes back. Throughput: a round every other cycle.
    """

    i: stream.Interface
    again: stream.Interface
    saved: stream.Interface
    o: stream.Interface

    def __init__(self, sizes: GcdSizes) -> None:
        self._sizes = sizes
        super().__init__(
            {
                "i": In(stream.Signature(round_job(sizes))),
                "again": In(strobe(round_job(sizes))),
                "saved": In(strobe(slot_write(sizes, stepper_state(sizes)))),
                "o": Out(stream.Signature(issued_round(sizes))),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        sizes, out, is_free = self._sizes, self.o.payload, ~self.o.valid
        back = buffered(m, flipped(self.again), sizes.config.slots, "returning")
        time = Timeline(m, back.ready)
        state = time.read(sizes.by_slot(m, "states", self.saved), back.payload.slot)
        job, is_back = time.beside(back.payload, state), time.flag_at(back.valid, time.cycle(state))

        stage = Pipeline(m, is_free)
        m.d.comb += [
            back.ready.eq(is_free | ~is_back),
            self.i.ready.eq(is_free & ~is_back),
            out.job.eq(stage(Mux(is_back, job, self.i.payload))),
            out.state.eq(stage(Mux(is_back, state, first_state(sizes)))),
        ]
        m.d.sync += self.o.valid.eq(Mux(is_free, is_back | self.i.valid, ~self.o.ready))
        return m
