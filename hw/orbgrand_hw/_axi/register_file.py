"""The registers, built from their definition."""

from functools import reduce
from operator import or_
from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from orbgrand import CoreConfig

from .._lib.memories import ram, read_rom
from .._lib.pipeline import Pipeline, wire
from .extras import FIXED_BY_CODE, Extras
from .lite import WORD_BUS
from .registers import (
    H_HIGH,
    REGISTERS,
    WORD_BITS,
    WORD_BYTES,
    Access,
    H,
    Register,
    access_of,
    constant_words,
    h_registers,
    h_words,
    layout_of,
    reset_words,
)

_PAGE_BITS = max(register.offset // WORD_BYTES for register in REGISTERS).bit_length()
_PULSES = data.StructLayout({register.name: 1 for register in (*REGISTERS, H, H_HIGH)})


class RegisterFile(wiring.Component):
    """Hold the settings and H as they were written, and show the constants and `readings`.

    Refused: any access to no register, a write to one that is read-only, and a write to a setting
    while `locked`. `commands`, `was_read` and `was_written` pulse in the cycle of the access.
    `column` is the words of H at `position`, a cycle later.
    """

    bus: Any
    locked: Signal
    readings: Any
    position: Signal
    settings: Any
    commands: Any
    was_read: Any
    was_written: Any
    column: Signal

    def __init__(self, config: CoreConfig, extras: Extras) -> None:
        self._config, self._extras = config, extras
        self._resets = reset_words(config, extras)
        super().__init__(
            {
                "bus": In(WORD_BUS),
                "locked": In(1),
                "readings": In(layout_of(Access.READING)),
                "position": In(range(config.max_n)),
                "settings": Out(layout_of(Access.SETTING)),
                "commands": Out(layout_of(Access.COMMAND)),
                "was_read": Out(_PULSES),
                "was_written": Out(_PULSES),
                "column": Out(WORD_BITS * len(h_registers(config))),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        bus, stage = self.bus, Pipeline(m)
        index_bits = exact_log2(self._config.max_n)
        # The address is decoded in two halves, each a shallow function of a few bits.
        low, high = bus.word[:_PAGE_BITS], bus.word[_PAGE_BITS:]
        in_page = stage(high == 0)
        in_matrix = {
            r: stage(bus.word[index_bits:] == r.offset // WORD_BYTES >> index_bits, name=r.name)
            for r in h_registers(self._config)
        }
        in_h = Cat(in_matrix.values()).any()
        addressed = {r: low == r.offset // WORD_BYTES for r in REGISTERS}
        chosen = {
            r: stage(bit & (high == 0), name=f"{r.name}_chosen") for r, bit in addressed.items()
        }
        chosen |= in_matrix
        access = {register: access_of(register, self._extras) for register in chosen}

        def among(name: str, *kinds: Access) -> Any:
            bits = Cat(bit for register, bit in addressed.items() if access[register] in kinds)
            return stage(bits.any(), name=name) & in_page | in_h & (access[H] in kinds)

        is_setting = among("is_setting", Access.SETTING)
        writable = among("is_command", Access.COMMAND) | is_setting & ~self.locked
        m.d.comb += bus.refused.eq(~Mux(bus.write, writable, among("is_register", *Access)))

        words: list[Any] = []
        of_matrix: list[Any] = []
        for register, selected in chosen.items():
            allowed = {Access.SETTING: ~self.locked, Access.COMMAND: 1}.get(access[register], 0)
            written = self.was_written[register.name]
            m.d.comb += [
                written.eq(bus.write & selected & allowed),
                self.was_read[register.name].eq(bus.read & selected),
            ]
            strobes = Mux(written, bus.strobes, 0)
            if register in in_matrix:
                # Block RAM is too slow to feed the choice among the registers.
                h_word = stage(self._matrix(m, register, len(of_matrix), strobes))
                of_matrix.append(Mux(stage(selected, name="was_h"), h_word, 0))
            else:
                words.append(Mux(selected, self._word(m, register, strobes), 0))
        of_registers = stage(reduce(or_, words))
        m.d.comb += bus.read_data.eq(reduce(or_, of_matrix, of_registers))
        return m

    def _word(self, m: Module, register: Register, strobes: Value) -> Any:
        """Build one register, and return what it reads as."""
        name, written = register.name, self.bus.write_data
        if register.access is Access.CONSTANT:
            return constant_words(self._config, self._extras)[register.offset]
        if register.access is Access.READING:
            return self.readings[name]
        if access_of(register, self._extras) is Access.CONSTANT:
            m.d.comb += self.settings[name].eq(self._resets[name])
            return self._resets[name]

        strobes = wire(m, strobes)
        if register.access is Access.COMMAND:
            mask = Cat(strobe.replicate(8) for strobe in strobes)
            m.d.comb += self.commands[name].eq(written & mask)
            return 0
        width = max((field.low + field.width for field in register.fields), default=WORD_BITS)
        held = Signal(width, init=self._resets[name], name=name)
        for low in range(0, width, 8):
            with m.If(strobes[low // 8]):
                m.d.sync += held[low : low + 8].eq(written[low : low + 8])
        for field in register.fields:
            if self._extras.code is not None and field.name in FIXED_BY_CODE:
                m.d.sync += held[field.low].eq(held.init >> field.low & 1)
        m.d.comb += self.settings[name].eq(held)
        return held

    def _matrix(self, m: Module, register: Register, part: int, strobes: Value) -> Any:
        """Build 32 rows of H. Whole words are kept, so that too many rows are seen, not cut off."""
        name, column = register.name, self.column.word_select(part, WORD_BITS)
        if self._extras.code is not None:
            held = h_words(self._config, self._extras.code)
            words = [
                held.get(register.offset + WORD_BYTES * i, 0) for i in range(self._config.max_n)
            ]
            m.d.comb += column.eq(read_rom(m, f"{name}_for_core", words, self.position))
            return read_rom(m, f"{name}_for_bus", words, self.bus.word)
        m.submodules[name] = h = ram(WORD_BITS, self._config.max_n)
        write = h.write_port(granularity=8)
        for_bus = h.read_port()
        for_core = h.read_port()
        m.d.comb += [
            write.addr.eq(self.bus.word),
            write.data.eq(self.bus.write_data),
            write.en.eq(strobes),
            for_bus.addr.eq(self.bus.word),
            for_core.addr.eq(self.position),
            column.eq(for_core.data),
        ]
        return for_bus.data
