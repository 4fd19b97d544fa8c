"""A code as a C table for the driver."""

import re
import textwrap
from dataclasses import replace
from importlib.metadata import version

from orbgrand import Code
from orbgrand._core.table_uses import TABLE_USES
from orbgrand._decoders.config import largest_core
from orbgrand_hw._axi import WORD_BYTES, h_registers, h_words, setting_words
from orbgrand_hw._frame import with_masks_as_targets

from .fitting import limits_for
from .ip import in_comment


def c_table(code: Code, stem: str) -> str:
    """Return a header for any build and any name of the driver. Its own names come from `stem`."""
    # With masks, so that PARITY_ROWS is given whatever the build.
    config = replace(largest_core("gcd"), check_masks=True, **limits_for([code], "gcd"))
    code, n = with_masks_as_targets(code), code.linear.n
    name = re.sub(r"^(?![a-z])", "code_", "_".join(re.findall(r"[a-z\d]+", stem.lower(), re.A)))
    macro, columns = name.upper(), h_words(config, code)
    lines = [
        f"/* {in_comment(code.name)}, written by `orbgrand code`, version {version('orbgrand')}.",
        " * A mask on its check bits, the first sent highest, is its own target.",
        " *",
        f" *     static const orbgrand_table table = {macro}_TABLE;",
        " *     error = orbgrand_load(&core, number, &table);",
        " */",
        *(f"#ifndef {macro}_TABLE", "", "#include <stdint.h>", ""),
        f"#define {macro}_N {n}u /* the LLRs of a frame, without any filler bits */",
        f"#define {macro}_K {code.k}u",
    ]
    for register in h_registers(config):
        words = " ".join(f"0x{columns[register.offset + WORD_BYTES * i]:X}u," for i in range(n))
        rows = textwrap.wrap(words, 100, initial_indent="    ", subsequent_indent="    ")
        lines += ["", f"static const uint32_t {name}_{register.name}[{n}] = {{", *rows, "};"]
    high = f"{name}_h_high" if len(h_registers(config)) > 1 else "0"
    for ending, (use, options) in TABLE_USES.items():
        word = {key: f"0x{v:X}u" for key, v in setting_words(config, code, options).items()}
        lines += [
            *("", f"/* For {use}. */", f"#define {macro}_TABLE{ending} \\"),
            f"    {{{{{macro}_N, {macro}_K, {name}_h, {word['mode']}, {word['offset']}, "
            f"{word['parity_rows']}}}, {word['rule']}, {high}, {word['offset_high']}}}",
        ]
    return "\n".join([*lines, "", "#endif", ""])
