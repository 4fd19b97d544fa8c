"""The flags that name a code."""

from __future__ import annotations

import argparse
from collections.abc import Callable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from orbgrand import Code

_CODE_HELP = (
    "Name the code, as in ebch:64,51, bch:63,51, hamming:7,4, ehamming:8,4, golay:24,12, "
    "rm:32,26, rlc:64,57,seed=1, crc:64,56,poly=0x107, crc:64,48,name=CRC-16/X-25, "
    "polar:64,51,crc=6, ccsds:128,64 or ft8:174,77, or give the path of its parity-check matrix "
    "(alist, text, .npy, .npz, .mat or .xlsx). product:CODE is a square block with CODE in each "
    "row and column. After a name, nrzi=1 takes n + 1 line levels, and after a CRC, parity=odd or "
    "parity=even ends each message byte with its parity. To decode, crc:any,name=... takes the "
    "length of each row."
)


def code_lister(parser: argparse.ArgumentParser, several: bool = False) -> Callable[[str], str]:
    """Return the `type` of a --code. `args.code` is the last one, and `args.codes` lists them all.

    Without `several` that list is `args.sole_code` too, which draws a warning if it holds more.
    """
    named: list[str] = []
    parser.set_defaults(codes=named, sole_code=[] if several else named)

    def listed(spec: str) -> str:
        named.append(spec)
        return spec

    return listed


def add_code_flags(
    parser: argparse.ArgumentParser,
    positional: bool = False,
    required: bool = True,
    several: bool = False,
) -> None:
    """Add the flags that `code_from` reads, or with `several`, `codes_from`."""
    listed = code_lister(parser, several)
    if positional:
        parser.add_argument("code", metavar="CODE", type=listed, help=_CODE_HELP)
    else:
        text = _CODE_HELP + " Repeat it for several codes, which are numbered from 0." * several
        parser.add_argument("--code", required=required, type=listed, help=text)
    parser.add_argument(
        "--generator",
        action="store_true",
        help="The code's file holds a generator matrix G, not a parity-check matrix H.",
    )
    parser.add_argument(
        "--matrix-layout",
        choices=["auto", "rows", "columns"],
        default="auto",
        help="Say whether the checks of H, or the words of G, are the file's rows or its "
        "columns. The default works it out from the matrix.",
    )


def code_from(args: argparse.Namespace) -> Code:
    """Make the code that the flags name, and say what was assumed in reading its file."""
    return _load(args, [args.code], any_length=False)[0]


def codes_from(args: argparse.Namespace, any_length: bool = False) -> list[Code]:
    """Do the same for every code that the flags name, which may be none."""
    return _load(args, args.codes, any_length)


def _load(args: argparse.Namespace, specs: list[str], any_length: bool) -> list[Code]:
    from orbgrand._codes import is_named, load_code
    from orbgrand._core.protocol_code import AnyLengthCode

    from .._terminal import remark

    codes, has_files = [], not all(map(is_named, specs))
    for spec in specs:
        # Beside a file, a named code has nothing to do with the flags that say how to read it.
        if has_files and is_named(spec):
            loaded = load_code(spec, False, "auto")
        else:
            loaded = load_code(spec, args.generator, args.matrix_layout)
        if isinstance(loaded.code, AnyLengthCode) and not any_length:
            loaded.code.refuse()
        for note in loaded.notes:
            remark("note", f"{loaded.code.name}: {note}")
        codes.append(loaded.code)
    return codes
