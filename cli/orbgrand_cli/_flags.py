"""The flags that several subcommands share."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from orbgrand import Code, Options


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


def add_engine_flags(parser: argparse.ArgumentParser, default: str = "float") -> None:
    """Add --engine, --preset and --port."""
    parser.add_argument(
        "--engine",
        choices=["float", "fixed", "rtl", "board"],
        default=default,
        help="double precision, the bit-accurate model, the simulated RTL or a board "
        "(default %(default)s)",
    )
    add_preset_flag(parser, "the first of fast and large that holds the code")
    parser.add_argument("--port", metavar="DEVICE", help="the board's serial port")


def add_preset_flag(parser: argparse.ArgumentParser, default: str) -> None:
    """Add --preset. `default` says what its absence means."""
    parser.add_argument(
        "--preset", choices=["small", "fast", "large"], help=f"the core (default: {default})"
    )


def add_option_flags(parser: argparse.ArgumentParser) -> None:
    """Add the flags that `options_from` reads. Each subcommand adds its own --threshold."""
    parser.add_argument(
        "--list-size", type=int, default=1, metavar="L", help="codewords to find (default 1)"
    )
    parser.add_argument(
        "--max-queries",
        type=int,
        default=65_536,
        metavar="Q",
        help="abandon a frame after this many patterns (default %(default)s)",
    )
    parser.add_argument(
        "--parity",
        choices=["auto", "off"],
        default="auto",
        help="auto: an even code skips patterns of the wrong parity; off: the paper's formula",
    )


def options_from(args: argparse.Namespace, threshold: float | None = None) -> Options:
    """Make the decoder options that the flags name."""
    from orbgrand import Options

    return Options(
        list_size=args.list_size,
        max_queries=args.max_queries,
        threshold=threshold,
        parity=args.parity,
    )
