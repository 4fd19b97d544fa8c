"""The run-time settings, all but H: those that the code decides, and those of the options."""

from collections.abc import Iterable

from amaranth import Shape, signed, unsigned
from amaranth.lib import data

from orbgrand import Code, CoreConfig, Options
from orbgrand._core.options import OPTIONS, STOPPING_RULE, skips_parity
from orbgrand._core.settings import CheckedWord, FieldWord, ModeBit, OddsWord, Setting
from orbgrand._decoders.config import check_options, options_on, select_config
from orbgrand._decoders.gcd.parameters import RULE_BITS
from orbgrand._decoders.gcd.rule import rule_for

from .cosets import offset_for, parity_rows_for

_PARITY_CHECKS = 32  # only ORBGRAND skips by parity, and it has no more checks

OF_THE_CODE = (
    CheckedWord(
        "n",
        "the code's length, 2 to MAX_N",
        place=0,
        offset=0x040,
        bits=lambda config: config.max_n.bit_length(),
    ),
    CheckedWord(
        "k",
        "the code's dimension, from 1; N - K is 1 to MAX_CHECKS",
        place=1,
        offset=0x044,
        bits=lambda config: (config.max_n - 1).bit_length(),
    ),
    ModeBit(
        "even", "skip patterns by parity; only if every codeword has even weight", place=2, bit=0
    ),
    CheckedWord(
        "offset",
        "the syndrome of a frame as sent, row 0 in bit 0",
        place=12,
        offset=0x064,
        bits=lambda config: config.max_checks,
    ),
    CheckedWord(
        "parity_rows",
        "the rows of H that add up to all ones; for EVEN with an offset or targets",
        place=13,
        offset=0x068,
        reset=0xFFFF_FFFF,
        bits=lambda config: min(config.max_checks, _PARITY_CHECKS),
    ),
)
# The order of the guesses has a say in this too, so a built-in code does not fix it.
_RULE = FieldWord(
    "rule",
    "GCD's stopping rule for the code and the other settings",
    place=14,
    offset=0x06C,
    field="word",
    bits=sum(RULE_BITS.values()),
    feature=STOPPING_RULE,
)
SETTINGS: list[Setting] = sorted(
    [
        *OF_THE_CODE,
        _RULE,
        *(setting for option in OPTIONS.values() for setting in option.settings),
    ],
    key=lambda setting: setting.place,
)
# Every design and host has the first few. Zero turns each of the others off.
_BASIC = 6


def code_field(config: CoreConfig) -> dict[str, range]:
    """What each port of a core with several codes has at its high end."""
    return {"code": range(config.codes)} if config.codes > 1 else {}


def settings_layout(
    config: CoreConfig, settings: Iterable[Setting] | None = None
) -> data.StructLayout:
    """The payload of the `settings` port, or some of its fields."""
    fields = {setting.name: _shape(setting, config) for setting in settings or SETTINGS}
    return data.StructLayout(fields if settings else fields | code_field(config))


def basic_settings(config: CoreConfig) -> data.StructLayout:
    """The low fields of `settings_layout`. Designs and hosts rely on these just as they are."""
    return settings_layout(config, SETTINGS[:_BASIC])


def settings_for(config: CoreConfig, code: Code, options: Options) -> dict[str, int]:
    """Return the `settings` payload that decodes `code` with `options`.

    An optional field is left out while it is zero. A code's filler bits are not sent to the core.
    """
    check_options(select_config(code.linear, config), options)
    options = options_on(config, options)
    of_code = _of_the_code(config, code, options)
    values = (
        (s, int(s.value(options, config.formats) if s.value else of_code[s.name])) for s in SETTINGS
    )
    return {setting.name: value for setting, value in values if value or setting.place < _BASIC}


def _of_the_code(config: CoreConfig, code: Code, options: Options) -> dict[str, int]:
    offset, linear = offset_for(code), code.linear
    even = skips_parity(linear, options) and linear.n - linear.k <= _PARITY_CHECKS
    return {
        "n": linear.n,
        "k": linear.k,
        "even": even,
        "offset": offset,
        "parity_rows": parity_rows_for(linear) if even and (offset or config.check_masks) else 0,
        "rule": rule_for(linear, options).word if options.decoder == "gcd" else 0,
    }


def _shape(setting: Setting, config: CoreConfig) -> Shape:
    match setting:
        case OddsWord():
            return signed(config.formats.odds_bits)
        case FieldWord(bits=bits):
            return unsigned(bits)
        case CheckedWord(bits=bits_in):
            return unsigned(bits_in(config))
    return unsigned(1)
