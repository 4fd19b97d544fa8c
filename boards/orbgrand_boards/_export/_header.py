"""The C header, from the register definition and the beat layouts."""

from amaranth import Shape

from orbgrand import CoreConfig, Status
from orbgrand_hw._axi._beats import llr_bytes, result_beat_layout
from orbgrand_hw._axi._registers import (
    ADDRESS_BITS,
    REGISTERS,
    WORD_BYTES,
    Access,
    H,
    Register,
    constants,
)


def c_header(config: CoreConfig, banner: list[str]) -> str:
    """Return orbgrand.h, for C99 or C++."""
    lines = [
        *("/*", *(f" * {line}" for line in banner), " */"),
        *("#ifndef ORBGRAND_H", "#define ORBGRAND_H", "", "#include <stdint.h>", ""),
        "/* This build: what its constant registers and their fields read as. */",
        *(
            _define(name, f"0x{value:08X}u" if name == "id" else f"{value}u")
            for name, value in constants(config).items()
        ),
        "",
        "/* Registers are 32-bit words at these byte offsets. */",
        _define("address_span", f"0x{1 << ADDRESS_BITS:X}u"),
        *(line for register in REGISTERS for line in _register(register)),
        *("", f"/* {H.access.value}: {H.meaning} */"),
        _define("reg_h", f"(0x{H.offset:03X}u + {WORD_BYTES}u * (i))", "(i)"),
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
        *("typedef struct {", *_result_members(config), "} orbgrand_result;"),
        *("", "#endif", ""),
    ]
    return "\n".join(lines)


def _define(name: str, value: str, parameters: str = "") -> str:
    return f"#define ORBGRAND_{name.upper() + parameters:<34} {value}"


def _register(register: Register) -> list[str]:
    lines = [
        *("", f"/* {register.access.value}: {register.meaning} */"),
        _define(f"reg_{register.name}", f"0x{register.offset:03X}u"),
    ]
    if register.access is Access.SETTING:
        lines.append(_define(f"{register.name}_reset", f"0x{register.reset:08X}u"))
    for field in register.fields:
        name = f"{register.name}_{field.name}"
        mask = f"0x{(1 << field.width) - 1 << field.low:08X}u /* {field.meaning} */"
        if field.width == 1:
            lines.append(_define(name, mask))
        else:
            lines += [_define(f"{name}_mask", mask), _define(f"{name}_shift", str(field.low))]
    return lines


def _result_members(config: CoreConfig) -> list[str]:
    members = []
    for name, field in result_beat_layout(config):
        if name in ("codeword", "padding"):
            members.append(f"    uint8_t {name}[{field.width // 8}];")
        else:
            kind = "int" if Shape.cast(field.shape).signed else "uint"
            members.append(f"    {kind}{field.width}_t {name};")
    return members
