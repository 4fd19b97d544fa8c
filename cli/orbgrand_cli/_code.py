"""`orbgrand code`: what a code is, where it fits, and what its search costs."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from ._code_flags import add_code_flags, code_from

if TYPE_CHECKING:
    from orbgrand import Code

EXAMPLE = "orbgrand code ebch:64,51 --out h.alist"

_EBN0_DB = (3.0, 4.0, 5.0, 6.0, 7.0)
_FRAMES = 2000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the subcommand's flags."""
    add_code_flags(parser, positional=True)
    parser.add_argument(
        "--out", "--alist", type=Path, metavar="FILE", help="write H to this file as an alist"
    )
    parser.add_argument(
        "--brief", action="store_true", help="leave out the minimum distance and the search effort"
    )


def run(args: argparse.Namespace) -> None:
    """Describe the code, and write H if asked."""
    from orbgrand import PRESETS
    from orbgrand._atomic import atomic_path, refuse_overwrite
    from orbgrand._io._alist import format_alist
    from orbgrand._io._source import split_member

    code = code_from(args)
    if args.out:
        refuse_overwrite(args.out, split_member(args.code)[0])
        with atomic_path(args.out) as scratch:
            scratch.write_text(format_alist(code.h))
    presets = [name for name, config in PRESETS.items() if config.holds(code)]
    _show("code", code.name)
    _show("n", code.n)
    _show("k", code.k)
    _show("rank of H", len(code.h))
    _show("rate", f"{code.k / code.n:.3f}")
    _show("even", "yes" if code.is_even else "no")
    _show("message", _message_place(code))
    _show("presets", ", ".join(presets) or "none; use the float engine")
    if not args.brief:
        _show("minimum distance", _distance(code))
        _print_effort(code)
    if args.out:
        print(f"Wrote H to {args.out}.")


def _show(name: str, value: object) -> None:
    print(f"{name:<18}{value}", flush=True)


def _message_place(code: Code) -> str:
    positions = code.message_positions
    if positions is None:
        return "not systematic; recovered through G"
    runs: list[list[int]] = []
    for position in positions:
        if runs and runs[-1][-1] == position - 1:
            runs[-1].append(position)
        else:
            runs.append([position])
    spans = (f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)
    return f"positions {', '.join(spans)}"


def _distance(code: Code) -> str:
    from orbgrand._distance import distance_bound, least_weight, weight_distribution

    if (counts := weight_distribution(code)) is not None:
        distance = least_weight(counts)
        return f"{distance} (codewords of that weight: {counts[distance]:,})"
    bound, reached = distance_bound(code)
    return str(bound) if reached else f"at least {bound}"


def _print_effort(code: Code) -> None:
    from orbgrand import open_engine
    from orbgrand._effort import search_effort

    from ._terminal import print_table, progress

    with progress() as display, open_engine(code) as engine:
        points = display.track(_EBN0_DB, description="searching")
        efforts = [search_effort(engine, ebn0_db, _FRAMES) for ebn0_db in points]
    print_table(
        ["Eb/N0 dB", "mean queries", "99th percentile", "abandoned", "BLER"],
        [
            [
                f"{db:g}",
                f"{e.mean:,.1f}",
                f"{e.percentile_99:,}",
                f"{e.abandoned:.2%}",
                f"{e.wrong:.2%}",
            ]
            for db, e in zip(_EBN0_DB, efforts, strict=True)
        ],
        title=f"\nSearch effort on {_FRAMES:,} frames of BPSK over AWGN, with a limit of "
        f"{engine.options.max_queries:,} queries.\n"
        f"Pure noise meets a codeword about once in 2^{len(code.h)} queries.",
    )
