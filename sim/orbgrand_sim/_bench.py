"""Throughput and latency: cycles from the compiled RTL, clock and area from place and route."""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from orbgrand import PRESETS, Code, CoreConfig, Formats, Options, ToolError, make_code, transmit
from orbgrand._core.types import Ints, Reals
from orbgrand._decoders.compiled import decode_fixed_compiled, decode_float_compiled
from orbgrand._decoders.config import options_on
from orbgrand_boards._bitstream import BuildReport
from orbgrand_boards._catalogue import find_board
from orbgrand_boards._host import usual_code

from ._output import plot
from ._simulators.compiled_core import CompiledCore
from ._soak import differences

FORMAT = 1
# The columns that are newer than the format. They come last.
ADDED_COLUMNS = (
    "decoder",
    "list_size",
    "max_queries",
    "empty_latency_cycles",
    "cpu_decoder",
    "threshold",
)
BOARDS = dict.fromkeys(PRESETS, "ulx3s") | {"small": "icebreaker", "gcdsmall": "ulx3s25"}
# `small` has one frame in flight, so the first few of the same frames give its rate as well.
_SMALL_SHARE = 10
_USUAL = Options()
_CLEAN_DB = 12.0
_CPU_BATCH = 2048  # frames; the compiled decoders are fastest while a batch stays in cache
_CPU_SECONDS = 0.5  # short runs are repeated, to stay clear of the timer's resolution


@dataclass(frozen=True)
class Workload:
    """Frames of one code, at one Eb/N0 or else of noise alone."""

    code: str
    ebn0_db: float | None
    frames: int
    options: Options = _USUAL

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
_LONG = [Workload("ebch:128,113", ebn0, 20_000) for ebn0 in (4.5, 5.5, 6.5)]
_OF_GCD = [
    Workload("ebch:64,51", 4, 20_000, Options(list_size=4)),
    Workload("ebch:64,51", None, 20_000, Options(max_queries=128)),
    Workload("ebch:64,51", 5.5, 20_000, Options(threshold=1e-9)),
    Workload("polar:64,48", 4, 20_000),
]
_OF_LONG_GCD = [Workload("ebch:128,106", 4, 20_000), Workload("polar:128,104", 4, 20_000)]
_OF_SMALL_GCD = [
    *(Workload("ebch:64,51", ebn0, 5_000) for ebn0 in (2, 3, 4, 5.5)),
    Workload("ebch:64,51", 4, 5_000, Options(list_size=4)),
    Workload("ebch:64,51", None, 5_000, Options(max_queries=128)),
    Workload("golay:24,12", 4, 5_000),
    Workload("ebch:128,106", 4, 5_000),
]
# A run ends with its slowest frame, which alone can take a million cycles.
_OF_RATE_HALF = [
    Workload(code, ebn0, frames, Options(max_queries=1 << 20))
    for code in ("ebch:128,64", "ccsds:128,64")
    for ebn0, frames in ((2, 10_000), (3, 100_000))
]
_BIT_LLRS = Options(decoder="gcd", list_size=4, bit_llrs=True)


def _workloads(config: CoreConfig) -> list[Workload]:
    """Return what shows a build at its best and its worst, among the codes that it holds."""
    is_gcd = config.decoder == "gcd"
    if config.bit_llrs:
        chosen = [Workload("ebch:64,51", ebn0, 20_000, _BIT_LLRS) for ebn0 in (3, 4)]
    elif config.holds(make_code(_OF_RATE_HALF[0].code)):
        chosen = _OF_RATE_HALF
    elif is_gcd and config.llrs_per_beat == 1:
        chosen = _OF_SMALL_GCD
    elif config.max_n > 64:
        chosen = _LONG + _OF_LONG_GCD * is_gcd
    elif is_gcd:
        chosen = _SHORT + _OF_GCD
    else:
        chosen = _SHORT + [Workload("ebch:32,26", 3, 20_000)] * (config.slots > 1)
    held = [
        workload
        for workload in chosen
        if config.holds(make_code(workload.code))
        and workload.options.list_size <= config.max_list_size
    ]
    return held or [Workload(usual_code(config).name, 4, 20_000)]


