"""`orbgrand reproduce`: the paper's figures, and our distance from them."""

from __future__ import annotations

import argparse
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING

from orbgrand._decoders.cores import CORES

from .._flags.channel import add_seed_flag
from .._flags.counts import count
from .._flags.engine import add_engine_flags
from .._flags.workers import add_worker_flags, workers_from

if TYPE_CHECKING:
    from orbgrand_sim._campaign import Tally, Workers
    from orbgrand_sim._paper import Check, PaperFigure

EXAMPLE = "orbgrand reproduce 4 --out figures"

_FIGURES = ["1", "2", "3", "4"]
_FORMAT_VERSION = 1


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the subcommand's flags."""
    parser.add_argument(
        "figures",
        nargs="*",
        type=_figure,
        metavar="1|2|3|4",
        help="Draw these figures. The default is all four.",
    )
    add_engine_flags(parser, default="fixed", presets=list(CORES["orbgrand"].presets))
    effort = parser.add_mutually_exclusive_group()
    effort.add_argument(
        "--quick",
        action="store_true",
        help="Run a few thousand frames at each point, which checks fewer points. This is the "
        "default on the rtl and board engines.",
    )
    effort.add_argument(
        "--max-frames", type=count, metavar="N", help="Run at most this many frames at each point."
    )
    add_seed_flag(parser)
    add_worker_flags(parser)
    parser.add_argument(
        "--out",
        type=Path,
        default=Path("build", "paper"),
        metavar="DIR",
        help="Write figureN.png and figureN.csv in this folder (default %(default)s).",
    )


def run(args: argparse.Namespace) -> None:
    """Measure, draw and judge each figure."""
    from orbgrand import ToolError
    from orbgrand_sim._output import require_writable, write_csv
    from orbgrand_sim._paper import paper_figure

    require_writable(args.out / "figure.csv")
    setting = {"format_version": _FORMAT_VERSION, "engine": args.engine, "seed": args.seed}
    checks: list[Check] = []
    with workers_from(args) as workers:
        for number in sorted(set(args.figures or map(int, _FIGURES))):
            figure = paper_figure(number)
            measured = _measure(figure, workers, args)
            _print_distances(figure, measured)
            write_csv(args.out / f"figure{number}.csv", [asdict(c) | setting for c in measured])
            figure.draw(args.out / f"figure{number}.png", measured, args.engine)
            checks += measured
    print(f"Wrote the plots and their points in {args.out}.")

    checked, failed = sum(c.checked for c in checks), sum(c.failed for c in checks)
    if failed:
        raise ToolError(f"{failed} of {checked} points lie too far from the paper; see the table")
    if unchecked := {c.figure for c in checks} - {c.figure for c in checks if c.checked}:
        raise ToolError(
            f"no point of Figure {min(unchecked)} has enough frames to be checked; "
            "raise --max-frames"
        )
    print(f"All {checked} points with enough evidence, of {len(checks)}, agree with the paper.")


def _measure(figure: PaperFigure, workers: Workers, args: argparse.Namespace) -> list[Check]:
    from orbgrand_sim._campaign import run_point
    from orbgrand_sim._paper import Decoders

    from .._terminal import progress

    runs = list(figure.runs(Decoders(args.engine, args.preset, args.port), args.seed))
    checks = []
    with progress() as display:
        task = display.add_task("", total=len(runs))
        for index, point in enumerate(runs):
            stop, cap = point.stop, args.max_frames
            if cap is None and (args.quick or args.engine in ("rtl", "board")):
                cap = point.quick_frames
            if cap is not None:
                stop = replace(stop, frames=min(cap, stop.frames))
            display.update(task, description=f"Figure {figure.number}: {point.name}")

            def report(tally: Tally) -> None:
                display.update(task, completed=index + stop.share_done(tally))  # noqa: B023

            checks += point.checks(run_point(point.experiment, stop, workers, report=report))
    return checks


def _print_distances(figure: PaperFigure, checks: list[Check]) -> None:
    from .._terminal import print_table

    relative, rows = figure.number > 2, []
    for curve, metric in dict.fromkeys((check.curve, check.metric) for check in checks):
        points = [check for check in checks if (check.curve, check.metric) == (curve, metric)]
        checked = [check for check in points if check.checked]
        row = [curve, metric, f"{len(checked)} of {len(points)}"]
        if checked:
            worst = max(checked, key=lambda check: abs(check.distance))
            row += [
                format(worst.distance, "+.1%" if relative else "+.3f"),
                f"{worst.x:g} dB" if relative else f"{worst.x:.2f}",
                format(worst.tolerance, ".0%" if relative else "g"),
                "TOO FAR" if worst.failed else "ok",
            ]
        rows.append(row)
    headers = ["curve", "", "checked", "farthest", "at", "allowed", ""]
    print_table(headers, rows, f"Figure {figure.number}: {figure.title}")


def _figure(text: str) -> int:
    if text not in _FIGURES:
        raise argparse.ArgumentTypeError(f"the paper has Figures 1 to 4, not {text!r}")
    return int(text)
