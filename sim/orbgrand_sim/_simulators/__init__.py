"""Running the RTL, compiled with CXXRTL."""

from .compiled_core import CompiledCore
from .compiled_meter import CompiledMeter
from .engine import RtlEngine
from .virtual_board import VirtualBoard, virtual_identity

__all__ = ["CompiledCore", "CompiledMeter", "RtlEngine", "VirtualBoard", "virtual_identity"]
