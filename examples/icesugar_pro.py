"""A board that is not in the catalogue: the iCESugar-Pro, with an ECP5 25F.

    orbgrand build --board-file examples/icesugar_pro.py

Its platform has an oscillator and a UART. For one that lacks either, add `clock` or `uart_pins`.
"""

from amaranth_boards.icesugar_pro import ICESugarProPlatform

from orbgrand_boards import CustomBoard

BOARD = CustomBoard(ICESugarProPlatform, programmer="icesprog")
