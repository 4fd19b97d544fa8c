"""The flags that say how to read a capture."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from orbgrand._io import LlrFormat


def add_capture_flags(parser: argparse.ArgumentParser) -> None:
    """Add the flags that `format_from` reads."""
    group = parser.add_argument_group("reading the LLRs")
    group.add_argument(
        "--raw",
        choices=["float32", "float64", "int8", "uint8", "int16", "complex64", "bits"],
        help="The file holds bare little-endian samples of this type, as GNU Radio's File Sink "
        "writes them. Of complex64 the real part is used, and bits are packed, the first highest "
        "but in a reflected CRC's bytes. A SigMF pair needs no --raw.",
    )
    group.add_argument(
        "--centre",
        type=float,
        metavar="X",
        help="First subtract X from each value, such as 128 from unsigned soft bytes.",
    )
    group.add_argument(
        "--negate", action="store_true", help="In this file, a positive value means bit 1."
    )
    group.add_argument(
        "--scale",
        type=_scale,
        default=1.0,
        metavar="X",
        help="Multiply each value by X to get a natural-log LLR. With auto, X is estimated.",
    )
    group.add_argument(
        "--hard-bits",
        type=float,
        metavar="P",
        help="The file holds bits, as 0 and 1 or in hexadecimal, each wrong with probability P. "
        "This chooses --decoder gcd --order flips, which corrects all that the code's distance "
        "guarantees.",
    )
    group.add_argument(
        "--reverse",
        choices=["frame", "bytes"],
        help="The bits of each frame, or of each of its bytes, are stored last first.",
    )
    group.add_argument(
        "--drop-partial", action="store_true", help="Leave out a last frame that is cut short."
    )
    group.add_argument(
        "--keep",
        type=int,
        default=0,
        metavar="N",
        help="The first N columns of a row, such as a timestamp, are no LLRs and go to the output.",
    )
    layout = group.add_mutually_exclusive_group()
    for flag, value, meaning in [
        ("--by-column", "columns", "Each column of the file is a frame."),
        ("--flat", "flat", "The rows are one stream, whatever their lengths."),
    ]:
        layout.add_argument(flag, dest="layout", action="store_const", const=value, help=meaning)
    parser.set_defaults(layout="rows")


def format_from(args: argparse.Namespace, lowest_bit_first: bool | None) -> LlrFormat:
    """Return what the flags say of the file. A scale that is yet to be estimated is 1."""
    from orbgrand._io import LlrFormat

    return LlrFormat(
        raw=args.raw,
        layout=args.layout,
        centre=args.centre,
        scale=1.0 if args.scale == "auto" else args.scale,
        negate=args.negate,
        hard_bits=args.hard_bits,
        reverse=args.reverse,
        drop_partial=args.drop_partial,
        keep=args.keep,
        lowest_bit_first=lowest_bit_first,
    )


def _scale(text: str) -> float | str:
    try:
        return text if text == "auto" else float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"give a number or auto, not {text!r}") from None
