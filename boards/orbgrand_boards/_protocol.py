"""The serial protocol, as both the gateware and the host see it. docs/boards.md describes it."""

import struct
import zlib
from dataclasses import dataclass, replace
from enum import IntEnum

from amaranth.lib import data

from orbgrand import PRESETS, CoreConfig, InputError, ToolError
from orbgrand._core.errors import require_range
from orbgrand._core.options import DECODERS
from orbgrand._decoders.cores import CORES
from orbgrand._decoders.flat_config import customised, parameters
from orbgrand_hw._frame import (
    SETTINGS,
    basic_settings,
    beat_layout,
    column_layout,
    result_layout,
    settings_layout,
)
from orbgrand_hw._instrument import control_layouts

VERSION = 1
INSTRUMENT_VERSION = 1  # raise it when the same writes would give other counts
# The host tries each in turn, so it need not be told how a board was built.
BAUD_RATES = (3_000_000, 1_000_000, 115_200)
BITS_PER_BYTE = 10  # start, eight data bits, stop

# From the host. An LLR is never the most negative code, so escapes are rare.
ESCAPE = 0x80
LITERAL = bytes([ESCAPE, 0x00])
RESTART = bytes([ESCAPE, 0x01])
# From the board. BUSY has one falling edge, so a receiver that lost step finds it again.
BUSY = 0xFF
REPLY = 0x5A
CHECKSUM_BYTES = 4
CHECKSUM_BITS = 8 * CHECKSUM_BYTES

PASSES_BITS = 16
MAX_PASSES = (1 << PASSES_BITS) - 1
OUTCOME_LAYOUT = data.StructLayout({"cycles": 48, "checksum": CHECKSUM_BITS})


# The fields of MORE_SETTINGS, and what a board may lack, by its bit in the identity from 0 up.
MORE_SETTINGS = [setting for setting in SETTINGS if setting.feature]
FEATURES = list(dict.fromkeys(str(setting.feature) for setting in MORE_SETTINGS))
(_BIT_LLRS,) = (str(setting.feature) for setting in MORE_SETTINGS if setting.name == "bit_llrs")
# A request has the low half of these bits, or the high half and then the low.
MORE_SETTINGS_BITS = 128
# The link heeds this one. A result's tag, which is otherwise 0, is then its `at_limit`.
MARK_LIMIT = MORE_SETTINGS_BITS - 1


class Command(IntEnum):
    """The first byte of a request."""

    IDENTIFY = 1
    COLUMNS = 2
    SETTINGS = 3
    DECODE = 4
    STORE = 5
    REPLAY = 6
    MORE_SETTINGS = 7
    # The instrument's, each named after the port that takes its words.
    ALIAS = 8
    TOPS = 9
    WORDS = 10
    SEED = 11
    PLAN = 12
    START = 13
    SELECT = 14  # only in a design with several codes


