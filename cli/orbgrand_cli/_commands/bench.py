"""`orbgrand bench`: throughput and latency of each preset, beside a CPU."""

from __future__ import annotations

import argparse
import sys
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

from orbgrand._decoders.cores import PRESET_NAMES

from .._flags.channel import add_seed_flag

if TYPE_CHECKING:
    from orbgrand_boards._bitstream import BuildReport

EXAMPLE = "orbgrand bench --out bench"

_COLUMNS = {
    "cycles_per_frame": "cycles\na frame",
    "queries_per_cycle": "queries\na cycle",
    "mbps": "Mb/s",
    "million_queries_per_second": "Mqueries\n/s",
    "kbps_per_lut": "kb/s\na LUT",
    "mean_latency_us": "latency\nmean us",
    "p99_latency_us": "99%",
    "worst_latency_us": "worst",
    "empty_latency_cycles": "empty,\ncycles",
    "cpu_mbps": "CPU\nMb/s",
    "times_cpu": "x CPU",
    "times_small": "x small",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the subcommand's flags."""
    parser.add_argument(
        "--preset",
        choices=list(PRESET_NAMES),
        action="append",
        help="Measure only this preset. The flag may be repeated.",
    )
    parser.add_argument(
        "--builds",
        type=Path,
        default=Path("build"),
        metavar="DIR",
        help="Look in this folder for the BOARD-PRESET folders of `orbgrand build`, and build "
        "those that are missing, out of date or made with other tool options (default build).",
    )
    parser.add_argument(
        "--scale", type=float, default=1.0, help="Run only this share of the frames (default 1)."
    )
    add_seed_flag(parser)
    parser.add_argument(
        "--out", type=Path, metavar="DIR", help="Write bench.csv and throughput.png in this folder."
    )


def run(args: argparse.Namespace) -> None:
    """Measure each preset, and print a table for each."""
    from orbgrand import InputError
    from orbgrand_sim._bench import ADDED_COLUMNS, BOARDS, WORKLOADS, draw, measure
    from orbgrand_sim._output import require_writable, write_csv

    from .._terminal import print_table, progress

    if not 0 < args.scale <= 1:
        raise InputError(f"--scale must be above 0 and at most 1, not {args.scale:g}")
    if args.out:
        require_writable(args.out / "bench.csv")
    measured, rows, small = [], [], {}
    for preset in (name for name in PRESET_NAMES if name in (args.preset or PRESET_NAMES)):
        with progress() as display:
            task = display.add_task(f"{preset}: building", total=len(WORKLOADS[preset]))
            report = _report(BOARDS[preset], preset, args.builds)
            display.update(task, description=f"{preset}: simulating")
            table = []
            for point in measure(preset, report, args.scale, args.seed):
                workload = point.code, point.ebn0_db, point.changed_options
                if preset == "small":
                    small[workload] = point.mbps
                row = asdict(point) | {
                    "times_cpu": point.mbps / point.cpu_mbps,
                    "times_small": point.mbps / small[workload] if workload in small else None,
                }
                row |= {name: row.pop(name) for name in ADDED_COLUMNS}
                case = ", ".join(filter(None, [point.code, point.changed_options]))
                channel = "noise" if point.ebn0_db is None else f"{point.ebn0_db:g}"
                figures = (_figure(row[name]) for name in _COLUMNS)
                table.append([case, channel, f"{point.frames:,}", *figures])
                measured.append(point)
                rows.append(row)
                display.advance(task)
        print_table(
            ["code", "dB", "frames", *_COLUMNS.values()],
            table,
            f"{preset} on {report.board}: {report.clock_mhz:g} MHz clock, Fmax {report.fmax_mhz:g} "
            f"MHz, {report.lut:,} LUTs, {report.ram} block RAMs",
        )
    print(
        "Empty: one clean frame, alone in the core. CPU: the fastest decoder that is as accurate."
    )
    print("Cycles are simulated and clocks routed; no physical board was measured.")
    if args.out:
        write_csv(args.out / "bench.csv", rows)
        draw(args.out / "throughput.png", measured)
        print(f"Wrote bench.csv and throughput.png in {args.out}.")


def _report(board: str, preset: str, builds: Path) -> BuildReport:
    from orbgrand_boards._bitstream import MissedClockError, build_board, read_report

    folder = builds / f"{board}-{preset}"
    if report := read_report(folder, board, preset):
        return report
    print(f"No build of this core is in {folder}; placing and routing it.", file=sys.stderr)
    try:
        return build_board(board, folder, preset)
    except MissedClockError as missed:
        return missed.report


def _figure(value: float | None) -> str:
    if value is None:
        return "-"
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
