"""Throughput and latency: cycles from the compiled RTL, clock and area from place and route."""

import time
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from orbgrand import PRESETS, Code, Options, ToolError, make_code, transmit
from orbgrand._compiled import decode_fixed_compiled, decode_float_compiled
from orbgrand._types import Reals
from orbgrand_boards._bitstream import BuildReport

from ._compiled_core import CompiledCore
from ._output import plot
from ._soak import differences

FORMAT = 1
BOARDS = {"small": "icebreaker", "fast": "ulx3s", "large": "ulx3s"}
# `small` has one frame in flight, so the first few of the same frames give its rate as well.
_SMALL_SHARE = 10
_CPU_BATCH = 2048  # frames; the compiled decoders are fastest while a batch stays in cache
_CPU_SECONDS = 0.5  # short runs are repeated, to stay clear of the timer's resolution


@dataclass(frozen=True)
class Workload:
    """Frames of one code, at one Eb/N0 or else of noise alone."""

    code: str
    ebn0_db: float | None
    frames: int

    def llrs(self, code: Code, frames: int, seed: int) -> Reals:
        """Return the first `frames` frames. Noise alone is as strong as the LLRs at 3 dB."""
        if self.ebn0_db is None:
            return np.random.default_rng(seed).normal(0, 4, (self.frames, code.n))[:frames]
        return transmit(code, self.ebn0_db, self.frames, seed)[1][:frames]


_SHORT = [
    *(Workload("ebch:64,51", ebn0, 20_000) for ebn0 in (2, 3, 4, 5)),
    Workload("ebch:64,51", 5.5, 100_000),
    *(Workload("ebch:64,51", ebn0, 20_000) for ebn0 in (6, 7)),
    Workload("rlc:64,48,seed=1", None, 500),
]
WORKLOADS = {
    "small": _SHORT,
    "fast": _SHORT,
    "large": [Workload("ebch:128,113", ebn0, 20_000) for ebn0 in (4.5, 5.5, 6.5)],
}


@dataclass(frozen=True, kw_only=True)
class Measurement:
    """One workload on one preset. Latency is from first LLR to result, queueing included."""

    format: int = FORMAT
    preset: str
    code: str
    ebn0_db: float | None
    frames: int
    clock_mhz: float
    lut: int
    cycles_per_frame: float
    queries_per_cycle: float
    mbps: float  # of message bits
    million_queries_per_second: float
    kbps_per_lut: float
    mean_latency_us: float
    p99_latency_us: float
    worst_latency_us: float
    cpu_mbps: float


def measure(preset: str, report: BuildReport, scale: float, seed: int) -> Iterator[Measurement]:
    """Run each of a preset's workloads with the default options, cut to `scale` of its frames."""
    config, options = PRESETS[preset], Options()
    core, mhz = CompiledCore(config), min(report.clock_mhz, report.fmax_mhz)
    for workload in WORKLOADS[preset]:
        code = make_code(workload.code)
        frames = max(1, round(workload.frames * scale / (_SMALL_SHARE if preset == "small" else 1)))
        llrs = workload.llrs(code, frames, seed)
        codes = config.formats.quantise(llrs)
        core.configure(code, options)
        trace = core.run(codes)
        if differences(trace.output, decode_fixed_compiled(codes, code, options, config.formats)):
            raise ToolError(f"{preset} differs from the model on {code.name}, so it has no speed")

        latency, queries = (trace.left - trace.entered + 1) / mhz, int(trace.output.queries.sum())
        mbps = len(llrs) * code.k * mhz / trace.cycles
        yield Measurement(
            preset=preset,
            code=workload.code,
            ebn0_db=workload.ebn0_db,
            frames=len(llrs),
            clock_mhz=mhz,
            lut=report.lut,
            cycles_per_frame=trace.cycles / len(llrs),
            queries_per_cycle=queries / trace.cycles,
            mbps=mbps,
            million_queries_per_second=queries * mhz / trace.cycles,
            kbps_per_lut=1000 * mbps / report.lut,
            mean_latency_us=float(latency.mean()),
            p99_latency_us=float(np.quantile(latency, 0.99)),
            worst_latency_us=float(latency.max()),
            cpu_mbps=len(llrs) * code.k / _cpu_seconds(llrs, code, options, preset) / 1e6,
        )


def draw(path: Path, measurements: list[Measurement]) -> None:
    """Plot throughput against Eb/N0."""
    with plot(path, "Throughput with soft output, from simulated cycles and routed clocks") as (
        axes,
    ):
        for preset, board in BOARDS.items():
            points = [m for m in measurements if m.preset == preset and m.ebn0_db is not None]
            if not points:
                continue
            ebn0, first = [m.ebn0_db for m in points], points[0]
            label = f"{preset}, {board} at {first.clock_mhz:g} MHz, {first.code}"
            (line,) = axes.semilogy(ebn0, [m.mbps for m in points], "o-", label=label)
            if preset != "small":
                cpu, label = [m.cpu_mbps for m in points], f"one CPU core, {first.code}"
                axes.semilogy(ebn0, cpu, "x--", color=line.get_color(), label=label)
        axes.set(xlabel="Eb/N0 (dB)", ylabel="message bits (Mb/s)")
        axes.legend(fontsize=8)


def _cpu_seconds(llrs: Reals, code: Code, options: Options, preset: str) -> float:
    """Return the CPU time of the faster compiled decoder, warm, with its input ready in memory."""
    formats, times = PRESETS[preset].formats, []
    decoders: list[tuple[Any, Any]] = [
        (decode_float_compiled, llrs),
        (partial(decode_fixed_compiled, formats=formats), formats.quantise(llrs)),
    ]
    for decode, frames in decoders:
        decode(frames[:1], code, options)
        began = time.process_time()
        while (start := time.process_time()) < began + _CPU_SECONDS:
            for first in range(0, len(frames), _CPU_BATCH):
                decode(frames[first : first + _CPU_BATCH], code, options)
            times.append(time.process_time() - start)
    return min(times)
