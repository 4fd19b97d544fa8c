"""The flags that set the decoder's options."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from orbgrand import Options

_STOPPING_LIST_SIZE = 8


def add_option_flags(parser: argparse.ArgumentParser, *, float_only: bool = True) -> None:
    """Add the flags that `options_from` reads. Each subcommand adds its own --threshold."""
    parser.add_argument(
        "--list-size",
        type=int,
        metavar="L",
        help="codewords to find (default 1)",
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
    if not float_only:
        parser.set_defaults(estimator="paper", order="basic", stop_below=None, bit_llrs=False)
        return
    group = parser.add_argument_group("float engine only")
    group.add_argument(
        "--estimator",
        choices=["paper", "distance", "exact"],
        default="paper",
        help="soft output from a random codebook, from the code's distances, or from its "
        "trellis (default %(default)s)",
    )
    group.add_argument(
        "--order",
        choices=["basic", "1-line", "sgrand"],
        default="basic",
        help="test patterns by logistic weight, by that plus a fitted intercept per flip, or by "
        "likelihood (default %(default)s)",
    )
    group.add_argument(
        "--stop-below",
        type=float,
        metavar="P",
        help="search on until the probability of not being in the list is at most P; "
        f"--list-size is then a cap (default {_STOPPING_LIST_SIZE})",
    )
    group.add_argument("--bit-llrs", action="store_true", help="also give a posteriori bit LLRs")


def options_from(args: argparse.Namespace, threshold: float | None = None) -> Options:
    """Make the decoder options that the flags name."""
    from orbgrand import Options

    default_list_size = 1 if args.stop_below is None else _STOPPING_LIST_SIZE
    return Options(
        list_size=default_list_size if args.list_size is None else args.list_size,
        max_queries=args.max_queries,
        threshold=threshold,
        parity=args.parity,
        estimator=args.estimator,
        order=args.order,
        stop_below=args.stop_below,
        bit_llrs=args.bit_llrs,
    )
