"""What the blocks pass to each other, and file by slot."""

from .packing import pack_frames, unpack_fields, unpack_llrs, unpack_results
from .ports import (
    basic_settings,
    beat_layout,
    column_layout,
    decoder_members,
    optional_settings,
    result_layout,
    settings_layout,
)
from .sizes import Sizes

__all__ = [
    "Sizes",
    "basic_settings",
    "beat_layout",
    "column_layout",
    "decoder_members",
    "optional_settings",
    "pack_frames",
    "result_layout",
    "settings_layout",
    "unpack_fields",
    "unpack_llrs",
    "unpack_results",
]
