"""The public names, which the package hands out once one is asked for."""

from ._analysis.capture import read_llrs, stream_llrs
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
    "stream_llrs",
    "transmit",
]
