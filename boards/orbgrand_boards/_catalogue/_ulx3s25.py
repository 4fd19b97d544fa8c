"""The ULX3S with the ECP5 LFE5U-25F."""

from dataclasses import replace

from amaranth_boards.ulx3s import ULX3S_25F_Platform

from . import _ulx3s

BOARD = replace(
    _ulx3s.BOARD,
    platform=ULX3S_25F_Platform,
    clocks_mhz={"gcdsmall": 90, "small": 50},
    other_mhz=None,
    constraints={},
    replay_beats=0,
    on_chip=False,
)
