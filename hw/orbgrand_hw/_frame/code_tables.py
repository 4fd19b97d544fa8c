"""Each frame's own settings, in a core that holds several codes."""

from typing import Any

from amaranth import Cat, Module, Signal, Value

from .._lib.memories import ram
from .._lib.timeline import Timeline
from .sizes import Sizes


def code_in(payload: Any) -> Any:
    """Return the `code` of a port's payload, which has no bits in a core with one code."""
    return payload.code if "code" in payload.shape().members else Cat()


def of_code(m: Module, settings: Any, code: Any, value: Any, name: str) -> Any:
    """Return what `value`, a function of `settings`, came to when `code`'s were last written.

    `settings` stays put between writes, so it is filed in every cycle, and `value` may lag it by
    the few cycles that `SlotControl` waits. The table is LUT RAM, and a read takes no cycle.
    """
    if not len(code):
        return value
    m.submodules[f"{name}_by_code"] = table = ram(len(Value.cast(value)), 1 << len(code))
    write = table.write_port()
    read = table.read_port(domain="comb")
    word = Signal(value.shape(), name=f"{name}_of_code")
    m.d.comb += [
        write.en.eq(1),
        write.addr.eq(settings.code),
        write.data.eq(value),
        read.addr.eq(code),
        Value.cast(word).eq(read.data),
    ]
    return word


class FrameSettings:
    """`of_code` for the frame in `slot`, on a timeline on which `settings` is steady."""

    def __init__(self, m: Module, time: Timeline, sizes: Sizes, settings: Any, slot: Any) -> None:
        self._m, self._time, self._settings = m, time, settings
        self._code = sizes.code_of(slot)

    def now(self, value: Any, name: str) -> Any:
        """Return `value` in the cycle of `slot`, straight from its table."""
        return self._read(self._code, value, name) if len(self._code) else value

    def at(self, value: Any, cycle: int, name: str) -> Any:
        """Return `value` in a later cycle, from a register."""
        if not len(self._code):
            return value
        code = self._time.at(self._code, cycle - 1, name="code")
        return self._time(self._read(code, value, name), name=name)

    def _read(self, code: Any, value: Any, name: str) -> Any:
        return self._time.after(code, 0, of_code(self._m, self._settings, code, value, name))
