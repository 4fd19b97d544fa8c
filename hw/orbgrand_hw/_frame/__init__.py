"""What the blocks pass to each other, and file by slot."""

from .packing import pack_frames, unpack_fields, unpack_llrs, unpack_results
from .ports import beat_layout, column_layout, decoder_members, result_layout
from .settings import SETTINGS, basic_settings, settings_layout

__all__ = [
    "SETTINGS",
    "basic_settings",
    "beat_layout",
    "column_layout",
    "decoder_members",
    "pack_frames",
    "result_layout",
    "settings_layout",
    "unpack_fields",
    "unpack_llrs",
    "unpack_results",
]
