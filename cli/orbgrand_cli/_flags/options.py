"""The flags that set the decoder's options, made from their declarations."""

from __future__ import annotations

import argparse
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from orbgrand._core.declarations import Choice, Group, Number, Option, Whole, is_given
from orbgrand._core.errors import InputError
from orbgrand._core.options import DECODERS, OPTIONS, Options

from .counts import count

if TYPE_CHECKING:
    from orbgrand import Code

_STOPPING_LIST_SIZE = 8
_VOTING_LIST_SIZE = 4
_HEADINGS = {
    Group.REFINED: (
        "ORBGRAND on the float engine only",
        f"With --stop-below, --list-size is {_STOPPING_LIST_SIZE} by default.",
    ),
    Group.BIT_LLRS: (
        "bit LLRs",
        f"With these and gcd, --list-size is {_VOTING_LIST_SIZE} by default.",
    ),
    Group.PRODUCT: (
        "product codes",
        "The flags above set how each row and column is decoded, and --llr-gain scales what they "
        "pass on. The defaults are then --decoder gcd --list-size 4 --max-queries 64 --llr-gain "
        "0.6875.",
    ),
}


def flag_of(name: str) -> str:
    """Return the flag that sets a field."""
    return "--" + name.replace("_", "-")


def add_option_flags(
    parser: argparse.ArgumentParser,
    *,
    search_only: bool = False,
    without: Collection[str] = (),
    baselines: Mapping[str, str] | None = None,
) -> None:
    """Add the flags that `options_from` reads.

    search_only: just those of `Group.SEARCH`, and the values that a core has.
    baselines: further decoders, and what each is.
    """
    sections: dict[Group, Any] = {Group.SEARCH: parser}
    if not search_only:
        sections |= {group: parser.add_argument_group(*text) for group, text in _HEADINGS.items()}
    for name, option in OPTIONS.items():
        if name in without or option.group not in sections:
            continue
        if isinstance(option.values, Choice):
            meanings = {
                word: meaning
                for word, meaning in option.values.meanings.items()
                if not (search_only and option.is_refined(word))
            }
            more = baselines if name == "decoder" else None
            option = replace(option, values=Choice({**meanings, **(more or {})}))
        text = option.description.replace("%", "%%")
        sections[option.group].add_argument(
            flag_of(name), default=option.not_given, help=text, **_reading(option)
        )


def _reading(option: Option) -> dict[str, Any]:
    match option.values:
        case Whole(metavar=metavar):
            return {"type": count, "metavar": metavar}
        case Number(metavar=metavar):
            return {"type": float, "metavar": metavar}
        case Choice(meanings=meanings):
            return {"choices": list(meanings)}
    return {"action": "store_true"}


def options_from(
    args: argparse.Namespace, code: Code | None = None, engine: str = "float", **changes: Any
) -> Options:
    """Make the options that the flags name, but for `changes`.

    A product has its own defaults, and a code that is too large for the default decoder gets GCD.
    """
    from .._terminal import remark

    options, note = options_and_note(args, code, engine, **changes)
    if note:
        remark("note", note)
    return options


def options_and_note(
    args: argparse.Namespace, code: Code | None, engine: str, **changes: Any
) -> tuple[Options, str | None]:
    """Do as `options_from` does, but return the note that says why GCD is used."""
    from orbgrand._core.product_code import ProductCode
    from orbgrand._decoders.limits import reason_for_gcd
    from orbgrand._engines import options_for

    values = {name: getattr(args, name, option.not_given) for name, option in OPTIONS.items()}
    values |= {"decoder": _decoder_from(args)} | changes
    is_product = isinstance(code, ProductCode)
    is_open = not (is_product or getattr(args, "preset", None))
    note = reason_for_gcd(code.linear, values, engine) if code and is_open else None
    if note:
        values["decoder"] = "gcd"
    given = {name for name, value in values.items() if is_given(value)}
    shapes_llrs = "extrinsic" in given or ("llr_gain" in given and not is_product)
    if shapes_llrs and "bit_llrs" not in given:
        raise InputError("--extrinsic and --llr-gain shape the bit LLRs; add --bit-llrs")
    if "iterations" in given and not is_product:
        raise InputError("--iterations is for product codes; drop it, or use --code product:CODE")
    if "list_size" not in given:
        if "stop_below" in given:
            values["list_size"] = _STOPPING_LIST_SIZE
        elif "bit_llrs" in given and values["decoder"] == "gcd":
            values["list_size"] = _VOTING_LIST_SIZE
    options = Options(**values)
    return options if code is None else options_for(code, options), note


def require_decoder(args: argparse.Namespace, running: str, where: str) -> None:
    """Refuse a --decoder that was given, if the core `where` is another one."""
    if is_given(args.decoder) and args.decoder != running:
        raise InputError(
            f"{where} runs the {running} decoder, not {args.decoder}; drop --decoder, or use "
            "another core"
        )


def _decoder_from(args: argparse.Namespace) -> str:
    """A baseline has the options of the default decoder, and a gcd preset implies its own."""
    from orbgrand import PRESETS

    if args.decoder not in DECODERS:
        return Options().decoder
    if preset := getattr(args, "preset", None):
        require_decoder(args, PRESETS[preset].decoder, f"preset {preset}")
        if PRESETS[preset].decoder != args.decoder:
            return PRESETS[preset].decoder
    decoder: str = args.decoder
    return decoder
