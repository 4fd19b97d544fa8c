"""`orbgrand code`: what a code is, where it fits, and what its search costs."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from .._flags.code import add_code_flags, code_from

if TYPE_CHECKING:
    from orbgrand import Code

EXAMPLE = "orbgrand code ebch:64,51 --out h.alist"

_EBN0_DB = (3.0, 4.0, 5.0, 6.0, 7.0)
_FRAMES = 2000
# Beyond these the paper's decoder is the wrong tool: as measured, or with --brief as expected.
_MOST_ABANDONED, _MOST_CHECKS = 0.01, 20


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the subcommand's flags."""
    add_code_flags(parser, positional=True)
    parser.add_argument(
        "--out", "--alist", type=Path, metavar="FILE", help="Write H to this file as an alist."
    )
    parser.add_argument(
        "--brief", action="store_true", help="Leave out the minimum distance and the search effort."
    )


def run(args: argparse.Namespace) -> None:
    """Describe the code, and write H if asked."""
    from orbgrand import PRESETS, Options
    from orbgrand._analysis import overconfidence_note
    from orbgrand._core.product_code import ProductCode, searched_code
    from orbgrand._io import atomic_path, format_alist, refuse_overwrite, split_member

    from .._terminal import remark

    code = code_from(args)
    if args.out:
        refuse_overwrite(args.out, split_member(args.code)[0])
        with atomic_path(args.out) as scratch:
            scratch.write_text(format_alist(code.h))
    presets = [name for name, config in PRESETS.items() if config.holds(searched_code(code))]
    if isinstance(code, ProductCode):
        presets = [name for name in presets if PRESETS[name].bit_llrs]
    _show("code", code.name)
    _show("n", code.n)
    _show("k", code.k)
    _show("rank of H", code.n - code.k)
    _show("rate", f"{code.k / code.n:.3f}")
    _show("even", "yes" if code.is_even else "no")
    _show("message", _message_place(code))
    if fillers := code.n - code.linear.n:
        _show("filler bits", f"the last {fillers}")
    if code.offset.any():
        _show("offset", f"{_offset_mask(code)} on the check bits")
    _show("RULE register", _rule(searched_code(code)))
    _show("presets", ", ".join(presets) or _without_preset(code))
    is_too_slow = not isinstance(code, ProductCode) and len(code.linear.h) > _MOST_CHECKS
    if isinstance(code, ProductCode):
        side = code.component.n
        _show("block", f"{side} x {side}, row by row; each row and column is {code.component.name}")
        if not args.brief:
            _show("minimum distance", _distance(code.component, dimensions=2))
    elif not args.brief:
        _show("minimum distance", _distance(code))
        is_too_slow = _print_effort(code) > _MOST_ABANDONED
    if is_too_slow:
        print(
            "The paper's decoder abandons noisy frames of this code, since so few patterns give a "
            "codeword. Try --decoder gcd, whose every guess is one."
        )
    if note := overconfidence_note(code, Options()):
        print(f"{note}.")
    if args.out:
        print(f"Wrote H to {args.out}.")
        if code.offset.any():
            remark(
                "warning",
                "H cannot hold the initial value and final XOR; to decode with that file, add "
                f"--check-mask {_offset_mask(code, with_fillers=True)}",
            )


def _without_preset(code: Code) -> str:
    from orbgrand import InputError
    from orbgrand._core.product_code import searched_code
    from orbgrand._decoders.config import select_config

    try:
        select_config(searched_code(code), None)
    except InputError:
        return "none; use the float engine"
    return "none, but the fixed and rtl engines make a core that fits"


def _rule(code: Code) -> str:
    """Return what firmware writes to that register of a GCD core."""
    from orbgrand import Options
    from orbgrand._decoders.gcd.rule import rule_for

    uses = {
        "": Options(decoder="gcd"),
        " for hard bits": Options(decoder="gcd", order="flips"),
        " for a threshold of 1e-4 or less": Options(decoder="gcd", threshold=1e-4),
    }
    return "; ".join(f"{rule_for(code, each).word:#010x}{use}" for use, each in uses.items())


def _offset_mask(code: Code, with_fillers: bool = False) -> str:
    """Only CRCs have an offset, and their check bits follow the message."""
    from orbgrand._io import hex_strings

    return hex_strings(code.offset[None, code.k : code.n if with_fillers else code.linear.n])[0]


def _show(name: str, value: object) -> None:
    print(f"{name:<18}{value}", flush=True)


def _message_place(code: Code) -> str:
    from orbgrand._core.product_code import ProductCode

    positions = code.message_positions
    if isinstance(code, ProductCode) and positions is not None:
        return _message_place(code.component).replace("positions", "rows and columns")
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


def _distance(code: Code, dimensions: int = 1) -> str:
    from orbgrand._codes import distance_bound, least_weight, weight_distribution

    if (counts := weight_distribution(code)) is not None:
        distance = least_weight(counts)
        lightest = counts[distance] ** dimensions
        return f"{distance**dimensions} (codewords of that weight: {lightest:,})"
    bound, reached = distance_bound(code)
    return f"{'' if reached else 'at least '}{bound**dimensions}"


def _print_effort(code: Code) -> float:
    """Print the table, and return the largest share of frames abandoned."""
    from orbgrand import open_engine
    from orbgrand._analysis import search_effort

    from .._terminal import print_table, progress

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
        f"Pure noise meets a codeword about once in 2^{len(code.linear.h)} queries.",
    )
    return max(effort.abandoned for effort in efforts)
