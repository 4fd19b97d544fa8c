"""Building a bitstream with Yosys and nextpnr, and loading it."""

import json
import re
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from orbgrand import CoreConfig, ToolError
from orbgrand._atomic import atomic_path
from orbgrand._errors import require_range

from ._board import Board, Chip, find_board
from ._families import NETLIST, STEM, PllSetting
from ._protocol import preset_name
from ._tools import find_tool, run_tool, run_yosys

REPORT_FORMAT = 1
_REPORT, _TIMING, _CELLS, _ROUTE_LOG = "report.json", "timing.json", "cells.json", "nextpnr.log"
_DESIGN = f"{STEM}.il"
_SOURCE_LINE = re.compile(r"^ *attribute \\src .*\n", re.MULTILINE)


@dataclass(frozen=True, kw_only=True)
class BuildReport:
    """The figures of the whole board design after routing. `report.json` holds the same."""

    format: int = REPORT_FORMAT
    board: str
    preset: str  # "custom" for a `CoreConfig`
    seed: int
    baud: int
    clock_mhz: float
    fmax_mhz: float
    lut: int  # four-input LUTs, carry and LUT RAM included; on iCE40, logic cells
    ff: int
    ram: int  # block RAMs
    dsp: int
    critical_path: str
    bitstream: str | None  # its name in the folder; None if the clock was missed
    utilisation: dict[str, dict[str, int]]  # by nextpnr's cell type: `used` and `available`


class MissedClockError(ToolError):
    """The design was routed, but is slower than its clock."""

    def __init__(self, report: BuildReport, folder: Path) -> None:
        super().__init__(
            f"the design reaches {report.fmax_mhz:g} MHz, short of its {report.clock_mhz:g} MHz "
            f"clock, so no bitstream was written; try another --seed or a lower --clock, or read "
            f"the critical path in {folder / _ROUTE_LOG}"
        )
        self.report = report


def build_board(
    name: str,
    folder: Path,
    preset: str | CoreConfig | None = None,
    *,
    clock_mhz: float | None = None,
    baud: int | None = None,
    seed: int = 1,
    synth_options: str = "",
    nextpnr_options: Sequence[str] = (),
    on_stage: Callable[[str], object] = lambda _: None,
) -> BuildReport:
    """Build a board's bitstream in `folder`, beside its report, netlist and the tools' logs.

    Raise `MissedClockError`, which carries the report, if the design is too slow.
    """
    board = find_board(name)
    family, platform = board.family, board.platform()
    config, usual_mhz = board.core(preset)
    clock = board.clock(usual_mhz if clock_mhz is None else clock_mhz)
    clock_hz = round(clock.mhz * 10**6)
    baud = board.baud(clock_hz, baud)
    require_range("the seed", seed, 0, 2**31 - 1)
    router, *route_options = family.place_and_route(platform)
    packer, *pack_options = family.pack(platform, f"{STEM}.partial")
    router, packer = find_tool(router), find_tool(packer)

    on_stage("elaborating")
    with atomic_path(folder / _DESIGN) as scratch:
        files = _elaborate(board, config, clock, baud)
        scratch.write_text(files[_DESIGN])
        # An earlier build's products must not pass for this one's.
        for stale in (family.bitstream, _REPORT, _TIMING):
            (folder / stale).unlink(missing_ok=True)
    (folder / family.constraints).write_text(files[family.constraints])

    on_stage("synthesising")
    finish = f"write_json {NETLIST}\ntee -q -o {_CELLS} stat -json\n"
    run_yosys(family.script(synth_options) + finish, folder)

    on_stage("placing and routing")
    route_options += [f"--json={NETLIST}", f"--report={_TIMING}", f"--seed={seed}"]
    route_options += [f"--freq={clock_hz / 1e6}", "--timing-allow-fail", *nextpnr_options]
    run_tool([router, *route_options], folder, _ROUTE_LOG)
    timing = json.loads((folder / _TIMING).read_text())
    if not timing["fmax"]:
        raise ToolError(f"nextpnr timed no clock; see {folder / _ROUTE_LOG}")
    fmax_mhz = min(net["achieved"] for net in timing["fmax"].values())

    met = fmax_mhz >= clock.mhz
    if met:
        on_stage("packing")
        run_tool([packer, *pack_options], folder, "pack.log")
        (folder / f"{STEM}.partial").replace(folder / family.bitstream)

    utilisation = {cell: count for cell, count in timing["utilization"].items() if count["used"]}
    used = {
        kind: sum(utilisation[cell]["used"] for cell in cells if cell in utilisation)
        for kind, cells in family.cells.items()
    }
    report = BuildReport(
        board=name,
        preset=preset_name(config),
        seed=seed,
        baud=baud,
        clock_mhz=clock_hz / 1e6,
        fmax_mhz=int(fmax_mhz * 100) / 100,
        lut=used["lut"],
        ff=_flip_flops(folder / _CELLS),
        ram=used["ram"],
        dsp=used["dsp"],
        critical_path=_critical_path(timing),
        bitstream=family.bitstream if met else None,
        utilisation=utilisation,
    )
    with atomic_path(folder / _REPORT) as scratch:
        scratch.write_text(json.dumps(asdict(report), indent=2) + "\n")
    if not met:
        raise MissedClockError(report, folder)
    return report


def read_report(folder: Path, name: str, preset: str) -> BuildReport | None:
    """Return the report of an earlier build, if it is of the design that would be built now."""
    try:
        report = BuildReport(**json.loads((folder / _REPORT).read_text()))
        built = (folder / _DESIGN).read_text()
    except (OSError, ValueError, TypeError):
        return None
    if (report.board, report.preset) != (name, preset):
        return None
    board = find_board(name)
    files = _elaborate(board, board.core(preset)[0], board.clock(report.clock_mhz), report.baud)
    return report if _SOURCE_LINE.sub("", files[_DESIGN]) == _SOURCE_LINE.sub("", built) else None


def programmer(name: str) -> list[str]:
    """Return the command that loads a bitstream into a board, or name the tool that is missing."""
    tool, *options = find_board(name).programmer
    remedy = f"install it to program the {name} (pip does not), or build without --program"
    return [find_tool(tool, remedy), *options]


def program_board(name: str, bitstream: Path) -> None:
    """Load a bitstream into the attached board."""
    run_tool([*programmer(name), bitstream.name], bitstream.parent, "program.log")


def _elaborate(board: Board, config: CoreConfig, clock: PllSetting, baud: int) -> dict[str, str]:
    """Return the design's RTLIL and constraints, by file name."""
    clock_hz = round(clock.mhz * 10**6)
    identity = board.identity(config, clock_hz, round(clock_hz / baud))
    return dict(board.platform().prepare(Chip(board, clock, identity), STEM).files)


def _flip_flops(statistics: Path) -> int:
    """Count them in the netlist: nextpnr has no figure where they share a cell with a LUT."""
    cells = json.loads(statistics.read_text())["design"]["num_cells_by_type"]
    return sum(count for cell, count in cells.items() if re.search("DFF|_FF$", cell))


def _critical_path(timing: dict[str, Any]) -> str:
    """Name the cells at the ends of the slowest path between registers."""
    paths = [path["path"] for path in timing["critical_paths"] if path["from"] == path["to"]]
    slowest = max(paths, key=lambda steps: sum(step["delay"] for step in steps))
    return f"{slowest[0]['to']['cell']} -> {slowest[-1]['to']['cell']}"