def whole_bytes(bits: int) -> int:
    """Return how many bytes hold `bits`."""
    return -(-bits // 8)


def more_settings(config: CoreConfig) -> data.StructLayout:
    """Return the fields in the words of MORE_SETTINGS."""
    return settings_layout(config, MORE_SETTINGS)


def link_column(config: CoreConfig) -> data.StructLayout:
    """Return the low fields of a column, which the link takes. SELECT gives its code."""
    return column_layout(replace(config, codes=1))


def link_result(config: CoreConfig) -> data.StructLayout:
    """Return the low fields of a result, which the link sends and a replay's checksum covers."""
    fields = dict(result_layout(replace(config, codes=1)).members)
    del fields["at_limit"]
    return data.StructLayout(fields)


def word_bytes(config: CoreConfig, instrument: bool = False) -> dict[Command, int]:
    """Return the size of each command's words, with or without the instrument's."""
    beat = beat_layout(config)["llrs"].width
    bits = {
        Command.IDENTIFY: 8,
        Command.COLUMNS: link_column(config).size,
        Command.SETTINGS: basic_settings(config).size,
        Command.DECODE: beat,
        Command.STORE: beat,
        Command.REPLAY: PASSES_BITS,
        Command.MORE_SETTINGS: MORE_SETTINGS_BITS // 2,
    }
    if config.codes > 1:
        bits[Command.SELECT] = 8
    if instrument:
        bits |= {Command[name.upper()]: each.size for name, each in control_layouts(config).items()}
    return {command: whole_bytes(size) for command, size in bits.items()}


def request(command: Command, words: int, body: bytes) -> bytes:
    """Return a request of 1 to 256 words, before escaping."""
    return bytes([command, words - 1]) + body


def escaped(message: bytes) -> bytes:
    """Return `message` as it goes on the wire."""
    return message.replace(bytes([ESCAPE]), LITERAL)


def trailer(request: bytes, reply: bytes) -> bytes:
    """Return the bytes that must follow `reply`, from its REPLY on, if it answers `request`."""
    # CRC-32/JAMCRC, which is zlib's without the final inversion.
    return (zlib.crc32(request + reply) ^ 0xFFFF_FFFF).to_bytes(CHECKSUM_BYTES, "little")


# Every version keeps this size and begins with its number, so a host can refuse a newer board.
_NAME_BYTES = 8
_LIMITS = {
    "max_n": "H",
    "max_checks": "B",
    "max_list_size": "B",
    "llrs_per_beat": "B",
    "tag_bits": "B",
}
_FORMATS = {"llr_bits": "B", "llr_fraction_bits": "B", "log_fraction_bits": "B"}
_LINK = {"clock_hz": "I", "cycles_per_bit": "H", "buffer_bytes": "H", "replay_beats": "H"}
_CORE = {"features": "B", "decoder": "B", "instrument": "B", "arithmetic": "B"}
_NUMBERS = _LIMITS | _FORMATS | _LINK | _CORE  # each with its code for `struct`
_IDENTITY = struct.Struct(f"<B{_NAME_BYTES}s{''.join(_NUMBERS.values())}")
IDENTITY_BYTES = _IDENTITY.size


def _feature_bit(feature: str) -> int:
    return 1 << FEATURES.index(feature)


def preset_name(config: CoreConfig) -> str:
    """Return the name of the preset that `config` is, or "custom"."""
    return next((name for name, preset in PRESETS.items() if preset == config), "custom")


@dataclass(frozen=True, kw_only=True)
class Identity:
    """What a board design is built from, and what it tells the host about itself.

    config: the host learns its limits and formats, but not the parameters that only set speed.
    clock_hz: 0 on the virtual board.
    buffer_bytes: the requests that await a reply must together be shorter than this.
    replay_beats: the size of the replay store, or 0 if there is none.
    features: a bit for each of `FEATURES` that the design has.
    instrument: the version of the design's instrument, or 0 if it has none.
    arithmetic: the revision of the core's arithmetic; by default, the model's.
    """

    preset: str
    config: CoreConfig
    clock_hz: int
    cycles_per_bit: int
    buffer_bytes: int
    replay_beats: int
    features: int = (1 << len(FEATURES)) - 1
    instrument: int = 0
    arithmetic: int | None = None

    def __post_init__(self) -> None:
        if self.arithmetic is None:
            object.__setattr__(self, "arithmetic", CORES[self.config.decoder].arithmetic)
        if not self.config.bit_llrs:
            object.__setattr__(self, "features", self.features & ~_feature_bit(_BIT_LLRS))
        # What the link cannot carry is refused here, before anything is built.
        if (size := len(self.preset.encode())) > _NAME_BYTES:
            raise InputError(
                f"a board gives its preset's name in {_NAME_BYTES} bytes, and {self.preset!r} "
                f"takes {size}; give the preset a shorter name"
            )
        for name, value in self._numbers.items():
            require_range(f"a board's {name}", value, 0, 256 ** struct.calcsize(_NUMBERS[name]) - 1)
        require_range("the bits of MORE_SETTINGS", more_settings(self.config).size, 0, MARK_LIMIT)

    @property
    def _numbers(self) -> dict[str, int]:
        values = vars(self) | parameters(self.config)
        values["decoder"] = DECODERS.index(self.config.decoder)
        return {name: values[name] for name in _NUMBERS}

    def has(self, feature: str) -> bool:
        """Whether the design has one of `FEATURES`."""
        return bool(self.features & _feature_bit(feature))

    def check_arithmetic(self, purpose: str) -> None:
        """Refuse a `purpose` that needs the board's odds to equal the model's in every bit."""
        if self.arithmetic != (ours := CORES[self.config.decoder].arithmetic):
            raise ToolError(
                f"cannot {purpose}: the board has arithmetic revision {self.arithmetic} and this "
                f"orbgrand has {ours}, so the low bits of their odds differ; `decode` works as it "
                "is, or rebuild the bitstream with `orbgrand build`"
            )

    def to_bytes(self) -> bytes:
        """Return the body of the reply to IDENTIFY."""
        return _IDENTITY.pack(VERSION, self.preset.encode(), *self._numbers.values())

    @classmethod
    def from_bytes(cls, body: bytes) -> "Identity":
        """Read the body of the reply to IDENTIFY."""
        version, name, *numbers = _IDENTITY.unpack(body)
        values = dict(zip(_NUMBERS, numbers, strict=True))
        decoder = values.pop("decoder")
        if version == VERSION and decoder >= len(DECODERS):
            raise ToolError("the board holds a core that this orbgrand does not know; upgrade it")
        if version != VERSION:
            raise ToolError(
                f"the board speaks protocol {version} and this orbgrand speaks {VERSION}; "
                "rebuild the bitstream with `orbgrand build`, or upgrade orbgrand"
            )
        preset = name.rstrip(b"\0").decode()
        base = preset if preset in PRESETS else CORES[DECODERS[decoder]].usual[0]
        told = {field: values.pop(field) for field in _LIMITS | _FORMATS}
        told["bit_llrs"] = bool(values["features"] & _feature_bit(_BIT_LLRS))
        return cls(preset=preset, config=customised(PRESETS[base], told), **values)
