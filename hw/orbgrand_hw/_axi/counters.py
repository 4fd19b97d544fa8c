"""The counters of frames and queries."""

from typing import Any

from amaranth import Module, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from orbgrand import CoreConfig, Status

from .._frame.ports import result_layout
from .._lib.pipeline import Pipeline
from .extras import PLAIN, Extras
from .registers import WORD_BITS

_NAMES = ("in_flight", "frames", "queries_low", "queries_high", *(s.name.lower() for s in Status))
COUNTS = data.StructLayout(dict.fromkeys(_NAMES, WORD_BITS))
# Beside the core's slots or the reorder buffer, the buffers at the ports hold a few frames.
_BUFFERED_FRAMES = 16


def frames_inside(config: CoreConfig, window: int) -> int:
    """Return a bound on the frames between the ports."""
    return max(config.slots, window) + _BUFFERED_FRAMES


class Counters(wiring.Component):
    """Count frames as they pass the ports. The counts wrap, and `clear` spares `in_flight`.

    `queries_high` is the upper half of the sum as it was at the last `latch`. Latency 2.
    """

    began: Signal
    ended: stream.Interface
    clear: Signal
    latch: Signal
    counts: Any

    def __init__(self, config: CoreConfig, extras: Extras = PLAIN) -> None:
        self._most = frames_inside(config, extras.window)
        takes_numbers = config.codes > 1 or extras.dma
        self._statuses = [s for s in Status if s is not Status.UNKNOWN_CODE or takes_numbers]
        super().__init__(
            {
                "began": In(1),
                "ended": In(stream.Signature(result_layout(config), always_ready=True)),
                "clear": In(1),
                "latch": In(1),
                "counts": Out(COUNTS),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        stage, result = Pipeline(m), self.ended.payload
        began, clear = stage.flag(self.began), stage.flag(self.clear)
        ended = stage.flag(self.ended.valid)

        def total(name: str, event: Any, amount: Any = 1, width: int = WORD_BITS) -> Signal:
            count = Signal(width, name=name)
            with m.If(clear):
                m.d.sync += count.eq(0)
            with m.Elif(event):
                m.d.sync += count.eq(count + amount)
            return count

        events = {"frames": began} | {
            status.name.lower(): stage.flag(
                self.ended.valid & (result.status == status), name=f"was_{status.name.lower()}"
            )
            for status in self._statuses
        }
        m.d.comb += [self.counts[name].eq(total(name, event)) for name, event in events.items()]

        queries = total("queries", ended, stage(result.queries), 2 * WORD_BITS)
        high = Signal(WORD_BITS)
        with m.If(self.latch):
            m.d.sync += high.eq(queries[WORD_BITS:])
        in_flight = Signal(range(self._most))
        m.d.sync += in_flight.eq(in_flight + began - ended)
        m.d.comb += [
            self.counts.queries_low.eq(queries),
            self.counts.queries_high.eq(high),
            self.counts.in_flight.eq(in_flight),
        ]
        return m
