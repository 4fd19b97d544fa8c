"""Resource figures for the 7 series, from Yosys."""

import json
import re
from pathlib import Path

from orbgrand import ToolError

from .._toolchain.tools import run_yosys

_STATISTICS = "xilinx.json"
# By a pattern for the cell's type: what it counts as, and as how many (UG474, UG473).
_COSTS = {
    r"LUT[1-6]|INV": ("LUT as logic", 1),
    r"SRL16E|SRLC32E|RAM(32|64)X1S": ("LUT as memory", 1),
    r"RAM(32|64)X1D|RAM128X1S": ("LUT as memory", 2),
    r"RAM(32|64)M|RAM128X1D|RAM256X1S": ("LUT as memory", 4),
    r"FD[RSCP]E": ("FF", 1),
    r"CARRY4": ("CARRY4", 1),
    r"RAMB18E1": ("RAMB18", 1),
    r"RAMB36E1": ("RAMB18", 2),
    r"DSP48E1": ("DSP48", 1),
    r"MUXF[78]": ("MUXF7/8", 1),
}


def xilinx_resources(folder: Path, name: str) -> dict[str, int]:
    """Synthesise the export `name` in `folder`, where the log and the cell counts stay."""
    run_yosys(
        f"read_verilog {name}.v\n"
        f"synth_xilinx -family xc7 -flatten -noiopad -noclkbuf -top {name}\n"
        f"tee -q -o {_STATISTICS} stat -json\n",
        folder,
        "xilinx",
    )
    cells = json.loads((folder / _STATISTICS).read_text())["design"]["num_cells_by_type"]
    return count_resources(cells)


def count_resources(cells: dict[str, int]) -> dict[str, int]:
    """Turn counts by cell type into counts by resource."""
    totals = {resource: 0 for resource, _ in _COSTS.values()}
    for cell, count in cells.items():
        costs = [cost for pattern, cost in _COSTS.items() if re.fullmatch(pattern, cell)]
        if costs:
            resource, each = costs[0]
            totals[resource] += each * count
        elif cell != "$scopeinfo":
            raise ToolError(f"synth_xilinx left a {cell}, of unknown size; read {_STATISTICS}")
    return totals
