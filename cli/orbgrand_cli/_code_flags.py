"""The flags that name a code."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from orbgrand import Code

_CODE_HELP = (
    "ebch:64,51, bch:63,51, hamming:7,4, rlc:64,57,seed=1, crc:64,56,poly=0x107, "
    "polar:64,51,crc=6, or the path of a parity-check matrix (alist, text, .npy, .npz, .mat)"
)


def add_code_flags(parser: argparse.ArgumentParser, positional: bool = False) -> None:
    """Add the flags that `code_from` reads."""
    if positional:
        parser.add_argument("code", metavar="CODE", help=_CODE_HELP)
    else:
        parser.add_argument("--code", required=True, help=_CODE_HELP)
    parser.add_argument(
        "--generator",
        action="store_true",
        help="the code's file holds G, not a parity-check matrix",
    )
    parser.add_argument(
        "--matrix-layout",
        choices=["auto", "rows", "columns"],
        default="auto",
        help="whether the checks of H, or the words of G, are the file's rows or its columns",
    )


def code_from(args: argparse.Namespace) -> Code:
    """Make the code that the flags name, and say what was assumed in reading its file."""
    from orbgrand._spec import load_code

    from ._terminal import remark

    loaded = load_code(args.code, args.generator, args.matrix_layout)
    for note in loaded.notes:
        remark("note", f"{loaded.code.name}: {note}")
    return loaded.code
