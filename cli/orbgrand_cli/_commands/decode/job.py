"""One run, from the flags to the summary."""

import argparse
import sys
from collections.abc import Iterator
from contextlib import ExitStack, closing

from orbgrand import Code, Engine, InputError
from orbgrand._core.marks import Marks, checked_marks
from orbgrand._core.product_code import ProductCode
from orbgrand._engines import Target, open_on
from orbgrand._io import (
    Write,
    bit_order,
    open_results,
    refuse_overwrite,
    spelling,
    split_member,
    table_writer,
)

from ..._flags.capture import format_from
from ..._flags.code import codes_from
from ..._flags.options import require_decoder
from ..._terminal import remark
from .frames import Chunk, Frames
from .settings import Settings
from .signals import Stop
from .tally import Tally


def run_job(args: argparse.Namespace) -> None:
    """Check everything that is quick to check, and then decode."""
    _check_paths(args)
    codes = _codes(args)
    form, spell = format_from(args, bit_order(codes)), spelling(codes, args.words)
    marks = checked_marks(*(texts and ",".join(texts) for texts in (args.unknown, args.known)))
    results = open_results(args.out, spell) if args.out else None
    show = table_writer(sys.stdout, spell)
    tally, stop, ending = Tally(), Stop(), None
    with stop.listening(), ExitStack() as stack:
        with stop.at_once():
            # Both refuse what they cannot do now, since reading a long capture takes minutes.
            engine = stack.enter_context(_open_engine(args, codes, marks))
            save = stack.enter_context(results) if results else None
            frames = Frames(args, codes, form, marks, engine)
        if args.live:
            ending = _follow(frames.live(stack, stop), save, show, tally, stop)
        else:
            with stop.at_once(), closing(frames.from_file(stack)) as chunks:
                for chunk in chunks:
                    (save or show)(*chunk)
                    tally.add(chunk.results)
    if not isinstance(ending, OSError):
        sys.stdout.flush()
        tally.remark_on(engine, args.engine)
        summary = f"{tally}\nWrote {args.out}." if args.out else tally
        print(summary, file=sys.stdout if args.out and not args.live else sys.stderr)
    if ending is not None:
        raise ending


def _follow(
    chunks: Iterator[Chunk], save: Write | None, show: Write, tally: Tally, stop: Stop
) -> BaseException | None:
    """Write each chunk as it comes. Return what ended that early, so that the rest is kept."""
    is_whole = True
    try:
        for chunk in chunks:
            if save:
                is_whole = False
                save(*chunk)
                is_whole = True
            tally.add(chunk.results)
            with stop.if_repeated():  # the reader may have stalled
                show(*chunk)
                sys.stdout.flush()
    except BaseException as ending:
        if not (tally.frames and is_whole):
            raise
        return ending
    if not tally.frames:
        raise InputError("the input ended before its first frame; check the program that feeds it")
    return None


def _check_paths(args: argparse.Namespace) -> None:
    inputs = [("the LLRs", args.llrs), *(("the code", spec) for spec in args.codes)]
    inputs += [("the masks", args.check_mask), ("the code numbers", args.code_index)]
    if len(piped := [what for what, path in inputs if path == "-"]) > 1:
        raise InputError(f"standard input cannot hold both {piped[0]} and {piped[1]}; name a file")
    if args.out:
        refuse_overwrite(args.out, *(split_member(path)[0] for _, path in inputs if path))


def _codes(args: argparse.Namespace) -> list[Code]:
    codes = codes_from(args, any_length=True)
    # An earlier --code may be a script's default.
    if codes[1:] and args.code_index is None and any(isinstance(c, ProductCode) for c in codes):
        remark("warning", f"a product code is decoded alone, so the last code holds, {args.code}")
        return codes[-1:]
    return codes


def _open_engine(args: argparse.Namespace, codes: list[Code], marks: Marks) -> Engine:
    is_one = len(codes) == 1 and args.code_index is None
    target, settings = Target(args.engine, args.preset, args.port), Settings(args)
    engine = open_on(target, codes[0] if is_one else codes, settings, marks, args.destuff)
    try:
        require_decoder(args, engine.options.decoder, f"the board on {args.port}")
    except InputError:
        engine.close()
        raise
    settings.release()
    return engine
