"""A compiled design, behind a Python object."""

import ctypes
import weakref
from collections.abc import Iterable, Mapping
from typing import Any

from amaranth.lib import data

from orbgrand import Code, CoreConfig, Options, ToolError
from orbgrand_boards._protocol import whole_bytes
from orbgrand_hw import columns_for, settings_for
from orbgrand_hw._frame import column_layout, settings_layout

from .cxxrtl import compile_design


class Instance:
    """One instance of `component(parameters)`, driven by the C++ in `NAME_driver.cc`.

    inputs: the payload of each stream that `write` can reach.
    defines: the driver's own macros.
    """

    def __init__(
        self,
        component: Any,
        parameters: Any,
        name: str,
        inputs: Mapping[str, data.Layout] | None = None,
        **defines: int,
    ) -> None:
        self._inputs = inputs or {}
        writers = " ".join(f"X({port})" for port in self._inputs)
        macros = (("INPUTS(X)", writers), *defines.items())
        self._library = compile_design(component, parameters, name, macros)
        self._library.create.restype = ctypes.c_void_p
        self._top = ctypes.c_void_p(self._library.create())
        weakref.finalize(self, self._library.destroy, self._top)

    def call(self, function: str, *arguments: Any) -> int:
        """Call a function of the driver on this instance. Whole numbers go as 64 bits."""
        typed = (ctypes.c_int64(each) if isinstance(each, int) else each for each in arguments)
        return int(getattr(self._library, function)(self._top, *typed))

    def write(self, writes: Mapping[str, Iterable[int]], patience: int) -> None:
        """Send each stream its payloads, in turn. Each may wait `patience` cycles."""
        for port, payloads in writes.items():
            for payload in payloads:
                word = payload.to_bytes(whole_bytes(self._inputs[port].size), "little")
                if not self.call(f"write_{port}", word, patience):
                    raise ToolError(f"the simulated core did not accept its {port}")


def setup_layouts(config: CoreConfig) -> dict[str, data.Layout]:
    """Return the payloads of the streams that set a core up."""
    return {"column": column_layout(config), "settings": settings_layout(config)}


def setup_writes(
    config: CoreConfig, code: Code, options: Options, number: int = 0
) -> dict[str, list[int]]:
    """Return what those streams take, in order, or refuse what the core cannot do."""
    settings = settings_for(config, code, options)
    fields = {"column": columns_for(code), "settings": [settings]}
    named = {"code": number} if number else {}
    return {
        port: [layout.const(each | named).as_bits() for each in fields[port]]
        for port, layout in setup_layouts(config).items()
    }
