"""One way to call every engine."""

from .chunks import decode_chunks, decode_part
from .engine import Engine, SharedCore
from .opening import decode, open_engine, open_on
from .product import options_for
from .rows import stuffed_lengths
from .selection import Target

__all__ = [
    "Engine",
    "SharedCore",
    "Target",
    "decode",
    "decode_chunks",
    "decode_part",
    "open_engine",
    "open_on",
    "options_for",
    "stuffed_lengths",
]
