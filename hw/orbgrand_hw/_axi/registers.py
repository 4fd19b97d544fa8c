"""The register map. The RTL and the C header are made from it, and the datasheet is held to it."""

from dataclasses import dataclass
from enum import Enum
from typing import Any

from amaranth import unsigned
from amaranth.lib import data

from orbgrand import Code, CoreConfig, Options, Status
from orbgrand._core.options import DECODERS
from orbgrand._core.settings import FieldWord, ModeBit, Word
from orbgrand._decoders.cores import CORES

from .._frame.ports import columns_for
from .._frame.settings import SETTINGS, settings_for
from .beats import llr_bytes, result_beat_layout
from .extras import FIXED_BY_CODE, PLAIN, Extras, message_is_last

ADDRESS_BITS = 12
WORD_BITS = 32
WORD_BYTES = WORD_BITS // 8
IDENTITY = int.from_bytes(b"ORBG", "big")
VERSION = 1
# Released firmware's probe compares every constant with its header's. So a GCD core that a release
# could have built keeps these two, though it has moved on.
_AS_RELEASED = {"query_cap": 1 << 16, "arithmetic": 0}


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

    def mask(self, name: str) -> int:
        """The bits of one field."""
        (field,) = (field for field in self.fields if field.name == name)
        return (1 << field.width) - 1 << field.low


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
_FEATURES = _packed(
    ("check_masks", 1, "TUSER has a target above the tag"),
    ("message_stream", 1, "there is an m_axis_message"),
    ("fixed_code", 1, "the code is built in, and in force from reset"),
    ("window", 13, "frames in the reorder buffer, or 0 if there is none"),
    ("arithmetic", 8, "REVISION, or 0 in a GCD core of up to 32 checks"),
    ("dma", 1, "s_axis takes buffers of frames behind headers, and m_axis gives buffers"),
)
_COMMAND = _packed(
    ("apply", 1, "check the settings and H, and use them from the next frame"),
    ("clear", 1, "zero the counters and WRITE_REFUSED"),
    ("end_packet", 1, "end the open packet of s_axis, as an empty beat with TLAST would"),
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
    ("bad_offset", 1, "the last APPLY was refused: OFFSET has more than N - K bits"),
    ("bad_parity_rows", 1, "the last APPLY was refused: PARITY_ROWS do not add up to all ones"),
    ("bad_rank", 1, "the last APPLY was refused: H has fewer than N - K independent rows"),
    ("bad_even", 1, "the last APPLY was refused: EVEN is set, but the code has odd words"),
    ("bad_code", 1, "the last APPLY was refused: CODE is not below CODES"),
)
_PENDING = _packed(
    ("packet", 1, "a packet has begun on s_axis and not ended"),
    ("result", 1, "m_axis offers a beat"),
    ("llrs", 1, "m_axis_llr offers a beat"),
    ("message", 1, "m_axis_message offers a beat"),
)
# The bits of MODE that the wrapper heeds. Those of the core are declared with its settings.
_WRAPPER_MODES = (
    Field("padded", 1, 1, "ignore LLRs past N in a frame's last beat"),
    Field("count_tags", 2, 1, "ignore TUSER, and number the frames from 0 at each APPLY"),
    Field("message_last", 7, 1, "the message is a codeword's last K bits, not its first"),
    Field(
        "low_bit_first", 8, 1, "fill each byte of a message from its lowest bit, not its highest"
    ),
)
_CORE_MODES = (Field(s.name, s.bit, 1, s.meaning) for s in SETTINGS if isinstance(s, ModeBit))
_MODE = tuple(sorted([*_WRAPPER_MODES, *_CORE_MODES], key=lambda field: field.low))


def _register_of(word: Word) -> Register:
    fields: tuple[Field, ...] = ()
    if isinstance(word, FieldWord):
        fraction = f", with {word.fraction_bits} fraction bits" if word.fraction_bits else ""
        fields = _packed((word.field, word.bits, f"unsigned{fraction}"))
    return Register(word.offset, word.name, Access.SETTING, word.meaning, fields, word.reset)


