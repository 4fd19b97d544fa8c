"""The instrument's RTL round a core's, compiled, with no UART."""

import ctypes
import weakref
from dataclasses import replace
from functools import cache
from importlib.resources import files
from typing import Any

from orbgrand import CoreConfig, Options, ToolError
from orbgrand._instrument import Counts, Trial
from orbgrand_hw import columns_for, settings_for
from orbgrand_hw._frame import column_layout, settings_layout
from orbgrand_hw._instrument import (
    RECORD,
    InstrumentedDecoder,
    Writes,
    control_layouts,
    counts_from,
    run_writes,
    table_writes,
)

from .cxxrtl import compile_design

_SLICE = 20_000  # cycles between looks at Ctrl-C
_PATIENCE = 5_000_000  # cycles that a write may wait


def _layouts(config: CoreConfig) -> dict[str, Any]:
    core = {"column": column_layout(config), "settings": settings_layout(config)}
    return core | control_layouts(config)


@cache
def _library(config: CoreConfig) -> Any:
    driver = files(__package__).joinpath("meter_driver.cc").read_text()
    inputs = " ".join(f"X({name})" for name in _layouts(config))
    source = f"#define INPUTS(X) {inputs}\n{driver}"
    library = compile_design(InstrumentedDecoder, config, source, "instrument")
    library.meter_create.restype = ctypes.c_void_p
    for name in ("read", *(f"write_{port}" for port in _layouts(config))):
        getattr(library, f"meter_{name}").restype = ctypes.c_bool
    return library


class CompiledMeter:
    """A `Meter` in CXXRTL. As on a board, the core has no bit LLRs."""

    def __init__(self, config: CoreConfig) -> None:
        self._config = replace(config, bit_llrs=False)
        self._layouts = _layouts(self._config)

    def load(self, trial: Trial, options: Options) -> None:
        config, layouts = self._config, self._layouts
        settings = settings_for(config, trial.code, options)  # refuses, before any compiling
        self._setup = {
            "column": [layouts["column"].const(c).as_bits() for c in columns_for(trial.code)],
            "settings": [layouts["settings"].const(settings).as_bits()],
            **table_writes(config, trial),
        }
        self._library = _library(config)
        self._top = ctypes.c_void_p(self._library.meter_create())
        weakref.finalize(self, self._library.meter_destroy, self._top)
        self._trial, self._is_ready = trial, False

    def count(self, first: int, frames: int) -> Counts:
        writes = run_writes(self._config, self._trial, first, frames)
        if not self._is_ready:
            self._library.meter_reset(self._top)
            self._write(self._setup)
        self._is_ready = False  # and so it stays after any exception, Ctrl-C included
        self._write(writes | {"start": [0]})
        records, record = [], ctypes.c_uint64()
        while True:
            if self._library.meter_read(self._top, ctypes.byref(record), ctypes.c_int64(_SLICE)):
                records.append(record.value)
                if RECORD.from_bits(record.value).last:
                    break
        counts = counts_from(records)
        if counts.frames != frames:
            raise ToolError(f"the simulated core hung after {counts.frames:,} of {frames:,} frames")
        self._is_ready = True
        return counts

    def close(self) -> None:
        pass

    def _write(self, writes: Writes) -> None:
        for port, payloads in writes.items():
            write = getattr(self._library, f"meter_write_{port}")
            for payload in payloads:
                word = payload.to_bytes(-(-self._layouts[port].size // 8), "little")
                if not write(self._top, word, ctypes.c_int64(_PATIENCE)):
                    raise ToolError(f"the simulated core did not accept its {port}")
