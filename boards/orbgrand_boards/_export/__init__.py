"""The core as files for someone else's project: Verilog, its testbench, a C driver and the rest."""

from orbgrand_hw._axi import Extras

from .code_table import c_table
from .files import export_core
from .fitting import limits_for, preset_for, usual_window
from .ip import Ip
from .route import REPORT, check_route, route_core, usual_clock
from .xilinx import xilinx_resources

__all__ = [
    "REPORT",
    "Extras",
    "Ip",
    "c_table",
    "check_route",
    "export_core",
    "limits_for",
    "preset_for",
    "route_core",
    "usual_clock",
    "usual_window",
    "xilinx_resources",
]
