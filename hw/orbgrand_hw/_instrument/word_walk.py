"""The codewords that are sent."""

from typing import Any

from amaranth import Cat, Module, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from orbgrand import CoreConfig
from orbgrand._instrument import MAX_RUN, RUN_BITS

from .._frame.payloads import strobe
from .._lib.memories import Table
from .._lib.pipeline import Pipeline, lowest_set, wire
from .._lib.style import Style
from .._lib.timeline import Timeline
from .ports import FIRST_WORD, control_layouts

_SETTLING = 2  # the cycles after a step in which the next one's row and place are found


class WordWalk(wiring.Component):
    """Give the words of the planned frames while `running`, as `Trial.word` does.

    Each is the one before, plus the row of `words` that the trailing ones of its number choose. The
    first is zero plus FIRST_WORD. `running` must wait three cycles after a write.
    Throughput: a word in three cycles.
    """

    words: stream.Interface
    plan: stream.Interface
    running: Signal
    o: stream.Interface
    finished: Signal

    def __init__(self, config: CoreConfig) -> None:
        self._width, layouts = config.max_n, control_layouts(config)
        super().__init__(
            {
                "words": In(strobe(layouts["words"])),
                "plan": In(strobe(layouts["plan"])),
                "running": In(1),
                "o": Out(stream.Signature(config.max_n)),
                "finished": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        time, write, plan = Timeline(m), self.words.payload, self.plan.payload
        number = Signal(RUN_BITS, reset_less=True)
        left = Signal(range(-1, MAX_RUN), init=-1)  # less one, so its sign says that none is
        place = Signal(range(FIRST_WORD + 1), reset_less=True)
        word = Signal(self._width, reset_less=True)

        rows = Table(m, Style(), "rows", self._width, FIRST_WORD + 1, block=True)
        rows.write(self.words.valid & (write.place <= FIRST_WORD), write.place, write.word)
        row = time.at(time.read(rows, place), _SETTLING)

        zeros = data.ArrayLayout(8, 4)(wire(m, ~Cat(number, 0), "zeros"))
        within = time(Cat(lowest_set(byte) for byte in zeros))
        byte = lowest_set(time(Cat(byte.any() for byte in zeros), name="any_zero"))
        ones = time.at(Cat(within.word_select(byte, 3), byte), _SETTLING, name="ones")

        stepping = Signal()
        resting = stepping | Pipeline(m).flag(stepping, _SETTLING - 1)
        free = ~self.o.valid | self.o.ready
        m.d.sync += [
            stepping.eq(self.running & ~left[-1] & free & ~resting),
            self.o.valid.eq(stepping | ~free),
        ]
        with m.If(self.plan.valid):
            m.d.sync += [number.eq(plan.first), left.eq(plan.frames - 1)]
            m.d.sync += [place.eq(FIRST_WORD), word.eq(0)]
        with m.Elif(stepping):
            m.d.sync += [number.eq(number + 1), left.eq(left - 1)]
            m.d.sync += [place.eq(ones), word.eq(word ^ row)]
        m.d.comb += [self.o.payload.eq(word), self.finished.eq(left[-1] & ~self.o.valid)]
        return m
