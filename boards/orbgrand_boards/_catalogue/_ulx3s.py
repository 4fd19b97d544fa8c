"""The ULX3S with the ECP5 LFE5U-85F."""

from typing import Any

from amaranth import Module
from amaranth.build import Attrs, Pins, Resource, Subsignal
from amaranth.lib import io
from amaranth_boards.ulx3s import ULX3S_85F_Platform

from .._toolchain.board import Board
from .._toolchain.families import Ecp5

# amaranth-boards describes v3.0.x. On v3.1.x its GPIO0 is the ESP32's GPIO22, and its EN is GPIO0.
_MOVED_ESP32 = Resource(
    "esp32",
    1,
    Subsignal("en", Pins("J5", dir="o")),
    Subsignal("gpio0", Pins("F1")),
    Attrs(IO_TYPE="LVCMOS33", DRIVE="4", PULLMODE="UP"),
)


def _calm_esp32(m: Module, platform: Any, revision: str | None) -> None:
    """Hold GPIO0 high and leave EN to its pull-up, or the ESP32 can restart the board."""
    platform.add_resources([_MOVED_ESP32])
    esp32 = platform.request("esp32", int(revision == "3.1"), dir="-")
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
        "gcd128": 100,
        "gcd64llr": 90,
        "gcdsmall": 90,
        "gcdwide": 90,
    },
    other_mhz=75,
    # nextpnr mends slow paths only until it meets its target, so it aims 10% above the clock.
    constraints={"fast": 'FREQUENCY NET "clk" 110 MHZ;'},
    programmer=("openFPGALoader", "--board", "ulx3s"),
    buffer_bytes=2048,
    replay_beats=4096,
    on_chip=True,
    on_chip_mhz={"gcd64": 90, "gcd128": 83.33, "gcdwide": 80},
    revisions=("3.0", "3.1"),
    tie_off=_calm_esp32,
)
