"""What the other packages need of the types and formats, beyond the public names."""

from ._bit_formats import GAIN_BITS, GAIN_FRACTION_BITS, OUTSIDE_DOUBLINGS, BitFormats, gain_code
from ._code import packed_columns
from ._config import check_options, check_query_limit, options_on, preset_config, select_config
from ._errors import require_range
from ._formats import (
    ARITHMETIC_REVISIONS,
    LOG_ADD_DROPPED_BITS,
    MASS_FLOOR,
    QUERY_LIMIT_BITS,
    SHARE_BITS,
)
from ._gcd_formats import (
    FRONTIER_BITS,
    FRONTIER_TOP,
    KEPT,
    MANTISSA_BITS,
    MASS_INTEGER_BITS,
    MAX_FLIPS,
    MAX_TILES,
    RIVAL_BITS,
    ROUND,
    STOP_BELOW_BEST,
    STOP_BELOW_REST,
    STOP_BELOW_SECOND,
    TAIL_FRACTION_BITS,
    TAIL_PAIRINGS,
    TILE,
    TILES_PER_WIDENING,
    WIDEST_PASS,
    GcdFormats,
    tiles_for,
)
from ._gf2 import row_reduce
from ._limits import MAX_QUERIES
from ._masks import frame_offsets
from ._mass_formats import (
    DITHER_BITS,
    HEAD,
    TAIL_CORRECTION_SHIFT,
    TAIL_DROPPED_BITS,
    TAIL_OCTAVES,
    TailPatterns,
    mass_formats,
)
from ._options import DECODERS, DecoderName, Order, refinements, skips_parity
from ._product import ProductCode, searched_code
from ._types import Bits, Flags, Ints, Reals

__all__ = [
    "ARITHMETIC_REVISIONS",
    "DECODERS",
    "DITHER_BITS",
    "FRONTIER_BITS",
    "FRONTIER_TOP",
    "GAIN_BITS",
    "GAIN_FRACTION_BITS",
    "HEAD",
    "KEPT",
    "LOG_ADD_DROPPED_BITS",
    "MANTISSA_BITS",
    "MASS_FLOOR",
    "MASS_INTEGER_BITS",
    "MAX_FLIPS",
    "MAX_QUERIES",
    "MAX_TILES",
    "OUTSIDE_DOUBLINGS",
    "QUERY_LIMIT_BITS",
    "RIVAL_BITS",
    "ROUND",
    "SHARE_BITS",
    "STOP_BELOW_BEST",
    "STOP_BELOW_REST",
    "STOP_BELOW_SECOND",
    "TAIL_CORRECTION_SHIFT",
    "TAIL_DROPPED_BITS",
    "TAIL_FRACTION_BITS",
    "TAIL_OCTAVES",
    "TAIL_PAIRINGS",
    "TILE",
    "TILES_PER_WIDENING",
    "WIDEST_PASS",
    "BitFormats",
    "Bits",
    "DecoderName",
    "Flags",
    "GcdFormats",
    "Ints",
    "Order",
    "ProductCode",
    "Reals",
    "TailPatterns",
    "check_options",
    "check_query_limit",
    "frame_offsets",
    "gain_code",
    "mass_formats",
    "options_on",
    "packed_columns",
    "preset_config",
    "refinements",
    "require_range",
    "row_reduce",
    "searched_code",
    "select_config",
    "skips_parity",
    "tiles_for",
]
