"""`orbgrand compare`: what fixed point loses against float."""

from __future__ import annotations

import argparse
import math
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from .._flags.channel import add_ebn0_flag, add_seed_flag, ebn0_from
from .._flags.code import add_code_flags, code_from
from .._flags.counts import count
from .._flags.engine import add_preset_flag
from .._flags.options import add_option_flags, options_from

if TYPE_CHECKING:
    from orbgrand_sim._comparison import Comparison, Score

EXAMPLE = "orbgrand compare --code ebch:64,51 --ebn0 3:1:5 --llr-bits 6,8 --out comparison"

_WIDTHS = {
    "--llr-bits": "Give an LLR this many bits (default 8).",
    "--llr-fraction-bits": "Give this many of them to the fraction. The default is the width less "
    "6, which keeps the range; `export` keeps the fraction instead.",
    "--log-fraction-bits": "Give the log2 masses this many fraction bits (default 8).",
}
_LEGEND = """\
LLRs W/F: float arithmetic on LLRs of W bits, F of them fraction, against float.
+ sums F: the core's arithmetic, with F fraction bits, against the LLRs row above it.
ECE: expected calibration error. log-odds: the error that 99.9% of frames stay within.
ratio: the lowest ratio of a probability to its reference."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the subcommand's flags."""
    add_code_flags(parser)
    add_ebn0_flag(parser)
    add_preset_flag(parser, "the decoder's first that holds the code, apart from small")
    parser.add_argument(
        "--frames",
        type=count,
        default=100_000,
        metavar="N",
        help="Decode this many frames at each Eb/N0 (default %(default)s).",
    )
    parser.add_argument(
        "--exact-frames",
        type=count,
        metavar="N",
        help="Compute the exact posterior for this many of the frames. The default takes a few "
        "seconds.",
    )
    add_seed_flag(parser)
    parser.add_argument(
        "--out", type=Path, metavar="DIR", help="Write compare.csv and compare.png in this folder."
    )
    group = parser.add_argument_group("widths to sweep, each a list such as 6,7,8")
    for flag, meaning in _WIDTHS.items():
        group.add_argument(flag, type=_widths, default=[], metavar="BITS", help=meaning)
    add_option_flags(parser, search_only=True, without=["threshold"])


def run(args: argparse.Namespace) -> None:
    """Compare at each Eb/N0, print the tables and write the files."""
    from orbgrand._core.product_code import ProductCode
    from orbgrand._decoders.config import check_options, select_config
    from orbgrand_sim._comparison import CSV_NAME, compare, sweep_formats, write_comparison
    from orbgrand_sim._output import require_writable

    from .._terminal import progress

    code, points = code_from(args), ebn0_from(args)
    options = options_from(args, code, "fixed")
    if args.preset and not isinstance(code, ProductCode):  # which `compare` refuses
        check_options(select_config(code.linear, args.preset), options)
    formats = sweep_formats(args.llr_bits, args.llr_fraction_bits, args.log_fraction_bits)
    if args.out:
        require_writable(args.out / CSV_NAME)
    with progress() as display:
        task = display.add_task("frames", total=len(points) * args.frames)
        comparisons = [
            compare(
                code,
                ebn0,
                args.frames,
                options,
                formats,
                seed=args.seed,
                exact_frames=args.exact_frames,
                advance=lambda frames: display.advance(task, frames),
            )
            for ebn0 in points
        ]
    print_comparison(comparisons)
    _print_export_flags(comparisons[0], args.preset)
    if args.out:
        print("Wrote {} and {}.".format(*write_comparison(args.out, comparisons)))


def print_comparison(comparisons: Sequence[Comparison]) -> None:
    """Print fixed point against float, then the estimators if the exact posterior was run."""
    from .._terminal import print_table

    first, rows = comparisons[0], []
    for point in comparisons:
        rows.append([f"{point.ebn0_db:g}", "float", *_scores(point.unquantised, None, None)])
        rows += [
            [
                "",
                stage.name,
                *_scores(stage.score, stage.bler_change, stage.brier_change),
                _number(stage.gap.log_odds_error, ".3f"),
                _number(stage.gap.lowest_ratio, ".3f"),
            ]
            for stage in point.rows
        ]
    print_table(
        ["dB", "", "errors", "BLER", "change", "Brier", "change", "ECE", "log-odds", "ratio"],
        rows,
        f"Fixed point against float: {first.code.name}, {first.options.decoder.upper()}, "
        f"list size {first.options.list_size}, {first.unquantised.frames:,} frames a point",
    )
    print(_LEGEND)
    if not first.estimators:
        return
    print_table(
        ["dB", "estimator", "mean p", "expected Brier", "above exact"],
        [
            [
                f"{point.ebn0_db:g}" if name == "exact" else "",
                name,
                f"{excess.predicted:.2e}",
                f"{excess.brier:.2e}",
                _number(None if name == "exact" else point.above_exact(name), "+.1%"),
            ]
            for point in comparisons
            for name, excess in point.estimators.items()
        ],
        f"\nEstimators against the exact posterior, in float: {first.estimators['exact'].frames:,} "
        "frames a point",
    )


def _print_export_flags(comparison: Comparison, preset: str | None) -> None:
    """Spell out every width, since `export` fills in a missing fraction in another way."""
    from orbgrand._decoders.config import usual_preset
    from orbgrand._decoders.limits import holds

    core, code = [], comparison.code.linear
    if not holds(comparison.options.decoder, "rtl", code):
        print(f"\nNo core holds {code.name}.")
        return
    print("\nTo build a core with the widths of a row:")
    if preset or comparison.options.decoder == "gcd":
        core = ["--preset", preset or usual_preset("gcd", code.n, code.n - code.k)]
    for quantised, fixed in comparison.stages:
        flags = (f"{flag} {getattr(fixed.formats, flag[2:].replace('-', '_'))}" for flag in _WIDTHS)
        print(f"  {quantised.name} {fixed.name}: orbgrand export", *core, *flags)


def _scores(score: Score, bler_change: float | None, brier_change: float | None) -> list[str]:
    return [
        f"{score.errors:,}",
        f"{score.bler:.2e}",
        _number(bler_change, "+.1%"),
        f"{score.brier:.2e}",
        _number(brier_change, "+.1%"),
        f"{score.calibration.error:.1e}",
    ]


def _number(value: float | None, spec: str) -> str:
    if value is None:
        return ""
    return "-" if math.isnan(value) else format(value, spec)


def _widths(text: str) -> list[int]:
    return [count(part) for part in text.split(",")]
