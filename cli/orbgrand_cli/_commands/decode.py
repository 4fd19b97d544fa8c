"""`orbgrand decode`: a file of LLRs in, codewords and their error probabilities out."""

from __future__ import annotations

import argparse
import math
import signal
import sys
from contextlib import ExitStack, nullcontext
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from orbgrand._core.declarations import is_given

from .._flags.capture import add_capture_flags, format_from
from .._flags.code import add_code_flags, code_from
from .._flags.engine import add_engine_flags
from .._flags.options import add_option_flags, options_from, require_decoder

if TYPE_CHECKING:
    from orbgrand import Code, Engine, Options
    from orbgrand._io import LlrFile, LlrFormat, Masks, Write

EXAMPLE = "orbgrand decode llrs.npy --code ebch:64,51 --threshold 0.01 --out results.npz"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the subcommand's flags."""
    parser.add_argument(
        "llrs",
        metavar="LLRS",
        help="Read natural-log LLRs, positive for bit 0, from this .npy, .npz, .mat, .xlsx, CSV "
        "or text file. It holds a frame in each row, or one stream. FILE:NAME picks an "
        "array, and - is standard input.",
    )
    add_code_flags(parser)
    parser.add_argument(
        "--check-mask",
        metavar="HEX|FILE",
        help="The sender XORed this onto the check bits, the first of them highest. Give one "
        "value, or a text file with one for each frame.",
    )
    add_engine_flags(parser)
    add_option_flags(parser)
    parser.add_argument(
        "--out",
        type=Path,
        metavar="FILE",
        help="Write the results to this .npz or .csv file, in place of a table on the screen.",
    )
    parser.add_argument(
        "--words",
        choices=["bits", "hex"],
        default="bits",
        help="Show words this way in the table and CSV. The default is bits, but a spreadsheet "
        "keeps only hex whole.",
    )
    add_capture_flags(parser)


def run(args: argparse.Namespace) -> None:
    """Check everything that is quick to check, then decode the file a chunk at a time."""
    from orbgrand import InputError, open_engine
    from orbgrand._core.product_code import ProductCode
    from orbgrand._io import open_results, refuse_overwrite, spelling, split_member, table_writer

    inputs = {"the LLRs": args.llrs, "the code": args.code, "the masks": args.check_mask}
    if len(piped := [what for what, path in inputs.items() if path == "-"]) > 1:
        raise InputError(f"standard input cannot hold both {piped[0]} and {piped[1]}; name a file")
    form = format_from(args)
    code = code_from(args)
    # A product's rows see soft values after the first pass, whatever the file holds.
    if form.hard_bits is not None and not isinstance(code, ProductCode):
        options = _hard_bit_options(args, code)
    else:
        options = options_from(args, code, args.engine)
    spell = spelling(code, args.words)
    if args.out:
        refuse_overwrite(args.out, *(split_member(path)[0] for path in inputs.values() if path))
    results = (
        open_results(args.out, spell) if args.out else nullcontext(table_writer(sys.stdout, spell))
    )

    with ExitStack() as stack:
        # A job's time limit ends it with SIGTERM, which would leave the unfinished output behind.
        handler = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
        stack.callback(signal.signal, signal.SIGTERM, handler)
        # Both refuse what they cannot do now, since reading a long capture takes minutes.
        engine = stack.enter_context(
            open_engine(code, options, engine=args.engine, preset=args.preset, port=args.port)
        )
        require_decoder(args, engine.options.decoder, f"the board on {args.port}")
        limit, write = _llr_limit(args, engine), stack.enter_context(results)
        llrs, masks = _open_capture(args, code, engine.options, form, limit, stack)
        summary = _decode_all(args, engine, llrs, masks, write)
    if args.out:
        print(f"{summary}\nWrote {args.out}.")
    else:
        sys.stdout.flush()
        print(summary, file=sys.stderr)


def _hard_bit_options(args: argparse.Namespace, code: Code) -> Options:
    """Guess codewords by their number of flips, unless a flag or the core rules that out."""
    from orbgrand import open_engine
    from orbgrand._analysis import cover_distance
    from orbgrand._core.options import refinements
    from orbgrand._decoders.limits import check_limits

    from .._terminal import remark

    if not (is_given(args.decoder) or args.preset):
        if args.engine == "board":
            with open_engine(code, engine="board", port=args.port) as board:
                args.decoder = board.options.decoder
        elif args.order == "flips" or not refinements(options_from(args)):
            args.decoder = "gcd"
    options = options_from(args, code, args.engine)
    if options.decoder == "gcd" and not is_given(args.order):
        options = replace(options, order="flips")
    warning: str | None = (
        "this decoder and order can miss errors in hard bits that the code's distance covers; "
        "--decoder gcd --order flips corrects them all"
    )
    if options.order == "flips":
        check_limits(code.linear, options, args.engine)  # before the distance is looked for
        options, warning = cover_distance(
            code, options, args.engine, not is_given(args.max_queries)
        )
    if warning:
        remark("warning", warning)
    return options


