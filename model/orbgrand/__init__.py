"""Soft-output ORBGRAND: codes, a channel, and one call that decodes on any engine.

The names in `__all__` are the public interface. Modules that start with an underscore are private.
"""

from ._analysis.capture import read_llrs
from ._analysis.diagnosis import check_llrs
from ._codes.channel import transmit
from ._codes.spec import make_code
from ._core.code import Code
from ._core.errors import InputError, ToolError
from ._core.formats import Formats
from ._core.options import Options
from ._core.results import Decoding, Status
from ._decoders.config import PRESETS, CoreConfig
from ._engines import Engine, decode, open_engine

__all__ = [
    "PRESETS",
    "Code",
    "CoreConfig",
    "Decoding",
    "Engine",
    "Formats",
    "InputError",
    "Options",
    "Status",
    "ToolError",
    "check_llrs",
    "decode",
    "make_code",
    "open_engine",
    "read_llrs",
    "transmit",
]
