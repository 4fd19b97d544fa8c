"""The register map. The RTL and the C header are made from it, and the datasheet is held to it."""

from dataclasses import dataclass
from enum import Enum
from typing import Any

from amaranth import unsigned
from amaranth.lib import data

from orbgrand import CoreConfig, Options, Status

from ._beats import llr_bytes, result_beat_layout

ADDRESS_BITS = 12
WORD_BITS = 32
WORD_BYTES = WORD_BITS // 8
IDENTITY = int.from_bytes(b"ORBG", "big")
VERSION = 1


class Access(Enum):
    """How a register behaves, and its label in the datasheet."""

    CONSTANT = "const"  # fixed by the build
    READING = "RO"
    SETTING = "RW"  # takes effect at APPLY
    COMMAND = "WO"  # a written 1 acts once; reads as 0


@dataclass(frozen=True)
class Field:
    """Some bits of a register."""

    name: str
    low: int
    width: int
    meaning: str


@dataclass(frozen=True)
class Register:
    """A word at a byte offset: one number, or `fields`."""

    offset: int
    name: str
    access: Access
    meaning: str
    fields: tuple[Field, ...] = ()
    reset: int = 0

    @property
    def shape(self) -> Any:
        """The register as a value in the RTL."""
        if not self.fields:
            return unsigned(WORD_BITS)
        fields = {f.name: data.Field(unsigned(f.width), f.low) for f in self.fields}
        return data.FlexibleLayout(WORD_BITS, fields)


def _packed(*fields: tuple[str, int, str]) -> tuple[Field, ...]:
    """Lay out (name, width, meaning) from bit 0 upwards."""
    packed, low = [], 0
    for name, width, meaning in fields:
        packed.append(Field(name, low, width, meaning))
        low += width
    return tuple(packed)


_LIMITS = _packed(
    ("max_n", 16, "the largest n"),
    ("max_checks", 8, "the largest n - k"),
    ("max_list_size", 8, "the largest list size"),
)
_FORMATS = _packed(
    ("llr_bits", 8, "LLRs saturate at this width"),
    ("llr_fraction_bits", 8, "fraction bits of an LLR"),
    ("odds_bits", 8, "log-odds saturate at this width"),
    ("odds_fraction_bits", 8, "fraction bits of log-odds"),
)
_STREAMS = _packed(
    ("llrs_per_beat", 8, "LLRs in an input beat"),
    ("llr_bytes", 8, "bytes in an LLR"),
    ("result_bytes", 8, "bytes in a result beat"),
    ("tag_bits", 8, "the width of a tag"),
)
_COMMAND = _packed(
    ("apply", 1, "check the settings and H, and use them from the next frame"),
    ("clear", 1, "zero the counters and WRITE_REFUSED"),
)
_STATUS = _packed(
    ("configured", 1, "an APPLY has succeeded since reset"),
    ("busy", 1, "an APPLY is under way"),
    ("write_refused", 1, "a write has been answered with SLVERR"),
    ("bad_n", 1, "the last APPLY was refused: N is out of range"),
    ("bad_k", 1, "the last APPLY was refused: K is out of range"),
    ("bad_list_size", 1, "the last APPLY was refused: LIST_SIZE is out of range"),
    ("bad_max_queries", 1, "the last APPLY was refused: MAX_QUERIES is out of range"),
    ("bad_h", 1, "the last APPLY was refused: H has more than N - K rows"),
)
_MODE = _packed(
    ("even", 1, "skip patterns by parity; only if every codeword has even weight"),
    ("padded", 1, "ignore LLRs past N in a frame's last beat"),
    ("count_tags", 1, "ignore TUSER, and number the frames from 0 at each APPLY"),
)

_CONSTANT, _READING, _SETTING = Access.CONSTANT, Access.READING, Access.SETTING
REGISTERS = (
    Register(0x000, "id", _CONSTANT, f'0x{IDENTITY:08X}, "ORBG"'),
    Register(0x004, "version", _CONSTANT, f"{VERSION}, for this map and these beat formats"),
    Register(0x008, "limits", _CONSTANT, "what the build can be set to", _LIMITS),
    Register(0x00C, "query_cap", _CONSTANT, "the largest query limit"),
    Register(0x010, "formats", _CONSTANT, "the number formats", _FORMATS),
    Register(0x014, "streams", _CONSTANT, "the sizes of the beats", _STREAMS),
    Register(0x020, "command", Access.COMMAND, "write 1 to act", _COMMAND),
    Register(0x024, "status", _READING, "the state of the settings", _STATUS),
    Register(0x028, "in_flight", _READING, "frames begun whose last result has not been taken"),
    Register(0x040, "n", _SETTING, "the code's length, 2 to MAX_N"),
    Register(0x044, "k", _SETTING, "the code's dimension, from 1; N - K is 1 to MAX_CHECKS"),
    Register(0x048, "list_size", _SETTING, "codewords to find, 1 to MAX_LIST_SIZE", reset=1),
    Register(
        0x04C,
        "max_queries",
        _SETTING,
        "abandon a frame after this many patterns, 1 to QUERY_CAP",
        reset=Options().max_queries,
    ),
    Register(
        0x050,
        "threshold",
        _SETTING,
        "signed log-odds; erase a frame whose odds_wrong is above it",
        reset=(1 << WORD_BITS - 1) - 1,
    ),
    Register(0x054, "mode", _SETTING, "switches", _MODE),
    Register(0x080, "frames", _READING, "frames begun"),
    Register(0x084, "queries_low", _READING, "the sum of queries over frames, bits 31:0"),
    Register(0x088, "queries_high", _READING, "bits 63:32, as of the last read of QUERIES_LOW"),
    *(
        Register(
            0x0A0 + WORD_BYTES * status,
            status.name.lower(),
            _READING,
            f"frames that ended with status {status.value}",
        )
        for status in Status
    ),
)
# The first of `max_n` words. They are RAM, so reset leaves them as they were.
H = Register(0x400, "h", _SETTING, "column i of H at 0x400 + 4i, row 0 in bit 0; not reset")
BY_NAME = {register.name: register for register in REGISTERS}


def layout_of(access: Access) -> data.StructLayout:
    """All the registers of one kind, by name."""
    return data.StructLayout({r.name: r.shape for r in REGISTERS if r.access is access})


def constants(config: CoreConfig) -> dict[str, int]:
    """What a build says about itself, by the name of the field or the fieldless register."""
    return {
        "id": IDENTITY,
        "version": VERSION,
        "max_n": config.max_n,
        "max_checks": config.max_checks,
        "max_list_size": config.max_list_size,
        "query_cap": config.max_queries,
        "llr_bits": config.formats.llr_bits,
        "llr_fraction_bits": config.formats.llr_fraction_bits,
        "odds_bits": config.formats.odds_bits,
        "odds_fraction_bits": config.formats.log_fraction_bits,
        "llrs_per_beat": config.llrs_per_beat,
        "llr_bytes": llr_bytes(config),
        "result_bytes": result_beat_layout(config).size // 8,
        "tag_bits": config.tag_bits,
    }


def constant_word(config: CoreConfig, register: Register) -> int:
    """What a constant register reads as."""
    values = constants(config)
    if not register.fields:
        return values[register.name]
    return sum(values[field.name] << field.low for field in register.fields)
