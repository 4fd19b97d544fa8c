"""The C header, from the register definition and the beat layouts."""

from amaranth import Shape
from amaranth.lib import data

from orbgrand import Status
from orbgrand_hw._axi import (
    ADDRESS_BITS,
    REGISTERS,
    WORD_BYTES,
    Access,
    Register,
    access_of,
    buffer_word_bytes,
    constant_words,
    constants,
    h_registers,
    header_layout,
    llr_bytes,
    reset_words,
    result_beat_layout,
)

from .ip import Ip
from .rendering import c_file

_CRC_FUNCTIONS = """\
/* For a frame of k bits and their CRC of `width` bits, in the order sent. `poly`, `init`, `xorout`
 * and `reflect` are as in the usual catalogue, so `poly` lacks its leading 1. With this H, a mask
 * on the check bits, the first sent highest, is its own target. So it is with a code that is built
 * in, and with a table from `orbgrand code --header`. */

/* value * x^count, modulo the polynomial. */
static inline uint32_t orbgrand_crc_shift(uint32_t poly, unsigned width, uint32_t value,
                                          unsigned count)
{
    const uint32_t top = (uint32_t)1 << (width - 1);
    while (count--)
        value = value & top ? (value ^ top) << 1 ^ poly : value << 1;
    return value;
}

/* The low `width` bits in the other order. A reflected CRC's value is sent lowest bit first. */
static inline uint32_t orbgrand_reflect(uint32_t value, unsigned width)
{
    uint32_t turned = 0;
    for (; width--; value >>= 1)
        turned = turned << 1 | (value & 1);
    return turned;
}

/* The word for ORBGRAND_REG_H(i). */
static inline uint32_t orbgrand_crc_column(uint32_t poly, unsigned width, unsigned k, unsigned i)
{
    return orbgrand_crc_shift(poly, width, 1, k + width - 1 - i);
}

/* The word for ORBGRAND_REG_OFFSET. */
static inline uint32_t orbgrand_crc_offset(uint32_t poly, unsigned width, unsigned k,
                                           uint32_t init, uint32_t xorout, int reflect)
{
    return orbgrand_crc_shift(poly, width, init, k) ^
           (reflect ? orbgrand_reflect(xorout, width) : xorout);
}
"""


def c_header(ip: Ip) -> str:
    """Return NAME.h, for C99 or C++."""
    config, extras = ip.config, ip.extras
    words = (
        f"{{0x{at:03X}u, 0x{word:08X}u}}" for at, word in constant_words(config, extras).items()
    )
    settings = (f"0x{r.offset:03X}u" for r in REGISTERS if access_of(r, extras) is Access.SETTING)
    lines = [
        *("#ifndef ORBGRAND_H", "#define ORBGRAND_H", "", "#include <stdint.h>", ""),
        "/* This build: what its constant registers and their fields read as. */",
        *(
            _define(name, f"0x{value:08X}u" if name == "id" else f"{value}u")
            for name, value in constants(config, extras).items()
        ),
        "",
        "/* Initialisers: those registers as {offset, word}, and the RW registers but H. */",
        _define("constant_words", f"{{{', '.join(words)}}}"),
        _define("setting_offsets", f"{{{', '.join(settings)}}}"),
        "",
        "/* Registers are 32-bit words at these byte offsets. */",
        _define("address_span", f"0x{1 << ADDRESS_BITS:X}u"),
        *(line for register in REGISTERS for line in _register(register, ip)),
        *(line for register in h_registers(config) for line in _columns(register, ip)),
        "",
        "/* One lane of s_axis_tdata: log2(P(0) / P(1)) * 2^ORBGRAND_LLR_FRACTION_BITS. */",
        f"typedef int{8 * llr_bytes(config)}_t orbgrand_llr;",
        "",
        "/* The `status` of a result. */",
        *(_define(f"result_{status.name}", f"{status.value}u") for status in Status),
        "",
        "/* One beat of m_axis_tdata, as a little-endian processor finds it in memory. Odds are",
        " * log2(p / (1 - p)) * 2^ORBGRAND_ODDS_FRACTION_BITS. Position i of the codeword is",
        " * codeword[i / 8] >> i % 8 & 1. */",
        *("typedef struct {", *_members(result_beat_layout(config)), "} orbgrand_result;"),
        *(_buffers(ip) if extras.dma else ()),
        *("", _CRC_FUNCTIONS, "#endif", ""),
    ]
    return c_file(ip, "\n".join(lines))


def _define(name: str, value: str, parameters: str = "") -> str:
    return f"#define ORBGRAND_{name.upper() + parameters:<34} {value}"


def _register(register: Register, ip: Ip) -> list[str]:
    lines = [
        *("", f"/* {access_of(register, ip.extras).value}: {register.meaning} */"),
        _define(f"reg_{register.name}", f"0x{register.offset:03X}u"),
    ]
    if register.access is Access.SETTING:
        reset = reset_words(ip.config, ip.extras)[register.name]
        lines.append(_define(f"{register.name}_reset", f"0x{reset:08X}u"))
    for field in register.fields:
        name = f"{register.name}_{field.name}"
        mask = f"0x{register.mask(field.name):08X}u /* {field.meaning} */"
        if field.width == 1:
            lines.append(_define(name, mask))
        else:
            lines += [_define(f"{name}_mask", mask), _define(f"{name}_shift", str(field.low))]
    return lines


def _columns(register: Register, ip: Ip) -> list[str]:
    place = f"(0x{register.offset:03X}u + {WORD_BYTES}u * (i))"
    meaning = f"/* {access_of(register, ip.extras).value}: {register.meaning} */"
    return ["", meaning, _define(f"reg_{register.name}", place, "(i)")]


def _buffers(ip: Ip) -> list[str]:
    word = buffer_word_bytes(ip.config)
    llrs = f"((n) * sizeof(orbgrand_llr) + {word - 1}u) / {word}u * {word}u"
    return [
        "",
        "/* In a buffer for s_axis, this stands before each frame, whose LLRs `length` counts. */",
        *("typedef struct {", *_members(header_layout(ip.config)), "} orbgrand_header;"),
        "",
        "/* From one header to the next, for a frame of n LLRs. */",
        _define("frame_bytes", f"(sizeof(orbgrand_header) + {llrs})", "(n)"),
    ]


def _members(layout: data.StructLayout) -> list[str]:
    members = []
    for name, field in layout:
        if name in ("codeword", "padding"):
            members.append(f"    uint8_t {name}[{field.width // 8}];")
        else:
            kind = "int" if Shape.cast(field.shape).signed else "uint"
            members.append(f"    {kind}{field.width}_t {name};")
    return members
