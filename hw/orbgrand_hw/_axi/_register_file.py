"""The registers, built from their definition."""

from functools import reduce
from operator import or_
from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from orbgrand import CoreConfig

from .._memories import ram
from .._pipeline import Pipeline, wire
from ._lite import WORD_BUS
from ._registers import (
    REGISTERS,
    WORD_BITS,
    WORD_BYTES,
    Access,
    H,
    Register,
    constant_word,
    layout_of,
)


class RegisterFile(wiring.Component):
    """Hold the settings and H as they were written, and show the constants and `readings`.

    Refused: any access to no register, a write to one that is read-only, and a write to a setting
    while `locked`. `commands` and `was_read` pulse in the cycle of the access. `column` is the
    word of H at `position`, a cycle later.
    """

    bus: Any
    locked: Signal
    readings: Any
    position: Signal
    settings: Any
    commands: Any
    was_read: Any
    column: Signal

    def __init__(self, config: CoreConfig) -> None:
        self._config = config
        super().__init__(
            {
                "bus": In(WORD_BUS),
                "locked": In(1),
                "readings": In(layout_of(Access.READING)),
                "position": In(range(config.max_n)),
                "settings": Out(layout_of(Access.SETTING)),
                "commands": Out(layout_of(Access.COMMAND)),
                "was_read": Out(data.StructLayout({register.name: 1 for register in REGISTERS})),
                "column": Out(WORD_BITS),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        bus, stage = self.bus, Pipeline(m)
        index_bits = exact_log2(self._config.max_n)
        chosen = {r: stage(bus.word == r.offset // WORD_BYTES) for r in REGISTERS}
        chosen[H] = stage(bus.word[index_bits:] == H.offset // WORD_BYTES >> index_bits)

        def among(*kinds: Access) -> Value:
            return Cat(bit for register, bit in chosen.items() if register.access in kinds).any()

        writable = among(Access.COMMAND) | among(Access.SETTING) & ~self.locked
        m.d.comb += bus.refused.eq(~Mux(bus.write, writable, among(*Access)))

        words = []
        for register, selected in chosen.items():
            allowed = ~self.locked if register.access is Access.SETTING else 1
            strobes = Mux(bus.write & selected & allowed, bus.strobes, 0)
            if register is H:
                word = self._matrix(m, strobes)
            else:
                word = self._word(m, register, strobes)
                m.d.comb += self.was_read[register.name].eq(bus.read & selected)
            words.append(Mux(selected, word, 0))
        m.d.comb += bus.read_data.eq(reduce(or_, words))
        return m

    def _word(self, m: Module, register: Register, strobes: Value) -> Any:
        """Build one register, and return what it reads as."""
        name, written = register.name, self.bus.write_data
        if register.access is Access.CONSTANT:
            return constant_word(self._config, register)
        if register.access is Access.READING:
            return self.readings[name]

        strobes = wire(m, strobes)
        if register.access is Access.COMMAND:
            mask = Cat(strobe.replicate(8) for strobe in strobes)
            m.d.comb += self.commands[name].eq(written & mask)
            return 0
        width = sum(field.width for field in register.fields) or WORD_BITS
        held = Signal(width, init=register.reset, name=name)
        for low in range(0, width, 8):
            with m.If(strobes[low // 8]):
                m.d.sync += held[low : low + 8].eq(written[low : low + 8])
        m.d.comb += self.settings[name].eq(held)
        return held

    def _matrix(self, m: Module, strobes: Value) -> Any:
        """Build H. Whole words are kept, so that too many rows are seen and not cut off."""
        m.submodules.h = h = ram(WORD_BITS, self._config.max_n)
        write, for_bus, for_core = h.write_port(granularity=8), h.read_port(), h.read_port()
        m.d.comb += [
            write.addr.eq(self.bus.word),
            write.data.eq(self.bus.write_data),
            write.en.eq(strobes),
            for_bus.addr.eq(self.bus.word),
            for_core.addr.eq(self.position),
            self.column.eq(for_core.data),
        ]
        return for_bus.data
