"""The engine that a caller names: what it holds, and opening it for a linear code."""

from dataclasses import dataclass, replace
from functools import cached_property
from importlib.metadata import entry_points

from .._core.code import Code
from .._core.errors import InputError
from .._core.options import Options, check_margin, refinements
from .._core.product_code import ProductCode, searched_code
from .._decoders.config import CoreConfig, options_on, select_config
from .._decoders.limits import check_limits, reason_for_gcd
from .engine import Engine
from .product import ProductEngine, component_options, options_for
from .software import FixedEngine, FloatEngine

ENGINES = ("float", "fixed", "rtl", "board")


@dataclass(frozen=True)
class Target:
    """Where frames are to be decoded."""

    engine: str
    preset: str | CoreConfig | None
    port: str | None

    def __post_init__(self) -> None:
        if self.engine not in ENGINES:
            raise InputError(f"unknown engine {self.engine!r}; use one of {', '.join(ENGINES)}")
        if self.port is not None and self.engine != "board":
            raise InputError(
                f"a port is for the board engine, not {self.engine}; drop one of the two"
            )

    @cached_property
    def factory(self) -> type[Engine]:
        """The engine's class."""
        local: dict[str, type[Engine]] = {"float": FloatEngine, "fixed": FixedEngine}
        return local.get(self.engine) or entry_points(group="orbgrand.engines")[self.engine].load()

    def settle(self, code: Code, options: Options) -> tuple[Options, str | None]:
        """Return the options that a linear code runs with, and a note if GCD has to stand in.

        What the engine cannot do is refused.
        """
        engine, preset, note = self.engine, self.preset, None
        options = options_on(preset, options_for(code, options))
        if preset is None and (note := reason_for_gcd(searched_code(code), vars(options), engine)):
            options = replace(options, decoder="gcd")
        if engine != "board":  # which has yet to say what its core is
            check_margin(options)
        if isinstance(code, ProductCode):
            self._check(code.component, component_options(options))
        else:
            self._check(code, options)
        return options, note

    def open(self, code: Code, options: Options) -> Engine:
        """Open the engine of a linear code, with settled options."""
        if isinstance(code, ProductCode):
            return ProductEngine(
                code, options, self.open(code.component, component_options(options))
            )
        return self.factory(code, options, self.preset, self.port)

    def _check(self, code: Code, options: Options) -> None:
        engine, preset = self.engine, self.preset
        asked = refinements(replace(options, bit_llrs=False))
        asked += ["that preset"] * (preset is not None and engine == "float")
        if (
            options.decoder != "gcd" and asked
        ):  # so a plain change of decoder or engine would not do
            check_limits(code, options, "float", f"use gcd, without {' or '.join(asked)}")
        if engine != "float" and (extras := refinements(options)):
            remedy = "the float engine" + (" or the gcd decoder" if extras == ["bit LLRs"] else "")
            raise InputError(f"the {engine} engine lacks {' and '.join(extras)}; use {remedy}")
        if preset is not None and engine != "float":
            select_config(code, preset)  # whose refusal knows the other presets
        check_limits(code, options, engine)
