"""Loading the built-in codes of a core that holds several."""

from typing import Any

from amaranth import Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from orbgrand import CoreConfig

from .._lib.memories import read_rom
from .._lib.timeline import wait_states
from .extras import Extras
from .lite import WORD_WRITE
from .registers import WORD_BYTES, loading_words

_PAUSE = 3  # cycles from a write until `busy` would show an APPLY, and the next word is read


class Preloader(wiring.Component):
    """From reset, make the register writes that firmware would, out of a ROM.

    `booting` falls once the last APPLY is no longer `busy`.
    Throughput: a write every 6 cycles, and the time of each APPLY.
    """

    busy: Signal
    o: stream.Interface
    booting: Signal

    def __init__(self, config: CoreConfig, extras: Extras) -> None:
        self._script = [
            WORD_WRITE.const({"word": offset // WORD_BYTES, "data": word}).as_bits()
            for number, code in enumerate(extras.preloaded)
            for offset, word in loading_words(config, code, extras.options, number).items()
        ]
        super().__init__(
            {"busy": In(1), "o": Out(stream.Signature(WORD_WRITE)), "booting": Out(1, init=1)}
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        step = Signal(range(len(self._script) + 1))
        m.d.comb += self.o.payload.eq(read_rom(m, "script", self._script, step))
        with m.FSM():
            wait_states(m, "pause", _PAUSE, then="next")
            with m.State("next"), m.If(~self.busy):
                with m.If(step == len(self._script)):
                    m.d.sync += self.booting.eq(0)
                with m.Else():
                    m.next = "write"
            with m.State("write"):
                m.d.comb += self.o.valid.eq(1)
                with m.If(self.o.ready):
                    m.d.sync += step.eq(step + 1)
                    m.next = "pause"
        return m
