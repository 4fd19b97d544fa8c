"""Rules that blocks rely on, as assertions for the benches and the proofs.

They exist only in a design elaborated within `checking_rules()`. So no synthesis, exported Verilog
or compiled simulator pays for them, and neither does a user's design that holds a `Decoder`.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from amaranth import Assert, Const, Module, Mux, Signal, Value
from amaranth.utils import ceil_log2

_CHECKING = ContextVar("checking_rules", default=False)


@contextmanager
def checking_rules() -> Iterator[None]:
    """Put the rules into whatever is elaborated meanwhile."""
    token = _CHECKING.set(True)
    try:
        yield
    finally:
        _CHECKING.reset(token)


def require(m: Module, rule: str, holds: Any, *, when: Any = 1) -> None:
    """Assert that `holds` is true in every cycle in which `when` is. Call it outside any `m.If`.

    A breach is remembered until reset, so a proof need only look at its last cycle.
    """
    if _CHECKING.get():
        broken = Signal(name="broken__" + re.sub(r"\W+", "_", rule))
        with m.If(Value.cast(when).bool() & ~Value.cast(holds).bool()):
            m.d.sync += broken.eq(1)
        m.d.sync += Assert(~broken, f"broken rule: {rule}\n")


class Ledger:
    """Which slots hold `what`, for rules alone. `enter` and `leave` are (when, slot) pairs.

    It is a rule that a slot is entered only while empty, and left only while not. A change shows in
    the next cycle, as a write to a RAM does.
    """

    def __init__(
        self, m: Module, what: str, slots: int, enter: tuple[Any, Any], leave: tuple[Any, Any]
    ) -> None:
        self._m, self._what, self._bits = m, what, ceil_log2(slots)
        self._held = Signal(slots, name="ledger__" + re.sub(r"\W+", "_", what))
        if _CHECKING.get():
            entered, left = (
                Mux(when, Const(1) << slot[: self._bits], 0) for when, slot in (enter, leave)
            )
            m.d.sync += self._held.eq(self._held & ~left | entered)
        require(m, f"a slot gets {what} only once", ~self.holds(enter[1]), when=enter[0])
        require(m, f"a slot has {what} until it is done", self.holds(leave[1]), when=leave[0])

    @property
    def empty(self) -> Value:
        return self._held == 0

    def holds(self, slot: Any) -> Value:
        return self._held.bit_select(slot[: self._bits], 1)

    def read(self, when: Any, slot: Any) -> None:
        """State the rule that `slot` has been written whenever it is read."""
        require(self._m, f"a slot has {self._what} when it is read", self.holds(slot), when=when)