_CONSTANT, _READING = Access.CONSTANT, Access.READING
_UNSORTED = (
    Register(0x000, "id", _CONSTANT, f'0x{IDENTITY:08X}, "ORBG"'),
    Register(0x004, "version", _CONSTANT, f"{VERSION}, for this map and these beat formats"),
    Register(0x008, "limits", _CONSTANT, "what the build can be set to", _LIMITS),
    Register(0x00C, "query_cap", _CONSTANT, "a query limit that the build can take"),
    Register(0x010, "formats", _CONSTANT, "the number formats", _FORMATS),
    Register(0x014, "streams", _CONSTANT, "the sizes of the beats", _STREAMS),
    Register(0x018, "decoder", _CONSTANT, "0 for the ORBGRAND core, 1 for the GCD core"),
    Register(0x01C, "features", _CONSTANT, "the options of the build", _FEATURES),
    Register(0x020, "command", Access.COMMAND, "write 1 to act", _COMMAND),
    Register(0x024, "status", _READING, "the state of the settings", _STATUS),
    Register(0x028, "in_flight", _READING, "frames begun whose last result has not been taken"),
    Register(0x02C, "pending", _READING, "what the core waits for at its ports", _PENDING),
    Register(0x030, "revision", _READING, "of the arithmetic; another may give other odds"),
    Register(0x034, "codes", _CONSTANT, "how many codes the build holds at once"),
    Register(0x054, "mode", Access.SETTING, "switches", _MODE),
    *(_register_of(setting) for setting in SETTINGS if isinstance(setting, Word)),
    Register(0x074, "offset_high", Access.SETTING, "rows 32 and up of OFFSET"),
    Register(0x078, "code", Access.SETTING, "the number of the code that APPLY replaces"),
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
REGISTERS = tuple(sorted(_UNSORTED, key=lambda register: register.offset))
# The first of `max_n` words. They are RAM, so reset leaves them as they were.
H = Register(0x400, "h", Access.SETTING, "column i of H at 0x400 + 4i, row 0 in bit 0; not reset")
H_HIGH = Register(0x800, "h_high", Access.SETTING, "its rows 32 and up, if the build has any")
BY_NAME = {register.name: register for register in REGISTERS}


def h_registers(config: CoreConfig) -> tuple[Register, ...]:
    """The words that a build has for each column of H, the lowest rows first."""
    return (H, H_HIGH)[: -(-config.max_checks // WORD_BITS)]


def h_words(config: CoreConfig, code: Code) -> dict[int, int]:
    """What the words of H must hold for `code`, by their offsets."""
    return {
        register.offset + WORD_BYTES * column["position"]: _word(column["checks"], part)
        for part, register in enumerate(h_registers(config))
        for column in columns_for(code)
    }


def _word(value: int, part: int = 0) -> int:
    return (value >> WORD_BITS * part) % (1 << WORD_BITS)


def layout_of(access: Access) -> data.StructLayout:
    """All the registers of one kind, by name."""
    return data.StructLayout({r.name: r.shape for r in REGISTERS if r.access is access})


def constants(config: CoreConfig, extras: Extras = PLAIN) -> dict[str, int]:
    """What a build says about itself, by the name of the field or the fieldless register."""
    values = {
        "id": IDENTITY,
        "version": VERSION,
        "decoder": DECODERS.index(config.decoder),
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
        "check_masks": int(config.check_masks),
        "message_stream": int(extras.message_stream),
        "fixed_code": int(extras.code is not None),
        "window": extras.window,
        "dma": int(extras.dma),
        "codes": config.codes,
        "arithmetic": CORES[config.decoder].arithmetic,
    }
    could_be_released = config.decoder == "gcd" and config.max_checks <= WORD_BITS
    return values | _AS_RELEASED if could_be_released else values


def constant_words(config: CoreConfig, extras: Extras) -> dict[int, int]:
    """What each register that describes the build reads as, by its offset."""
    values = constants(config, extras)
    return {
        r.offset: sum(values[f.name] << f.low for f in r.fields) if r.fields else values[r.name]
        for r in REGISTERS
        if r.access is Access.CONSTANT
    }


def setting_words(config: CoreConfig, code: Code, options: Options) -> dict[str, int]:
    """What each RW register but H must hold to decode `code` with `options`, by name."""
    values = settings_for(config, code, options) | {
        "message_last": message_is_last(code),
        "low_bit_first": code._framing.lowest_bit_first,
    }
    values["offset_high"] = _word(values.get("offset", 0), 1)
    values["mode"] = sum(values.get(field.name, 0) << field.low for field in _MODE)
    settings = (register for register in REGISTERS if register.access is Access.SETTING)
    return {r.name: _word(values.get(r.name, r.reset)) for r in settings}


def loading_words(config: CoreConfig, code: Code, options: Options, number: int) -> dict[int, int]:
    """The writes that load a code under a number, in order, by their offsets."""
    words, command = setting_words(config, code, options) | {"code": number}, BY_NAME["command"]
    settings = {BY_NAME[name].offset: word for name, word in words.items()}
    return settings | h_words(config, code) | {command.offset: command.mask("apply")}


def reset_words(config: CoreConfig, extras: Extras) -> dict[str, int]:
    """What each RW register but H holds after reset, by name."""
    if extras.code is not None:
        return setting_words(config, extras.code, extras.options)
    return {r.name: r.reset for r in REGISTERS if r.access is Access.SETTING}


def access_of(register: Register, extras: Extras) -> Access:
    """How a register behaves in a build: those that describe a built-in code are constant."""
    is_of_code = register.name in (H.name, H_HIGH.name, "offset_high", "code", *FIXED_BY_CODE)
    return Access.CONSTANT if is_of_code and extras.code is not None else register.access
