"""The ULX3S with the ECP5 LFE5U-85F."""

from typing import Any

from amaranth import Module
from amaranth.lib import io
from amaranth_boards.ulx3s import ULX3S_85F_Platform

from .._toolchain.board import Board
from .._toolchain.families import Ecp5


def _calm_esp32(m: Module, platform: Any) -> None:
    """Hold GPIO0 high and leave EN to its pull-up, or the ESP32 can restart the board."""
    esp32 = platform.request("esp32", dir="-")
    m.submodules.wifi_gpio0 = gpio0 = io.Buffer("o", esp32.gpio0)
    m.submodules.wifi_en = enable = io.Buffer("o", esp32.en)
    m.d.comb += [gpio0.o.eq(1), enable.o.eq(1), enable.oe.eq(0)]


BOARD = Board(
    platform=ULX3S_85F_Platform,
    family=Ecp5(),
    clocks_mhz={
        "fast": 100,
        "large": 100,
        "small": 50,
        "gcd64": 100,
        "gcd128": 83.33,
        "gcd64llr": 75,
        "gcdsmall": 90,
    },
    other_mhz=75,
    # The eliminator grows as the square of this. With 32, routing has not been seen to end.
    max_checks={"gcd128": 24},
    # nextpnr mends slow paths only until it meets its target, so it aims 10% above the clock.
    constraints={"fast": 'FREQUENCY NET "clk" 110 MHZ;'},
    programmer=("openFPGALoader", "--board", "ulx3s"),
    buffer_bytes=2048,
    replay_beats=4096,
    on_chip=True,
    on_chip_mhz={"gcd64": 83.33},
    tie_off=_calm_esp32,
)
