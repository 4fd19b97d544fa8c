"""The flags that name a code."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from orbgrand import Code


def add_code_flags(parser: argparse.ArgumentParser) -> None:
    """Add the flags that `code_from` reads."""
    parser.add_argument(
        "--code",
        required=True,
        help="ebch:64,51, bch:63,51, hamming:7,4, rlc:64,57,seed=1, crc:64,56,poly=0x107, "
        "polar:64,51,crc=6, or the path of a parity-check matrix",
    )


def code_from(args: argparse.Namespace) -> Code:
    """Make the code that the flags name."""
    from orbgrand import make_code

    return make_code(args.code)
