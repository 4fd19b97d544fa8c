"""What a user writes to describe a board of their own."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Any


@dataclass(frozen=True)
class CustomBoard:
    """A board for `orbgrand build --board-file FILE`. The file sets `BOARD` to one of these.

    platform: the class of its Amaranth platform, for an ECP5, an iCE40 or a Gowin device.
    clock: the name of the oscillator's resource, if not the platform's `default_clk`.
    uart_pins: "RX,TX", two 3.3 V pins of the package, in place of the platform's `uart` resource.
        The FPGA receives on the first.
    programmer: the command that loads a bitstream, whose path is added to it.
    """

    platform: Callable[[], Any]
    _: KW_ONLY
    clock: str | None = None
    uart_pins: str | None = None
    programmer: str | None = None
