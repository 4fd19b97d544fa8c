"""What the blocks pass to each other, and file by slot."""

from .code_tables import code_in
from .cosets import with_masks_as_targets
from .packing import pack_frames, unpack_fields, unpack_llrs, unpack_results
from .ports import beat_layout, column_layout, decoder_members, result_layout
from .settings import SETTINGS, basic_settings, settings_layout

__all__ = [
    "SETTINGS",
    "basic_settings",
    "beat_layout",
    "code_in",
    "column_layout",
    "decoder_members",
    "pack_frames",
    "result_layout",
    "settings_layout",
    "unpack_fields",
    "unpack_llrs",
    "unpack_results",
    "with_masks_as_targets",
]
