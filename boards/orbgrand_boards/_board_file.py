"""Reading a user's board file, and making a board like those of the catalogue from it."""

import runpy
import shlex
import traceback
from dataclasses import replace
from pathlib import Path
from typing import Any

from amaranth.build import Pins, Platform, Subsignal
from amaranth.vendor import GowinPlatform, LatticePlatform, SiliconBluePlatform

from orbgrand import InputError

from ._catalogue import find_board
from ._custom_board import CustomBoard
from ._toolchain.board import Board, adapter_uart, pin_pair
from ._toolchain.families import Ecp5, Family, Gowin, Ice40

# The pad of an UltraPlus's one PLL, by package. The larger iCE40s have a second PLL to turn to.
_PLL_PADS = {"SG48": "35", "UWG30": "B3"}


def read_board(path: Path) -> Board:
    """Run a Python file, and return the board that its `BOARD` describes."""
    if not path.is_file():
        raise InputError(f"cannot read {path}: {'not a file' if path.exists() else 'no such file'}")
    try:
        return _board(path.stem, runpy.run_path(str(path)).get("BOARD"))
    except (Exception, SystemExit) as error:  # the file and its platform are the user's code
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if frame.filename == str(path)]
        place = f"{path}, line {lines[-1]}" if lines else path
        kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
        raise InputError(f"{place}: {kind}{' '.join(str(error).split())}") from None


def _board(name: str, custom: object) -> Board:
    if not isinstance(custom, CustomBoard):
        raise InputError("it must set BOARD to an orbgrand_boards.CustomBoard")
    for field in ("clock", "uart_pins", "programmer"):
        if not isinstance(value := getattr(custom, field), str | None):
            raise InputError(f"{field} must be a string, not {value!r}")
    if not callable(custom.platform) or not isinstance(plain := custom.platform(), Platform):
        raise InputError("the platform must be the class of an Amaranth platform, not an instance")
    if not _is_served(plain):
        raise InputError(
            f"{type(plain).__name__} is not an ECP5, iCE40 or Gowin platform for the open tools; "
            "for another FPGA, use `orbgrand export`"
        )
    clock = _oscillator(plain, custom.clock)
    family, kin = _family(plain, clock)
    pins = None if custom.uart_pins is None else pin_pair(custom.uart_pins)

    def platform() -> Any:
        made = custom.platform()
        made.default_clk = clock.name
        if pins:
            made.resources["uart", 0] = adapter_uart("uart", pins, family)
        return made

    _check_pins(platform())
    family.place_and_route(plain)  # fails for a device or a package that Amaranth does not know
    board = replace(
        kin,
        name=name,
        platform=platform,
        family=family,
        programmer=tuple(shlex.split(custom.programmer or "")),
        on_chip=True,
        revisions=(),
        tie_off=Board.tie_off,
    )
    # Any preset may be tried, since the build says what is short. A slow oscillator feeds no PLL.
    clocks = {"small": kin.clocks_mhz["small"]} | kin.clocks_mhz
    if not any(family.pll_settings(board.source_mhz)):
        clocks = {"small": float(board.source_mhz)}
        return replace(board, clocks_mhz=clocks, other_mhz=clocks["small"], on_chip_mhz={})
    return replace(board, clocks_mhz=clocks, other_mhz=kin.other_mhz or clocks["small"])


def _is_served(platform: Any) -> bool:
    if isinstance(platform, LatticePlatform):
        return bool(platform.toolchain == "Trellis" and platform.device.startswith("LFE5"))
    is_known = isinstance(platform, SiliconBluePlatform | GowinPlatform)
    return is_known and platform.toolchain in ("IceStorm", "Apicula")


def _oscillator(platform: Any, wanted: str | None) -> Any:
    """Return the clock's resource. An oscillator inside the FPGA is too loose for a UART."""
    clocks = {
        name: resource
        for (name, number), resource in platform.resources.items()
        if number == 0 and resource.clock is not None
    }
    if (name := wanted or platform.default_clk) not in clocks:
        remedy = f"set clock to {' or '.join(map(repr, clocks))}" if clocks else "add a Clock to it"
        raise InputError(f"the platform has no oscillator {name!r} on a pin; {remedy}")
    return clocks[name]


def _family(platform: Any, clock: Any) -> tuple[Family, Board]:
    """Return the platform's family, and the board of the catalogue whose clocks it starts from."""
    if isinstance(platform, GowinPlatform):
        return Gowin(), find_board("tangnano9k")
    if isinstance(platform, SiliconBluePlatform):
        is_ultra = platform.device.startswith(("iCE40UP", "iCE5"))
        on_pad = is_ultra and _pins(platform, clock) == [_PLL_PADS.get(platform.package.upper())]
        return Ice40(multipliers=is_ultra, on_pll_pad=on_pad), find_board("icebreaker")
    is_85f, kin = platform.device.endswith("85F"), find_board("ulx3s")
    return Ecp5(floorplan=is_85f), replace(kin, replay_beats=kin.replay_beats * is_85f)


def _check_pins(platform: Any) -> None:
    """Refuse a platform that has no UART, or whose UART shares a pin with its clock."""
    uart = platform.resources.get(("uart", 0))
    if uart is None or not {"rx", "tx"} <= {getattr(each, "name", None) for each in uart.ios}:
        raise InputError('the platform has no uart resource with rx and tx; set uart_pins="RX,TX"')
    for name in (platform.default_clk, "uart"):
        platform.request(name, dir="-")


def _pins(platform: Any, resource: Subsignal) -> list[str]:
    """Return the package's pins of a single-ended resource."""
    (pins,) = resource.ios
    return pins.map_names(platform._conn_pins, resource) if isinstance(pins, Pins) else []
