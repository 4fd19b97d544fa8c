"""Users' files: matrices and LLRs in, results out. A format is told by content, never by name."""

from .alist import format_alist
from .atomic import atomic_path, refuse_overwrite
from .code_numbers import read_code_numbers
from .live import LiveFrames, open_live
from .llr_format import LlrFormat, bit_order
from .llrs import LlrFile, open_llrs
from .masks import Masks, open_masks
from .source import split_member
from .table import table_writer
from .words import hex_strings, spelling
from .writers import Write, open_results

__all__ = [
    "LiveFrames",
    "LlrFile",
    "LlrFormat",
    "Masks",
    "Write",
    "atomic_path",
    "bit_order",
    "format_alist",
    "hex_strings",
    "open_live",
    "open_llrs",
    "open_masks",
    "open_results",
    "read_code_numbers",
    "refuse_overwrite",
    "spelling",
    "split_member",
    "table_writer",
]
