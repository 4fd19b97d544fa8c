"""From RTLIL to a routed design and its figures."""

import json
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from orbgrand import ToolError

from .families import NETLIST, STEM, Family
from .tools import find_tool, run_tool

DESIGN, TIMING, ROUTE_LOG = f"{STEM}.il", "timing.json", "nextpnr.log"
_CELLS = "cells.json"
_USED = re.compile(r"Info:\s+(\w+): +(\d+)/ *(\d+) +\d+%")  # a row of nextpnr's utilisation
_FLIP_FLOP = re.compile("DFF|_FF$")
_RESOURCES = {"lut": "LUTs", "ram": "block RAMs", "dsp": "multipliers"}


@dataclass(frozen=True, kw_only=True)
class Routed:
    """The figures of a routed design, under the names that `report.json` gives them."""

    fmax_mhz: float
    lut: int
    ff: int
    ram: int
    dsp: int
    critical_path: str
    utilisation: dict[str, dict[str, int]]


def implement(
    family: Family,
    nextpnr: Sequence[str],
    folder: Path,
    *,
    clock_mhz: float,
    seed: int,
    synth_options: str = "",
    on_stage: Callable[[str], object] = lambda _: None,
) -> Routed:
    """Synthesise the file `DESIGN` in `folder`, and place and route it with the command `nextpnr`.

    Its top module is `STEM`. A missed clock is no error here.
    """
    router = find_tool(nextpnr[0])
    on_stage("synthesising")
    finish = f"write_json {NETLIST}\ntee -q -o {_CELLS} stat -json\n"
    family.synthesise(folder, finish, synth_options)
    flip_flops = _flip_flops(folder / _CELLS) - family.refine(folder / NETLIST)

    on_stage("placing and routing")
    options = [f"--json={NETLIST}", f"--report={TIMING}", f"--seed={seed}", f"--freq={clock_mhz}"]
    command = [router, *options, "--timing-allow-fail", *nextpnr[1:]]
    run_tool(command, folder, ROUTE_LOG, _fit_check(family))
    timing = json.loads((folder / TIMING).read_text())
    if not timing["fmax"]:
        raise ToolError(f"nextpnr timed no clock; see {folder / ROUTE_LOG}")

    utilisation = {cell: count for cell, count in timing["utilization"].items() if count["used"]}
    used = {
        kind: sum(utilisation[cell]["used"] for cell in cells if cell in utilisation)
        for kind, cells in family.cells.items()
    }
    return Routed(
        fmax_mhz=int(min(net["achieved"] for net in timing["fmax"].values()) * 100) / 100,
        lut=used["lut"],
        ff=flip_flops,
        ram=used["ram"],
        dsp=used["dsp"],
        critical_path=_critical_path(timing),
        utilisation=utilisation,
    )


def _fit_check(family: Family) -> Callable[[str], None]:
    """Return a reader of nextpnr's lines that ends it, before placing, if the design is too big."""
    names = {cell: _RESOURCES[kind] for kind, cells in family.cells.items() for cell in cells}
    short: list[str] = []

    def read(line: str) -> None:
        if row := _USED.match(line):
            cell, used, available = row[1], int(row[2]), int(row[3])
            if used > available:
                name = names.get(cell, "flip-flops" if _FLIP_FLOP.search(cell) else "cells")
                short.append(f"{used:,} {name} ({cell}) where the device has {available:,}")
        elif short:
            raise ToolError(
                f"the design does not fit: it needs {', and '.join(short)}; "
                "choose a smaller core or a larger device"
            )

    return read


def _flip_flops(statistics: Path) -> int:
    """Count them in the netlist: nextpnr has no figure where they share a cell with a LUT."""
    cells = json.loads(statistics.read_text())["design"]["num_cells_by_type"]
    return sum(count for cell, count in cells.items() if _FLIP_FLOP.search(cell))


def _critical_path(timing: dict[str, Any]) -> str:
    """Name the cells at the ends of the slowest path between registers."""
    paths = [path["path"] for path in timing["critical_paths"] if path["from"] == path["to"]]
    slowest = max(paths, key=lambda steps: sum(step["delay"] for step in steps))
    return f"{slowest[0]['to']['cell']} -> {slowest[-1]['to']['cell']}"
