"""One way to call every engine."""

import warnings
from dataclasses import replace
from importlib.metadata import entry_points

from numpy.typing import ArrayLike

from .._core.code import Code
from .._core.errors import InputError
from .._core.options import Options, check_margin, refinements
from .._core.product_code import ProductCode, searched_code
from .._core.results import Decoding
from .._decoders.config import CoreConfig, options_on, select_config
from .._decoders.limits import check_limits, reason_for_gcd
from .engine import Engine, FramedEngine
from .product import ProductEngine, component_options, options_for
from .software import FixedEngine, FloatEngine

ENGINES = ("float", "fixed", "rtl", "board")


def open_engine(
    code: Code,
    options: Options | None = None,
    *,
    engine: str = "float",
    preset: str | CoreConfig | None = None,
    port: str | None = None,
) -> Engine:
    """Set up `float`, `fixed`, `rtl` or `board` (on serial `port`) to decode many batches.

    If the options name no decoder and the paper's cannot take the code, GCD is used, with a
    `UserWarning`.
    """
    if engine not in ENGINES:
        raise InputError(f"unknown engine {engine!r}; use one of {', '.join(ENGINES)}")
    if port is not None and engine != "board":
        raise InputError(f"a port is for the board engine, not {engine}; drop one of the two")
    options = options_on(preset, options_for(code, options or Options()))
    if preset is None and (note := reason_for_gcd(searched_code(code), vars(options), engine)):
        warnings.warn(note, stacklevel=2)
        options = replace(options, decoder="gcd")
    if engine != "board":  # which has yet to say what its core is
        check_margin(options)
    if isinstance(code, ProductCode):
        lines = component_options(options)
        inner = open_engine(code.component, lines, engine=engine, preset=preset, port=port)
        return ProductEngine(code, options, inner)
    asked = refinements(replace(options, bit_llrs=False))
    asked += ["that preset"] * (preset is not None and engine == "float")
    if options.decoder != "gcd" and asked:  # so a plain change of decoder or engine would not do
        check_limits(code.linear, options, "float", f"use gcd, without {' or '.join(asked)}")
    if engine != "float" and (extras := refinements(options)):
        remedy = "the float engine" + (" or the gcd decoder" if extras == ["bit LLRs"] else "")
        raise InputError(f"the {engine} engine lacks {' and '.join(extras)}; use {remedy}")
    if preset is not None and engine != "float":
        select_config(code.linear, preset)  # whose refusal knows the other presets
    check_limits(code.linear, options, engine)
    local: dict[str, type[Engine]] = {"float": FloatEngine, "fixed": FixedEngine}
    factory = local.get(engine) or entry_points(group="orbgrand.engines")[engine].load()
    opened = factory(code.linear, options, preset, port)
    return opened if code.linear is code else FramedEngine(code, opened)


def decode(
    llrs: ArrayLike,
    code: Code,
    options: Options | None = None,
    *,
    engine: str = "float",
    preset: str | CoreConfig | None = None,
    port: str | None = None,
    check_mask: ArrayLike | None = None,
) -> Decoding:
    """Decode one batch of natural-log LLRs, frames x n, as `Engine.decode` does."""
    with open_engine(code, options, engine=engine, preset=preset, port=port) as opened:
        return opened.decode(llrs, check_mask)
