"""The build-time parameters of the core, and the presets."""

from dataclasses import dataclass, field, replace

from .._core.code import Code
from .._core.errors import InputError, require_range
from .._core.formats import Formats
from .._core.limits import QUERY_LIMIT_BITS
from .._core.options import DECODERS, DecoderName, Options
from .gcd.formats import KEPT, MAX_TILES, ROUND, TAIL_PAIRINGS, TILE

_QUERY_CAPS = {"orbgrand": 1 << QUERY_LIMIT_BITS, "gcd": MAX_TILES * TILE}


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

    def __post_init__(self) -> None:
        _require_power_of_two("max_n", self.max_n, 8, 256)
        require_range("max_checks", self.max_checks, 1, 32)
        require_range("max_list_size", self.max_list_size, 1, 15)
        _require_power_of_two("llrs_per_beat", self.llrs_per_beat, 1, min(32, self.max_n // 2))
        require_range("engines", self.engines, 1, 8)
        _require_power_of_two("lanes", self.lanes, 2, min(512, 1 << (self.max_n - 3)))
        require_range("accumulators", self.accumulators, 1, 8)
        _require_power_of_two("cells", self.cells, 1, min(32, self.max_n // 2))
        _require_power_of_two("slots", self.slots, 1, 256)
        require_range("tag_bits", self.tag_bits, 1, 32)
        if self.decoder not in DECODERS:
            raise InputError(f"the decoder must be 'orbgrand' or 'gcd', not {self.decoder!r}")
        if self.bit_llrs and self.decoder != "gcd":
            raise InputError("bit_llrs needs a gcd core; start from preset gcd64 or gcd128")
        if self.decoder == "gcd":
            require_range("max_n of a gcd core", self.max_n, 2 * TILE, 256)
            require_range("max_list_size of a gcd core", self.max_list_size, 1, KEPT)
            require_range(
                "llrs_per_beat of a gcd core", self.llrs_per_beat, 1 << TAIL_PAIRINGS, TILE
            )
            require_range("lanes of a gcd core", self.lanes, TILE // ROUND, TILE)
            require_range("slots of a gcd core", self.slots, 4, 256)

    @property
    def max_queries(self) -> int:
        """The largest query limit."""
        return _QUERY_CAPS[self.decoder]

    def holds(self, code: Code) -> bool:
        """Whether the code fits this build."""
        return code.n <= self.max_n and code.n - code.k <= self.max_checks


def _require_power_of_two(name: str, value: int, low: int, high: int) -> None:
    require_range(name, value, low, high)
    if value & (value - 1):
        raise InputError(f"{name} must be a power of two, not {value}")


PRESETS = {
    "small": CoreConfig(
        llrs_per_beat=1, engines=1, lanes=2, count_rom=False, accumulators=1, cells=1, slots=1
    ),
    "fast": CoreConfig(),
    "large": CoreConfig(max_n=128, max_checks=32, engines=1, accumulators=1, slots=64),
    "gcd64": CoreConfig(decoder="gcd", llrs_per_beat=16, engines=1, lanes=16, slots=64),
    "gcd128": CoreConfig(decoder="gcd", max_n=128, max_checks=32, engines=1, lanes=8, slots=32),
}
PRESETS["gcd64llr"] = replace(PRESETS["gcd64"], bit_llrs=True)
_DEFAULT_CORES = {
    decoder: [*(PRESETS[name] for name in names), replace(PRESETS[names[-1]], max_n=256)]
    for decoder, names in {"orbgrand": ("fast", "large"), "gcd": ("gcd64", "gcd128")}.items()
}


def select_config(
    code: Code, preset: str | CoreConfig | None, decoder: str = "orbgrand", bit_llrs: bool = False
) -> CoreConfig:
    """Return the build that `preset` names.

    By default it is the first of `decoder`'s that fits, with bit LLRs if it can have them and
    `bit_llrs` is set.
    """
    if preset is None:
        with_llrs = bit_llrs and decoder == "gcd"
        cores = [replace(core, bit_llrs=with_llrs) for core in _DEFAULT_CORES[decoder]]
        config, what = next((c for c in cores if c.holds(code)), cores[-1]), "the largest core"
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
        remedy = f"use preset {fitting[0]}" if fitting else "use the float engine"
        if not fitting and _DEFAULT_CORES[config.decoder][-1].holds(code):
            remedy = "name no preset, and the fixed and rtl engines make a core that fits"
        raise InputError(
            f"{code.name} has n = {code.n} and n - k = {code.n - code.k}, but {what} holds "
            f"n <= {config.max_n} and n - k <= {config.max_checks}; {remedy}"
        )
    return config


def options_on(preset: str | CoreConfig | None, options: Options) -> Options:
    """Return `options` as `preset` runs them: a gcd core implies its decoder."""
    config = preset_config(preset) if isinstance(preset, str) else preset
    if config is None or config.decoder == options.decoder:
        return options
    if options.decoder == "gcd":
        what = f"preset {preset}" if isinstance(preset, str) else "this"
        raise InputError(f"{what} is an orbgrand core; for the gcd decoder use gcd64 or gcd128")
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
    check_query_limit(options_on(config, options))


def check_query_limit(options: Options) -> None:
    """Refuse a query limit beyond the fixed-point formats."""
    if options.max_queries > (cap := _QUERY_CAPS[options.decoder]):
        raise InputError(
            f"the query limit {options.max_queries:,} is above the core's "
            f"{cap:,}; lower it or use the float engine"
        )
