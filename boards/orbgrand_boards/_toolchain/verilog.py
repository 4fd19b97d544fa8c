"""Turning an Amaranth component into Verilog."""

from typing import Any

from amaranth.back import rtlil

from .tools import run_yosys, work_folder

# Continuous assignments only: an `always @*` block stays X in some simulators until an input moves.
# Dead logic is removed, and must leave no floating wire or stray module behind.
_SCRIPT = """
read_rtlil design.il
proc -norom
opt_expr -mux_undef
opt_clean
hierarchy
setundef -undriven -zero
memory_collect
attrmap -remove generator -remove top -remove src -remove amaranth.hierarchy
attrmap -modattr -remove generator -remove top -remove src -remove amaranth.hierarchy
write_verilog -noparallelcase design.v
"""


def to_verilog(design: Any, name: str, ports: Any = None) -> str:
    """Return Verilog-2005 for `design`, whose top module is `name`."""
    return rtlil_to_verilog(rtlil.convert(design, name=name, ports=ports, emit_src=False))


def rtlil_to_verilog(source: str) -> str:
    """Return Verilog-2005 for Amaranth's RTLIL."""
    with work_folder() as folder:
        (folder / "design.il").write_text(source)
        run_yosys(_SCRIPT, folder)
        return (folder / "design.v").read_text()
