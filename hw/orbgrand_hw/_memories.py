"""RAMs and ROMs, in the forms that the FPGA tools map without extra logic."""

from collections.abc import Iterable
from typing import Any

from amaranth import Module, Shape, Signal, Value
from amaranth.lib.memory import Memory
from amaranth.utils import bits_for


def ram(shape: Any, depth: int) -> Memory:
    """A RAM whose user never keeps a word that was read in the cycle it was written.

    Saying so spares a bypass that Yosys would otherwise put behind every block RAM.
    """
    return Memory(shape=shape, depth=depth, init=[], attrs={"no_rw_check": 1})


def read_rom(m: Module, name: str, words: Iterable[int], address: Any, enable: Any = 1) -> Value:
    """Return `words[address]`, a cycle later."""
    init = [int(word) for word in words]
    m.submodules[name] = rom = Memory(shape=bits_for(max(init)), depth=len(init), init=init)
    port = rom.read_port()
    m.d.comb += [port.addr.eq(address), port.en.eq(enable)]
    return Value.cast(port.data)


class Table:
    """A RAM with one writer and one reader, whose words can be written in `parts` pieces.

    A read takes `LATENCY` cycles: the RAM, then a register, because block RAM is slow. A `compact`
    table delays the narrower address instead. One of a single word is just a register, so its word
    must stay unchanged until the reader is done with it.
    """

    LATENCY = 2

    def __init__(
        self, m: Module, name: str, shape: Any, depth: int, *, parts: int = 1, compact: bool = False
    ) -> None:
        self._m, self._shape, self._parts, self._compact = m, shape, parts, compact
        self._width = Shape.cast(shape).width
        self._word = Signal(self._width, reset_less=True, name=name)
        self._memory = ram(self._width, depth) if depth > 1 else None
        if self._memory is not None:
            m.submodules[name] = self._memory

    def write(self, enable: Any, address: Any, value: Any) -> None:
        """Write one piece. The low bits of `address` say which piece of the word it is."""
        m, size = self._m, self._width // self._parts
        address = Value.cast(address)
        split = bits_for(self._parts) - 1
        enables = [enable & (address[:split] == part) for part in range(self._parts)]
        if self._memory is None:
            for part, chosen in enumerate(enables):
                with m.If(chosen):
                    m.d.sync += self._word.word_select(part, size).eq(value)
            return
        port = self._memory.write_port(granularity=size)
        m.d.comb += port.addr.eq(address[split:])
        for part, chosen in enumerate(enables):
            m.d.comb += [port.data.word_select(part, size).eq(value), port.en[part].eq(chosen)]

    def read(self, address: Any, enable: Any = 1) -> Any:
        """Return the word at `address`, `LATENCY` enabled cycles later."""
        m = self._m
        if self._memory is not None:
            port = self._memory.read_port()
            m.d.comb += port.en.eq(enable)
            if self._compact:
                delayed = Signal.like(port.addr, reset_less=True)
                m.d.comb += [port.addr.eq(delayed), self._word.eq(port.data)]
                with m.If(enable):
                    m.d.sync += delayed.eq(address)
            else:
                m.d.comb += port.addr.eq(address)
                with m.If(enable):
                    m.d.sync += self._word.eq(port.data)
        word = Signal(self._shape)
        m.d.comb += Value.cast(word).eq(self._word)
        return word


def stack_below(m: Module, name: str, depth: int, level: Any, next_level: Any, value: Any) -> Value:
    """Write `value` at `level` of a stack in every cycle, and return the entry below `level`.

    `next_level` is what `level` will be in the next cycle. Reading there a cycle early suits block
    RAM, and LUT RAM turns it back into a plain read.
    """
    m.submodules[name] = memory = Memory(shape=len(Value.cast(value)), depth=depth, init=[])
    write = memory.write_port()
    read = memory.read_port(transparent_for=[write])
    m.d.comb += [
        write.addr.eq(level + 1),
        write.data.eq(value),
        write.en.eq(1),
        read.addr.eq(next_level),
    ]
    return Value.cast(read.data)