def _open_capture(
    args: argparse.Namespace,
    code: Code,
    options: Options,
    form: LlrFormat,
    limit: float | None,
    stack: ExitStack,
) -> tuple[LlrFile, Masks | None]:
    """Open the LLRs and their masks, and say what was assumed and what looks wrong."""
    from orbgrand._analysis import SAMPLE_VALUES, auto_scaled, diagnose
    from orbgrand._io import open_llrs, open_masks

    from .._terminal import progress, remark

    masks_for = None
    with progress() as display:
        display.add_task("reading", total=None)
        if args.check_mask is not None:
            masks_for = stack.enter_context(open_masks(args.check_mask, code))
        llrs = stack.enter_context(open_llrs(args.llrs, code.n, form))
    masks = masks_for(len(llrs)) if masks_for else None
    for note in llrs.notes + (masks.notes if masks else ()):
        remark("note", note)
    if args.scale == "auto":
        llrs, remarks = auto_scaled(llrs, code, masks)
        for kind, text in remarks:
            remark(kind, text)
    frames = SAMPLE_VALUES // code.n
    sampled_masks = llrs.sample(frames, masks.read) if masks else None
    for warning in diagnose(llrs.sample(frames), code, limit, llrs.form, sampled_masks, options):
        remark("warning", warning)
    return llrs, masks


def _llr_limit(args: argparse.Namespace, engine: Engine) -> float | None:
    """Return the LLR at which the engine saturates."""
    from orbgrand import InputError
    from orbgrand._core.product_code import searched_code
    from orbgrand._decoders.config import formats_for

    from .._terminal import remark

    if args.engine == "float":
        if args.preset:
            is_gcd = engine.options.decoder == "gcd"
            effect = "only sets the decoder of" if is_gcd else "does not change"
            remark("note", f"--preset {effect} the float engine; add --engine fixed or rtl")
        return None
    formats = formats_for(searched_code(engine.code), args.preset)
    if (p := args.hard_bits) and math.log((1 - p) / p) <= formats.llr_step / 2:
        raise InputError(f"the LLR of --hard-bits {p:g} rounds to 0 on this engine; lower it")
    return formats.llr_max * formats.llr_step


def _decode_all(
    args: argparse.Namespace, engine: Engine, llrs: LlrFile, masks: Masks | None, write: Write
) -> str:
    """Decode and write every frame, and return a summary."""
    import numpy as np

    from orbgrand import Status
    from orbgrand._analysis import limit_matters, limit_note, overconfidence_note
    from orbgrand._core.product_code import ProductCode
    from orbgrand._engines import decode_chunks

    from .._terminal import progress, remark

    code, options = engine.code, engine.options
    counts, expected_wrong, queries, cycles = np.zeros(len(Status), np.int64), 0.0, 0, 0
    at_limit, failures_at_limit = 0, 0.0
    # Rows that scroll past are their own progress bar.
    quiet = not args.out and sys.stdout.isatty()
    with progress(disable=quiet) as display:
        task = display.add_task("decoding", total=len(llrs))
        for chunk in decode_chunks(engine, llrs, args.engine == "rtl", masks):
            write(chunk)
            counts += np.bincount(chunk.status, minlength=len(Status))
            expected_wrong += chunk.p_error[chunk.status == Status.DECODED].sum()
            queries += chunk.queries.sum()
            cycles += chunk.cycles or 0
            # Only the limit makes ORBGRAND abandon a frame, on a board too old to say so too.
            cut = chunk.status == Status.ABANDONED if chunk.at_limit is None else chunk.at_limit
            at_limit += int(cut.sum())
            failures = np.where(chunk.status == Status.DECODED, chunk.p_error, 1)
            failures_at_limit += failures[cut].sum()
            display.advance(task, len(chunk))
    if isinstance(code, ProductCode):
        if counts[Status.ABANDONED]:
            remark("note", "a block that did not converge is marked abandoned; see --iterations")
        if cycles:
            remark("note", "the cycles are the core's, on rows and columns; the host interleaved")
    else:
        all_failures = expected_wrong + len(llrs) - counts[Status.DECODED]
        if counts[Status.ABANDONED] or limit_matters(failures_at_limit, all_failures):
            share = failures_at_limit / all_failures
            effect = f"with {share:.1%} of the erased, abandoned and predicted wrong ones"
            remark("note", limit_note(at_limit, len(llrs), effect, options, args.engine))
    if note := overconfidence_note(code, options):
        remark("note", note)
    return (
        f"{len(llrs):,} frame{'s' * (len(llrs) != 1)}: {counts[Status.DECODED]:,} decoded "
        f"({expected_wrong:,.{2 * (expected_wrong < 100)}f} predicted wrong), "
        f"{counts[Status.ERASED]:,} erased, {counts[Status.ABANDONED]:,} abandoned; "
        f"{queries / len(llrs):,.1f} queries a frame" + (f"; {cycles:,} cycles." if cycles else ".")
    )
