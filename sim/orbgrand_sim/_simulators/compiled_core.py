"""The core's RTL, compiled, behind a Python object."""

import ctypes
from collections.abc import Iterable, Mapping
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
        return cycles_of([self])


def cycles_of(traces: Iterable[Trace]) -> int:
    """Return the same for the frames of several codes that ran together."""
    spans = [(int(t.entered.min()), int(t.left.max())) for t in traces if len(t.left)]
    return max(end for _, end in spans) - min(spans)[0] + 1 if spans else 0


class CompiledCore:
    """One instance of `Decoder` in CXXRTL. Call `configure`, then `run`."""

    def __init__(self, config: CoreConfig) -> None:
        # Tags wide enough to number any batch. Their width changes no cycle.
        self.config = replace(config, tag_bits=32)
        self._instance = Instance(
            Decoder, self.config, "core", setup_layouts(self.config), BIT_LLRS=int(config.bit_llrs)
        )
        self._instance.call("reset")
        self._loaded: dict[int, tuple[Code, Options]] = {}

    def configure(self, code: Code, options: Options, number: int = 0) -> None:
        """Load H and the settings, under a number if the core holds several codes."""
        self._instance.write(setup_writes(self.config, code, options, number), _PATIENCE)
        self._loaded[number] = code, options

    def run(self, llr_codes: Ints, *, idle: float = 0, stall: float = 0, seed: int = 0) -> Trace:
        """Decode frames x n LLR codes. The input idles and the output stalls with these chances."""
        numbers = np.zeros(len(llr_codes), np.int64)
        return self.run_mixed({0: llr_codes}, numbers, idle=idle, stall=stall, seed=seed)[0]

    def run_mixed(
        self,
        llr_codes: Mapping[int, Ints],
        numbers: Ints,
        *,
        idle: float = 0,
        stall: float = 0,
        seed: int = 0,
    ) -> dict[int, Trace]:
        """The same for several codes' frames, by number. They enter as `numbers` lists them."""
        config, frames, layout = self.config, len(numbers), result_layout(self.config)
        tags = {number: np.flatnonzero(numbers == number) for number in llr_codes}
        lengths, llr_lengths = np.zeros((2, frames), np.int64)
        for number, own in tags.items():
            code, options = self._loaded[number]
            lengths[own] = -(-code.n // config.llrs_per_beat)
            llr_lengths[own] = lengths[own] * options.bit_llrs
        starts = np.cumsum(lengths) - lengths
        beats = np.zeros((lengths.sum(), -(-beat_layout(config).size // 8)), np.uint8)
        for number, own in tags.items():
            packed = pack_frames(config, llr_codes[number], own, number)
            beats[starts[own, None] + np.arange(packed.shape[1])] = packed
        room = sum(len(own) * self._loaded[number][1].list_size for number, own in tags.items())
        rows = np.zeros((room, -(-layout.size // 8)), np.uint8)
        llr_beats = np.zeros_like(beats[: llr_lengths.sum()])
        beat_cycles, row_cycles, llr_cycles = (
            np.zeros(len(array), np.int64) for array in (beats, rows, llr_beats)
        )
        run = _Run(
            *(array.ctypes.data for array in (beats, rows, llr_beats)),
            *(array.ctypes.data for array in (beat_cycles, row_cycles, llr_cycles)),
            llr_room=len(llr_beats),
            beat_count=len(beats),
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
            for number, setup in self._loaded.items():
                self.configure(*setup, number)
            raise

        rows, row_cycles = rows[: run.received], row_cycles[: run.received]
        fields = unpack_fields(config, rows)
        last = fields["last"] == 1
        ended = fields["tag"][last]
        order = np.argsort(ended)
        if not np.array_equal(ended[order], np.arange(frames)):
            raise ToolError("the simulated core did not return one result for each frame")
        row_numbers = numbers[fields["tag"]]
        if (row_numbers != fields.get("code", 0)).any():
            raise ToolError("the simulated core gave a result the number of another code")
        left, llr_ends = row_cycles[last][order], np.cumsum(llr_lengths[ended])[order]
        traces = {}
        for number, own in tags.items():
            code, options = self._loaded[number]
            output = unpack_results(config, code.n, options.list_size, rows[row_numbers == number])
            if options.bit_llrs:
                places = llr_ends[own, None] + np.arange(-code.n // config.llrs_per_beat, 0)
                output = replace(output, bit_llrs=self._bit_llrs(llr_beats[places], own, number))
                left[own] = np.maximum(left[own], llr_cycles[places[:, -1]])
            traces[number] = Trace(output, beat_cycles[starts[own]], left[own])
        return traces

    def _bit_llrs(self, beats: Bits, tags: Ints, number: int) -> Ints:
        """Return the LLR codes in frames x beats x bytes, which must have these tags."""
        config, n = self.config, self._loaded[number][0].n
        rows = beats.reshape(-1, beats.shape[2])
        codes = unpack_llrs(config, n, rows)
        # A core that took them as its input would need just these tags and ends.
        expected = pack_frames(config, codes, tags, number).reshape(rows.shape)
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
