"""The Sipeed Tang Nano 9K: a Gowin GW1NR-9C."""

from amaranth_boards.tang_nano_9k import TangNano9kPlatform

from .._board import Board
from .._families import Gowin

BOARD = Board(
    platform=TangNano9kPlatform,
    family=Gowin(),
    clocks_mhz={"small": 27},
    programmer=("openFPGALoader", "--board", "tangnano9k"),
    max_baud=1_000_000,  # its serial bridge is firmware on a microcontroller
    buffer_bytes=2048,
)
