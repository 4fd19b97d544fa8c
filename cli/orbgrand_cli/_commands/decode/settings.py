"""The options that the flags give each code, and the LLRs that the engine can tell apart."""

import argparse
import math
from dataclasses import replace

from orbgrand import PRESETS, Code, Engine, Formats, InputError, Options, open_engine
from orbgrand._analysis import cover_distance
from orbgrand._core.declarations import is_given
from orbgrand._core.options import refinements
from orbgrand._core.product_code import ProductCode
from orbgrand._decoders.limits import check_limits

from ..._flags.options import options_and_note, options_from
from ..._terminal import remark


class Settings:
    """Gives the options of a code at each of its lengths, and remarks on them once a code."""

    def __init__(self, args: argparse.Namespace) -> None:
        self._args, self._said = args, set[object]()
        self._held: list[tuple[str, str]] | None = []

    def release(self) -> None:
        """Print the remarks so far, now that no code is refused, and later ones at once."""
        held, self._held = self._held or [], None
        for kind, text in held:
            remark(kind, text)

    def __call__(self, number: int, code: Code) -> Options:
        args = self._args
        # A product's rows see soft values after the first pass, whatever the file holds.
        is_hard = args.hard_bits is not None and not isinstance(code, ProductCode)
        if is_hard:
            self._choose_decoder(code)
        options, note = options_and_note(args, code, args.engine)
        self._remark(number, "note", note)
        return self._by_flips(number, code, options) if is_hard else options

    def _choose_decoder(self, code: Code) -> None:
        """Hard bits want GCD, unless a flag or the core rules that out."""
        args = self._args
        if is_given(args.decoder) or args.preset:
            return
        if args.engine == "board":
            with open_engine(code, engine="board", port=args.port) as board:
                args.decoder = board.options.decoder
        elif args.order == "flips" or not refinements(options_from(args)):
            args.decoder = "gcd"

    def _by_flips(self, number: int, code: Code, options: Options) -> Options:
        args = self._args
        if options.decoder == "gcd" and not is_given(args.order):
            options = replace(options, order="flips")
        warning: str | None = (
            "this decoder and order can miss errors in hard bits that the code's distance covers; "
            "--decoder gcd --order flips corrects them all"
        )
        if options.order == "flips":
            check_limits(code.linear, options, args.engine)  # before the distance is looked for
            may_raise = not is_given(args.max_queries)
            options, warning = cover_distance(code, options, args.engine, may_raise)
        self._remark(number, "warning", warning)
        return options

    def _remark(self, number: int, kind: str, text: str | None) -> None:
        if text and self._said.isdisjoint(topics := {text, (number, kind)}):
            self._said |= topics
            if self._held is None:
                remark(kind, text)
            else:
                self._held.append((kind, text))


def llr_limit(args: argparse.Namespace, engine: Engine) -> float | None:
    """Return the LLR at which the engine saturates."""
    if args.engine == "float":
        if args.preset:
            is_gcd = engine.options.decoder == "gcd"
            effect = "only sets the decoder of" if is_gcd else "does not change"
            remark("note", f"--preset {effect} the float engine; add --engine fixed or rtl")
        return None
    formats = PRESETS[args.preset].formats if args.preset else Formats()
    if (p := args.hard_bits) and math.log((1 - p) / p) <= formats.llr_step / 2:
        raise InputError(f"the LLR of --hard-bits {p:g} rounds to 0 on this engine; lower it")
    return formats.llr_max * formats.llr_step
