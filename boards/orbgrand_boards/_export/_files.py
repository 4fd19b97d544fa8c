"""Writing the three files of an export."""

import re
import textwrap
from contextlib import ExitStack
from importlib.metadata import version
from pathlib import Path

from orbgrand import CoreConfig, InputError
from orbgrand._atomic import atomic_path
from orbgrand_hw._axi._wrapper import AxiDecoder

from .._verilog import to_verilog
from ._header import c_header
from ._parameters import parameters

TOP = "orbgrand"
VERILOG, HEADER, CORE_FILE = f"{TOP}.v", f"{TOP}.h", f"{TOP}.core"

# The file carries its own waivers, so `verilator --lint-only -Wall` passes in any project.
LINT_WAIVERS = {
    "DECLFILENAME": "one file holds every module",
    "PROCASSINIT": "registers have a power-up value as well as a reset",
    "UNOPTFLAT": "a bit copied within one vector looks like a loop; Amaranth refuses real ones",
    "UNSIGNED": "lane 0 is compared like the other lanes",
    "UNUSEDSIGNAL": "fields of a payload are named whether or not a block reads them",
    "VARHIDDEN": "a signal may share the name of the instance that holds it",
    "WIDTHEXPAND": "operands are widened implicitly",
    "WIDTHTRUNC": "a shift selects a word, and `!` tests a vector for zero",
}


def export_core(config: CoreConfig, folder: Path) -> list[Path]:
    """Write the files into `folder`, and return them. None is replaced until all are whole."""
    makers = {VERILOG: verilog, HEADER: header, CORE_FILE: fusesoc_core}
    with ExitStack() as stack:
        scratches = {name: stack.enter_context(atomic_path(folder / name)) for name in makers}
        for name, make in makers.items():
            text = make(config)
            try:
                scratches[name].write_text(text)
            except OSError as error:
                raise InputError(
                    f"cannot write {folder / name}: {error.strerror}; choose another place"
                ) from None
    return [folder / name for name in makers]


def verilog(config: CoreConfig) -> str:
    """Return orbgrand.v."""
    body = _without_unknowns(_with_plain_names(to_verilog(AxiDecoder(config), TOP)))
    return "\n".join(
        [
            *(f"// {line}" for line in _banner(config)),
            "`timescale 1ns / 1ps",
            "/* verilator lint_save */",
            *(f"/* verilator lint_off {name} */ // {why}" for name, why in LINT_WAIVERS.items()),
            body,
            "/* verilator lint_restore */\n",
        ]
    )


def header(config: CoreConfig) -> str:
    """Return orbgrand.h."""
    return c_header(config, _banner(config))


def fusesoc_core(config: CoreConfig) -> str:
    """Return orbgrand.core."""
    banner = "\n".join(f"# {line}" for line in _banner(config))
    return f"""CAPI=2:
{banner}
name: ::{TOP}:{version("orbgrand")}
description: Soft-output ORBGRAND decoder with AXI4-Stream and AXI4-Lite ports

filesets:
  rtl:
    files: [{VERILOG}]
    file_type: verilogSource-2005
  software:
    files: [{HEADER}]
    file_type: user

targets:
  default:
    filesets: [rtl, software]
    toplevel: {TOP}
  lint:
    description: Lint with Verilator
    filesets: [rtl]
    toplevel: {TOP}
    flow: lint
    flow_options:
      tool: verilator
      verilator_options: [-Wall]
"""


def _banner(config: CoreConfig) -> list[str]:
    values = " ".join(f"{name}={value}" for name, value in parameters(config).items())
    return [
        "SPDX-License-Identifier: BSD-2-Clause",
        f"Written by `orbgrand export`, version {version('orbgrand')}. See its docs/datasheet.md.",
        *textwrap.wrap(values, 90),
    ]


def _with_plain_names(source: str) -> str:
    """Rename submodules from escaped paths, so that scripts and constraints can spell them."""
    return re.sub(rf"\\({TOP}\.\S+) ", lambda name: re.sub(r"\W", "__", name[1]) + " ", source)


def _without_unknowns(source: str) -> str:
    """Start the RAMs' read registers at 0 in simulation: Yosys leaves them X until first used.

    Synthesis is spared the value, which would cost logic where block RAM cannot power up with one.
    """
    source = re.sub(r"(?<=<= )(\d+'[bh])x+;", r"\g<1>0;", source)
    start = r"\g<0>\n`ifndef SYNTHESIS\n  initial \1 = 0;\n`endif"
    return re.sub(r"(?m)^  reg (?:\[\d+:0\] )?(_\d+_);$", start, source)
