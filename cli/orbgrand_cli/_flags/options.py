"""The flags that set the decoder's options."""

from __future__ import annotations

import argparse
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, cast

if TYPE_CHECKING:
    from orbgrand import Code, Options
    from orbgrand._core.options import DecoderName, Order

_STOPPING_LIST_SIZE = 8
_VOTING_LIST_SIZE = 4
_DECODERS = ["orbgrand", "gcd"]


class _Default(str):
    """A flag's default, which differs from the same word typed only in its type."""


class _DefaultNumber(int):
    """The same for a number."""


def was_typed(value: object) -> bool:
    """Whether --decoder, --order or --max-queries has this value because it was given."""
    return not isinstance(value, _Default | _DefaultNumber)


def add_option_flags(
    parser: argparse.ArgumentParser, *, float_only: bool = True, baselines: Sequence[str] = ()
) -> None:
    """Add the flags that `options_from` reads. Each subcommand adds its own --threshold."""
    parser.add_argument(
        "--decoder",
        choices=[*_DECODERS, *baselines],
        default=_Default("orbgrand"),
        help="Guess noise as the paper does (orbgrand), or guess codewords, for maximum-likelihood "
        "decisions and a true probability (gcd). The default is %(default)s, unless a preset or a "
        "board is a gcd core."
        + (
            " The baselines are error detection alone, and CA-SCL on a polar code, whose list size "
            "is 8 unless set."
            if baselines
            else ""
        ),
    )
    parser.add_argument(
        "--list-size",
        type=int,
        metavar="L",
        help="Give up to this many codewords (default 1).",
    )
    parser.add_argument(
        "--max-queries",
        type=int,
        default=_DefaultNumber(65_536),
        metavar="Q",
        help="End the search after this many guesses (default %(default)s).",
    )
    parser.add_argument(
        "--parity",
        choices=["auto", "off"],
        default="auto",
        help="With auto, the default, an even code skips the patterns of the wrong parity. "
        "With off, the soft output follows the paper's formula.",
    )
    parser.add_argument(
        "--order",
        choices=["basic", "flips", *(["1-line", "sgrand"] if float_only else [])],
        default=_Default("basic"),
        help="Guess by logistic weight (basic, the default), or with gcd by the number of flips "
        "(flips), which suits hard bits."
        + (
            " ORBGRAND on the float engine can also add a fitted intercept for each flip (1-line), "
            "or guess by likelihood (sgrand)."
            if float_only
            else ""
        ),
    )
    parser.add_argument(
        "--noise-prior",
        type=float,
        default=0.0,
        metavar="P",
        help="Assume that this share of the frames holds no codeword at all (default 0).",
    )
    if not float_only:
        parser.set_defaults(estimator="paper", stop_below=None)
        parser.set_defaults(bit_llrs=False, extrinsic=False, llr_gain=None, iterations=None)
        return
    group = parser.add_argument_group("ORBGRAND on the float engine only")
    group.add_argument(
        "--estimator",
        choices=["paper", "distance", "exact"],
        default="paper",
        help="Take the soft output from a random codebook (paper), from the code's distances, "
        "or from its trellis (exact). The default is %(default)s.",
    )
    group.add_argument(
        "--stop-below",
        type=float,
        metavar="P",
        help="Search on until the probability that the word sent is not in the list is at most "
        f"P. --list-size is then a cap (default {_STOPPING_LIST_SIZE}).",
    )
    group = parser.add_argument_group("bit LLRs (gcd on any engine, ORBGRAND on float)")
    group.add_argument(
        "--bit-llrs",
        action="store_true",
        help="Also give the a posteriori LLR of each bit. They come from the list, so with gcd "
        f"--list-size is then {_VOTING_LIST_SIZE} by default.",
    )
    group.add_argument(
        "--extrinsic", action="store_true", help="Give each less the LLR that went in."
    )
    group.add_argument(
        "--llr-gain", type=float, metavar="G", help="Multiply them by this, below 4 (default 1)."
    )
    group = parser.add_argument_group(
        "product codes",
        "The flags above set how each row and column is decoded, and --llr-gain scales what they "
        "pass on. The defaults are then --decoder gcd --list-size 4 --max-queries 64 --llr-gain "
        "0.6875.",
    )
    group.add_argument(
        "--iterations",
        type=int,
        metavar="N",
        help="Decode the rows and then the columns up to this many times (default 8).",
    )


def options_from(
    args: argparse.Namespace, threshold: float | None = None, code: Code | None = None
) -> Options:
    """Make the decoder options that the flags name. A product `code` has its own defaults."""
    from orbgrand import InputError, Options
    from orbgrand._core.product_code import ProductCode
    from orbgrand._engines import options_for

    is_product, decoder = isinstance(code, ProductCode), _decoder_from(args)
    if (args.extrinsic or (args.llr_gain is not None and not is_product)) and not args.bit_llrs:
        raise InputError("--extrinsic and --llr-gain shape the bit LLRs; add --bit-llrs")
    if args.iterations is not None and not is_product:
        raise InputError("--iterations is for product codes; drop it, or use --code product:CODE")
    list_size = _VOTING_LIST_SIZE if args.bit_llrs and decoder == "gcd" else None
    if args.stop_below is not None:
        list_size = _STOPPING_LIST_SIZE
    given: dict[str, Any] = {
        "decoder": decoder if was_typed(args.decoder) or decoder == "gcd" else None,
        "list_size": list_size if args.list_size is None else args.list_size,
        "max_queries": args.max_queries if was_typed(args.max_queries) else None,
        "llr_gain": args.llr_gain,
        "iterations": args.iterations,
    }
    options = Options(
        **{name: value for name, value in given.items() if value is not None},
        threshold=threshold,
        parity=args.parity,
        estimator=args.estimator,
        order=cast("Order", str(args.order)),
        stop_below=args.stop_below,
        bit_llrs=args.bit_llrs,
        extrinsic=args.extrinsic,
        noise_prior=args.noise_prior,
    )
    return options if code is None else options_for(code, options)


def require_decoder(args: argparse.Namespace, running: str, where: str) -> None:
    """Refuse a --decoder that was typed, if the core `where` is another one."""
    if was_typed(args.decoder) and args.decoder != running:
        from orbgrand import InputError

        raise InputError(
            f"{where} runs the {running} decoder, not {args.decoder}; drop --decoder, or use "
            "another core"
        )


def _decoder_from(args: argparse.Namespace) -> DecoderName:
    from orbgrand import PRESETS

    if args.decoder in _DECODERS and (preset := getattr(args, "preset", None)):
        require_decoder(args, PRESETS[preset].decoder, f"preset {preset}")
        return PRESETS[preset].decoder
    return "gcd" if args.decoder == "gcd" else "orbgrand"
