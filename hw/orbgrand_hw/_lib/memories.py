"""RAMs and ROMs, in the forms that the FPGA tools map without extra logic."""

from collections.abc import Iterable
from typing import Any

from amaranth import Cat, Module, Shape, Signal, Value
from amaranth.lib.memory import Memory
from amaranth.utils import bits_for

from .pipeline import Pipeline
from .style import Style

# LUT RAM is this deep anyway. Asking for less gets flip-flops on a device that has none.
_SHALLOWEST = 16


def ram(shape: Any, depth: int, *, block: bool = False) -> Memory:
    """A RAM whose user never keeps a word that was read in the cycle it was written.

    Saying so spares a bypass that Yosys would otherwise put behind every block RAM. With `block`,
    even a shallow one takes block RAM, and so no logic.
    """
    attrs = {"no_rw_check": 1} | ({"ram_style": "block"} if block else {})
    return Memory(shape=shape, depth=max(depth, _SHALLOWEST), init=[], attrs=attrs)


def rom(words: Iterable[int], *, block: bool = False) -> Memory:
    """A ROM just wide enough for its words."""
    init = [int(word) for word in words]
    attrs = {"rom_style": "block"} if block else {}
    return Memory(shape=bits_for(max(init)), depth=len(init), init=init, attrs=attrs)


def read_rom(m: Module, name: str, words: Iterable[int], address: Any, enable: Any = 1) -> Value:
    """Return `words[address]`, a cycle later."""
    m.submodules[name] = memory = rom(words)
    port = memory.read_port()
    m.d.comb += [port.addr.eq(address), port.en.eq(enable)]
    return Value.cast(port.data)


class Table:
    """A RAM with one writer and one reader, whose words can be written in `parts` pieces.

    A read takes `latency` cycles. A table of one word is a register, whose pieces must come in
    order, or else just a wire if the writer has `held` the word itself. Either way the word must
    stay unchanged until the reader is done with it. A `distributed` table is LUT RAM, whose first
    register holds the address and not the word.
    """

    def __init__(
        self,
        m: Module,
        style: Style,
        name: str,
        shape: Any,
        depth: int,
        *,
        parts: int = 1,
        held: bool = False,
        block: bool = False,
        distributed: bool = False,
    ) -> None:
        self._m, self._name, self._shape, self._parts, self._held = m, name, shape, parts, held
        self.latency, self._distributed = style.fetch, distributed
        self._width = Shape.cast(shape).width
        self._word = Signal(self._width, reset_less=True, name=name)
        self._memory = ram(self._width, depth, block=block) if depth > 1 else None
        if self._memory is not None:
            m.submodules[name] = self._memory

    def write(self, enable: Any, address: Any, value: Any, fill: Any = None) -> None:
        """Write the piece that the low bits of `address` name, or with `fill` every piece."""
        m, size = self._m, self._width // self._parts
        if self._memory is not None:
            address, split = Value.cast(address), bits_for(self._parts) - 1
            port = self._memory.write_port(granularity=size)
            m.d.comb += port.addr.eq(address[split:])
            for part in range(self._parts):
                is_named = address[:split] == part
                m.d.comb += [
                    port.data.word_select(part, size).eq(value),
                    port.en[part].eq(enable & (is_named if fill is None else is_named | fill)),
                ]
        elif self._held:
            m.d.comb += self._word.eq(value)
        else:
            with m.If(enable):
                m.d.sync += self._word.eq(Cat(self._word[size:], value))

    def read(self, address: Any, enable: Any = 1) -> Any:
        """Return the word at `address`, `latency` enabled cycles later."""
        m, found = self._m, self._word
        if self._memory is not None:
            stage = Pipeline(m, enable)
            if self._distributed:
                port = self._memory.read_port(domain="comb")
                m.d.comb += port.addr.eq(stage(Value.cast(address), name=f"{self._name}_address"))
            else:
                port = self._memory.read_port()
                m.d.comb += [port.en.eq(enable), port.addr.eq(address)]
            found = stage(port.data, self.latency - 1, name=f"{self._name}_read")
        word = Signal(self._shape, name=f"{self._name}_word")
        m.d.comb += Value.cast(word).eq(found)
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
