"""`orbgrand code`: what a code is, where it fits, and what its search costs."""

from __future__ import annotations

import argparse
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

from .._flags.code import add_code_flags, code_from

if TYPE_CHECKING:
    from orbgrand import Code

EXAMPLE = "orbgrand code ebch:64,51 --out h.alist"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the subcommand's flags."""
    add_code_flags(parser, positional=True)
    parser.add_argument(
        "--out", "--alist", type=Path, metavar="FILE", help="Write H to this file as an alist."
    )
    parser.add_argument(
        "--header",
        type=Path,
        metavar="FILE",
        help="Write the code to this file as a C table, with all that the driver must load.",
    )
    parser.add_argument(
        "--brief", action="store_true", help="Leave out the minimum distance and the search effort."
    )


def run(args: argparse.Namespace) -> None:
    """Describe the code, and write H or its table if asked."""
    from orbgrand import PRESETS, InputError
    from orbgrand._analysis import against_orbgrand
    from orbgrand._core.product_code import ProductCode, searched_code
    from orbgrand._decoders.limits import holds
    from orbgrand._io import atomic_path, format_alist, hex_strings, refuse_overwrite, split_member

    from .._terminal import remark

    code = code_from(args)
    texts = {args.out: format_alist(code.h)} if args.out else {}
    if args.header:
        from orbgrand_boards._export import c_table

        if args.out and args.header.resolve() == args.out.resolve():
            raise InputError(f"--out and --header both name {args.out}; give each its own file")
        texts[args.header] = c_table(code, args.header.stem)
    with ExitStack() as stack:
        for path, text in texts.items():
            refuse_overwrite(path, split_member(args.code)[0])
            stack.enter_context(atomic_path(path)).write_text(text)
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
    if code.offset[: code.k].any():
        _show("offset", f"{hex_strings(code.offset[None, : code.linear.n])[0]} on the frame")
    elif code.offset.any():
        on_checks = hex_strings(code.offset[None, code.k : code.linear.n])[0]
        _show("offset", f"{on_checks} on the check bits")
    if holds("gcd", "rtl", searched_code(code)):
        _show("RULE register", _rule(searched_code(code)))
    _show("presets", ", ".join(presets) or _without_preset(code))
    if isinstance(code, ProductCode):
        side = code.component.n
        _show("block", f"{side} x {side}, row by row; each row and column is {code.component.name}")
        if not args.brief:
            _show("minimum distance", _distance(code.component, dimensions=2))
    else:
        if not args.brief:
            _show("minimum distance", _distance(code))
        for reason in against_orbgrand(code) if args.brief else _print_effort(code):
            print(f"{reason}.")
    if args.header:
        print(f"Wrote the table to {args.header}.")
    if args.out:
        print(f"Wrote H to {args.out}.")
        if code.offset.any():
            remark(
                "warning",
                "H cannot hold the initial value and final XOR; to decode with that file, add "
                f"--check-mask {_offset_mask(code)}",
            )


def _without_preset(code: Code) -> str:
    from orbgrand._core.product_code import searched_code
    from orbgrand._decoders.limits import holds, remedy_for

    if holds("gcd", "rtl", searched_code(code)):
        return "none, but the fixed and rtl engines make a core that fits"
    return f"none; {remedy_for(searched_code(code), 'gcd', 'rtl')}"


def _rule(code: Code) -> str:
    """Return what firmware writes to that register of a GCD core."""
    from orbgrand._core.table_uses import TABLE_USES
    from orbgrand._decoders.gcd.rule import rule_for

    words = [(rule_for(code, options).word, use) for use, options in TABLE_USES.values()]
    (usual, _), *others = words
    return "; ".join([f"{usual:#010x}", *(f"{word:#010x} for {use}" for word, use in others)])


def _offset_mask(code: Code) -> str:
    """Return the mask that gives the frames of `code` to the code that is read back from its H."""
    from orbgrand import Code
    from orbgrand._core.masks import mask_rows
    from orbgrand._io import hex_strings

    plain = Code.from_parity_check(code.h)
    on_checks = code.offset ^ plain.encode(plain.message(code.offset))
    return hex_strings(on_checks[None, mask_rows(plain).argmax(axis=1)])[0]


def _show(name: str, value: object) -> None:
    print(f"{name:<18}{value}", flush=True)


def _message_place(code: Code) -> str:
    from orbgrand._core.product_code import ProductCode
    from orbgrand._core.protocol_code import is_nrzi, message_bits

    positions = code.message_positions
    if isinstance(code, ProductCode) and positions is not None:
        return _message_place(code.component).replace("positions", "rows and columns")
    if is_nrzi(code):
        return f"{message_bits(code)} bits, recovered from the line levels"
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


def _print_effort(code: Code) -> list[str]:
    """Print the table, and return why its decoder is not the paper's."""
    from orbgrand._analysis import suited_efforts

    from .._terminal import print_table, progress

    with progress() as display:
        display.add_task("searching", total=None)
        efforts = suited_efforts(code)
    is_paper = efforts.options.decoder == "orbgrand"
    print_table(
        [
            "Eb/N0 dB",
            "mean queries",
            "99th percentile",
            "abandoned" if is_paper else "at the limit",
            "BLER",
        ],
        [
            [
                f"{e.ebn0_db}",
                f"{e.mean:,.1f}",
                f"{e.percentile_99:,}",
                f"{e.at_limit:.2%}",
                f"{e.wrong:.2%}",
            ]
            for e in efforts.points
        ],
        title=f"\nSearch effort of {efforts.options.decoder} on {efforts.frames:,} frames of BPSK "
        f"over AWGN, with a limit of {efforts.options.max_queries:,} queries."
        + f"\nPure noise meets a codeword about once in 2^{len(code.linear.h)} queries."
        * is_paper,
    )
    return efforts.reasons