WORKLOADS = {name: _workloads(config) for name, config in PRESETS.items()}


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
    decoder: str
    list_size: int
    max_queries: int
    empty_latency_cycles: int  # of one clean frame, alone in the core
    cpu_decoder: str  # the one that gave `cpu_mbps`
    threshold: float | None

    @property
    def changed_options(self) -> str:
        """The options that are not the default, in a word or two."""
        changes = [f"list {self.list_size}"] * (self.list_size != _USUAL.list_size)
        changes += [f"{self.max_queries} queries"] * (self.max_queries != _USUAL.max_queries)
        changes += [] if self.threshold is None else [f"threshold {self.threshold:g}"]
        return ", ".join(changes)


def measure(preset: str, report: BuildReport, scale: float, seed: int) -> Iterator[Measurement]:
    """Run each of a preset's workloads, cut to `scale` of its frames."""
    config = find_board(BOARDS[preset]).core(preset)[0]
    core, mhz = CompiledCore(config), min(report.clock_mhz, report.fmax_mhz)
    for workload in WORKLOADS[preset]:
        code, options = make_code(workload.code), options_on(preset, workload.options)
        frames = max(1, round(workload.frames * scale / (_SMALL_SHARE if preset == "small" else 1)))
        llrs = workload.llrs(code, frames, seed)
        codes = config.formats.quantise(llrs)
        core.configure(code, options)
        trace = core.run(codes)
        if differences(trace.output, decode_fixed_compiled(codes, code, options, config.formats)):
            raise ToolError(f"{preset} differs from the model on {code.name}, so it has no speed")

        latency, queries = (trace.left - trace.entered + 1) / mhz, int(trace.output.queries.sum())
        mbps = len(llrs) * code.k * mhz / trace.cycles
        clean = config.formats.quantise(transmit(code, _CLEAN_DB, 1, seed)[1])
        cpu_seconds, cpu_decoder = _fastest_cpu(llrs, code, options, config.formats)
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
            cpu_mbps=len(llrs) * code.k / cpu_seconds / 1e6,
            decoder=options.decoder,
            list_size=options.list_size,
            max_queries=options.max_queries,
            empty_latency_cycles=core.run(clean).cycles,
            cpu_decoder=cpu_decoder,
            threshold=options.threshold,
        )


def draw(path: Path, measurements: list[Measurement]) -> None:
    """Plot throughput against Eb/N0."""
    with plot(path, "Throughput with soft output, from simulated cycles and routed clocks") as (
        axes,
    ):
        for preset, board in BOARDS.items():
            points = [m for m in measurements if m.preset == preset and m.ebn0_db is not None]
            case = [(m.code, m.changed_options) for m in points]
            points = [m for m, own in zip(points, case, strict=True) if own == case[0]]
            if not points:
                continue
            ebn0, first = [m.ebn0_db for m in points], points[0]
            label = f"{preset}, {board} at {first.clock_mhz:.3g} MHz, {first.code}"
            label += f", {first.changed_options}" * bool(first.changed_options)
            (line,) = axes.semilogy(ebn0, [m.mbps for m in points], "o-", label=label)
            if preset != "small":
                cpu, label = [m.cpu_mbps for m in points], f"one CPU core, as accurate as {preset}"
                axes.semilogy(ebn0, cpu, "x--", color=line.get_color(), label=label)
        axes.set(xlabel="Eb/N0 (dB)", ylabel="message bits (Mb/s)")
        axes.legend(fontsize=7, ncols=2, loc="upper center", bbox_to_anchor=(0.5, -0.15))


def _fastest_cpu(llrs: Reals, code: Code, options: Options, formats: Formats) -> tuple[float, str]:
    """Return the CPU time and the name of the fastest compiled decoder that is as accurate.

    GCD may stand in for ORBGRAND, but not the other way round.
    """
    codes, times = formats.quantise(llrs), []
    for choice in dict.fromkeys([options, replace(options, decoder="gcd")]):
        in_float = partial(decode_float_compiled, code=code, options=choice)
        in_fixed = partial(decode_fixed_compiled, code=code, options=choice, formats=formats)
        times.append((_cpu_seconds(in_float, llrs), f"{choice.decoder} float"))
        times.append((_cpu_seconds(in_fixed, codes), f"{choice.decoder} fixed"))
    return min(times)


def _cpu_seconds(decode: Callable[[Any], object], frames: Reals | Ints) -> float:
    """Return the least CPU time that a decoder takes, warm, with its input ready in memory."""
    decode(frames[:1])
    began, times = time.process_time(), []
    while (start := time.process_time()) < began + _CPU_SECONDS:
        for first in range(0, len(frames), _CPU_BATCH):
            decode(frames[first : first + _CPU_BATCH])
        times.append(time.process_time() - start)
    return min(times)
