"""`orbgrand decode`: a file of LLRs in, codewords and their error probabilities out."""

from __future__ import annotations

import argparse
import signal
import sys
from contextlib import ExitStack, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING

from ._code_flags import add_code_flags, code_from
from ._engine_flags import add_engine_flags
from ._option_flags import add_option_flags, options_from

if TYPE_CHECKING:
    from orbgrand import Code, Options
    from orbgrand._io._llrs import LlrFile
    from orbgrand._io._writers import Write

EXAMPLE = "orbgrand decode llrs.npy --code ebch:64,51 --threshold 0.01 --out results.npz"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the subcommand's flags."""
    parser.add_argument(
        "llrs",
        metavar="LLRS",
        help="natural-log LLRs, positive for bit 0: .npy, .npz, .mat, CSV or text, a frame a row "
        "or one stream; FILE:NAME picks an array, and - is standard input",
    )
    add_code_flags(parser)
    add_engine_flags(parser)
    add_option_flags(parser)
    parser.add_argument(
        "--threshold", type=float, metavar="EPS", help="erase a frame whose p_error is above this"
    )
    parser.add_argument(
        "--out", type=Path, metavar="FILE", help="a .npz or .csv file (default: print a table)"
    )
    group = parser.add_argument_group("reading the LLRs")
    group.add_argument(
        "--raw",
        choices=["float32", "float64", "int8", "int16"],
        help="the file is bare little-endian samples, as GNU Radio's File Sink writes",
    )
    group.add_argument("--negate", action="store_true", help="in this file, positive means bit 1")
    group.add_argument(
        "--scale",
        type=float,
        default=1.0,
        metavar="X",
        help="multiply each value by X to get a natural-log LLR",
    )
    layout = group.add_mutually_exclusive_group()
    for flag, value, meaning in [
        ("--by-column", "columns", "each column is a frame"),
        ("--flat", "flat", "the rows are one stream, whatever their lengths"),
    ]:
        layout.add_argument(flag, dest="layout", action="store_const", const=value, help=meaning)
    parser.set_defaults(layout="rows")


def run(args: argparse.Namespace) -> None:
    """Check everything that is quick to check, then decode the file a chunk at a time."""
    from orbgrand import InputError
    from orbgrand._atomic import refuse_overwrite
    from orbgrand._diagnosis import SAMPLE_VALUES, diagnose
    from orbgrand._io._llrs import LlrFormat, open_llrs
    from orbgrand._io._source import split_member
    from orbgrand._io._table import table_writer
    from orbgrand._io._writers import open_results

    from ._terminal import progress, remark

    if args.llrs == args.code == "-":
        raise InputError("standard input cannot hold both the LLRs and the code; name a file")
    options = options_from(args, args.threshold)
    form = LlrFormat(raw=args.raw, layout=args.layout, scale=args.scale, negate=args.negate)
    code = code_from(args)
    limit = _llr_limit(args, code, options)
    if args.out:
        refuse_overwrite(args.out, split_member(args.llrs)[0], split_member(args.code)[0])
    results = open_results(args.out) if args.out else nullcontext(table_writer(sys.stdout))

    with ExitStack() as stack:
        # A job's time limit ends it with SIGTERM, which would leave the unfinished output behind.
        handler = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
        stack.callback(signal.signal, signal.SIGTERM, handler)
        with progress() as display:
            display.add_task("reading", total=None)
            llrs = stack.enter_context(open_llrs(args.llrs, code.n, form))
        for note in llrs.notes:
            remark("note", note)
        for warning in diagnose(llrs.sample(SAMPLE_VALUES // code.n), code, limit, args.scale):
            remark("warning", warning)
        summary = _decode_all(args, code, options, llrs, stack.enter_context(results))
    if args.out:
        print(f"{summary}\nWrote {args.out}.")
    else:
        sys.stdout.flush()
        print(summary, file=sys.stderr)


def _llr_limit(args: argparse.Namespace, code: Code, options: Options) -> float | None:
    """Refuse what the engine cannot hold, and return the LLR at which it saturates."""
    from orbgrand._config import check_options, select_config

    from ._terminal import remark

    if args.engine == "float":
        if args.preset:
            remark("note", "--preset does not change the float engine; add --engine fixed or rtl")
        return None
    config = select_config(code, args.preset)
    if args.engine != "fixed":
        check_options(config, options)
    return config.formats.llr_max * config.formats.llr_step


def _decode_all(
    args: argparse.Namespace, code: Code, options: Options, llrs: LlrFile, write: Write
) -> str:
    """Decode and write every frame, and return a summary."""
    import numpy as np

    from orbgrand import Status, open_engine
    from orbgrand._io._chunks import decode_chunks

    from ._terminal import progress

    counts, expected_wrong, queries, cycles = np.zeros(len(Status), np.int64), 0.0, 0, 0
    # Rows that scroll past are their own progress bar.
    quiet = not args.out and sys.stdout.isatty()
    with progress(disable=quiet) as display:
        task = display.add_task("decoding", total=len(llrs))
        with open_engine(
            code, options, engine=args.engine, preset=args.preset, port=args.port
        ) as engine:
            for chunk in decode_chunks(engine, llrs, counts_cycles=args.engine == "rtl"):
                write(chunk)
                counts += np.bincount(chunk.status, minlength=len(Status))
                expected_wrong += chunk.p_error[chunk.status == Status.DECODED].sum()
                queries += chunk.queries.sum()
                cycles += chunk.cycles or 0
                display.advance(task, len(chunk))
    return (
        f"{len(llrs):,} frame{'s' * (len(llrs) != 1)}: {counts[Status.DECODED]:,} decoded "
        f"({expected_wrong:,.{2 * (expected_wrong < 100)}f} predicted wrong), "
        f"{counts[Status.ERASED]:,} erased, {counts[Status.ABANDONED]:,} abandoned; "
        f"{queries / len(llrs):,.1f} queries a frame" + (f"; {cycles:,} cycles." if cycles else ".")
    )
