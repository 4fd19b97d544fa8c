"""The Sipeed Tang Nano 9K: a Gowin GW1NR-9C."""

from amaranth.build import Connector
from amaranth_boards.tang_nano_9k import TangNano9kPlatform

from .._toolchain.board import Board
from .._toolchain.families import Gowin


class _Platform(TangNano9kPlatform):
    # amaranth-boards lists no header. These pins share the UART's 3.3 V bank, and no resource.
    connectors = (Connector("header", 0, "25 26 27 28 29 30"),)


BOARD = Board(
    platform=_Platform,
    family=Gowin(),
    clocks_mhz={"small": 27},
    programmer=("openFPGALoader", "--board", "tangnano9k"),
    max_baud=1_000_000,  # its serial bridge is firmware on a microcontroller
    buffer_bytes=2048,
)
