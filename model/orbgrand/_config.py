"""The build-time parameters of the core, and the presets."""

from dataclasses import dataclass, field

from ._code import Code
from ._errors import InputError, require_range
from ._formats import QUERY_LIMIT_BITS, Formats
from ._options import Options


@dataclass(frozen=True, kw_only=True)
class CoreConfig:
    """One build of the core. Only `formats` changes a result; the rest is capacity and speed.

    max_n, max_checks, max_list_size: the largest n, n - k and list size it can be set to.
    llrs_per_beat: the width of the input. With 1 the sorter works in RAM.
    engines: how many frames are searched at once.
    lanes: how many patterns each engine tests in a cycle.
    count_rom: find `queries` from a ROM of 70 kbit an engine, not by a slow recount.
    accumulators, cells: how many rings sum the soft output, and the log-adders in each.
    slots: how many frames can be in flight.
    tag_bits: the width of the tag that ties a result to its frame.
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

    @property
    def max_queries(self) -> int:
        """The largest query limit."""
        return 1 << QUERY_LIMIT_BITS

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
}


def select_config(code: Code, preset: str | CoreConfig | None) -> CoreConfig:
    """Return the build that `preset` names; by default the first of fast and large that fits."""
    if preset is None:
        preset = "fast" if PRESETS["fast"].holds(code) else "large"
    config = preset if isinstance(preset, CoreConfig) else preset_config(preset)
    if not config.holds(code):
        fitting = [name for name, other in PRESETS.items() if other.holds(code)]
        raise InputError(
            f"{code.name} has n = {code.n} and n - k = {code.n - code.k}, but "
            f"{'this core' if preset is config else f'preset {preset}'} holds n <= {config.max_n} "
            f"and n - k <= {config.max_checks}; use "
            + (f"preset {fitting[0]}" if fitting else "the float engine")
        )
    return config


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
    check_query_limit(options)


def check_query_limit(options: Options) -> None:
    """Refuse a query limit beyond the fixed-point formats."""
    if options.max_queries > 1 << QUERY_LIMIT_BITS:
        raise InputError(
            f"the query limit {options.max_queries:,} is above the core's "
            f"{1 << QUERY_LIMIT_BITS:,}; lower it or use the float engine"
        )
