"""Soft-output ORBGRAND: codes, a channel, and one call that decodes on any engine.

The names in `__all__` are the public interface. Modules that start with an underscore are private.
"""

from ._analysis.capture import read_llrs
from ._analysis.diagnosis import check_llrs
from ._code import Code
from ._codes.channel import transmit
from ._codes.spec import make_code
from ._config import PRESETS, CoreConfig
from ._engines import Engine, decode, open_engine
from ._errors import InputError, ToolError
from ._formats import Formats
from ._options import Options
from ._results import Decoding, Status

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
