"""One way to call every engine."""

from .chunks import decode_chunks
from .engine import Engine, SharedCore
from .product import options_for
from .selection import decode, open_engine

__all__ = ["Engine", "SharedCore", "decode", "decode_chunks", "open_engine", "options_for"]
