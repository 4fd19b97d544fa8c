"""The EDA tools, the FPGA families, and what describes a board."""

from .tools import cache_folder, find_tool, run_tool, run_yosys, yosys_share
from .verilog import rtlil_to_verilog

__all__ = ["cache_folder", "find_tool", "rtlil_to_verilog", "run_tool", "run_yosys", "yosys_share"]
