"""The specification of the decoders, in plain NumPy."""

from .bit_accurate import CoreOutput
from .decoders import decode_fixed, decode_float
from .gcd_schedule import tiles
from .pattern_order import count, full_weight, weight_at

__all__ = [
    "CoreOutput",
    "count",
    "decode_fixed",
    "decode_float",
    "full_weight",
    "tiles",
    "weight_at",
]
