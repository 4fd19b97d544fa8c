"""The instrument's RTL round a core's, compiled, with no UART."""

import ctypes
from dataclasses import replace

from orbgrand import CoreConfig, Options, ToolError
from orbgrand._instrument import Counts, Trial
from orbgrand_hw._instrument import (
    RECORD,
    InstrumentedDecoder,
    control_layouts,
    counts_from,
    run_writes,
    table_writes,
)

from .instance import Instance, setup_layouts, setup_writes

_SLICE = 20_000  # cycles between looks at Ctrl-C
_PATIENCE = 5_000_000  # cycles that a write may wait


class CompiledMeter:
    """A `Meter` in CXXRTL. As on a board, the core has no bit LLRs."""

    def __init__(self, config: CoreConfig) -> None:
        self._config = replace(config, bit_llrs=False)

    def load(self, trial: Trial, options: Options) -> None:
        config = self._config
        # This refuses what the core cannot do, before any compiling.
        self._setup = setup_writes(config, trial.code, options) | table_writes(config, trial)
        inputs = setup_layouts(config) | control_layouts(config)
        self._instance = Instance(InstrumentedDecoder, config, "meter", inputs)
        self._trial, self._is_ready = trial, False

    def count(self, first: int, frames: int) -> Counts:
        writes = run_writes(self._config, self._trial, first, frames)
        if not self._is_ready:
            self._instance.call("reset")
            self._instance.write(self._setup, _PATIENCE)
        self._is_ready = False  # and so it stays after any exception, Ctrl-C included
        self._instance.write(writes | {"start": [1]}, _PATIENCE)
        records, record = [], ctypes.c_uint64()
        while True:
            if self._instance.call("meter_read", ctypes.byref(record), _SLICE):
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
