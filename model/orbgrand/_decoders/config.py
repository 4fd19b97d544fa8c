"""One build of a core, and choosing it. Each core's `parameters` has its limits and presets."""

from dataclasses import dataclass, field, replace
from typing import cast

from .._core.code import Code
from .._core.errors import InputError, require_range
from .._core.formats import Formats
from .._core.limits import MAX_TAG_BITS
from .._core.options import OPTIONS, DecoderName, Options, check_margin
from .cores import CORES
from .limits import check_query_limit, remedy_for, too_large
from .shared.parameters import Range


@dataclass(frozen=True, kw_only=True)
class CoreConfig:
    """One build of a core. Only `decoder` and `formats` change a result.

    decoder: which of the two cores it is.
    max_n, max_checks, max_list_size: the largest n, n - k and list size it can be set to.
    llrs_per_beat: the width of the input. With 1 the sorter works in RAM.
    engines: how many search units there are.
    lanes: how many guesses each search unit tests in a cycle.
    count_rom: find `queries` from a ROM of 70 kbit a search unit, not by a slow recount.
    accumulators, cells: how many rings sum the soft output, and the log-adders in each.
    slots: how many frames can be in flight.
    tag_bits: the width of the tag that ties a result to its frame.
    check_masks: each frame brings a `target`, the syndrome that its check mask gives it.
    bit_llrs: give a gcd core its stream of bit LLRs.
    codes: how many codes a gcd core holds at once, each with its own settings.

    The gcd core has no use for `count_rom`, `accumulators` and `cells`.
    """

    max_n: int = 64
    max_checks: int = 16
    max_list_size: int = 4
    llrs_per_beat: int = 8
    engines: int = 2
    lanes: int = 128
    count_rom: bool = True
    accumulators: int = 2
    cells: int = 16
    slots: int = 128
    tag_bits: int = 16
    formats: Formats = field(default_factory=Formats)
    decoder: DecoderName = "orbgrand"
    check_masks: bool = False
    bit_llrs: bool = False
    codes: int = 1

    def __post_init__(self) -> None:
        OPTIONS["decoder"].check(self.decoder)
        for name, allowed in ranges_of(self.decoder, self.max_n).items():
            allowed.check(_title(name, self.decoder), getattr(self, name))
        require_range("tag_bits", self.tag_bits, 1, MAX_TAG_BITS)
        if self.bit_llrs and not CORES[self.decoder].has_bit_llrs:
            raise InputError(f"bit_llrs needs a gcd core; start from preset {_usual_names('gcd')}")

    @property
    def max_queries(self) -> int:
        """The largest query limit."""
        return CORES[self.decoder].fixed_limits.queries

    def holds(self, code: Code) -> bool:
        """Whether the code fits this build."""
        return code.n <= self.max_n and code.n - code.k <= self.max_checks


def ranges_of(decoder: str, max_n: int) -> dict[str, Range]:
    """Return what a core's other parameters can be at this `max_n`, or refuse it."""
    CORES[decoder].max_n.check(_title("max_n", decoder), max_n)
    # What a core has no use for still goes into its files, so it is checked as ORBGRAND's.
    return CORES[CoreConfig.decoder].ranges(max_n) | CORES[decoder].ranges(max_n)


def _title(name: str, decoder: str) -> str:
    return name if decoder == CoreConfig.decoder else f"{name} of a {decoder} core"


def _usual_names(decoder: str) -> str:
    *others, last = CORES[decoder].usual
    return f"{', '.join(others)} or {last}"


PRESETS = {
    name: CoreConfig(decoder=cast(DecoderName, decoder), **parameters)
    for decoder, core in CORES.items()
    for name, parameters in core.presets.items()
}


def usual_preset(decoder: str, n: int, checks: int) -> str:
    """Return the first of a core's usual presets that holds this size, if need be made longer."""
    short, *others = CORES[decoder].usual
    if n <= PRESETS[short].max_n and checks <= PRESETS[short].max_checks:
        return short
    return next((name for name in others if checks <= PRESETS[name].max_checks), others[-1])


def largest_core(decoder: str) -> CoreConfig:
    """Return the last of a core's usual presets, widened to hold every code that the core can."""
    core = CORES[decoder]
    max_n = core.max_n.high
    return replace(
        PRESETS[core.usual[-1]], max_n=max_n, max_checks=core.ranges(max_n)["max_checks"].high
    )


def select_config(
    code: Code, preset: str | CoreConfig | None, decoder: str = "orbgrand", bit_llrs: bool = False
) -> CoreConfig:
    """Return the build that `preset` names.

    By default it is the first of `decoder`'s that fits, with bit LLRs if it can have them and
    `bit_llrs` is set.
    """
    if preset is None:
        config = PRESETS[usual_preset(decoder, code.n, code.n - code.k)]
        if not config.holds(code):
            config = replace(config, max_n=CORES[decoder].max_n.high)
        what = "the largest core"
        config = replace(config, bit_llrs=bit_llrs and CORES[decoder].has_bit_llrs)
    elif isinstance(preset, CoreConfig):
        config, what = preset, "this core"
    else:
        config, what = preset_config(preset), f"preset {preset}"
    if not config.holds(code):
        fitting = [
            name
            for name, other in PRESETS.items()
            if other.holds(code)
            and (other.decoder, other.bit_llrs) == (config.decoder, config.bit_llrs)
        ]
        if fitting:
            remedy = f"use preset {fitting[0]}"
        elif largest_core(config.decoder).holds(code):
            remedy = "name no preset, and the fixed and rtl engines make a core that fits"
        else:
            remedy = "name no preset, and " * (preset is not None)
            remedy += remedy_for(code, config.decoder, "rtl")
        raise InputError(f"{too_large(code, what, config.max_n, config.max_checks)}; {remedy}")
    return config


def formats_for(code: Code, preset: str | CoreConfig | None) -> Formats:
    """Return the formats of a fixed-point engine. A preset, if there is one, must hold the code."""
    return Formats() if preset is None else select_config(code, preset).formats


def options_on(preset: str | CoreConfig | None, options: Options) -> Options:
    """Return `options` as `preset` runs them: a gcd core implies its decoder."""
    config = preset_config(preset) if isinstance(preset, str) else preset
    if config is None or config.decoder == options.decoder:
        return options
    if options.decoder == "gcd":
        what = f"preset {preset}" if isinstance(preset, str) else "this"
        raise InputError(
            f"{what} is an orbgrand core; for the gcd decoder use {_usual_names('gcd')}"
        )
    return replace(options, decoder=config.decoder)


def preset_config(name: str) -> CoreConfig:
    """Return a preset by name."""
    if name not in PRESETS:
        raise InputError(f"unknown preset {name!r}; use one of {', '.join(PRESETS)}")
    return PRESETS[name]


def check_options(config: CoreConfig, options: Options) -> None:
    """Refuse options beyond what the hardware of this build can be set to."""
    if options.list_size > config.max_list_size:
        raise InputError(
            f"list size {options.list_size} is above the core's {config.max_list_size}; "
            "lower it or use the fixed or float engine"
        )
    if options.bit_llrs and not config.bit_llrs:
        raise InputError("this core is built without bit LLRs; use preset gcd64llr, or name none")
    options = options_on(config, options)
    check_margin(options)
    check_query_limit(options, "rtl")
