"""The flags that set the decoder's options."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from orbgrand import Options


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
