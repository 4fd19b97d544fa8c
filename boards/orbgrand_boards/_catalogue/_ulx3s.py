"""The ULX3S with the ECP5 LFE5U-85F."""

from amaranth_boards.ulx3s import ULX3S_85F_Platform

from .._board import Board
from .._families import Ecp5

BOARD = Board(
    platform=ULX3S_85F_Platform,
    family=Ecp5(),
    clocks_mhz={"fast": 100, "large": 80, "small": 50},
    programmer=("openFPGALoader", "--board", "ulx3s"),
    buffer_bytes=2048,
    replay_beats=4096,
)
