"""What the wrapper's own blocks keep of the registers."""

from typing import Any

from amaranth import Module, Signal
from amaranth.lib import data

from orbgrand import CoreConfig

from .._frame.code_tables import of_code
from .._frame.settings import code_field
from .._lib.pipeline import Pipeline


class Applied:
    """Functions of the `written` registers, as they were when each code was last `applied`."""

    def __init__(self, m: Module, config: CoreConfig, written: Any, applied: Any) -> None:
        self._m, self._kept = m, Pipeline(m, applied)
        self._last = Signal(data.StructLayout(code_field(config)), name="last_applied")
        with m.If(applied):
            m.d.sync += self._last.eq(written.code)

    def of(self, code: Any, value: Any, name: str) -> Any:
        """Return `value` for the code with this number, from two cycles after `applied`."""
        return of_code(self._m, self._last, code, self._kept.flag(value, name=name), name)
