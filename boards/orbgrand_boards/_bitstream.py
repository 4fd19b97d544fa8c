"""Building a bitstream with Yosys and nextpnr, and loading it."""

import json
import re
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path

from orbgrand import CoreConfig, InputError, ToolError
from orbgrand._core.errors import require_range
from orbgrand._io import atomic_path

from ._catalogue import find_board
from ._protocol import preset_name
from ._toolchain.board import Board, Chip
from ._toolchain.families import STEM, PllSetting
from ._toolchain.flow import DESIGN, ROUTE_LOG, TIMING, implement
from ._toolchain.tools import find_tool, run_tool

REPORT_FORMAT = 1
_REPORT, _TOOL_OPTIONS = "report.json", "tools.json"
_SOURCE_LINE = re.compile(r"^ *attribute \\src .*\n", re.MULTILINE)


@dataclass(frozen=True, kw_only=True)
class BuildReport:
    """The figures of the whole board design after routing. `report.json` holds the same."""

    format: int = REPORT_FORMAT
    board: str
    revision: str | None = None  # of a board that has several
    preset: str  # "custom" for a `CoreConfig`
    on_chip: bool = False  # whether it holds the instrument
    seed: int
    baud: int
    uart_pins: str | None = None  # "RX,TX", if not the board's own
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
            f"the critical path in {folder / ROUTE_LOG}"
        )
        self.report = report


def build_board(
    board: str | Board,
    folder: Path,
    preset: str | CoreConfig | None = None,
    *,
    revision: str | None = None,
    on_chip: bool = False,
    clock_mhz: float | None = None,
    baud: int | None = None,
    uart_pins: str | None = None,
    seed: int = 1,
    synth_options: str = "",
    nextpnr_options: Sequence[str] = (),
    on_stage: Callable[[str], object] = lambda _: None,
) -> BuildReport:
    """Build a board's bitstream in `folder`, beside its report, netlist and the tools' logs.

    Raise `MissedClockError`, which carries the report, if the design is too slow.
    """
    board = find_board(board) if isinstance(board, str) else board
    family, platform, revision = board.family, board.platform(), board.revision(revision)
    config, usual_mhz = board.core(preset)
    if on_chip:
        usual_mhz = board.on_chip_mhz.get(preset_name(config), usual_mhz)
    clock = board.clock(usual_mhz if clock_mhz is None else clock_mhz)
    clock_hz = round(clock.mhz * 10**6)
    baud = board.baud(clock_hz, baud)
    pins = None if uart_pins is None else board.uart_pins(uart_pins)
    require_range("the seed", seed, 0, 2**31 - 1)
    board.identity(config, 0, 0, on_chip)  # refuses a board without room
    packer, *pack_options = family.pack(platform, f"{STEM}.partial")
    packer = find_tool(packer)

    on_stage("elaborating")
    with atomic_path(folder / DESIGN) as scratch:
        files = _elaborate(board, config, clock, baud, pins, on_chip, revision)
        scratch.write_text(files[DESIGN])
        # An earlier build's products must not pass for this one's.
        for stale in (family.bitstream, _REPORT, TIMING):
            (folder / stale).unlink(missing_ok=True)
    (folder / family.constraints).write_text(files[family.constraints])
    (folder / _TOOL_OPTIONS).write_text(_tool_options(board, synth_options, nextpnr_options))

    routed = implement(
        family,
        [*family.place_and_route(platform), *nextpnr_options],
        folder,
        clock_mhz=clock_hz / 1e6,
        seed=seed,
        synth_options=synth_options,
        on_stage=on_stage,
    )
    met = routed.fmax_mhz >= clock.mhz
    if met:
        on_stage("packing")
        run_tool([packer, *pack_options], folder, "pack.log")
        (folder / f"{STEM}.partial").replace(folder / family.bitstream)

    report = BuildReport(
        board=board.name,
        revision=revision,
        preset=preset_name(config),
        on_chip=on_chip,
        seed=seed,
        baud=baud,
        uart_pins=",".join(pins) if pins else None,
        clock_mhz=clock_hz / 1e6,
        bitstream=family.bitstream if met else None,
        **asdict(routed),
    )
    with atomic_path(folder / _REPORT) as scratch:
        scratch.write_text(json.dumps(asdict(report), indent=2) + "\n")
    if not met:
        raise MissedClockError(report, folder)
    return report


def read_report(folder: Path, name: str, preset: str) -> BuildReport | None:
    """Return the report of an earlier build, if it is of the design that would be built now.

    Its seed, clock and baud rate may be any, but the tools must have had their usual options.
    """
    try:
        report = BuildReport(**json.loads((folder / _REPORT).read_text()))
        built, options = (folder / DESIGN).read_text(), (folder / _TOOL_OPTIONS).read_text()
    except (OSError, ValueError, TypeError):
        return None
    if (report.board, report.preset) != (name, preset):
        return None
    board = find_board(name)
    config = board.core(preset)[0]
    if options != _tool_options(board):
        return None
    files = _elaborate(board, config, board.clock(report.clock_mhz), report.baud)
    return report if _SOURCE_LINE.sub("", files[DESIGN]) == _SOURCE_LINE.sub("", built) else None


def programmer(board: Board) -> list[str]:
    """Return the command that loads a bitstream into a board, or name the tool that is missing."""
    if not board.programmer:
        raise InputError(f"{board.name} names no programmer; add one, or build without --program")
    tool, *options = board.programmer
    remedy = f"install it to program the {board.name} (pip does not), or build without --program"
    return [find_tool(tool, remedy), *options]


def program_board(board: Board, bitstream: Path) -> None:
    """Load a bitstream into the attached board."""
    run_tool([*programmer(board), bitstream.name], bitstream.parent, "program.log")


def _elaborate(
    board: Board,
    config: CoreConfig,
    clock: PllSetting,
    baud: int,
    uart_pins: tuple[str, str] | None = None,
    on_chip: bool = False,
    revision: str | None = None,
) -> dict[str, str]:
    """Return the design's RTLIL and constraints, by file name."""
    clock_hz = round(clock.mhz * 10**6)
    identity = board.identity(config, clock_hz, round(clock_hz / baud), on_chip)
    chip = Chip(board, clock, identity, uart_pins, revision)
    files = dict(board.platform().prepare(chip, STEM).files)
    line = board.constraints.get(identity.preset)
    if line and clock == board.clock(board.core(identity.preset)[1]):
        files[board.family.constraints] += f"\n{line}\n"
    return files


def _tool_options(board: Board, synth: str = "", nextpnr: Sequence[str] = ()) -> str:
    """Return, as JSON, what the tools are told apart from the design, its clock and the seed."""
    route = [*board.family.place_and_route(board.platform()), *nextpnr]
    return json.dumps({"yosys": board.family.script(synth), "nextpnr": route}, indent=2) + "\n"
