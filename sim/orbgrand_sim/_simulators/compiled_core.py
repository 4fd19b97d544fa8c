"""The core's RTL, compiled, behind a Python object."""

import ctypes
from dataclasses import dataclass, replace

import numpy as np

from orbgrand import Code, CoreConfig, Options, ToolError
from orbgrand._core.core_output import CoreOutput
from orbgrand._core.types import Bits, Ints
from orbgrand_hw import Decoder
from orbgrand_hw._frame import (
    beat_layout,
    pack_frames,
    result_layout,
    unpack_fields,
    unpack_llrs,
    unpack_results,
)

from .instance import Instance, setup_layouts, setup_writes

_PATIENCE = 50_000_000  # cycles without a transfer that mean a hang; the slowest frame needs less
_SLICE = 50_000  # cycles between looks at Ctrl-C


class _Run(ctypes.Structure):
    _fields_ = (
        *((name, ctypes.c_void_p) for name in ("beats", "results", "llr_beats")),
        *((name, ctypes.c_void_p) for name in ("beat_cycles", "result_cycles", "llr_cycles")),
        *((name, ctypes.c_int64) for name in ("beat_count", "result_room", "sent", "received")),
        *((name, ctypes.c_int64) for name in ("frames_done", "cycle", "offering")),
        *((name, ctypes.c_int64) for name in ("llr_room", "llrs_received")),
        *((name, ctypes.c_uint64) for name in ("random", "idle_chance", "stall_chance")),
    )


@dataclass(frozen=True)
class Trace:
    """A batch's results, and the cycles in which each frame's first beat and last output passed."""

    output: CoreOutput
    entered: Ints
    left: Ints

    @property
    def cycles(self) -> int:
        """From the first LLR accepted to the last result, both included."""
        return int(self.left.max() - self.entered.min() + 1) if len(self.left) else 0


class CompiledCore:
    """One instance of `Decoder` in CXXRTL. Call `configure`, then `run`."""

    def __init__(self, config: CoreConfig) -> None:
        # Tags wide enough to number any batch. Their width changes no cycle.
        self.config = replace(config, tag_bits=32)
        self._instance = Instance(
            Decoder, self.config, "core", setup_layouts(self.config), BIT_LLRS=int(config.bit_llrs)
        )
        self._instance.call("reset")

    def configure(self, code: Code, options: Options) -> None:
        """Load H and the settings."""
        self._instance.write(setup_writes(self.config, code, options), _PATIENCE)
        self._code, self._options = code, options

    def run(self, llr_codes: Ints, *, idle: float = 0, stall: float = 0, seed: int = 0) -> Trace:
        """Decode frames x n LLR codes. The input idles and the output stalls with these chances."""
        frames, layout = len(llr_codes), result_layout(self.config)
        beats = pack_frames(self.config, llr_codes)
        rows = np.zeros((frames * self._options.list_size, -(-layout.size // 8)), np.uint8)
        beat_cycles = np.zeros(beats.shape[:2], np.int64)
        row_cycles = np.zeros(len(rows), np.int64)
        llr_beats = np.zeros_like(beats if self._options.bit_llrs else beats[:0])
        llr_cycles = np.zeros(llr_beats.shape[:2], np.int64)
        run = _Run(
            *(array.ctypes.data for array in (beats, rows, llr_beats)),
            *(array.ctypes.data for array in (beat_cycles, row_cycles, llr_cycles)),
            llr_room=llr_cycles.size,
            beat_count=beat_cycles.size,
            result_room=len(rows),
            random=seed,
            idle_chance=int(idle * 65536),
            stall_chance=int(stall * 65536),
        )
        try:
            self._finish(run, frames, layout["last"].offset)
        except BaseException:
            # Frames left in flight would come out in the next batch.
            self._instance.call("reset")
            self.configure(self._code, self._options)
            raise

        rows, row_cycles = rows[: run.received], row_cycles[: run.received]
        fields = unpack_fields(self.config, rows)
        last = fields["last"] == 1
        order = np.argsort(fields["tag"][last])
        if not np.array_equal(fields["tag"][last][order], np.arange(frames)):
            raise ToolError("the simulated core did not return one result for each frame")
        output = unpack_results(self.config, self._code.n, self._options.list_size, rows)
        left = row_cycles[last][order]
        if self._options.bit_llrs:
            output = replace(output, bit_llrs=self._bit_llrs(llr_beats[order]))
            left = np.maximum(left, llr_cycles[order, -1])
        return Trace(output, beat_cycles[:, 0], left)

    def _bit_llrs(self, beats: Bits) -> Ints:
        """Return the LLR codes in frames x beats x bytes, whose tags must count from 0."""
        config, n = self.config, self._code.n
        rows = beats.reshape(-1, beats.shape[2])
        codes = unpack_llrs(config, n, rows)
        # A core that took them as its input would need just these tags and ends.
        expected = pack_frames(config, codes).reshape(rows.shape)
        bits, wanted = (np.unpackbits(r, axis=1, bitorder="little") for r in (rows, expected))
        tag = beat_layout(config)["tag"].offset
        if not np.array_equal(bits[:, tag:], wanted[:, tag:]):
            raise ToolError("the simulated core's bit LLRs do not match its results frame by frame")
        return codes

    def _finish(self, run: _Run, frames: int, last_bit: int) -> None:
        quiet = 0
        while (
            run.frames_done < frames and run.received < run.result_room
        ) or run.llrs_received < run.llr_room:
            before = run.sent + run.received + run.llrs_received
            self._instance.call("core_run", ctypes.byref(run), frames, _SLICE, last_bit)
            quiet = quiet + _SLICE if run.sent + run.received + run.llrs_received == before else 0
            if quiet >= _PATIENCE:
                raise ToolError(f"the simulated core hung after {run.frames_done} frames")
